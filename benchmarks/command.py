"""Time the whole command, from empty caches to warm ones: python -m benchmarks.command"""

import os
import subprocess
import sys
import tempfile
import time

MAIN_JOB = ["forecast", "USA", "--to", "2100"]
RUNS = {
    "first run ever (nothing compiled, no fit cached)": MAIN_JOB,
    "the same again": MAIN_JOB,
    "another horizon, seed and 10,000 draws": [
        "forecast",
        "USA",
        "--to",
        "2090",
        "--seed",
        "2",
        "--draws",
        "10000",
    ],
    "another prior on fertility": [*MAIN_JOB, "--set", "fertility.process.long_run_mean=[1.3,1.9]"],
    "lee-tuljapurkar, first": [*MAIN_JOB, "--model", "lee-tuljapurkar"],
    "lee-tuljapurkar, again": [*MAIN_JOB, "--model", "lee-tuljapurkar"],
    "--help": ["--help"],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        caches = {
            "BAYESPROJ_CACHE": f"{scratch}/fits",
            "NUMBA_CACHE_DIR": f"{scratch}/numba",
            "MPLCONFIGDIR": f"{scratch}/matplotlib",
            "PYTENSOR_FLAGS": f"base_compiledir={scratch}/pytensor",
        }
        for name, arguments in RUNS.items():
            began = time.perf_counter()
            command = [sys.executable, "-m", "bayesproj", *arguments]
            subprocess.run(
                command, cwd=scratch, env=os.environ | caches, check=True, capture_output=True
            )
            print(f"{name:<52}{time.perf_counter() - began:6.1f} s")


if __name__ == "__main__":
    main()
