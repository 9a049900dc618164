"""Charts of the choice of data period, and of past errors. Each takes and returns axes."""

from typing import TYPE_CHECKING

import numpy as np

from bayesproj.common.errors import InputError, suggest
from bayesproj.demography.indicators import SIGNED_INDICATORS
from bayesproj.demography.observed import observed_indicators
from bayesproj.evaluation.data_period import DataPeriod
from bayesproj.evaluation.past_forecasts import PastErrors
from bayesproj.report.axes import (
    BLUE,
    INK,
    ORANGE,
    axes_or_new,
    colour,
    draw_past,
    label_axis,
    tidy,
)
from bayesproj.report.labels import label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_first_years(
    result: DataPeriod, indicator: str = "population", ax: "Axes | None" = None
) -> "Axes":
    """The median from each first year, over the preferred forecast's 80% interval."""
    from matplotlib import colormaps

    ax, label, paths = axes_or_new(ax), label_of(indicator), result.forecast.indicator(indicator)
    factor, starts = label_axis(ax, label, paths), result.first_years
    draw_past(
        ax,
        observed_indicators(result.forecast.history).get(indicator),
        result.forecast.jump_off,
        factor,
        40,
    )
    low, middle, high = (paths.to_pandas().quantile(p) * factor for p in (0.1, 0.5, 0.9))
    ax.fill_between(low.index, low, high, color="grey", alpha=0.18, lw=0)
    ax.plot(middle, "--", color=INK, linewidth=1.4, label="preferred", zorder=3)
    medians = result.medians[result.medians["indicator"] == indicator]
    for start, shade in zip(starts, np.linspace(0.1, 0.85, len(starts)), strict=True):
        own = medians[medians["first_year"] == start]
        name = f"from {start}" if start in (starts[0], starts[-1]) else None
        ax.plot(
            own["year"], own["median"] * factor, color=colormaps["viridis"](shade), lw=1, label=name
        )
    return tidy(ax, label.title)


def plot_bias(result: DataPeriod, indicator: str, ax: "Axes") -> "Axes":
    bias = result.bias()
    bias = bias[bias["indicator"] == indicator].set_index("horizon")
    factor = 100.0
    ax.set(xlabel="years ahead", ylabel="%")
    if indicator in SIGNED_INDICATORS:
        factor = label_axis(ax, label_of(indicator), result.forecast.indicator(indicator))
    ax.plot(bias["sd"] * factor, color=INK, label="standard deviation")
    ax.plot(bias["max_bias"] * factor, color=ORANGE, label="largest gap")
    ax.plot(bias["mean_bias"] * factor, "--", color=BLUE, label="mean gap")
    ax.set_ylim(0, None)
    return tidy(ax, "Bounds on the bias")


def plot_posteriors(result: DataPeriod, parameter: str, ax: "Axes | None" = None) -> "Axes":
    """A parameter's median and 90% highest-density interval, by first year of data."""
    rows = result.posteriors[result.posteriors["parameter"] == parameter]
    if rows.empty:
        known = result.posteriors["parameter"]
        remedy = suggest(parameter, known) if len(known) else "Only Bayesian fits have them."
        raise InputError(f"There is no posterior of {parameter!r}. {remedy}")
    ax = axes_or_new(ax)
    ax.vlines(rows["first_year"], rows["hdi_low"], rows["hdi_high"], color=BLUE, alpha=0.5, lw=3)
    ax.plot(rows["first_year"], rows["median"], "o", color=BLUE)
    ax.locator_params("x", integer=True)
    tidy(ax, parameter).set_xlabel("first year of data")
    ax.margins(x=0.05)
    return ax


def plot_past_errors(result: PastErrors, ax: "Axes | None" = None) -> "Axes":
    """The root mean squared error of growth by horizon, beside what it can be set against."""
    ax, table = axes_or_new(ax), result.table().set_index("horizon")
    lines = {"rmse": "past forecasts", "naive_rmse": "naive", "ex_ante_sd": "claimed"}
    lines |= {} if result.against is None else {"forecast_sd": result.against.model}
    for number, (column, name) in enumerate(lines.items()):
        if table[column].notna().any():
            style = "o-" if number < 2 else "s--"
            ax.plot(100 * table[column].dropna(), style, color=colour(number), ms=3, label=name)
    ax.set(xlabel="years ahead", ylabel="points of yearly growth", ylim=(0, None))
    tidy(ax, "Typical error").margins(x=0.03)
    return ax


def draw_each_error(result: PastErrors, ax: "Axes") -> "Axes":
    for _, rows in result.errors.groupby("jump_off"):
        ax.plot(rows["year"], 100 * rows["error"], "o-", color=BLUE, ms=2.5, lw=0.9, alpha=0.7)
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.locator_params("x", integer=True)
    ax.set_ylabel("points of yearly growth")
    tidy(ax, "Each forecast, less what happened").margins(x=0.03)
    return ax
