"""Age schedules along many paths, written out only a few paths at a time."""

from typing import Protocol

import numpy as np

from bayesproj.common.arrays import Floats

# A model gone wild should end in a warning about its results, not in an overflow.
_LOG_RATE_LIMITS = (-25.0, 5.0)

Term = tuple[Floats | float, Floats]


def exp_of_log_rates(values: Floats) -> Floats:
    """In place."""
    return np.exp(values.clip(*_LOG_RATE_LIMITS, out=values), out=values)


class Schedules(Protocol):
    """Rates shaped (path, step, [sex,] age) that can be sliced by path. Any array qualifies."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, paths: slice, /) -> Floats: ...


class FactorSchedules:
    """Schedules that are a sum of fixed age patterns, each weighted by an index.

    Parameters
    ----------
    terms
        Pairs of an index, broadcastable to (path, step), and its pattern: (sex, age), or
        (path, sex, age) if each path has its own.
    logged
        Whether the sum is the logarithm of the rates.
    """

    def __init__(self, terms: list[Term], *, logged: bool = False):
        indices, patterns = zip(*terms, strict=True)
        self._weights = np.stack(np.broadcast_arrays(*indices), axis=-1, dtype=np.float32)
        basis = np.stack(np.broadcast_arrays(*patterns), axis=-3, dtype=np.float32)
        paths, steps, count = self._weights.shape
        self.shape = (paths, steps, *basis.shape[-2:])
        flat = basis.reshape(*basis.shape[:-2], -1)
        self._basis = np.broadcast_to(flat, (paths, count, flat.shape[-1]))
        self._logged = logged

    def __getitem__(self, paths: slice) -> Floats:
        values = self._weights[paths] @ self._basis[paths]
        if self._logged:
            exp_of_log_rates(values)
        return values.reshape(-1, *self.shape[1:])
