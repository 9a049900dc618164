"""Stable populations, and the reproduction that a set of rates implies."""

from functools import cache

import numpy as np

from bayesproj.common.arrays import Floats, Ints
from bayesproj.demography.ages import FEMALE, population_ages, sum_into_groups
from bayesproj.demography.life_table import life_table

MODEL_AGES = np.arange(151)


def net_maternity(
    mortality: Floats, mortality_ages: Ints, fertility: Floats, mothers: Ints, sex_ratio: float
) -> Floats:
    """Daughters that a newborn girl will have in each age group, (..., age). They add up to NRR.

    `mortality` is (..., sex, age), and `fertility` (..., age).
    """
    lived = life_table(mortality[..., FEMALE, :], sex="female", ages=mortality_ages).Lx
    step = int(mortality_ages[-1] - mortality_ages[-2])
    by_group = sum_into_groups(lived, mortality_ages, population_ages(step, mortality_ages[-1]))
    return by_group[..., mothers // step] * fertility / (1 + sex_ratio)


def model_years_lived(e0: Floats) -> Floats:
    """Years lived at each of `MODEL_AGES`, (..., age), adding up to the life expectancy.

    The table is a Siler curve of death rates, scaled up or down as a whole.
    """
    tables = _model_tables()
    place = np.interp(e0, tables.sum(axis=1), np.arange(len(tables)))
    below = np.minimum(place.astype(int), len(tables) - 2)
    lived = tables[below] + (place - below)[..., None] * (tables[below + 1] - tables[below])
    return lived * (e0 / lived.sum(axis=-1))[..., None]


def stable_ages(e0: Floats, growth_rate: Floats) -> Floats:
    """People at each of `MODEL_AGES` for each birth a year, (..., age)."""
    return model_years_lived(e0) * np.exp(-np.multiply.outer(growth_rate, MODEL_AGES + 0.5))


@cache
def _model_tables() -> Floats:
    middle = MODEL_AGES + 0.5
    rates = 0.006 * np.exp(-middle) + 2e-4 + 1.5e-5 * np.exp(0.1 * middle)
    scaled = np.exp(np.linspace(5, -4, 181))[:, None] * rates
    reaching = np.exp(scaled - scaled.cumsum(axis=1))
    return reaching * -np.expm1(-scaled) / scaled
