"""From long numbers to age schedules: for each year and sex, groups that cover every age once."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesproj.common.arrays import Floats, Ints
from bayesproj.common.errors import InputError
from bayesproj.common.notes import Note, listed_years
from bayesproj.demography.history import LOWEST_OPEN_AGE
from bayesproj.sources.labels import (
    AFTER_THE_LAST,
    ALL_AGES,
    AND_UNDER,
    BOTH,
    OPEN,
    SEX_NAMES,
    UNKNOWN_AGE,
    UNSTATED,
    age_text,
)
from bayesproj.sources.quantities import BY_AGE_OF_MOTHER, COUNTS, MIGRATION, topic_of
from bayesproj.sources.rows import Table

_TOTAL_TOLERANCE = 0.005
_NO_END = 1000


class Key(NamedTuple):
    year: int
    span: int
    sex: int


@dataclass(frozen=True)
class Schedule:
    """Values by age group. The last group ends at `end`, or is open if that is None."""

    starts: Ints
    values: Floats
    end: int | None = None

    @property
    def is_by_age(self) -> bool:
        return len(self.starts) > 1

    @property
    def closed_widths(self) -> Ints:
        return np.diff(self.starts if self.end is None else np.append(self.starts, self.end))

    def times(self, factor: float) -> "Schedule":
        return replace(self, values=self.values * factor)


Series = dict[Key, Schedule]


class _Hole(Exception):
    """An age, given as the argument, that a year has no number for."""


def to_series(table: Table, is_split: bool, notes: list[Note]) -> Series:
    records = _without_duplicates(table, is_split, notes)
    negative = records[records["value"] < 0]
    if len(negative) and table.quantity != "migration":
        raise InputError(
            f"{table.origin}, line {negative['line'][0]}: {table.quantity} cannot be negative, but "
            f"is {negative['value'][0]:g}. Correct it; leave the cell empty if it is unknown."
        )
    spans = _spans(records)
    marks_open_groups = bool(((records["width"] == OPEN) & (records["age"] > 0)).any())
    series: Series = {}
    holes: dict[int, str] = {}
    mismatched, spread = set(), set()
    changes = np.flatnonzero(np.diff(records[["year", "end", "sex"]].tolist(), axis=0).any(axis=1))
    for group in np.split(records, changes + 1):
        key = Key(
            int(group["year"][0]), spans[group["year"][0], group["end"][0]], int(group["sex"][0])
        )
        known = group[~np.isnan(group["value"])]
        total, unknown = (known["value"][known["age"] == a] for a in (ALL_AGES, UNKNOWN_AGE))
        if not (known["age"] >= 0).any():
            if len(total):
                series[key] = Schedule(np.array([0]), total)
            continue
        try:
            schedule = _schedule(group, table, marks_open_groups)
        except _Hole as hole:
            holes.setdefault(key.year, f"{SEX_NAMES[key.sex]}, {hole}")
            # A row of totals with holes does no harm if each sex is whole.
            if not table.is_published and (key.sex != BOTH or (records["sex"] == BOTH).all()):
                raise _hole_error(table, key, str(hole)) from None
            continue
        if table.quantity in COUNTS and (by_age := schedule.values.sum()) > 0:
            if unknown.sum() > 0:
                schedule = schedule.times(1 + unknown.sum() / by_age)
                spread.add(key.year)
            rounding = len(schedule.values) / 2
            if abs(total - schedule.values.sum()).sum() > _TOTAL_TOLERANCE * by_age + rounding:
                mismatched.add(key.year)
        series[key] = schedule

    if not marks_open_groups and not table.is_published:
        _refuse_short_schedules(table, series)

    topic = topic_of(table.quantity)
    if holes:
        first = min(holes)
        text = (
            f"{table.origin}: incomplete schedules of {listed_years(holes)} are left out. The "
            f"first has no number for {first}, {holes[first]}."
        )
        notes.append(Note("derived", topic, text))
    if spread:
        text = f"{table.origin}: people of unknown age are shared out over the known ages."
        notes.append(Note("derived", topic, text))
    if mismatched := mismatched | _sexes_do_not_add_up(table, series):
        text = (
            f"{table.origin}: in {listed_years(mismatched)} the parts do not add up to the stated "
            "total. The parts are used; check for a missing or mistyped row."
        )
        notes.append(Note("warning", topic, text))
    return series


def _refuse_short_schedules(table: Table, series: Series) -> None:
    """Where no age is marked as open, a schedule that was cut short would pass for a whole one."""
    if table.quantity in (*BY_AGE_OF_MOTHER, *MIGRATION):
        return
    tops = {key: int(schedule.starts[-1]) for key, schedule in series.items() if schedule.is_by_age}
    for key, top in tops.items():
        so_far = max(other for earlier, other in tops.items() if earlier.year <= key.year)
        if top < so_far or (top % 5 and top < max(tops.values())):
            raise _hole_error(table, key, f"ages above {top}")


def _hole_error(table: Table, key: Key, age: str) -> InputError:
    of_key = table.records[(table.records["year"] == key.year) & (table.records["sex"] == key.sex)]
    line = of_key["line"].max()
    sex = "" if key.sex == BOTH else f", {SEX_NAMES[key.sex]}"
    return InputError(
        f"{table.origin}, near line {line}: there is no {table.quantity} figure for "
        f"{key.year}{sex}, {age}. Add it (0 if there were none), or remove that year. The oldest "
        f"group must be open, as in 85+, and start at {LOWEST_OPEN_AGE} or later."
    )


def _without_duplicates(table: Table, is_split: bool, notes: list[Note]) -> np.ndarray:
    cell = ["year", "end", "sex", "age", "width"]
    records = table.records[np.lexsort([table.records[name] for name in reversed(cell)])]
    repeats = np.append(False, records[cell][1:] == records[cell][:-1])
    firsts = records[~repeats]
    if is_split:
        firsts["value"] = np.add.reduceat(records["value"], np.flatnonzero(~repeats))
        return firsts
    first_of_each = firsts[np.cumsum(~repeats) - 1]
    clashes = np.flatnonzero(~np.isclose(records["value"], first_of_each["value"], equal_nan=True))
    if len(clashes):
        one, other = first_of_each[clashes[0]], records[clashes[0]]
        raise InputError(
            f"{table.origin}, lines {one['line']} and {other['line']}: {table.quantity} for "
            f"{one['year']}, {SEX_NAMES[one['sex']]}, {age_text(one['age'], one['width'])} is "
            f"given twice, as {one['value']:g} and {other['value']:g}. Remove one. If another "
            "column tells them apart, name it in dataset.toml under [columns]."
        )
    if repeats.any():
        text = (
            f"{table.origin}: {repeats.sum():,} duplicate numbers, the first on line "
            f"{records['line'][repeats][0]}, are counted once."
        )
        notes.append(Note("warning", topic_of(table.quantity), text))
    return firsts


def _spans(records: np.ndarray) -> dict[tuple[int, int], int]:
    """1950-1955 is five years if 1955 starts the next period, and so is 1950-1954 if not."""
    periods = set(records[["year", "end"]].tolist())
    ranges = {(start, end) for start, end in periods if end > start}
    starts = {start for start, _ in ranges}
    ends_overlap = any(end in starts or (end - start) in (5, 10) for start, end in ranges)
    return {(a, b): 1 if a == b else b - a + (not ends_overlap) for a, b in periods}


def _schedule(group: np.ndarray, table: Table, marks_open_groups: bool) -> Schedule:
    of_mothers = table.quantity in BY_AGE_OF_MOTHER
    rows = group[group["age"] >= 0]
    starts, widths, values = rows["age"].astype(int), rows["width"].astype(int), rows["value"]
    widths = np.where(widths == AND_UNDER, UNSTATED if of_mothers else 1, widths)
    bare = widths == UNSTATED
    widths[bare] = _widths_of_bare_ages(starts[bare])
    if of_mothers:
        return _of_mothers(starts, widths, values)

    last = group[(group["age"] == AFTER_THE_LAST) & ~np.isnan(group["value"])]
    if len(last):
        after = (starts + widths)[~np.isnan(values)].max()
        starts, widths = np.append(starts, after), np.append(widths, OPEN)
        values = np.append(values, last["value"])
    elif not marks_open_groups and table.quantity not in MIGRATION:
        widths[np.argmax(starts)] = OPEN
    elif not (widths == OPEN).any():
        if marks_open_groups and table.quantity not in MIGRATION:
            raise _Hole(f"age {(starts + widths).max()} and over")
        starts, widths = np.append(starts, (starts + widths).max()), np.append(widths, OPEN)
        values = np.append(values, 0.0)
    # A death rate may be unknown where nobody is alive; a count may not.
    usable = ~np.isnan(values) | (table.quantity == "mortality" and (widths <= 1).all())
    chosen = _finest_cover(starts, np.where(widths == OPEN, _NO_END, starts + widths), usable, 0)
    if starts[chosen[-1]] < LOWEST_OPEN_AGE and table.quantity not in MIGRATION:
        raise _Hole(f"ages above {starts[chosen[-1]]}")
    return Schedule(starts[chosen], values[chosen])


def _widths_of_bare_ages(starts: Ints) -> Ints:
    """0, 5, 10 name groups. But in 0, 1, 2, 4 an age is missing, and 2 does not mean 2-3."""
    if len(starts) < 3 or (starts[starts != 1] % 5).any():
        return np.ones_like(starts)
    usual = int(np.diff(starts[starts != 1]).min())
    widths = np.full_like(starts, usual)
    if 1 in starts:
        widths[:2] = 1, usual - 1
    return widths


def _of_mothers(starts: Ints, widths: Ints, values: Floats) -> Schedule:
    """An open group at either end, such as <20 or 45+, is as wide as the widest beside it."""
    known = ~np.isnan(values)
    starts, widths, values = starts[known], widths[known], values[known]
    inner = (widths > 0) & (starts > 0)
    if not inner.any():
        raise _Hole("the mothers' ages")
    usual = int(np.bincount(widths[inner]).argmax())
    young = (starts == 0) & (widths > usual)
    starts = np.where(young, widths - usual, starts)
    widths = np.where(young, usual, widths)
    for at in np.flatnonzero(widths == OPEN):
        widths[at] = widths[starts + widths == starts[at]].max(initial=usual)
    ends = starts + widths
    chosen = _finest_cover(
        starts, np.where(ends == ends.max(), _NO_END, ends), known[known], starts.min()
    )
    if starts.min() > 20 or ends.max() < 40:
        raise _Hole(f"ages below {starts.min()}" if starts.min() > 20 else f"age {ends.max()}")
    return Schedule(starts[chosen], values[chosen], int(ends.max()))


def _finest_cover(starts: Ints, ends: Ints, usable: np.ndarray, first: int) -> list[int]:
    """The most groups that run from `first` to the end without overlap; the rest are subtotals."""
    best: dict[int, list[int]] = {first: []}
    for at in np.argsort(starts, kind="stable").tolist():
        start, end = int(starts[at]), int(ends[at])
        if usable[at] and start in best and len(best[start]) >= len(best.get(end, ())):
            best[end] = [*best[start], at]
    reached = max(age for age in best if age != _NO_END)
    if _NO_END not in best:
        raise _Hole(f"age {reached}")
    return best[_NO_END]


def _sexes_do_not_add_up(table: Table, series: Series) -> set[int]:
    years = set()
    for key, both in series.items() if table.quantity in COUNTS else ():
        parts = [series.get(key._replace(sex=sex)) for sex in (0, 1)]
        if key.sex == BOTH and parts[0] is not None and parts[1] is not None:
            gap = both.values.sum() - parts[0].values.sum() - parts[1].values.sum()
            if abs(gap) > _TOTAL_TOLERANCE * np.abs(both.values).sum() + len(both.values):
                years.add(key.year)
    return years
