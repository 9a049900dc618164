"""The UN's World Population Prospects: R-package tables, bulk CSV files, and workbooks."""

import re

from bayesproj.demography.ages import FEMALE, MALE
from bayesproj.demography.history import ReferenceDate
from bayesproj.sources.formats.layout import Head, Layout, NotNeeded, Values
from bayesproj.sources.formats.meaning import stated_role
from bayesproj.sources.labels import BOTH, parse_age, parse_period, sex_named
from bayesproj.sources.quantities import FERTILITY_SHARES, TFR
from bayesproj.sources.sheets import NotATable

R_TABLE = "UN table, as in the R packages"
_CREDIT = "United Nations, World Population Prospects (licence CC BY 3.0 IGO)"
_LATEST_REVISION = 2024
_THOUSANDS, _PER_THOUSAND = 1e3, 1e-3

_R_TABLES = {
    "popf": ("population", FEMALE),
    "popm": ("population", MALE),
    "mxf": ("mortality", FEMALE),
    "mxm": ("mortality", MALE),
    "migrationf": ("migration", FEMALE),
    "migrationm": ("migration", MALE),
    "migration": ("migration", BOTH),
    "percentasfr": (FERTILITY_SHARES, BOTH),
    "tfr": (TFR, BOTH),
    "sexratio": ("sex_ratio_at_birth", BOTH),
}
_BULK_COLUMNS = {
    "PopFemale": Values("population", FEMALE, factor=_THOUSANDS),
    "PopMale": Values("population", MALE, factor=_THOUSANDS),
    "DeathFemale": Values("deaths", FEMALE, factor=_THOUSANDS),
    "DeathMale": Values("deaths", MALE, factor=_THOUSANDS),
    "mx": Values("mortality", factor=1.0),
    "ASFR": Values("fertility", factor=_PER_THOUSAND),
}
_BULK_INDICATORS = {
    "SRB": Values("sex_ratio_at_birth"),
    "NetMigrations": Values("migration", factor=_THOUSANDS),
}


def r_table(head: Head) -> Layout | None:
    years = [i for i, cell in enumerate(head.cells) if parse_period(cell)]
    if head.find("country_code") is None or not years:
        return None
    name = " ".join(head.sheet.names).lower()
    if re.search(r"proj|^e0|^pop(ft|mt)?\.|supplemental", name):
        raise NotNeeded("it holds the UN's projections, or totals that follow from other tables")
    # Nothing in these tables says what they hold, or for which sex.
    keys = [key for key in _R_TABLES if re.search(rf"(?<![a-z]){key}(?![a-z])", name)]
    quantity, sex = stated_role(head)
    if quantity is None and not keys:
        raise NotATable(
            f"{head.sheet.origin} is a UN table, but only its name could say of what. Name it as "
            "in the R package (popF, mxM, tfr, percentASFR, ...), or say in dataset.toml: [files] "
            f'"{head.sheet.name}" = {{ holds = "population", sex = "female" }}.'
        )
    if quantity is None:
        quantity, sex = _R_TABLES[keys[0]]
    factor = _THOUSANDS if quantity in ("population", "migration") else None
    return Layout(
        R_TABLE,
        {i: Values(quantity, sex, year=head.cells[i], factor=factor) for i in years},
        age=head.find("age"),
        places=head.find_all("name", "country", "country_code"),
        credit=_CREDIT,
        reference_date="07-01",
    )


def bulk_csv(head: Head) -> Layout | None:
    if len(head.find_all("LocID", "Location", "Time")) < 3:
        return None
    age, name = head.find("AgeGrp", "AgeGrpStart"), " ".join(head.sheet.names).lower()
    known = _BULK_INDICATORS if age is None else _BULK_COLUMNS
    values = {at: column for key, column in known.items() if (at := head.find(key)) is not None}
    if not values or "exposure" in name:
        raise NotNeeded("it holds no population, rates or migration in a form that is needed")
    date: ReferenceDate | None = None
    if "january" in name or "populationby" in name:
        date = "01-01" if "january" in name else "07-01"
    variant = head.find("Variant")
    return Layout(
        "UN bulk CSV",
        values,
        head.find("Time"),
        age,
        head.find("Sex"),
        places=head.find_all("Location", "LocID", "ISO3_code", "ISO2_code"),
        keep={} if variant is None else {variant: frozenset({"medium", "estimates"})},
        last_year=_last_estimate(head),
        credit=_CREDIT,
        reference_date=date,
    )


def workbook(head: Head) -> Layout | None:
    place, code = head.find("Region, subregion, country or area"), head.find("Location code")
    variant = head.find("Variant")
    if place is None or code is None or variant is None:
        return None
    subject = next((line for line in head.title.splitlines() if line.startswith("File ")), "")
    said = f"{subject} {head.sheet.name}".lower()
    if "fertility rates" in said or "fertility_rates" in said:
        quantity, sex, factor = "fertility", None, _PER_THOUSAND
    elif re.search(r"population.* by.*age|population_by.*age", said) and "percent" not in said:
        sex = sex_named(subject or head.sheet.name, head.options.sex)
        quantity, factor = "population", _THOUSANDS
    else:
        raise NotNeeded("of the UN's workbooks, only population and fertility by age are read")
    ages = [i for i, cell in enumerate(head.cells) if parse_age(cell)]
    width = len(head.cells)

    def join_name(cells: list[str]) -> list[str]:
        """Some copies leave the comma in the name of Taiwan unquoted."""
        if len(cells) > width and cells[width].strip():
            return [*cells[:place], ", ".join(cells[place : place + 2]), *cells[place + 2 :]]
        return cells

    return Layout(
        "UN workbook",
        {i: Values(quantity, sex, age=head.cells[i], factor=factor) for i in ages},
        head.find("Year"),
        places=(place, code, *head.find_all("ISO3 Alpha-code", "ISO2 Alpha-code")),
        keep={variant: frozenset({"estimates"})},
        credit=_CREDIT,
        reference_date="07-01",
        repair=join_name,
    )


def _last_estimate(head: Head) -> int:
    """A revision's estimates end in the year before it. Its files do not mark where."""
    revision = re.search(r"wpp_?(20\d\d)", " ".join(head.sheet.names).lower())
    return (int(revision[1]) if revision else _LATEST_REVISION) - 1
