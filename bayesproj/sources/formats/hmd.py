"""Text files of the Human Mortality Database and the Human Fertility Database."""

import re

from bayesproj.common.errors import InputError
from bayesproj.demography.ages import FEMALE, MALE
from bayesproj.sources.formats.layout import Head, Layout, NotNeeded, Values
from bayesproj.sources.formats.meaning import stated_role
from bayesproj.sources.labels import BOTH, sex_named
from bayesproj.sources.quantities import UNNAMED, quantity_named, words
from bayesproj.sources.sheets import WHITESPACE

_HMD = "Human Mortality Database (www.mortality.org)"
_HFD = "Human Fertility Database (www.humanfertility.org)"
_LIFE_TABLE_NAMES = {"fltper": FEMALE, "mltper": MALE, "bltper": BOTH}
_KEYS = ("code", "popname", "year", "age", "cohort", "ardy", "openinterval")


def text(head: Head) -> Layout | None:
    is_theirs = head.delimiter == WHITESPACE or "last modified" in head.title.lower()
    year, age = head.find("year"), head.find("age")
    if not is_theirs or year is None or head.find("sex") is not None:
        return None
    said = words(f"{head.title} {head.sheet.name}")
    if re.search(r"\bcohort \d|ltcoh|\bc (mx|exposures)|life expectancy|\be 0 per", said):
        raise NotNeeded("it holds cohort tables or life expectancy, not period rates")
    columns = {cell.lower() for cell in head.cells} - set(_KEYS)
    credit, stated = _HMD, stated_role(head)[0]
    if {"mx", "qx"} <= columns:
        values = {head.find("mx"): Values("mortality", _sex_of_life_table(head), factor=1.0)}
    elif {"female", "male"} <= columns <= {"female", "male", "total"}:
        quantity = stated or quantity_named(head.title) or quantity_named(head.sheet.name)
        quantity = quantity or (UNNAMED if age is not None else "births")
        sexes = enumerate(("female", "male", "total"))
        values = {head.find(name): Values(quantity, sex) for sex, name in sexes if name in columns}
    elif (
        "asfr" in columns or "fertility" in said or re.search(r"\b(births|expos|tfr) ?[rtv]", said)
    ):
        if head.find("cohort", "ardy") is not None or age is None:
            raise NotNeeded("it is not by year and age alone, as the HFD's files ending in RR are")
        credit, values = _HFD, {head.find("asfr"): Values("fertility", factor=1.0)}
        if "asfr" not in columns:
            values = {head.find("total"): Values("births")} if "births" in said else {}
    elif "last modified" in head.title.lower() and "exposure" in columns:
        raise NotNeeded("the HFD's rates already hold its exposures")
    else:
        return None
    found = {at: column for at, column in values.items() if at is not None}
    if not found:
        raise NotNeeded("it holds no period rates or counts by age")
    place = re.match(r"([^\n]+?), ", head.title) if "last modified" in head.title.lower() else None
    return Layout(
        "HFD text" if credit == _HFD else "HMD text",
        found,
        year,
        age,
        places=head.find_all("code", "popname"),
        places_are_codes=True,
        credit=credit,
        place_in_title=place[1].removeprefix("The ") if place else None,
        reference_date="01-01",
        is_split=head.find("cohort") is not None,
    )


def _sex_of_life_table(head: Head) -> int:
    name = head.sheet.name
    by_name = next((sex for key, sex in _LIFE_TABLE_NAMES.items() if key in name.lower()), None)
    after_the_place = head.title.partition("Life tables")[2] or head.title
    codes = head.options.sex
    clues = stated_role(head)[1], sex_named(after_the_place, codes), by_name, sex_named(name, codes)
    sex = next((clue for clue in clues if clue is not None), None)
    if sex is None:
        raise InputError(
            f"Nothing says which sex the life table {head.sheet.origin} is for. Put female or male "
            f'in its name, or say in dataset.toml: [files] "{name}" = {{ sex = "female" }}.'
        )
    return sex
