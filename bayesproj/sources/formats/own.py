"""The user's own tables: long, or wide with years, ages or sexes across."""

import re
from dataclasses import replace

from bayesproj.common.errors import InputError
from bayesproj.demography.ages import FEMALE, MALE
from bayesproj.sources import limits
from bayesproj.sources.formats.layout import Head, Layout, NotNeeded, Values
from bayesproj.sources.formats.meaning import completed, date_of_count, is_probability
from bayesproj.sources.labels import BOTH, is_total, parse_age, parse_period, parse_sex, sex_named
from bayesproj.sources.numbers import is_missing, is_number
from bayesproj.sources.quantities import quantity_named, words
from bayesproj.sources.sheets import NotATable

_KEY_NAMES = {
    "year": ("year", "years", "yr", "calendar year", "period", "time", "time period", "date"),
    "age": (
        *("age", "ages", "age group", "age grp", "age band", "age class", "age years", "x"),
        *("age of mother", "mother age", "mothers age", "mother s age", "maternal age"),
    ),
    "sex": ("sex", "gender", "sex of child"),
    "location": (
        *("location", "country", "region", "area", "place", "city", "municipality", "state"),
        *("province", "county", "district", "name", "geo", "code", "iso", "iso3"),
    ),
}
_GENERIC = r"values?|counts?|numbers?|n|rates?|persons|people|obs value|amount|estimate|net"
_ASIDE = r"\b(codes?|id|index|unnamed|order|tfr)\b"
_NOT_HISTORY = {
    "trajectory": "it holds simulated trajectories, not a history",
    "q500": "it is the summary of a forecast",
}


def has_years(head: Head) -> bool:
    return _key(head, "year") is not None or bool(_years_across(head) or _year_in_name(head))


def _year_in_name(head: Head) -> str | None:
    """A table by age with no years may be one year's, as in population_2021.csv."""
    years = re.findall(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)", head.sheet.name)
    return years[0] if len(years) == 1 and _key(head, "age") is not None else None


def columns_known(head: Head) -> int:
    keys = {_key(head, role) for role in _KEY_NAMES} | set(_years_across(head))
    named = {i for i, cell in enumerate(head.cells) if _describes_numbers(head, cell)}
    return len((keys | named | set(_ages_across(head))) - {None})


def table(head: Head) -> Layout:
    for column, reason in _NOT_HISTORY.items():
        if head.find(column) is not None:
            raise NotNeeded(reason)
    _refuse_two_header_rows(head)
    year, age, sex, place = (_key(head, role) for role in _KEY_NAMES)
    others = [i for i in range(len(head.cells)) if i not in (year, age, sex, place)]
    if year is None and _years_across(head):
        across = {i: Values("", year=head.cells[i]) for i in _years_across(head)}
        if age is None and others[0] not in across and _holds_ages(head, others[0]):
            age = others[0]
    elif age is None and _ages_across(head):
        across = {i: Values("", age=head.cells[i]) for i in _ages_across(head)}
    else:
        across = {}
    if across:
        _refuse_strays(head, across, [i for i in others if i != age])
    columns = across or _named_columns(head, others, has_sex_column=sex is not None)
    if year is None and not across:
        if strays := [head.cells[i] for i in others if i not in columns and _holds_years(head, i)]:
            raise InputError(
                f"{head.sheet.origin}: the column {strays[0]!r} seems to hold years. If so, say in "
                f'dataset.toml: [columns] year = "{strays[0]}". If not, remove it.'
            )
        columns = {i: replace(column, year=_year_in_name(head)) for i, column in columns.items()}
    values = {i: completed(head, head.cells[i], column) for i, column in columns.items()}
    places = head.find_all(*_KEY_NAMES["location"]) if head.options.columns.location is None else ()
    places = places or (() if place is None else (place,))
    return Layout("own table", values, year, age, sex, places, reference_date=date_of_count(head))


def _key(head: Head, role: str) -> int | None:
    stated = getattr(head.options.columns, role)
    return head.find(*([stated] if stated else []), *_KEY_NAMES[role])


def _years_across(head: Head) -> list[int]:
    if _key(head, "year") is not None:
        return []
    periods = {i: parse_period(cell) for i, cell in enumerate(head.cells)}
    years = [
        i for i, p in periods.items() if p and limits.FIRST_YEAR <= p.start <= limits.LAST_YEAR
    ]
    # A row of data starts with a year too, but names no other column and has other numbers.
    rest = [cell for i, cell in enumerate(head.cells) if i not in years]
    names_a_key = _key(head, "age") is not None or _key(head, "sex") is not None
    is_header = not any(map(is_number, rest)) and (names_a_key or len(years) > 2)
    return years if is_header else []


def _ages_across(head: Head) -> list[int]:
    ages = [i for i, cell in enumerate(head.cells) if parse_age(cell)]
    return ages if len(ages) > 3 and _key(head, "year") is not None else []


def _sample(head: Head, column: int) -> list[str]:
    return [row[column] for row in head.first_rows if column < len(row) and row[column].strip()]


def _holds_ages(head: Head, column: int) -> bool:
    ages = [parse_age(cell) for cell in _sample(head, column)]
    return sum(age is not None and age.start >= 0 for age in ages) > len(ages) / 2


def _holds_years(head: Head, column: int) -> bool:
    return bool(sample := _sample(head, column)) and all(map(parse_period, sample))


def _describes_numbers(head: Head, name: str) -> bool:
    said = words(name)
    return bool(
        quantity_named(name)
        or sex_named(name, head.options.sex) is not None
        or re.fullmatch(rf"({_GENERIC})\b.*", said)
        or said == words(head.options.columns.value or "\0") != ""
    )


def _refuse_two_header_rows(head: Head) -> None:
    """Its years then repeat, or leave empty cells between them."""
    across = head.cells[1:]
    above = head.title.splitlines()[-1].split() if head.title else []
    for cells in (
        (above, head.first_rows[0]) if "" in across or len(set(across)) < len(across) else ()
    ):
        if {FEMALE, MALE} <= {parse_sex(cell, head.options.sex) for cell in cells}:
            raise InputError(
                f"{head.sheet.origin}, line {head.line}: the header has a second row, for the "
                "sexes. Give sex a column of its own, or put each sex in its own file or sheet."
            )


def _refuse_strays(head: Head, across: dict[int, Values], others: list[int]) -> None:
    """A column of numbers beside the years or ages is one of them, unless it is a key or a sum."""
    for i in others:
        name, sample = head.cells[i], _sample(head, i)
        if i in across or not any(map(is_number, sample)) or re.search(_ASIDE, words(name)):
            continue
        if is_total(name) or (i < min(across) and (not name or len(set(sample)) == 1)):
            continue
        raise InputError(
            f"{head.sheet.origin}, line {head.line}: the column name {name!r} is not a year or an "
            "age like those beside it. Rename or remove that column."
        )


def _named_columns(head: Head, others: list[int], has_sex_column: bool) -> dict[int, Values]:
    codes = head.options.sex
    if (stated := head.find(head.options.columns.value or "\0")) is not None and head.cells[stated]:
        return {stated: Values(quantity_named(head.cells[stated]) or "")}
    described = {}
    for i in others:
        name = head.cells[i]
        sex = None if has_sex_column else sex_named(name, codes)
        # Beside a population, a plain "sex ratio" is that of the living.
        is_of_the_living = (
            words(name) == "sex ratio" and quantity_named(head.sheet.name) != "sex_ratio_at_birth"
        )
        if (quantity_named(name) or sex is not None) and not is_of_the_living:
            described[i] = Values(quantity_named(name) or "", sex)
    described = {
        i: v for i, v in described.items() if not is_probability(head.cells[i])
    } or described
    if described:
        by_sex = {v.quantity for v in described.values() if v.sex not in (None, BOTH)}
        return {
            i: replace(v, sex=BOTH) if v.sex is None and v.quantity in by_sex else v
            for i, v in described.items()
        }
    numeric = [
        i
        for i in others
        if head.cells[i] and all(is_number(c) or is_missing(c) for c in _sample(head, i)[:5])
        if _sample(head, i)
    ]
    generic = [i for i in others if _describes_numbers(head, head.cells[i])]
    if len(chosen := generic or numeric) == 1:
        name = head.cells[chosen[0]]
        if words(name) in ("lx", "ex", "dx", "tfr"):
            raise NotATable(
                f"{head.sheet.origin} has the column {name!r}, which cannot be used. Give death "
                "rates (mx) or birth rates by age, or the counts behind them."
            )
        return {chosen[0]: Values("", parse_sex(name, codes) if is_total(name) else None)}
    raise NotATable(
        f"{head.sheet.origin}: it is not clear which of the columns {', '.join(head.cells)} holds "
        'the numbers. Name it in dataset.toml, as in: [columns] value = "Anzahl". If there is one '
        'for each sex: [sex] female = "Frauen", and male likewise.'
    )
