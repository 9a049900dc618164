"""The histories that ship with the package."""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bayesproj.common.notes import Note
from bayesproj.common.shipped import shipped
from bayesproj.demography.history import TABLE_DIMS, History

ABOUT = "about.toml"


def bundled_locations() -> dict[str, str]:
    """The code of each bundled location, under every name that it goes by."""
    codes = {}
    for path in sorted(shipped("data").glob(f"*/{ABOUT}")):
        about, code = _about(path.parent), path.parent.name
        codes |= dict.fromkeys([code, about["location"], *about["other_names"]], code)
    return codes


def load_bundled(code: str) -> History:
    folder = shipped("data") / code
    about = _about(folder)
    tables: dict[str, Any] = {
        name: _read_table(folder / f"{name}.csv", dims)
        for name, dims in TABLE_DIMS.items()
        if (folder / f"{name}.csv").exists()
    }
    return History(
        location=about["location"],
        reference_date=about["reference_date"],
        provenance=tuple(Note(**fields) for fields in about["provenance"]),
        **tables,
    )


def _about(folder: Path) -> dict[str, Any]:
    return tomllib.loads((folder / ABOUT).read_text(encoding="utf-8"))


def _read_table(path: Path, dims: tuple[str, ...]) -> xr.DataArray:
    wide = pd.read_csv(path, index_col=[dim for dim in dims if dim != "age"])
    if "age" not in dims:
        return wide.iloc[:, 0].to_xarray()
    wide.columns = pd.Index([int(age.rstrip("+")) for age in wide.columns], name="age")
    return wide.stack().to_xarray()
