"""forecast.nc. docs/outputs.md describes the format; every released version must stay readable."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from bayesproj.common.errors import InputError
from bayesproj.common.netcdf import read_groups, write_groups
from bayesproj.common.notes import Note, notes_from_json, notes_to_json
from bayesproj.demography.history import TABLE_DIMS, History
from bayesproj.inference.evidence import Evidence

FORMAT_VERSION = 1
FILE_NAME = "forecast.nc"


@dataclass(frozen=True)
class Contents:
    """All that a forecast is. `notes` are those of the simulation; the fit's are in `evidence`."""

    model: str
    recipe: Mapping[str, Any]
    seed: int
    package_version: str
    history: History
    predictions: xr.Dataset
    evidence: Mapping[str, Evidence]
    notes: tuple[Note, ...]


def write_contents(contents: Contents, path: Path) -> None:
    history = contents.history
    attributes = {
        "format_version": FORMAT_VERSION,
        "package_version": contents.package_version,
        "location": history.location,
        "model": contents.model,
        "recipe": json.dumps(contents.recipe),
        "components": json.dumps(list(contents.evidence)),
        "seed": contents.seed,
        "data_fingerprint": history.fingerprint,
        "code": history.code or 0,
        "step": history.step,
        "reference_date": history.reference_date,
        "provenance": notes_to_json(history.provenance),
        "notes": notes_to_json(contents.notes),
    }
    groups = {"/": xr.Dataset(attrs=attributes), "predictions": contents.predictions}
    groups |= {f"history_{name}": table.to_dataset() for name, table in history.tables.items()}
    for topic, evidence in contents.evidence.items():
        groups |= evidence.to_groups(topic)
    write_groups(groups, path)


def read_contents(path: Path) -> Contents:
    if not path.is_file():
        if inner := sorted(found.parent for found in path.parent.glob(f"*/{FILE_NAME}")):
            raise InputError(
                f"{path.parent} holds several forecasts. Name one, such as {inner[0]}."
            )
        raise InputError(f"There is no {path}. Name the folder that a forecast was saved to.")
    try:
        groups = read_groups(path)
        attributes = groups["/"].attrs
        if attributes["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {attributes['format_version']}, but this release reads "
                f"up to {FORMAT_VERSION}. Upgrade bayesproj."
            )
        return _from_groups(groups)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, or is not a bayesproj forecast ({error}). Run the forecast again."
        ) from None


def _from_groups(groups: Mapping[str, xr.Dataset]) -> Contents:
    attributes = groups["/"].attrs
    tables: dict[str, Any] = {
        name: groups[f"history_{name}"][name] for name in TABLE_DIMS if f"history_{name}" in groups
    }
    history = History(
        location=attributes["location"],
        code=int(attributes.get("code", 0)) or None,
        step=int(attributes["step"]),
        reference_date=attributes["reference_date"],
        provenance=notes_from_json(attributes["provenance"]),
        **tables,
    )
    topics = json.loads(attributes["components"])
    return Contents(
        model=attributes["model"],
        recipe=json.loads(attributes["recipe"]),
        seed=int(attributes["seed"]),
        package_version=attributes["package_version"],
        history=history,
        predictions=groups["predictions"],
        evidence={topic: Evidence.from_groups(groups, topic) for topic in topics},
        notes=notes_from_json(attributes["notes"]),
    )
