"""How many threads to use."""

from contextlib import AbstractContextManager
from typing import Any

import psutil
from threadpoolctl import threadpool_limits


def usable_cores() -> int:
    process = psutil.Process()
    if hasattr(process, "cpu_affinity"):
        return len(process.cpu_affinity())
    return psutil.cpu_count() or 1


def serial_linear_algebra() -> AbstractContextManager[Any]:
    """Our matrices are small: BLAS threads only slow them, and tie rounding to the cores."""
    return threadpool_limits(1, user_api="blas")
