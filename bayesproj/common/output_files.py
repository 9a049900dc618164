"""Saving a result. Higher layers add their files here, so that saving need not import them."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from bayesproj.common.atomic import check_writable, write_together
from bayesproj.common.errors import InputError

Writers = Mapping[str, Callable[[Path], None]]

# File name: function of the result and the path to write. The package's root fills it in.
EXTRA_OUTPUT_FILES: dict[str, Callable[[Any, Path], None]] = {}


def extra_writers(result: Any) -> Writers:
    return {name: partial(write, result) for name, write in EXTRA_OUTPUT_FILES.items()}


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """Safe and distinct on any system: never a path, a hidden name, or that of a file beside it."""
    folders: dict[str, str] = {}
    taken = {
        "con",
        "prn",
        "aux",
        "nul",
        *(f"{port}{n}" for port in ("com", "lpt") for n in range(10)),
    }
    for name in names:
        safe = folder = re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "unnamed"
        for number in count(2):
            if folder.casefold() not in taken:
                break
            folder = f"{safe}_{number}"
        taken.add(folder.casefold())
        folders[name] = folder
    return folders


def save_files(folder: str | Path, writers: Writers, *, progress: bool) -> None:
    """All of the files, or none."""
    from bayesproj.common.progress import task  # Rich is slow to import

    folder = Path(folder).expanduser()
    check_writable(folder)
    try:
        with task("Writing the results", len(writers), show=progress) as bar:
            write_together(folder, writers, bar.advance)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Its earlier files are "
            "unchanged. Free some space, close them elsewhere, or choose another folder."
        ) from error
