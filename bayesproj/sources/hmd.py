"""Folders of Human Mortality Database and Human Fertility Database text files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayesproj.common.errors import InputError
from bayesproj.common.notes import Note
from bayesproj.demography.ages import OPEN_AGE, SEXES, population_ages, sum_into_groups
from bayesproj.demography.history import History, labelled
from bayesproj.demography.observed import with_residual_migration
from bayesproj.demography.old_age import lower_open_age
from bayesproj.common.text_files import read_text

_QUANTITIES = {
    "mortality": r"death rates|mx",
    "exposure": r"exposure",
    "deaths": r"deaths",
    "population": r"population",
}
_LIFE_TABLES = {"female": r"females|fltper", "male": r"\bmales|mltper"}


@dataclass(frozen=True)
class HmdFile:
    path: Path
    title: str
    rows: pd.DataFrame

    def by_year_and_age(self, column: str, before_change: bool = False) -> xr.DataArray:
        rows = self.rows[self.rows["before_change"] == before_change]
        return xr.DataArray(rows.pivot(index="year", columns="age", values=column))

    def by_sex(self, before_change: bool = False) -> xr.DataArray:
        return _stack([self.by_year_and_age(sex, before_change) for sex in SEXES])


def _stack(by_sex: list[xr.DataArray]) -> xr.DataArray:
    joined = xr.concat(by_sex, pd.Index(SEXES, name="sex"), join="inner")
    return joined.transpose("year", "sex", "age")


def read_hmd_file(path: Path) -> HmdFile | None:
    lines = [(n, line.split()) for n, line in enumerate(read_text(path).splitlines(), 1) if line.strip()]
    heads = [i for i, (_, words) in enumerate(lines[:10]) if words[0].lower() == "year"]
    if not heads:
        return None
    columns = [word if word in ("Lx", "Tx") else word.lower() for word in lines[heads[0]][1]]
    records = []
    for number, words in lines[heads[0] + 1 :]:
        try:
            values = [np.nan if word == "." else float(word.rstrip("+-")) for word in words]
            records.append(
                dict(zip(columns, values, strict=True)) | {"before_change": words[0].endswith("-")}
            )
        except ValueError:
            raise InputError(
                f"{path}, line {number}: expected {len(columns)} numbers. Download it again."
            ) from None
    rows = pd.DataFrame(records).astype({key: int for key in ("year", "age") if key in columns})
    return HmdFile(path, " ".join(" ".join(words) for _, words in lines[: heads[0]]), rows)


def read_hmd_folder(folder: Path) -> History:
    files = {}
    for path in sorted(folder.glob("*.txt")):
        if (file := read_hmd_file(path)) is None:
            continue
        names = _LIFE_TABLES if "mx" in file.rows else _QUANTITIES
        said = f"{file.title} {path.name}".lower()
        kind = next((name for name, pattern in names.items() if re.search(pattern, said)), "")
        files["fertility" if "asfr" in file.rows else kind if "age" in file.rows else "births"] = file
    ages = population_ages(1)

    def counts(table: xr.DataArray) -> xr.DataArray:
        values = sum_into_groups(table.values, table["age"].values, ages)
        return labelled(values, table["year"].values, ages)

    people = files["population"].by_sex()
    exposure = None
    if "deaths" in files:
        deaths, rates = files["deaths"].by_sex(), files["mortality"].by_sex()
        mean = (people + people.assign_coords(year=people["year"] - 1)) / 2
        exposure = counts(xr.where(deaths > 0, deaths / rates, mean).fillna(mean))
        mortality = counts(deaths) / exposure
    else:
        rates = _stack([files[sex].by_year_and_age("mx") for sex in SEXES])
        values = lower_open_age(rates.values, rates["age"].values, OPEN_AGE)
        mortality = labelled(values, rates["year"].values, ages)
    ratio = None
    if "births" in files:
        births = files["births"].rows
        ratio = labelled((births["male"] / births["female"]).values, births["year"].values)
    history = History(
        location=files["population"].title.split(",")[0],
        population=counts(people),
        mortality=mortality,
        exposure=exposure,
        fertility=files["fertility"].by_year_and_age("asfr"),
        sex_ratio_at_birth=ratio,
        provenance=(Note("source", "population", "HMD and HFD."),),
    )
    changed = files["population"].rows["before_change"].any()
    return with_residual_migration(
        history, counts(files["population"].by_sex(True)) if changed else None
    )
