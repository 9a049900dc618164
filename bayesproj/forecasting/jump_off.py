"""Choosing the year that a forecast starts from, and the data that its fit may see."""

from dataclasses import replace

import numpy as np

from bayesproj.common.errors import InputError
from bayesproj.common.notes import Note, year_span
from bayesproj.demography.history import History

_NEEDED = ("population", "mortality", "fertility")
# Rates are often published later than the population. A process can bridge this many years.
_LONGEST_GAP = 10


def known_at_jump_off(history: History, jump_off: int | None, fit_from: int | None) -> History:
    """The history from `fit_from` until `jump_off`, with a note on any data left out."""
    if missing := [name for name in _NEEDED if name not in history.tables]:
        raise InputError(
            f"A population forecast needs population, mortality and fertility by age, but "
            f"{history.location} has no {' and no '.join(missing)} data. Add them to the source."
        )
    counted = history.require("population")["year"].values
    rates_end = min(int(history.require(n)["year"][-1]) for n in _NEEDED[1:]) + history.step
    if jump_off is None:
        covered = counted[counted <= rates_end]
        jump_off = int(covered[-1] if len(covered) else counted[0])
        if jump_off < rates_end - history.step and counted[-1] > jump_off:
            jump_off = int(counted[counted > jump_off][0])  # a census soon after the rates end
    if jump_off not in counted:
        nearest = counted[np.abs(counted - jump_off).argmin()]
        raise InputError(
            f"{history.location} has no population for {jump_off}: it is counted in "
            f"{year_span(counted[0], counted[-1])}. The nearest jump-off is {nearest}."
        )
    if fit_from is not None and fit_from >= jump_off:
        raise InputError(
            f"The fit cannot start in {fit_from}, as it ends at the jump-off in {jump_off}. "
            "Fit from an earlier year."
        )
    known = history.until(jump_off)
    known = known if fit_from is None else known.since(fit_from)
    if not known.require("population")[-1].sum():
        raise InputError(f"{history.location} has nobody in {jump_off}. Choose another jump-off.")
    notes = [*_left_out(history, jump_off), *_bridged(known, jump_off)]
    return replace(known, provenance=(*known.provenance, *notes))


def _left_out(history: History, jump_off: int) -> list[Note]:
    later = []
    for name in _NEEDED:
        years = history.require(name)["year"].values
        unseen = years[years > jump_off] if name == "population" else years[years >= jump_off]
        if len(unseen):
            later.append(f"{name} {year_span(unseen[0], unseen[-1])}")
    text = f"Not used, as they were not complete at the jump-off: {', '.join(later)}."
    return [Note("derived", "population", text)] if later else []


def _bridged(known: History, jump_off: int) -> list[Note]:
    notes = []
    for name in (*_NEEDED[1:], *(["migration"] if known.migration is not None else [])):
        ends = int(known.require(name)["year"][-1]) + known.step
        if (jump_off - ends) % known.step:
            raise InputError(
                f"The {name} periods of {known.location} do not line up with its population of "
                f"{jump_off}. Each period must start in a year when the population is counted."
            )
        if jump_off - ends > _LONGEST_GAP and name != "migration":
            raise InputError(
                f"The {name} data of {known.location} end in {ends - 1}, more than {_LONGEST_GAP} "
                f"years before the jump-off in {jump_off}. Add data, or choose an earlier jump-off."
            )
        if ends < jump_off:
            text = f"There are no {name} data for {year_span(ends, jump_off - 1)}: it is simulated."
            notes.append(Note("derived", name, text))
    return notes
