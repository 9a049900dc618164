"""python -m bayesproj"""

from bayesproj.cli import main

main()
