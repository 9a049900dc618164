"""A standard age pattern for migrants."""

import numpy as np

from bayesproj.common.arrays import Floats, Ints
from bayesproj.demography.ages import sum_into_groups

# Between these ages, migration across borders falls to almost nothing.
MIGRATION_FADES = (70, 85)


def standard_migration_pattern(ages: Ints) -> Floats:
    """Shares of migrants by sex and age, (sex, age), adding up to 1 and equal between the sexes.

    The Rogers-Castro schedule with its fundamental parameters: mostly young adults and their
    children. Its constant term fades out in old age, or it would move as many centenarians as
    60-year-olds. Ages are those at the end of a step, on average half a step after the move.
    """
    step = ages[-1] - ages[-2]
    single = np.arange(ages[-1] + 1)
    at_move = np.maximum(single + 0.5 - step / 2, 0)
    children = 0.02 * np.exp(-0.1 * at_move)
    workers = 0.06 * np.exp(-0.1 * (at_move - 20) - np.exp(-0.4 * (at_move - 20)))
    others = 0.003 * np.interp(at_move, MIGRATION_FADES, (1, 0))
    # Those who are younger than a step at its end were alive, and could move, in only part of it.
    alive = np.minimum((single + 0.5) / step, 1)
    shares = sum_into_groups(alive * (children + workers + others), single, ages)
    return np.tile(shares / shares.sum() / 2, (2, 1))
