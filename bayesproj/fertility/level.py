"""Total fertility: the index that all fertility components share, and its limits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import NonNegativeFloat, field_validator

from bayesproj.common.arrays import Floats, Ints
from bayesproj.common.errors import InputError
from bayesproj.common.notes import Note
from bayesproj.component import Component
from bayesproj.demography.history import History
from bayesproj.inference.evidence import Estimate, State, nest, unnest
from bayesproj.inference.sampler import Sampler
from bayesproj.processes import AnyProcess
from bayesproj.processes.index import Index, Scale

# Fertility is taken to be in transition above the first level, and above the second if it has
# fallen by this share over these years.
TRANSITION_ENDS_BELOW = 2.5
_REPLACEMENT, _FAST_FALL, _FALL_YEARS = 2.1, 0.15, 15
_MOST_REDRAWS = 200


class FertilityLevel(Component):
    """The base of fertility components.

    Attributes
    ----------
    process
        How total fertility moves.
    limits
        The least and the most that it can be. They widen if the data lie outside.
    scale
        ``logistic`` models it on a scale that cannot leave the limits. ``natural`` models it as
        it is, and redraws the paths that leave them.
    """

    process: AnyProcess
    limits: tuple[NonNegativeFloat, NonNegativeFloat] = (0.0, 4.0)
    scale: Literal["natural", "logistic"] = "natural"

    @field_validator("limits")
    @classmethod
    def _lower_first(cls, limits: tuple[float, float]) -> tuple[float, float]:
        if limits[0] >= limits[1]:
            raise ValueError("the lower limit must come first, and be below the upper")
        return limits

    def fit_level(self, history: History, rates: xr.DataArray, sampler: Sampler) -> Estimate:
        """Fit the process to the total of `rates`, the part of the history that is used."""
        years, tfr = rates["year"].values, rates.sum("age").values * history.step
        if not tfr.all():
            raise InputError(
                f"{history.location} has no births in {years[tfr == 0][-1]}. If that year is "
                "unknown, remove it from the fertility data; else fit from a later year."
            )
        logistic = self.scale == "logistic"
        must_hold = tfr if logistic else tfr[-1:]
        lower, upper = self.limits
        lower = lower if lower < must_hold.min() else 0.75 * must_hold.min()
        upper = upper if upper > must_hold.max() else 1.25 * must_hold.max()
        scale = Scale(lower, upper) if logistic else Scale()
        index = Index("tfr", "total fertility", "fertility", years, tfr, history.step, scale)
        index = replace(index, limits=(lower, upper), remedy="Change them, or fertility.limits.")
        estimate = self.process.fit(index, sampler)
        state = nest("tfr", estimate.state) | {"limits": np.array([lower, upper])}
        return Estimate(state, estimate.evidence.with_notes(*_transition_warning(history)))

    def simulate_level(
        self, state: State, rng: np.random.Generator, paths: int, years: Ints
    ) -> tuple[Floats, dict[str, int]]:
        """Paths of total fertility within the limits, and how many draws were thrown away."""
        lower, upper = state["limits"]
        tfr = np.empty((paths, len(years)))
        pending, redrawn = np.arange(paths), 0
        for _ in range(_MOST_REDRAWS):
            drawn = self.process.simulate(unnest("tfr", state), rng, len(pending), years)
            tfr[pending] = drawn
            pending = pending[((drawn < lower) | (drawn > upper)).any(axis=1)]
            if not len(pending):
                return tfr, {"redrawn": redrawn}
            redrawn += len(pending)
        raise InputError(
            f"Almost every path of total fertility leaves the limits {lower:g} to {upper:g}. "
            "Widen fertility.limits, set fertility.scale to logistic, or shorten the horizon."
        )

    def limits_applied(self, state: State, tallies: Mapping[str, int], paths: int) -> list[Note]:
        lower, upper = state["limits"]
        widened = "" if (lower, upper) == self.limits else " (widened to hold the data)"
        text = f"Total fertility stays between {lower:.3g} and {upper:.3g}{widened}."
        if self.scale == "logistic":
            effect = "It is modelled on a logistic scale, so it slows as it nears a limit."
        else:
            share = tallies["redrawn"] / (paths + tallies["redrawn"])
            effect = f"{tallies['redrawn']:,} draws ({share:.1%}) left them and were redrawn."
        return [Note("assumption", "fertility", text, effect)]


def _transition_warning(history: History) -> tuple[Note, ...]:
    tfr = history.require("fertility").sum("age") * history.step
    last_year, last = int(tfr["year"][-1]), float(tfr[-1])
    peak = float(tfr.sel(year=slice(last_year - _FALL_YEARS, None)).max())
    if last > TRANSITION_ENDS_BELOW:
        state = f"is {last:.2f}"
    elif last > _REPLACEMENT and last < (1 - _FAST_FALL) * peak:
        state = f"is {last:.2f}, down from {peak:.2f} within {_FALL_YEARS} years"
    else:
        return ()
    text = (
        f"This population seems to be still in the fertility transition: total fertility {state}. "
        "The recipes bayes and lee-tuljapurkar assume low fertility that wanders around a "
        "long-run mean, and do not suit it. Do not rely on these intervals."
    )
    return (Note("warning", "fertility", text),)
