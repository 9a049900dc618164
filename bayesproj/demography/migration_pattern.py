"""A standard age pattern for migrants."""

import numpy as np

from bayesproj.common.arrays import Floats, Ints
from bayesproj.demography.ages import sum_into_groups


def standard_migration_pattern(ages: Ints) -> Floats:
    """Shares of migrants by sex and age, (sex, age), adding up to 1 and equal between the sexes.

    The Rogers-Castro schedule with its fundamental parameters: young adults and their children.
    Its constant term is left out, as it would move as many centenarians as 60-year-olds.
    """
    single = np.arange(ages[-1] + 1)
    middle = single + 0.5
    children = 0.02 * np.exp(-0.1 * middle)
    workers = 0.06 * np.exp(-0.1 * (middle - 20) - np.exp(-0.4 * (middle - 20)))
    shares = sum_into_groups(children + workers, single, ages)
    return np.tile(shares / shares.sum() / 2, (2, 1))
