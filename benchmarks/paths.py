"""Time the default recipe from its fit to saved files: python -m benchmarks.paths"""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import bayesproj as bp
from benchmarks.timing import best_time

BAYESPOP_MS = 40.0  # a path, on one core of this kind of machine; it is not run here


def simulate_and_save(fit: bp.Fit, draws: int, threads: int | None, folder: str) -> None:
    fit.forecast(2100, draws, threads=threads, progress=False).save(folder, progress=False)


def write_bare(values: np.ndarray, folder: str) -> None:
    with Path(folder, "bare").open("wb") as file:
        values.tofile(file)
        os.fsync(file.fileno())


def main() -> None:
    fit = bp.fit(bp.load("USA"), progress=False)
    print("From the fit of USA to the report, the summary and all paths to 2100, on disk")
    with tempfile.TemporaryDirectory() as folder:
        for draws in (2000, 10_000):
            values = fit.forecast(2100, draws, progress=False).population_by_age().values
            bare = 1000 * best_time(partial(write_bare, values, folder)) / draws
            del values
            for threads, cores in ((1, "one core"), (None, "all cores")):
                each = (
                    1000
                    * best_time(partial(simulate_and_save, fit, draws, threads, folder))
                    / draws
                )
                print(
                    f"{draws:>6,} paths, {cores:<9} {each:.3f} ms a path: {each / bare:.1f} times "
                    f"a bare write to disk, {BAYESPOP_MS / each:.0f} times bayesPop's speed"
                )


if __name__ == "__main__":
    main()
