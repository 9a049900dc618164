"""Saving a result. Higher layers add their files here, so that saving need not import them."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bayesproj.common.atomic import check_writable, write_together
from bayesproj.common.errors import InputError

Writers = Mapping[str, Callable[[Path], None]]

# File name: function of the result and the path to write. The package's root fills it in.
EXTRA_OUTPUT_FILES: dict[str, Callable[[Any, Path], None]] = {}


def extra_writers(result: Any) -> Writers:
    return {name: partial(write, result) for name, write in EXTRA_OUTPUT_FILES.items()}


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
