"""Death rates made ready for logarithms, with a word on every rate that was replaced."""

import numpy as np
import xarray as xr

from bayesproj.common.errors import InputError
from bayesproj.common.notes import Note
from bayesproj.demography.old_age import close_old_ages
from bayesproj.mortality.decomposition import fill_zero_rates

_FEWEST_YEARS = 3


def years_with_data(mortality: xr.DataArray) -> xr.DataArray:
    """Leave out the years in which a sex has no rates at all, such as those of a war."""
    known = mortality[mortality.notnull().any("age").all("sex")]
    if len(known) < _FEWEST_YEARS:
        raise InputError(
            f"A mortality trend needs {_FEWEST_YEARS} years or periods of death rates, but there "
            f"are {len(known)}. Fit from an earlier year, choose a later jump-off, or add data."
        )
    return known


def positive_rates(mortality: xr.DataArray) -> tuple[xr.DataArray, list[Note]]:
    ages = mortality["age"].values
    closed, old_replaced = close_old_ages(mortality.values, ages)
    closed = np.nan_to_num(closed)
    zeros = int((closed == 0).sum())
    filled = fill_zero_rates(closed)
    for sex in range(2):
        known = filled[0, sex] > 0
        if known.sum() < len(ages) / 2:
            raise InputError(
                "Most ages have no deaths in any year, so death rates alone cannot be fitted. "
                "Supply death counts, and use the recipe bayes."
            )
        for year in filled[:, sex] if not known.all() else ():
            year[:] = np.exp(np.interp(ages, ages[known], np.log(year[known])))

    notes = []
    if old_replaced:
        text = f"{old_replaced:,} zero or missing death rates from age 80 follow a Kannisto curve."
        notes.append(Note("derived", "mortality", text))
    if zeros:
        text = (
            f"{zeros:,} zero or missing death rates have no logarithm. Each was replaced by the "
            "mean of the nearest positive rates at its age, or else from the nearest ages, which "
            "slightly overstates mortality there."
        )
        notes.append(Note("derived", "mortality", text))
    return mortality.copy(data=filled), notes
