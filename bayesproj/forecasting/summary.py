"""Quantiles over paths, and summary.csv."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

QUANTILES = {
    "q025": 0.025,
    "q100": 0.1,
    "q167": 1 / 6,
    "q250": 0.25,
    "q500": 0.5,
    "q750": 0.75,
    "q833": 5 / 6,
    "q900": 0.9,
    "q975": 0.975,
}


def summarise(paths: Mapping[str, xr.DataArray], location: str, model: str) -> pd.DataFrame:
    """One row for each indicator and year. Paths on which it is undefined are left out.

    Each scenario has rows of its own, with no spread.
    """
    tables = []
    for indicator, values in paths.items():
        about = {"location": location, "model": model, "indicator": indicator}
        if "scenario" in values.coords:
            tables += [_one_line(path, about) for path in values.transpose("draw", "year")]
            continue
        by_year = pd.DataFrame(values.transpose("draw", "year").values)
        columns = {
            **about,
            "year": values["year"].values,
            "mean": by_year.mean().values,
            # Less the first path, so that a year with no spread gives 0 and not rounding error.
            "sd": (by_year - by_year.iloc[0].fillna(0)).std(ddof=min(len(by_year) - 1, 1)).values,
        }
        quantiles = np.asarray(by_year.quantile(list(QUANTILES.values())))
        tables.append(pd.DataFrame(columns | dict(zip(QUANTILES, quantiles, strict=True))))
    return pd.concat(tables, ignore_index=True)


def _one_line(path: xr.DataArray, about: Mapping[str, str]) -> pd.DataFrame:
    name = path["scenario"].item()
    model = about["model"] if name == "middle" else f"{about['model']}: {name}"
    columns = {**about, "model": model, "year": path["year"].values, "mean": path.values}
    empty = dict.fromkeys(("sd", *QUANTILES), np.nan)
    return pd.DataFrame(columns | empty | {"q500": path.values})
