"""The balancing equation for observed data: survivors, births and migration as a residual.

These follow the projector's conventions, so that projecting with a residual gives back the
observed population: migrants are counted at the end of a step, at the age they then have.
"""

import numpy as np

from bayesproj.common.arrays import Floats, Ints
from bayesproj.demography.ages import FEMALE, MALE, mortality_ages, population_ages, sum_into_groups
from bayesproj.demography.life_table import life_tables_by_sex


def survival_ratios(mx: Floats, step: int, open_age: int) -> Floats:
    """The share of each group's forerunners who are alive in it a step later, (..., sex, age).

    The forerunners of the first group are the step's births; those of the open group are the
    group below it and its own members.
    """
    rate_ages = mortality_ages(step, open_age)
    lived = np.stack([table.Lx for table in life_tables_by_sex(mx, rate_ages)], axis=-2)
    lived = sum_into_groups(lived, rate_ages, population_ages(step, open_age))
    before = np.concatenate([np.full_like(lived[..., :1], step), lived[..., :-1]], axis=-1)
    before[..., -1] += lived[..., -1]
    return np.divide(lived, before, out=np.zeros_like(lived), where=before != 0)


def births_in_step(
    start: Floats, end: Floats, fertility: Floats, fertility_ages: Ints, step: int
) -> Floats:
    """Births to the mean of the women at both ends of a step; populations are (..., sex, age)."""
    women = (start + end)[..., FEMALE, fertility_ages // step] / 2
    return step * (fertility * women).sum(axis=-1)


def forerunners(start: Floats, births: Floats, sex_ratio_at_birth: Floats) -> Floats:
    """Who would be in each group at the end of a step if nobody died or moved."""
    girls = births / (1 + sex_ratio_at_birth)
    newborn = np.stack([girls, births - girls], axis=-1)
    moved_up = np.concatenate([newborn[..., None], start[..., :-1]], axis=-1)
    moved_up[..., -1] += start[..., -1]
    return moved_up


def residual_migration(
    start: Floats, end: Floats, mx: Floats, births: Floats, sex_ratio_at_birth: Floats, step: int
) -> Floats:
    """Net migration by sex and age: the end population less the survivors of the start and births.

    It also holds every error in the other tables.
    """
    ratios = survival_ratios(mx, step, open_age=(start.shape[-1] - 1) * step)
    return end - ratios * forerunners(start, births, sex_ratio_at_birth)


def implied_sex_ratio_at_birth(end: Floats, mx: Floats, step: int) -> Floats:
    """Boys per girl born in a step, from the youngest group at its end and their survival."""
    ratios = survival_ratios(mx, step, open_age=(end.shape[-1] - 1) * step)
    born = end[..., 0] / ratios[..., 0]
    return born[..., MALE] / born[..., FEMALE]
