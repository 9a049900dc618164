"""Time the whole world to 2100, pooled fit included: python -m benchmarks.world SOURCE"""

import os
import subprocess
import sys
import tempfile
import time

import psutil


def main(source: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        arguments = ["forecast", source, "--location", "all", "--model", "hierarchical"]
        arguments += ["--to", "2100", "--draws", "1000", "--out", f"{scratch}/out"]
        began, peak = time.perf_counter(), 0
        run = psutil.Popen(
            [sys.executable, "-m", "bayesproj", *arguments],
            env=os.environ | {"BAYESPROJ_CACHE": f"{scratch}/fits"},
            stdout=subprocess.DEVNULL,
        )
        while run.poll() is None:
            peak = max(peak, _memory_with_workers(run))
            time.sleep(0.5)
        print(f"exit {run.returncode}, {time.perf_counter() - began:.0f} s, {peak / 1e9:.2f} GB")


def _memory_with_workers(run: psutil.Process) -> int:
    try:
        return sum(process.memory_info().rss for process in (run, *run.children(recursive=True)))
    except psutil.Error:  # one has just ended
        return 0


if __name__ == "__main__":
    main(sys.argv[1])
