"""Quantiles over paths, and summary.csv."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayesproj.common.spreadsheet import as_text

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
    """One row for each indicator and year. Paths on which it is undefined are left out."""
    tables = []
    for indicator, values in paths.items():
        by_year = pd.DataFrame(values.transpose("draw", "year").values)
        columns = {
            "location": location,
            "model": model,
            "indicator": indicator,
            "year": values["year"].values,
            "mean": by_year.mean().values,
            # Less the first path, so that a year with no spread gives 0 and not rounding error.
            "sd": (by_year - by_year.iloc[0].fillna(0)).std(ddof=min(len(by_year) - 1, 1)).values,
        }
        quantiles = np.asarray(by_year.quantile(list(QUANTILES.values())))
        tables.append(pd.DataFrame(columns | dict(zip(QUANTILES, quantiles, strict=True))))
    return pd.concat(tables, ignore_index=True)


def write_summary(summary: pd.DataFrame, path: Path) -> None:
    safe = summary.assign(**{name: summary[name].map(as_text) for name in ("location", "model")})
    safe.to_csv(path, index=False, float_format="%.10g", lineterminator="\n", encoding="utf-8")
