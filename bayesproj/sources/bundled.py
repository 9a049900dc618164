"""The locations that ship with the package. Each is an ordinary folder of tables."""

from pathlib import Path

from bayesproj.common.shipped import shipped
from bayesproj.sources.options import FILE_NAME, read_options
from bayesproj.sources.places import other_names


def bundled_locations() -> dict[str, str]:
    """Each location's code and name."""
    folders = sorted(path.parent for path in shipped("data").glob(f"*/{FILE_NAME}"))
    return {folder.name: read_options(folder, None).name or folder.name for folder in folders}


def bundled_folder(name: str) -> Path | None:
    """By a country's name or any of its ISO codes."""
    names = other_names(name)
    code = next((code for code in bundled_locations() if code.casefold() in names), None)
    return None if code is None else shipped("data") / code
