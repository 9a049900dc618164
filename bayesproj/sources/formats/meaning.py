"""What a column of the user's numbers means: its quantity, sex, unit and date.

The column's own name counts first, then dataset.toml, the file's name and the title.
"""

import re
from dataclasses import replace

from bayesproj.common.errors import InputError
from bayesproj.demography.ages import SEXES
from bayesproj.sources.formats.layout import Head, Values
from bayesproj.sources.labels import sex_named
from bayesproj.sources.options import CountDate
from bayesproj.sources.quantities import AS_RATE, COUNTS, QUANTITIES, quantity_named, words
from bayesproj.sources.sheets import NotATable

_RATE = r"\b(rates?|per (\d+|thousand|million))\b"
_COUNT = r"counts?|numbers?|n"
_PROBABILITY = r"\b(n?qx|probabilit\w+)\b"
_THOUSANDS = r"\b(thousands?|(in|x) 1 ?000|1 ?000 s|(?<!\d )000( s)?)\b"
_BASES = {"thousand": 1000, "million": 10**6, "100 k": 10**5}
_DATES: dict[CountDate, str] = {
    "12-31": r"31 (st )?dec|dec\w* 31|end of (the )?year|year end|\d{4} 12 31|31 12 \d{4}",
    "07-01": r"1 (st )?jul|jul\w* 1\b|30 (th )?jun|jun\w* 30|mid ?year|"
    r"\d{4} (07 01|06 30)|30 0?6 \d{4}",
    "01-01": r"1 (st )?jan|jan\w* 1\b|\d{4} 01 01",
}


def stated_role(head: Head) -> tuple[str | None, int | None]:
    """The quantity and sex that dataset.toml gives the whole sheet."""
    role = head.options.role_of(*head.sheet.names)
    return role.holds, None if role.sex is None else SEXES.index(role.sex)


def is_probability(name: str) -> bool:
    return re.search(_PROBABILITY, words(name)) is not None


def completed(head: Head, name: str, column: Values) -> Values:
    """`column` holds what its `name` says; this fills in the rest."""
    stated_quantity, stated_sex = stated_role(head)
    quantity = _quantity(head, name, column.quantity, stated_quantity)
    _refuse_other_measures(head, name, column.quantity, quantity)
    sex = column.sex if column.sex is not None else stated_sex
    if sex is None and quantity != "births":
        # A title may name the sex too, but a stray letter in it must not.
        in_title = " ".join(word for word in words(head.title).split() if len(word) > 2)
        clues = (sex_named(text, head.options.sex) for text in (*head.sheet.names, in_title))
        sex = next((clue for clue in clues if clue is not None), None)
    return replace(column, quantity=quantity, sex=sex, factor=_factor(head, name, quantity))


def date_of_count(head: Head) -> CountDate | None:
    """The day of the year that the title, the header or the first date names, if just one."""
    said = words(" ".join([head.title, *head.cells, *head.first_rows[0]]))
    found = [date for date, pattern in _DATES.items() if re.search(rf"\b({pattern})", said)]
    return found[0] if len(found) == 1 else None


def _quantity(head: Head, name: str, of_column: str, stated: str | None) -> str:
    clues = head.sheet.name, head.title, head.sheet.workbook
    of_file = next(filter(None, map(quantity_named, clues)), "")
    # A column named "rate" in deaths.csv is a rate; one named "count" in mortality.csv is not.
    if re.search(_RATE, words(name)):
        of_file = AS_RATE.get(of_file, of_file)
    elif re.fullmatch(_COUNT, words(name)):
        of_file = {rate: count for count, rate in AS_RATE.items()}.get(of_file, of_file)
    narrower = {"migration": ("immigration", "emigration"), "population": ("exposure",)}
    quantity = of_file if of_file in narrower.get(of_column, ()) else of_column or stated or of_file
    if not quantity:
        raise NotATable(
            f"Nothing says what {head.sheet.origin} holds. Name the file or its column of numbers "
            f"after it ({', '.join(QUANTITIES)}), or say in dataset.toml: [files] "
            f'"{head.sheet.name}" = "population".'
        )
    return quantity


def _refuse_other_measures(head: Head, name: str, of_column: str, quantity: str) -> None:
    described = name if of_column else f"{name} {head.title} {head.sheet.name}"
    if quantity in ("mortality", "deaths") and is_probability(described):
        raise InputError(
            f"{head.sheet.origin}: the column {name!r} seems to hold probabilities of dying (qx). "
            "Give central death rates (mx), or deaths."
        )
    said = words(described.replace("%", " percent "))
    if quantity in COUNTS and re.search(rf"{_RATE}|\b(percent\w*|shares?)\b", said):
        raise InputError(
            f"{head.sheet.origin}: the column {name!r} seems to hold rates or shares, but "
            f"{quantity} must be given in persons. Convert it; or if it is in persons, name the "
            f"column {quantity}."
        )


def _factor(head: Head, name: str, quantity: str) -> float | None:
    unit_column = head.find("unit", "units")
    unit = "" if unit_column is None else " ".join(head.first_rows[0][unit_column:][:1])
    for text in (name, unit, head.title, *head.sheet.names):
        said = re.sub(r"\b(rounded|nearest)\b.*", "", words(text))
        if quantity in ("mortality", "fertility"):
            if per := re.search(r"\bper (thousand|million|100 k|10*( 000)*)\b", said):
                return 1 / (_BASES.get(per[1]) or int(per[1].replace(" ", "")))
        elif quantity in COUNTS and "per " not in said:
            if re.search(_THOUSANDS, said):
                return 1e3
            if re.search(r"\bmillions?\b", said):
                return 1e6
    return None
