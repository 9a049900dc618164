"""Graduation: from age groups to single ages, keeping each group's total."""

import numpy as np

from bayesproj.common.arrays import Floats, Ints
from bayesproj.common.errors import InputError

_MOST_ITERATIONS = 60


def graduate(totals: Floats, widths: Ints, exposure: Floats | None = None) -> Floats:
    """Split the totals of consecutive groups, (..., group), into single ages, (..., age).

    The result is the curve whose logarithm has the smallest squared second differences among
    those with the given totals. Working in logarithms keeps it from going negative in steep
    tails, where polynomial multipliers do. For rates, pass each rate times its group's width.

    Given `exposure` by single age, the totals are events, and the result is the smoothest rates
    that give them.
    """
    totals = np.asarray(totals, dtype=float)
    if totals.shape[-1] != len(widths) or len(widths) < 2 or not (totals >= 0).all():
        raise InputError(
            "Graduation needs two or more groups, each with a width and a total of zero or more."
        )
    member = np.repeat(np.eye(len(widths)), widths, axis=1)
    differences = np.diff(np.eye(member.shape[1]), n=2, axis=0)
    roughness = differences.T @ differences
    weights = np.ones(member.shape[1]) if exposure is None else np.maximum(exposure, 1e-12)
    rows = totals.reshape(-1, len(widths))
    single = [_graduate_one(row, member, weights, roughness) for row in rows]
    return np.reshape(single, (*totals.shape[:-1], member.shape[1]))


def _graduate_one(totals: Floats, member: Floats, weights: Floats, roughness: Floats) -> Floats:
    groups, ages = member.shape
    if not totals.any():
        return np.zeros(ages)
    # An empty group only has to pull its neighbours down; it is emptied again at the end.
    log_target = np.log(np.where(totals > 0, totals, totals[totals > 0].min() / 100))
    log_curve = (log_target - np.log(member @ weights)) @ member
    for iteration in range(_MOST_ITERATIONS):
        shares, log_totals = _shares_within_groups(log_curve + np.log(weights), member)
        slopes = member * shares
        system = np.block([[roughness, slopes.T], [slopes, np.zeros((groups, groups))]])
        wanted = np.concatenate([-roughness @ log_curve, log_target - log_totals])
        change = np.linalg.solve(system, wanted)[:ages]
        log_curve += change / (1 + iteration // 8)  # full steps can cycle on jagged input
        if np.abs(change).max() < 1e-6:
            break
    shares, _ = _shares_within_groups(log_curve + np.log(weights), member)
    return shares * (totals @ member) / weights


def _shares_within_groups(log_curve: Floats, member: Floats) -> tuple[Floats, Floats]:
    peak = np.where(member > 0, log_curve, -np.inf).max(axis=1)
    relative = np.exp(log_curve - peak @ member)
    sums = member @ relative
    return relative / (sums @ member), peak + np.log(sums)
