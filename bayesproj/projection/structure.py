"""The indicators of age structure for a block of paths. NumPy takes longer than the projection."""

import numpy as np

from bayesproj.common.arrays import Floats
from bayesproj.demography.indicators import OLD_FROM, WORKING_FROM, from_age_groups
from bayesproj.projection.compiled import compiled


def structure_of_paths(population: Floats, step: int) -> dict[str, Floats]:
    """As `structure_indicators`, for the projector's (path, year, sex, age)."""
    rows = population.reshape(-1, *population.shape[2:])
    found = np.empty((4, len(rows)))
    _fill(rows, step, found)
    return from_age_groups(*found.reshape(4, *population.shape[:2]))


@compiled
def _fill(rows: Floats, step: int, found: Floats) -> None:
    up_to = np.zeros(rows.shape[2] + 1)
    for row in range(len(rows)):
        total = 0.0
        for age in range(rows.shape[2]):
            total += np.float64(rows[row, 0, age]) + np.float64(rows[row, 1, age])
            up_to[age + 1] = total
        young, not_old = up_to[WORKING_FROM // step], up_to[OLD_FROM // step]
        age = 0
        while up_to[age + 1] < total / 2:
            age += 1
        found[0, row], found[1, row], found[2, row] = young, not_old - young, total - not_old
        found[3, row] = step * (age + (total / 2 - up_to[age]) / (up_to[age + 1] - up_to[age]))
