"""Net migration: a yearly total, spread over sex and age."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import PositiveFloat, field_validator

from bayesproj.common.arrays import Ints
from bayesproj.common.notes import Note, year_span
from bayesproj.component import Component, Simulated
from bayesproj.demography.history import History
from bayesproj.demography.migration_pattern import standard_migration_pattern
from bayesproj.inference.evidence import Estimate, State, nest, unnest
from bayesproj.inference.sampler import Sampler
from bayesproj.migration.age_pattern import observed_departure, stated_pattern
from bayesproj.processes import AnyProcess, Given
from bayesproj.processes.index import Index
from bayesproj.projection.schedules import FactorSchedules

_PATTERN_YEARS = 20
_UNIT_REMEDY = "If they are in persons, set migration.unit=persons; else raise migration.limit."
_LABELS = {"per-1000": "net migration per 1,000 people", "persons": "yearly net migration"}


class NetMigration(Component):
    """Net migration a year follows a process. In a year when it is exactly 0, nobody moves.

    Attributes
    ----------
    unit
        ``per-1000`` of each path's own population, or ``persons``.
    age_pattern
        ``observed``: the mean of the last 20 years, with departures from its total spread by the
        standard pattern. ``standard``: young adults and their children. Or weights keyed by the
        first age of each group, such as ``{0: 20, 15: 70, 40: 10, 65: 0}``.
    limit
        With ``per-1000``, the largest gain or loss in a year. It widens if the data exceed it.
    """

    kind: Literal["net"] = "net"
    process: AnyProcess
    unit: Literal["per-1000", "persons"] = "per-1000"
    age_pattern: Literal["observed", "standard"] | dict[int, float] = "observed"
    limit: PositiveFloat = 50.0

    @field_validator("age_pattern")
    @classmethod
    def _weights_are_usable(cls, pattern: Any) -> Any:
        if isinstance(pattern, dict) and (
            sum(pattern.values()) <= 0 or min(*pattern, *pattern.values()) < 0
        ):
            raise ValueError(
                "ages and weights must not be negative, and one weight must be above 0"
            )
        return pattern

    def fit(self, history: History, sampler: Sampler) -> Estimate:
        population = history.require("population")
        ages = population["age"].values
        flows = self._yearly_flows(history)
        has_data = flows is not None
        if flows is None:
            last_step = population["year"][-1:].values - history.step
            flows = xr.zeros_like(population[-1:]).assign_coords(year=last_step)
        totals, years = flows.sum(["sex", "age"]).values, flows["year"].values
        # A process cannot be fitted to a series that never moves; the user's own values still hold.
        is_stated = isinstance(self.process, Given) and self.process.values is not None
        is_held = not is_stated and np.ptp(totals) < 1e-6
        held = round(float(totals[-1]), 6) + 0.0
        process, notes = Given(values=held) if is_held else self.process, []
        if is_held:
            cause = "The data on migration are the same in every year, or cover only one"
            if not has_data:
                cause = "There are no migration data, nor two populations from which to infer them"
            text = f"{cause}, so net migration is {'held there' if held else 'zero'} on every path."
            notes.append(Note("warning", "migration", text))
        limit = max(self.limit, np.abs(totals).max()) if self.unit == "per-1000" else np.inf
        index = Index("migration", _LABELS[self.unit], "migration", years, totals, history.step)
        index = replace(index, limits=(-limit * 1.001, limit * 1.001), remedy=_UNIT_REMEDY)
        estimate = process.fit(index, sampler)

        shares = standard_migration_pattern(ages)
        departure = np.zeros_like(shares)
        text = "Migrants have a standard age pattern: young adults and their children."
        if isinstance(self.age_pattern, dict):
            shares = stated_pattern(self.age_pattern, ages)
            text = "Migrants have the age pattern that the recipe states, for both sexes alike."
        elif self.age_pattern == "observed":
            recent = flows.sel(year=slice(years[-1] + history.step - _PATTERN_YEARS, None))
            departure = observed_departure(recent.mean("year").values, ages, shares)
            span = year_span(int(recent["year"][0]), years[-1] + history.step - 1)
            text = (
                f"Migrants keep the sex and age pattern of {span}, up to age 85. Changes in the "
                "total fall on young adults and their children."
            )
        notes.append(Note("method", "migration", text))
        state = nest("total", estimate.state) | {
            "is_held": is_held,
            "shares": shares,
            "departure": departure,
            "limit": limit,
            "step": history.step,
        }
        return Estimate(state, estimate.evidence.with_notes(*notes))

    def simulate(
        self, state: State, rng: np.random.Generator, paths: int, years: Ints
    ) -> Simulated:
        process = Given() if state["is_held"] else self.process
        total = process.simulate(unnest("total", state), rng, paths, years)
        tallies = {"limited": int((np.abs(total) > state["limit"]).any(axis=1).sum())}
        total = total.clip(-state["limit"], state["limit"])
        per_head = self.unit == "per-1000"
        size = state["step"] / (1000 if per_head else 1)
        terms = [(size * total, state["shares"]), (size * (total != 0), state["departure"])]
        return Simulated(FactorSchedules(terms), tallies, per_head)

    def limits_applied(self, state: State, tallies: Mapping[str, int], paths: int) -> list[Note]:
        if self.unit == "persons":
            return []
        text = f"Net migration is at most {state['limit']:.3g} per 1,000 people a year, in or out."
        effect = f"{tallies['limited']:,} of {paths:,} paths were held at the limit in some year."
        return [Note("assumption", "migration", text, effect)]

    def _yearly_flows(self, history: History) -> xr.DataArray | None:
        if history.migration is None:
            return None
        flows = history.migration / history.step
        if self.unit == "per-1000":
            people = history.require("population").sum(["sex", "age"])
            size = flows["year"].copy(data=np.interp(flows["year"], people["year"], people))
            flows = 1000 * flows / size[size > 0]
        return self.in_window(flows, history.step) if flows.size else None
