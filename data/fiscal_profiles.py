"""The tables of the US budget example: amounts per person by age, and economic series."""

from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import xarray as xr
from statsmodels.datasets import macrodata

from bayesproj.common.arrays import Floats

# The survey codes 80-84 as 80, and 85+ as 85.
AGE_LABELS = [*map(str, range(80)), "80-84", "85+"]
TAXABLE_MAXIMUM = 117_000  # in 2014, the year whose dollars the file is in
MOST_CAPITAL = 250_000  # or a handful of records would set the value of a whole age
CHILD_BANDS = {"nu06": range(6), "nu13": range(6, 13), "nu18": range(13, 18)}
FIRST_ADULT_AGE = 18
SUPPORT = ["ssi_ben", "snap_ben", "tanf_ben", "wic_ben", "housing_ben", "e02300"]


class Survey:
    """Tax units. Heads and spouses have ages; of children, only the band is known."""

    def __init__(self, units: pd.DataFrame):
        self.units, self.weight = units, units["s006"].to_numpy() / 100
        self.ages = units[["age_head", "age_spouse"]].to_numpy().T
        self.present = np.stack([np.ones(len(units), bool), units["MARS"] == 2])
        self.adults = self.present & (self.ages >= FIRST_ADULT_AGE)
        self.children = np.diff(units[list(CHILD_BANDS)], prepend=0).clip(0).T
        students = units["n1820"] - (self.adults & (self.ages <= 20)).sum(axis=0)
        self.bands = [*CHILD_BANDS.values(), range(18, 21)]
        self.dependants = np.vstack([self.children, students.clip(lower=0)])

    def to_couple(self, amounts: Floats) -> Floats:
        """Totals by age of what head and spouse have, (2, unit)."""
        rows = np.where(self.ages < 80, self.ages, 80 + (self.ages >= 85))
        weighted = amounts * self.present * self.weight
        return np.bincount(rows.ravel(), weighted.ravel(), len(AGE_LABELS)).astype(float)

    def to_everyone(self, each: Floats) -> Floats:
        """Totals by age, if every member of a unit has `each`."""
        totals = self.to_couple(each * self.adults)
        for band, count in zip(self.bands, self.dependants, strict=True):
            totals[band] += (each * count) @ self.weight / len(band)
        return totals

    def shared_by_couple(self, columns: list[str], from_age: int = 0) -> Floats:
        """Halved, unless only one of the two has reached the age."""
        takes = self.present & (self.ages >= from_age)
        takes = np.where(takes.any(axis=0), takes, self.present)
        return self.to_couple(self.units[columns].sum(axis=1).to_numpy() * takes / takes.sum(0))

    def shared_by_all(self, columns: list[str]) -> Floats:
        size = self.adults.sum(axis=0) + self.dependants.sum(axis=0)
        return self.to_everyone(self.units[columns].sum(axis=1).to_numpy() / size.clip(1))


def age_profiles(taxcalc: ZipFile) -> pd.DataFrame:
    """Dollars of 2014 per person."""
    units = pd.read_csv(taxcalc.open("taxcalc/cps.csv.gz"), compression="gzip")
    survey = Survey(units)
    own = [[f"e00200{who}", f"pencon_{who}", f"e00900{who}", f"e02100{who}"] for who in "ps"]
    earned = np.stack([units[columns].sum(axis=1).clip(lower=0) for columns in own])
    units["capital"] = units[["e00300", "e00400", "e00600"]].sum(axis=1).clip(upper=MOST_CAPITAL)
    capital = survey.shared_by_couple(["capital"])
    pensions = survey.shared_by_couple(["e01500", "e01400"], from_age=60)
    totals = {
        "earnings": survey.to_couple(earned),
        "taxable_earnings": survey.to_couple(earned.clip(max=TAXABLE_MAXIMUM)),
        "capital_income": capital,
        "income": survey.to_couple(earned) + capital + pensions,
        "social_security": survey.shared_by_couple(["e02400"], from_age=62),
        "medicare": survey.shared_by_couple(["mcare_ben"], from_age=65),
        "medicaid": survey.shared_by_all(["mcaid_ben"]),
        "veterans": survey.shared_by_couple(["vet_ben"]),
        "income_support": survey.shared_by_all(SUPPORT),
    }
    people = survey.to_everyone(np.ones(len(units)))
    table = pd.DataFrame(totals, pd.Index(AGE_LABELS, name="age")).div(people, axis=0)
    return table.round().astype(int)


def economic_series(earnings: pd.Series, population: xr.DataArray) -> pd.DataFrame:
    """Growth of real GDP per earnings-weighted person, and the real rate on Treasury bills."""
    quarters = macrodata.load_pandas().data.astype({"year": int}).groupby("year")
    yearly = quarters.mean()[quarters.size() == 4]
    ages = population["age"].values
    by_age = earnings.to_numpy()[np.where(ages < 80, ages, 80 + (ages >= 85))]
    workers = population.sel(year=yearly.index.to_numpy()).sum("sex").values @ by_age
    growth = (yearly["realgdp"] / workers).pct_change()
    return pd.DataFrame({"productivity": growth, "interest": yearly["realint"] / 100}).dropna()


def write_fiscal(taxcalc: ZipFile, population: xr.DataArray, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    profiles = age_profiles(taxcalc)
    profiles.to_csv(folder / "usa-profiles.csv", lineterminator="\n")
    economic_series(profiles["earnings"], population).to_csv(
        folder / "usa-economy.csv", float_format="%.4f", lineterminator="\n"
    )
