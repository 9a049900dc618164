"""Writing a set of files whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from bayesproj.common.errors import InputError


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written, before any long work is spent."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write to {folder}: {existing} is a file. Name a folder instead.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {folder}: permission denied. Choose another folder.")


def write_together(
    folder: Path,
    writers: Mapping[str, Callable[[Path], None]],
    on_file_done: Callable[[], None] = lambda: None,
) -> None:
    """Write every named file, or leave the folder as it was.

    All files are finished in a hidden folder before the first is moved into place. The folder
    itself is never swapped, since it may hold the user's other files. A name may have a sub-folder.
    """
    for name in writers:
        if (folder / name).is_dir():
            raise InputError(f"Cannot write {folder / name}: it is a folder. Move it away first.")
        check_writable((folder / name).parent)
    created = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
    try:
        for name, write in writers.items():
            (staging / name).parent.mkdir(exist_ok=True)
            write(staging / name)
            with (staging / name).open("rb+") as written:
                os.fsync(written.fileno())
            on_file_done()
        _move_into_place(staging, folder, list(writers))
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        if created:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if the failure left it empty


def _move_into_place(staging: Path, folder: Path, names: list[str]) -> None:
    earlier = staging / ".earlier"
    for name in names:
        if (folder / name).exists():
            (earlier / name).parent.mkdir(parents=True, exist_ok=True)
            _link_or_copy(folder / name, earlier / name)
    try:
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            (staging / name).replace(folder / name)
    except BaseException:
        for name in names:
            if (staging / name).exists():
                continue  # never moved
            if (earlier / name).exists():
                (earlier / name).replace(folder / name)
            else:
                (folder / name).unlink()
        raise


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # FAT and some network drives have no hard links
        shutil.copy2(source, target)
