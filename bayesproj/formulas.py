"""Closed forms from Bauer et al. (1999) and Alho and Spencer (1997). Time is in steps.

A *sum* is that of an index's errors over steps 1 to t. If the index is a growth rate, it is the
error in the logarithm of the population.
"""

import numpy as np
from numpy.typing import ArrayLike

from bayesproj.common.arguments import whole_number
from bayesproj.common.arrays import Floats, Ints
from bayesproj.common.errors import InputError

__all__ = [
    "ar1_sum_variance",
    "birth_errors",
    "brownian_sum_variance",
    "crossing_time",
    "error_scales",
    "ima_sum_variance",
    "ornstein_uhlenbeck_times",
    "random_line_sum_variance",
    "regression_sum_variance",
    "scaled_variance",
    "survival_sd",
]


def random_line_sum_variance(t: ArrayLike, horizon: int, sd: float = 1.0) -> Floats:
    """For an error that grows in a straight line to a standard deviation `sd` at `horizon`.

    >>> float(random_line_sum_variance(55, 55))
    784.0
    """
    steps = _steps(t)
    return (sd * steps * (steps + 1) / (2 * whole_number("horizon", horizon, 1))) ** 2


def ar1_sum_variance(t: ArrayLike, horizon: int, autocorrelation: float, sd: float = 1.0) -> Floats:
    """For an AR(1) error that starts at 0 and has a standard deviation `sd` at `horizon`.

    >>> round(float(ar1_sum_variance(10, 55, 0.85)), 4)
    41.9407
    """
    if not -1 < autocorrelation <= 1:
        raise InputError(f"autocorrelation must be above -1 and at most 1, not {autocorrelation}.")
    steps, horizon = _steps(t), whole_number("horizon", horizon, 1)
    powers = float(autocorrelation) ** np.arange(max(steps.max(), horizon))
    innovation_variance = sd**2 / (powers[:horizon] ** 2).sum()
    return innovation_variance * np.append(0, np.cumsum(powers.cumsum() ** 2))[steps]


def brownian_sum_variance(t: ArrayLike, sd: float = 1.0) -> Floats:
    """For a random walk whose steps have a standard deviation `sd`."""
    steps = _steps(t)
    return sd**2 * steps * (steps + 1) * (2 * steps + 1) / 6


def ima_sum_variance(t: ArrayLike, sd: float, ma: float) -> Floats:
    """For an ARIMA(0,1,1) with known parameters, whose changes are e(t) + `ma` e(t - 1)."""
    steps = _steps(t)
    reach = 1 + (1 + ma) * np.arange(steps.max())
    return sd**2 * np.append(0, np.cumsum(reach**2))[steps]


def regression_sum_variance(t: ArrayLike, sd: float, covariance: ArrayLike) -> Floats:
    """For a line plus noise; `covariance` is of its intercept at t = 0 and its slope."""
    steps = _steps(t)
    weights = np.stack([steps, steps * (steps + 1) / 2], axis=-1)
    return sd**2 * steps + (weights @ np.asarray(covariance) * weights).sum(axis=-1)


def crossing_time(horizon: int, autocorrelation: float) -> int | None:
    """The first step up to `horizon` at which a random line's sum varies more than an AR(1)'s.

    >>> crossing_time(55, 0.7), crossing_time(55, 0.9)
    (39, None)
    """
    steps = np.arange(1, whole_number("horizon", horizon, 1) + 1)
    line = random_line_sum_variance(steps, horizon)
    beyond = steps[line > ar1_sum_variance(steps, horizon, autocorrelation)]
    return int(beyond[0]) if len(beyond) else None


def scaled_variance(scales: ArrayLike, kappa: float) -> Floats:
    """The variance of the scaled model's error after each step, the first axis of `scales`.

    `kappa` is the correlation between any two increments: 0 for a random walk, 1 for a line.
    """
    each = np.asarray(scales, dtype=float)
    return kappa * each.cumsum(axis=0) ** 2 + (1 - kappa) * (each**2).cumsum(axis=0)


def error_scales(sd: ArrayLike, kappa: float, leads: ArrayLike | None = None) -> Floats:
    """The scale of each step's increment that gives the scaled model these standard deviations.

    `sd` has a row for each of `leads`, by default 1, 2, 3, ... The scale is constant between two
    leads, and 0 where the standard deviation does not rise.

    >>> error_scales([0.08], kappa=0, leads=[4])
    array([0.04, 0.04, 0.04, 0.04])
    """
    wanted = np.asarray(sd, dtype=float)
    lengths = np.ones(len(wanted), int) if leads is None else np.diff(_steps(leads), prepend=0)
    if len(lengths) != len(wanted) or (lengths < 1).any() or not 0 <= kappa <= 1:
        raise InputError("Give rising leads, one for each row of sd, and a kappa from 0 to 1.")
    total = variance = np.zeros(wanted.shape[1:])
    scales = []
    for length, target in zip(lengths, wanted**2, strict=True):
        # The added variance is quadratic * scale**2 + 2 * linear * scale.
        quadratic, linear = kappa * length**2 + (1 - kappa) * length, kappa * length * total
        added = np.maximum(target - variance, 0)
        scale = (np.sqrt(linear**2 + quadratic * added) - linear) / quadratic
        scales.append(scale)
        total, variance = total + length * scale, variance + added
    return np.repeat(scales, lengths, axis=0)


def ornstein_uhlenbeck_times(sd: ArrayLike, limit: float, autocorrelation: float) -> Floats:
    """When an Ornstein-Uhlenbeck process that starts at 0 and tends to `limit` has each `sd`."""
    share = (np.asarray(sd, dtype=float) / limit) ** 2
    if (share >= 1).any() or not 0 < autocorrelation < 1:
        raise InputError("Each sd must be below the limit, and autocorrelation between 0 and 1.")
    return np.log1p(-share) / (2 * np.log(autocorrelation))


def birth_errors(fertility_errors: ArrayLike, shares: ArrayLike, mothers: ArrayLike) -> Floats:
    """The renewal approximation: errors in log births from errors in log fertility, (..., step).

    It is linear, so the identity matrix gives the map from which covariances follow.

    Parameters
    ----------
    shares
        Each age's share of the births in the middle forecast, (step, age) or (age).
    mothers
        Those ages, in steps. Over a step, an age holds two cohorts for half of the time each.
    """
    errors, lags = np.array(fertility_errors, dtype=float), _steps(mothers)
    weights = np.broadcast_to(shares, (errors.shape[-1], len(lags))) / 2
    for t in range(errors.shape[-1]):
        for lag in (lags, lags + 1):
            errors[..., t] += errors[..., t - lag[lag <= t]] @ weights[t, lag <= t]
    return errors


def survival_sd(death_rate: ArrayLike, sd_of_log_rate: ArrayLike) -> Floats:
    """The delta approximation to the standard deviation of a year's survival, exp(-rate)."""
    rate = np.asarray(death_rate, dtype=float)
    return np.exp(-rate) * rate * np.asarray(sd_of_log_rate, dtype=float)


def _steps(t: ArrayLike) -> Ints:
    values = np.asarray(t)
    if (
        values.dtype.kind not in "iuf"
        or not values.size
        or (values < 0).any()
        or (values % 1).any()
    ):
        raise InputError(f"Times must be whole numbers of steps, from 0, not {t!r}.")
    return values.astype(int)
