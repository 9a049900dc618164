"""python -m bayesproj"""

from bayesproj.cli import main

if __name__ == "__main__":
    main()
