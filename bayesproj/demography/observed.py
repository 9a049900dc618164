"""What follows from a history's tables: flows over each step, and the indicators."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from bayesproj.common.arrays import Floats, Ints
from bayesproj.common.notes import Note, year_span
from bayesproj.demography import accounting
from bayesproj.demography.ages import FEMALE, MALE
from bayesproj.demography.history import History, labelled
from bayesproj.demography.indicators import growth_rate, structure_indicators
from bayesproj.demography.life_table import life_expectancy
from bayesproj.demography.old_age import close_old_ages

USUAL_SEX_RATIO_AT_BIRTH = 1.05


@dataclass(frozen=True)
class _Steps:
    """The steps for which both populations and all rates are known; year is the first axis."""

    years: Ints
    start: Floats
    end: Floats
    mx: Floats
    births: Floats
    sex_ratio: Floats


def complete_mortality(history: History) -> xr.DataArray:
    """Death rates with old ages closed, in the years that then have a rate at every age."""
    mortality = history.require("mortality")
    closed, _ = close_old_ages(mortality.values, mortality["age"].values)
    usable = np.isfinite(closed).all(axis=(1, 2)) & (closed[..., -1] > 0).all(axis=1)
    return mortality.copy(data=closed)[usable]


def with_residual_migration(history: History, step_ends: xr.DataArray | None = None) -> History:
    """Add net migration as a residual, for the steps where the other tables allow it.

    `step_ends` holds the population on the old territory for years when the border moved, so
    that the change is not counted as migration.
    """
    steps = _complete_steps(history, step_ends)
    if steps is None:
        return history
    migration = accounting.residual_migration(
        steps.start, steps.end, steps.mx, steps.births, steps.sex_ratio, history.step
    )
    note = Note(
        "derived",
        "migration",
        f"Net migration by sex and age, {year_span(steps.years[0], steps.years[-1])}, is a "
        "residual: each population less the survivors of the one before and of the births "
        "between. It includes any error in those tables.",
    )
    return replace(
        history,
        migration=labelled(migration, steps.years, history.require("population")["age"].values),
        provenance=(*history.provenance, note),
    )


def observed_indicators(history: History) -> dict[str, xr.DataArray]:
    """The forecast's indicators over the past, each by year, as far as the tables give them."""
    found = {}
    if (population := history.population) is not None:
        years = population["year"].values
        structure = structure_indicators(population.values, population["age"].values)
        found |= {name: labelled(values, years) for name, values in structure.items()}
        total, follows = structure["population"], np.diff(years) == history.step
        growth = growth_rate(total[:-1], total[1:], history.step)
        found["growth_rate"] = labelled(growth[follows], years[:-1][follows])
    if history.mortality is not None and (mortality := complete_mortality(history)).size:
        e0 = life_expectancy(mortality.values, mortality["age"].values)
        found["e0_female"] = labelled(e0[:, FEMALE], mortality["year"].values)
        found["e0_male"] = labelled(e0[:, MALE], mortality["year"].values)
    if history.fertility is not None:
        found["tfr"] = history.fertility.sum("age") * history.step
    if history.migration is not None:
        found["net_migration"] = history.migration.sum(["sex", "age"])
    if (steps := _complete_steps(history)) is not None:
        open_age = int(history.require("population")["age"][-1])
        dying = 1 - accounting.survival_ratios(steps.mx, history.step, open_age)
        at_risk = accounting.forerunners(steps.start, steps.births, steps.sex_ratio)
        found["births"] = labelled(steps.births, steps.years)
        found["deaths"] = labelled((dying * at_risk).sum(axis=(1, 2)), steps.years)
    return found


def _complete_steps(history: History, step_ends: xr.DataArray | None = None) -> _Steps | None:
    population, fertility = history.population, history.fertility
    if population is None or fertility is None or history.mortality is None:
        return None
    mortality = complete_mortality(history)
    counted = population["year"].values
    years = np.intersect1d(
        np.intersect1d(counted, counted - history.step),
        np.intersect1d(mortality["year"], fertility["year"]),
    )
    if not len(years):
        return None
    ends = population if step_ends is None else step_ends.combine_first(population)
    start, end = population.sel(year=years).values, ends.sel(year=years + history.step).values
    births = accounting.births_in_step(
        start, end, fertility.sel(year=years).values, fertility["age"].values, history.step
    )
    sex_ratio = np.full(len(years), USUAL_SEX_RATIO_AT_BIRTH)
    if (known := history.sex_ratio_at_birth) is not None:
        sex_ratio = np.interp(years, known["year"], known)
    return _Steps(years, start, end, mortality.sel(year=years).values, births, sex_ratio)
