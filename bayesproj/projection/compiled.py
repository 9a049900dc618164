"""Numba's cache on disk, used where it works."""

from collections.abc import Callable
from contextlib import suppress

from numba import njit


def compiled(kernel: Callable[..., None]) -> Callable[..., None]:
    """A kernel that releases the GIL. With a damaged or unwritable cache, it is compiled afresh."""
    afresh, cached = njit(nogil=True, error_model="numpy")(kernel), None
    with suppress(RuntimeError):  # there is no folder to write to
        cached = njit(nogil=True, error_model="numpy", cache=True)(kernel)

    def call(*arguments: object) -> None:
        nonlocal cached
        if cached is not None:
            try:
                return cached(*arguments)
            except Exception:  # a fault of the kernel's own is raised again below
                cached = None
        return afresh(*arguments)

    return call
