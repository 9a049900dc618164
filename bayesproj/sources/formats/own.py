"""The user's own tables: long, or wide with years, ages or sexes across."""

import re
from dataclasses import replace

from bayesproj.common.errors import InputError
from bayesproj.demography.ages import SEXES
from bayesproj.sources import limits
from bayesproj.sources.formats.layout import Head, Layout, NotNeeded, Values
from bayesproj.sources.labels import BOTH, is_total, parse_age, parse_period, parse_sex, sex_named
from bayesproj.sources.numbers import is_missing, is_number
from bayesproj.sources.quantities import COUNTS, QUANTITIES, quantity_named, words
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
_NOT_HISTORY = {
    "trajectory": "it holds simulated trajectories, not a history",
    "q500": "it is the summary of a forecast",
}


def has_years(head: Head) -> bool:
    return _key(head, "year") is not None or bool(_years_across(head))


def columns_known(head: Head) -> int:
    keys = {_key(head, role) for role in _KEY_NAMES} | set(_years_across(head))
    named = {i for i, cell in enumerate(head.cells) if _describes_numbers(head, cell)}
    return len((keys | named | set(_ages_across(head))) - {None})


def table(head: Head) -> Layout:
    for column, reason in _NOT_HISTORY.items():
        if head.find(column) is not None:
            raise NotNeeded(reason)
    year, age, sex, place = (_key(head, role) for role in _KEY_NAMES)
    others = [i for i in range(len(head.cells)) if i not in (year, age, sex, place)]
    if year is None:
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
    values = {i: _completed(head, head.cells[i], column) for i, column in columns.items()}
    places = head.find_all(*_KEY_NAMES["location"]) if head.options.columns.location is None else ()
    return Layout(
        "own table", values, year, age, sex, places or (() if place is None else (place,))
    )


def stated_role(head: Head) -> tuple[str | None, int | None]:
    """The quantity and sex that dataset.toml gives the whole sheet."""
    role = head.options.role_of(*head.sheet.names)
    return role.holds, None if role.sex is None else SEXES.index(role.sex)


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


def _describes_numbers(head: Head, name: str) -> bool:
    said = words(name)
    return bool(
        quantity_named(name)
        or sex_named(name, head.options.sex) is not None
        or re.fullmatch(rf"({_GENERIC})\b.*", said)
        or said == words(head.options.columns.value or "\0") != ""
    )


def _refuse_strays(head: Head, across: dict[int, Values], others: list[int]) -> None:
    for i in others:
        if i not in across and min(across) < i and any(map(is_number, _sample(head, i))):
            if is_total(head.cells[i]):
                continue
            raise InputError(
                f"{head.sheet.origin}, line {head.line}: the column name {head.cells[i]!r} is not "
                "a year or an age like those beside it. Rename or remove that column."
            )


def _named_columns(head: Head, others: list[int], has_sex_column: bool) -> dict[int, Values]:
    codes = head.options.sex
    if (stated := head.find(head.options.columns.value or "\0")) is not None and head.cells[stated]:
        return {stated: Values(quantity_named(head.cells[stated]) or "")}
    described = {}
    for i in others:
        name = head.cells[i]
        sex = None if has_sex_column else sex_named(name, codes)
        if quantity_named(name) or sex is not None:
            described[i] = Values(quantity_named(name) or "", sex)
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
        if words(name) in ("qx", "nqx", "lx", "ex", "dx", "tfr"):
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


def _completed(head: Head, name: str, column: Values) -> Values:
    """What the column's name leaves open, from dataset.toml, the file's name or the title."""
    stated_quantity, stated_sex = stated_role(head)
    stem = head.sheet.name
    of_file = next(filter(None, map(quantity_named, (stem, head.title, head.sheet.workbook))), None)
    # A column named "rate" in deaths.csv is a rate; one named "count" in mortality.csv is not.
    if re.search(r"\b(rates?|per \d)", words(name)):
        of_file = {"deaths": "mortality", "births": "fertility"}.get(of_file or "", of_file)
    elif re.fullmatch(r"counts?|numbers?|n", words(name)):
        of_file = {"mortality": "deaths", "fertility": "births"}.get(of_file or "", of_file)
    in_or_out = of_file in ("immigration", "emigration") and column.quantity == "migration"
    of_column = of_file if in_or_out else column.quantity
    if column.quantity == "population" and of_file == "exposure":
        of_column = of_file
    quantity = of_column or stated_quantity or of_file
    if quantity is None:
        raise NotATable(
            f"Nothing says what {head.sheet.origin} holds. Name the file or its column of numbers "
            f'after it ({", ".join(QUANTITIES)}), or say in dataset.toml: [files] "{stem}" = '
            '"population".'
        )
    if quantity in COUNTS and re.search(
        r"\b(rates?|per \d|percent|share)|%", f"{words(name)} {name}"
    ):
        raise InputError(
            f"{head.sheet.origin}: the column {name!r} seems to hold rates or shares, but "
            f"{quantity} must be given in persons. Convert it, or remove the column."
        )
    sex = column.sex if column.sex is not None else stated_sex
    if sex is None and quantity != "births":
        # A sheet's title may name the sex too, but a stray letter in it must not.
        in_title = " ".join(word for word in words(head.title).split() if len(word) > 2)
        clues = (sex_named(text, head.options.sex) for text in (*head.sheet.names, in_title))
        sex = next((clue for clue in clues if clue is not None), None)
    return replace(column, quantity=quantity, sex=sex, factor=_factor(quantity, name, head))


def _factor(quantity: str, name: str, head: Head) -> float | None:
    said = words(f"{name} {head.title} {' '.join(head.sheet.names)}")
    if quantity not in COUNTS:
        per = re.search(r"\bper (1 ?000|thousand|100 ?000)\b(?! ?000)", said)
        is_rate = quantity in ("mortality", "fertility")
        return (1e-5 if per[1].replace(" ", "") == "100000" else 1e-3) if per and is_rate else None
    if re.search(r"(?<!per )\b(thousands?|in 1 ?000|1 ?000 s|000 s)\b", said):
        return 1e3
    return 1e6 if re.search(r"\bmillions\b", said) else None
