"""netCDF files of named groups."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr


def write_groups(groups: Mapping[str, xr.Dataset], path: Path) -> None:
    try:
        xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")
    except RuntimeError as error:  # how HDF5 reports a full disk when it closes the file
        raise OSError(str(error)) from error


def read_groups(path: Path) -> dict[str, xr.Dataset]:
    """Every group by its path, ``"/"`` for the root, in memory and with the file closed."""
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return {
            node.path.strip("/") or "/": node.to_dataset(inherit=False).load()
            for node in tree.subtree
        }
