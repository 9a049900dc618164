"""Closing death rates at old ages."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesproj.common.arrays import Floats, Ints
from bayesproj.common.errors import InputError

_LAST_AGE_OF_CURVE = 130
# Old-age mortality rises about 10% a year of age everywhere; a slope far from that is noise.
_SLOPES = (0.07, 0.15)


@dataclass(frozen=True)
class KannistoCurve:
    """logit m(x) = log c + d x, with a level per sex and one slope, so the sexes never cross."""

    c: Floats  # (..., sex)
    d: Floats  # (...)

    def rates(self, ages: Ints) -> Floats:
        odds = self.c[..., None] * np.exp(self.d[..., None, None] * ages)
        return odds / (1 + odds)


def fit_kannisto(mx: Floats, ages: Ints) -> KannistoCurve:
    """Least squares on the logits of rates shaped (..., sex, age).

    Rates that have no logit (missing, zero, or 1 and above) are left out. Where too few remain
    the curve is NaN.
    """
    usable = (mx > 0) & (mx < 1)
    inside = np.where(usable, mx, 0.5)
    logit = np.log(inside / (1 - inside))
    with np.errstate(invalid="ignore"):
        count = usable.sum(axis=-1)
        mean_age = (usable * ages).sum(axis=-1) / count
        mean_logit = (usable * logit).sum(axis=-1) / count
        centred = usable * (ages - mean_age[..., None])
        slope = (centred * logit).sum(axis=(-2, -1)) / (centred**2).sum(axis=(-2, -1))
    return KannistoCurve(np.exp(mean_logit - slope[..., None] * mean_age), np.asarray(slope))


def extend_old_ages(
    mx: ArrayLike, ages: ArrayLike, new_ages: ArrayLike, *, fit_from: int = 80
) -> Floats:
    """Carry death rates to a higher open age with the coherent Kannisto curve.

    Parameters
    ----------
    mx
        Rates shaped (..., sex, age).
    ages, new_ages
        Lower bounds of the groups; the new grid continues the old. The curve replaces the old
        open group.
    fit_from
        The curve is fitted on the closed groups from this age.

    Examples
    --------
    >>> extend_old_ages([[0.1, 0.2, 0.9]], [80, 90, 100], [80, 90, 100, 110]).round(2)
    array([[0.1 , 0.2 , 0.36, 0.56]])
    """
    mx, ages, new_ages = np.asarray(mx, float), np.asarray(ages, int), np.asarray(new_ages, int)
    if mx.ndim < 2 or mx.shape[-1] != len(ages):
        raise InputError("The death rates must be shaped (..., sex, age), with one for each age.")
    kept = len(ages) - 1
    fitted_on = np.flatnonzero(ages[:kept] >= fit_from)
    if len(fitted_on) < 2 or not np.array_equal(new_ages[: len(ages)], ages):
        raise InputError(
            f"Extending death rates needs two closed age groups from {fit_from}, and a new grid "
            "that continues the old one. Lower fit_from."
        )
    curve = fit_kannisto(mx[..., fitted_on], ages[fitted_on])
    return np.concatenate([mx[..., :kept], curve.rates(new_ages[kept:])], axis=-1)


def close_old_ages(mx: Floats, ages: Ints, *, from_age: int = 80) -> tuple[Floats, int]:
    """Replace the zero and missing old-age rates that arise where almost nobody is alive.

    Returns the rates, (..., sex, age), and how many were replaced by the Kannisto curve.
    """
    old = ages >= from_age
    fitted_on = old & (ages < ages[-1])
    curve = fit_kannisto(mx[..., fitted_on], ages[fitted_on]).rates(ages)
    replaced = old & ~(mx > 0) & np.isfinite(curve)
    return np.where(replaced, curve, mx), int(replaced.sum())


def lower_open_age(mx: Floats, ages: Ints, open_age: int) -> Floats:
    """Merge single-age rates from `open_age` into one open group with the same life expectancy.

    Above the last age with a positive rate, that rate is taken to hold.
    """
    first = int(np.searchsorted(ages, open_age))
    remaining = np.full(mx.shape[:-1], np.nan)
    for age in reversed(range(first, len(ages))):
        rate = mx[..., age]
        dying = np.minimum(rate / (1 + rate / 2), 1.0)
        with np.errstate(divide="ignore"):
            if_last = np.where(rate > 0, 1 / rate, np.nan)
        carried = 1 - dying / 2 + (1 - dying) * remaining
        remaining = np.where(np.isnan(carried), if_last, carried)
    return np.concatenate([mx[..., :first], 1 / remaining[..., None]], axis=-1)


def raise_open_age(mx: Floats, open_age: int) -> Floats:
    """Split the open group of one single-age schedule, keeping its life expectancy of 1/m.

    The new rates lie on a Kannisto curve with the slope of the 20 ages below.
    """
    first, open_rate = len(mx) - 1, mx[-1]
    old = np.arange(first, _LAST_AGE_OF_CURVE + 1)
    curve = np.full(len(old), open_rate)
    if 0 < open_rate < 0.9:  # the curve cannot pass 1
        below = np.arange(max(first - 20, 0), first)
        slope = np.nan_to_num(fit_kannisto(mx[None, below], below).d, nan=_SLOPES[0]).clip(*_SLOPES)
        low, high = -25.0, 5.0
        for _ in range(5):
            levels = np.linspace(low, high, 101)
            curves = 1 / (1 + np.exp(-levels[:, None] - slope * (old - first)))
            merged = lower_open_age(curves, old, first)[:, 0]
            at = int(np.searchsorted(merged, open_rate).clip(1, 100))
            low, high, curve = levels[at - 1], levels[at], curves[at]
    ages = np.arange(_LAST_AGE_OF_CURVE + 1)
    return lower_open_age(np.concatenate([mx[:-1], curve]), ages, open_age)
