"""Reading a value for each age, such as earnings or costs."""

from pathlib import Path

import numpy as np

from bayesproj.common.arrays import Floats, Ints
from bayesproj.common.errors import InputError
from bayesproj.demography.ages import SEXES, by_group
from bayesproj.sources.labels import ALL_AGES, BOTH, UNSTATED, Age
from bayesproj.sources.side_table import AGE, SEX, read_side_table

_OPEN_FROM = 84


def read_age_profile(path: Path, ages: Ints) -> Floats:
    """The value of a person in each group of `ages`, (sex, age). Ages not in the table have 0."""
    table = read_side_table(path, AGE)
    age, sex = table.require(AGE), table.find(SEX)
    others = [i for i, name in enumerate(table.header) if name and i not in (age, sex)]
    wide = [table.find((name, alias)) for name, alias in zip(SEXES, ("women", "men"), strict=True)]
    groups, sexes, profile = table.ages(age), table.sexes(sex), []
    for which, name in enumerate(SEXES):
        column = others[0] if len(others) == 1 else wide[which]
        values = table.numbers(table.require(("weight", "value")) if column is None else column)
        own = which if which in sexes else BOTH
        rows = [i for i, group in enumerate(groups) if sexes[i] == own and group.start != ALL_AGES]
        if not rows:
            raise InputError(f"{table.origin} has no {name} values. Add them, if only as zeros.")
        rows.sort(key=groups.__getitem__)
        steps = _steps([groups[i] for i in rows], values[rows], [table.place(i) for i in rows])
        profile.append(by_group(steps, ages))
    return np.array(profile)


def _steps(groups: list[Age], values: Floats, places: list[str]) -> dict[int, float]:
    """An age alone lasts until the next one. The last is open, unless it ends a run of ages."""
    steps: dict[int, float] = {}
    *earlier, last = groups
    if last.width == UNSTATED and earlier and last.start - 1 == earlier[-1].start < _OPEN_FROM:
        groups = [*earlier, Age(last.start, 1)]
    covered: float = 0
    for group, value, place in zip(groups, values, places, strict=True):
        if group.start < covered or group.width < UNSTATED:
            raise InputError(f"{place}: this age overlaps another, or is no age. Give each once.")
        steps[group.start] = value
        covered = group.start + (abs(group.width) or np.inf)
        if group.width > 0:
            steps[group.start + group.width] = 0.0
    return steps
