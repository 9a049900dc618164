"""Finding out what a source is, and reading it."""

from pathlib import Path

from bayesproj.demography.history import History
from bayesproj.sources.bundled import bundled_locations, load_bundled
from bayesproj.sources.hmd import read_hmd_folder


def load(source: str | Path, location: str | None = None) -> History:
    if source in bundled_locations():
        return load_bundled(bundled_locations()[str(source)])
    return read_hmd_folder(Path(source))
