"""Proper scores of forecasts that are given as paths. Lower is better."""

import numpy as np

from bayesproj.common.arrays import Floats


def crps(paths: Floats, outcome: Floats) -> Floats:
    """The continuous ranked probability score; paths are the first axis.

    It is the unbiased form, so that more paths do not score better for being more.
    """
    count = len(paths)
    weights = (2 * np.arange(count) - count + 1) / max(count * (count - 1), 1)
    return np.abs(paths - outcome).mean(axis=0) - np.tensordot(weights, np.sort(paths, axis=0), 1)
