"""Eurostat's demo_pjan, demo_magec and demo_frate, as TSV or SDMX-CSV."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from bayesproj.sources.formats.layout import Head, Layout, NotNeeded, Values
from bayesproj.sources.formats.meaning import stated_role
from bayesproj.sources.quantities import UNNAMED, quantity_named

FORMATS = ("Eurostat TSV", "Eurostat SDMX-CSV")
_FLAGS = re.compile(r"\s+[a-z@]*\s*$")
_TABLES = {"pjan": "population", "magec": "deaths", "frate": "fertility", "fasec": "births"}


def tsv(head: Head) -> Layout | None:
    """The first cell of each row holds all its dimensions, between commas."""
    if not any("\\time" in cell.lower() for cell in head.cells):
        return None
    years = [i for i, cell in enumerate(head.cells) if cell[:1].isdigit()]
    # A spreadsheet may have given each dimension a column of its own.
    keys = [i for i in range(len(head.cells)) if i not in years]
    dimensions = [name for i in keys for name in head.cells[i].split("\\")[0].split(",")]
    split = replace(head, cells=[*dimensions, *(head.cells[i] for i in years)])
    first = len(dimensions)

    def repair(cells: list[str]) -> list[str]:
        names = [name for i in keys if i < len(cells) for name in cells[i].split(",")]
        numbers = [_FLAGS.sub("", cells[i]) for i in years if i < len(cells)]
        return [*names, *numbers, *cells[len(head.cells) :]]

    column = _column(split, head.sheet.name)
    values = {first + i: replace(column, year=head.cells[at]) for i, at in enumerate(years)}
    return _layout(FORMATS[0], split, values, None, repair)


def sdmx_csv(head: Head) -> Layout | None:
    year, value = head.find("TIME_PERIOD"), head.find("OBS_VALUE")
    if year is None or value is None or head.find("geo") is None:
        return None
    flow = head.find("DATAFLOW", "STRUCTURE_ID")
    named = head.sheet.name if flow is None else " ".join(head.first_rows[0][flow : flow + 1])

    def codes_only(cells: list[str]) -> list[str]:
        """With labels asked for, a cell reads "F:Females"."""
        return [cell.partition(":")[0] for cell in cells]

    return _layout(FORMATS[1], head, {value: _column(head, named)}, year, codes_only)


def _column(head: Head, named: str) -> Values:
    """Population and deaths have the same dimensions, so their numbers may have to tell."""
    table = re.search(r"(?:demo|proj|migr)_([a-z0-9]+)", named.lower())
    if head.find("age") is None or (table and table[1] not in _TABLES):
        raise NotNeeded("of Eurostat's tables, only demo_pjan, _magec, _frate and _fasec are read")
    by_shape = UNNAMED if head.find("sex") is not None else "fertility"
    by_name = _TABLES[table[1]] if table else quantity_named(named)
    if by_shape == "fertility" and by_name != "births":
        by_name = None  # people and deaths are given by sex, whatever the name says
    return Values(stated_role(head)[0] or by_name or by_shape, factor=1.0)


def _layout(
    name: str,
    head: Head,
    values: Mapping[int, Values],
    year: int | None,
    repair: Callable[[list[str]], list[str]],
) -> Layout:
    # Fertility is given by age reached in the year too; a plain sum would count twice.
    wanted = {"agedef": ("complet", "age in completed years"), "freq": ("a", "annual")}
    keep = {at: frozenset(v) for key, v in wanted.items() if (at := head.find(key)) is not None}
    return Layout(
        name,
        values,
        year,
        head.find("age"),
        head.find("sex"),
        places=head.find_all("geo"),
        places_are_codes=True,
        keep=keep,
        credit="Eurostat",
        reference_date="01-01",
        repair=repair,
    )
