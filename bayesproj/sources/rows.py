"""From a sheet's rows to long numbers: one record for each year, sex and age."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from bayesproj.common.errors import InputError
from bayesproj.sources import limits
from bayesproj.sources.formats.layout import Head, Layout
from bayesproj.sources.labels import (
    ALL_AGES,
    BOTH,
    OPEN,
    Age,
    is_total,
    parse_age,
    parse_period,
    parse_sex,
    tidy,
)
from bayesproj.sources.numbers import USUAL_DECIMAL, is_number, parse_numbers
from bayesproj.sources.places import Place
from bayesproj.sources.quantities import BEFORE_BORDER_CHANGE
from bayesproj.sources.sheets import Row

RECORD = np.dtype(
    [
        ("year", "i2"),
        ("end", "i2"),
        ("sex", "i1"),
        ("age", "i2"),
        ("width", "i2"),
        ("line", "i4"),
        ("value", "f8"),
    ]
)
_Parsed = TypeVar("_Parsed")


@dataclass(frozen=True)
class Table:
    """One quantity from one sheet. `factor` is its unit, if the sheet states one."""

    quantity: str
    origin: str
    is_published: bool
    factor: float | None
    records: np.ndarray


def wanted_rows(
    head: Head, layout: Layout, accepts: Callable[[Place], bool]
) -> Iterator[tuple[Place, Row]]:
    """The rows of numbers under the header, less titles, footnotes and rows not asked for."""
    width = max(len(head.cells), max(layout.values) + 1)
    needed = 1 + max(*layout.values, *layout.keep, *layout.places, *_keys(layout), 0)
    # A workbook stores no empty cells at the end of a row; a short line of text was cut.
    pads = head.delimiter == ""
    verdicts: dict[tuple[str, ...], Place | None] = {}
    filters = (*layout.places, *layout.keep)
    above: list[str] = []

    for line, cells in head.sheet.rows(head.delimiter):
        if line <= head.line or not cells:
            continue
        cells = cells if layout.repair is None else layout.repair(cells)
        if len(cells) < needed or (len(cells) > width and "".join(cells[width:]).strip()):
            if not _is_data(cells + [""] * needed, layout):
                continue
            if not pads or len(cells) > width:
                raise _wrong_length(head, line, len(cells), width)
            cells = cells + [""] * needed
        if not layout.credit:
            if not _is_data(cells, layout) or [tidy(c) for c in cells[:width]] == head.cells:
                continue
            above = cells = _filled_down(cells, above, layout)
        key = tuple([cells[at] for at in filters])
        if key not in verdicts:
            verdicts[key] = _place_if_wanted(cells, layout, accepts)
        if (place := verdicts[key]) is not None and _is_in_time(cells, layout):
            yield place, (line, cells)


def to_tables(head: Head, layout: Layout, rows: list[Row]) -> list[Table]:
    origin, codes = head.sheet.origin, head.options.sex
    rows = [row for row in rows if layout.year is None or not is_total(row[1][layout.year])]
    if not rows:
        return []
    lines = np.array([line for line, _ in rows])

    def labels(
        at: int, parse: Callable[[str], _Parsed | None], explain: Callable[[str], str]
    ) -> np.ndarray:
        numbered: dict[str, int] = {}
        which = [numbered.setdefault(cells[at], len(numbered)) for _, cells in rows]
        parsed = [parse(cell) for cell in numbered]
        if None in parsed:
            line, cells = rows[which.index(parsed.index(None))]
            raise InputError(f"{origin}, line {line}: {explain(tidy(cells[at])[:40])}")
        return np.array(parsed)[which]

    years = None if layout.year is None else labels(layout.year, parse_period, _not_a_year)
    ages: Any = Age(ALL_AGES, OPEN)
    if layout.age is not None:
        ages = labels(layout.age, parse_age, _not_an_age)
    sexes = None
    if layout.sex is not None:
        sexes = labels(layout.sex, lambda cell: parse_sex(cell, codes), _not_a_sex)

    columns = list(layout.values.items())
    numbers = parse_numbers(
        [cells[at] for at, _ in columns for _, cells in rows],
        head.options.decimal if not layout.credit else _published_decimal(head, rows, layout),
        USUAL_DECIMAL.get(head.delimiter),
        lambda i: f"{origin}, line {lines[i % len(rows)]}, column {columns[i // len(rows)][0] + 1}",
    ).reshape(len(columns), -1)

    parts: dict[tuple[str, float | None], list[np.ndarray]] = {}
    for (_, column), values in zip(columns, numbers, strict=True):
        period: Any = years if column.year is None else parse_period(column.year)
        age: Any = ages if column.age is None else parse_age(column.age)
        records = np.zeros(len(rows), RECORD)
        records["year"], records["end"], before_change = np.broadcast_to(period, (len(rows), 3)).T
        records["age"], records["width"] = np.broadcast_to(age, (len(rows), 2)).T
        records["sex"] = sexes if sexes is not None else BOTH if column.sex is None else column.sex
        records["line"], records["value"] = lines, values
        _check_limits(origin, records)
        parts.setdefault((column.quantity, column.factor), []).append(records[before_change == 0])
        if before_change.any():
            old_territory = records[before_change == 1]
            parts.setdefault((BEFORE_BORDER_CHANGE, column.factor), []).append(old_territory)
    return [
        Table(quantity, origin, bool(layout.credit), factor, np.concatenate(records))
        for (quantity, factor), records in parts.items()
    ]


def _published_decimal(head: Head, rows: list[Row], layout: Layout) -> str | None:
    """A point, unless a spreadsheet has saved the file again in a language that uses commas."""
    if head.options.decimal is not None or head.delimiter == ",":
        return head.options.decimal or "."
    resaved = head.delimiter == ";" or any(
        "," in cells[at] for _, cells in rows for at in layout.values
    )
    return None if resaved else "."


def _keys(layout: Layout) -> list[int]:
    return [at for at in (layout.year, layout.age, layout.sex) if at is not None]


def _is_data(cells: list[str], layout: Layout) -> bool:
    """A footnote has no number where the numbers go, and no year or age where they go."""
    if layout.year is not None and parse_period(cells[layout.year]):
        return True
    if layout.year is None and layout.age is not None and parse_age(cells[layout.age]):
        return True
    numbers = [is_number(cells[at]) for at in layout.values]
    is_prose = sum(map(_is_word, cells)) > len(_keys(layout)) + len(layout.places)
    return any(numbers) and not (is_prose and not all(numbers))


def _is_word(cell: str) -> bool:
    return any(character.isalpha() for character in cell) and not is_number(cell)


def _filled_down(cells: list[str], above: list[str], layout: Layout) -> list[str]:
    """Merged cells, and statistical offices' exports, give a year or sex only where it changes."""
    if not above or not any(cells[at].strip() for at in _keys(layout)):
        return cells
    repeated = {layout.year, layout.sex, *layout.places} - {None}
    if layout.year is not None and layout.sex is not None and layout.age is not None:
        repeated |= {layout.age} if cells[layout.sex].strip() else set()
    return [above[at] if at in repeated and not c.strip() else c for at, c in enumerate(cells)]


def _place_if_wanted(
    cells: list[str], layout: Layout, accepts: Callable[[Place], bool]
) -> Place | None:
    if any(tidy(cells[at]).casefold() not in kept for at, kept in layout.keep.items()):
        return None
    place = tuple(name for at in layout.places if (name := " ".join(cells[at].split())))
    if not place:
        return None if layout.places and layout.credit else ()
    return place if accepts(place) else None


def _is_in_time(cells: list[str], layout: Layout) -> bool:
    if not layout.credit:
        return True
    if layout.year is None:
        return _is_data(cells, layout) or layout.age is None
    period = parse_period(cells[layout.year])
    if period is None:
        return _is_data(cells, layout)  # to be refused by its line, unless it is a footnote
    return layout.last_year is None or period.start <= layout.last_year


def _check_limits(origin: str, records: np.ndarray) -> None:
    years = (records["year"] < limits.FIRST_YEAR) | (records["year"] > limits.LAST_YEAR)
    ages = records["age"] + np.maximum(records["width"], 1) - 1 > limits.OLDEST_AGE
    for wrong, limit in (
        (years, f"years from {limits.FIRST_YEAR} to {limits.LAST_YEAR}"),
        (ages, f"ages up to {limits.OLDEST_AGE}"),
    ):
        if wrong.any():
            raise InputError(
                f"{origin}, line {records['line'][wrong][0]}: the limit is {limit}. Correct that "
                "line; if it holds a code for a total or for unknown, write that word."
            )


def _wrong_length(head: Head, line: int, found: int, expected: int) -> InputError:
    remedy = (
        "The file may have been cut short: save or download it again."
        if found < expected
        else "If a number or name holds the delimiter, put it in quotes."
    )
    return InputError(
        f"{head.sheet.origin}, line {line}: there are {found} cells, but the header has "
        f"{expected}. {remedy}"
    )


def _not_a_year(cell: str) -> str:
    return f"{cell!r} is not a year. Write years as 2020, and periods as 2015-2020."


def _not_an_age(cell: str) -> str:
    return (
        f"{cell!r} is not an age. Write ages as 0, <1, 1-4, 85+ or Total. If a spreadsheet turned "
        "a group such as 1-4 into a date, format the column as text and type it again."
    )


def _not_a_sex(cell: str) -> str:
    return (
        f"it is not known which sex {cell!r} stands for. Write female and male, or give the codes "
        "in dataset.toml under [sex], as in: female = 2 and, on the next line, male = 1."
    )
