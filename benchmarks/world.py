"""Time the whole world to 2100, pooled fit included: python -m benchmarks.world SOURCE"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import run_command


def main(source: str = "world") -> None:
    source = str(Path(source).resolve()) if Path(source).exists() else source
    arguments = ["forecast", source, "--location", "all", "--model", "hierarchical"]
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"BAYESPROJ_CACHE": f"{scratch}/fits"}
        took, peak = run_command([*arguments, "--draws", "1000"], scratch, environment)
    print(f"The world to 2100, 1,000 paths: {took:.0f} s, {peak:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
