"""Charts. Each takes and returns Matplotlib axes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayesproj.common.arrays import Floats
from bayesproj.common.errors import InputError, suggest
from bayesproj.demography.ages import SEXES
from bayesproj.demography.observed import observed_indicators
from bayesproj.forecasting.diagnostics import Diagnosed
from bayesproj.forecasting.forecast import Forecast
from bayesproj.report.axes import (
    BLUE,
    INK,
    ORANGE,
    axes_or_new,
    draw_past,
    label_axis,
    tidy,
    unit_of_counts,
)
from bayesproj.report.labels import LABELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS = {"95%": (0.025, 0.975, 0.16), "80%": (0.1, 0.9, 0.28)}
_LINES: dict[str, dict[str, Any]] = {
    "middle": {"color": INK, "linestyle": "-."},
    "high": {"color": BLUE},
    "low": {"color": BLUE, "linewidth": 0.9},
    "high cost": {"color": ORANGE, "linestyle": "--"},
    "low cost": {"color": ORANGE, "linestyle": ":"},
}


def plot_fan(forecast: Forecast, indicator: str = "population", ax: "Axes | None" = None) -> "Axes":
    """An indicator's history, joined to its median forecast and 80% and 95% intervals.

    Scenarios are drawn as lines, over the bands of the stochastic forecast that they are placed in.
    """
    paths, past = (
        forecast.indicator(indicator),
        observed_indicators(forecast.history).get(indicator),
    )
    if not forecast.scenarios:
        return draw_fan(paths, past, indicator, ax)
    ax = axes_or_new(ax)
    factor, years = label_axis(ax, LABELS[indicator], paths), paths["year"].values
    draw_past(ax, past, years[0], factor)
    for name, line in zip(forecast.scenarios, paths.values, strict=True):
        ax.plot(years, line * factor, **_LINES[name], label=name)
    if (stochastic := forecast.predictions.get("quantiles_of_paths")) is not None:
        for low, high, alpha in _BANDS.values():
            ends = stochastic.sel(indicator=indicator, level=[low, high]) * factor
            ax.fill_between(years, *ends, color="grey", alpha=0.6 * alpha, lw=0)
        ax.fill_between([], [], [], color="grey", alpha=0.25, lw=0, label=stochastic.model)
    return tidy(ax, LABELS[indicator].title)


def draw_fan(
    paths: xr.DataArray, past: xr.DataArray | None, indicator: str, ax: "Axes | None"
) -> "Axes":
    ax, label = axes_or_new(ax), LABELS[indicator]
    years, by_year = paths["year"].values, paths.to_pandas()
    factor = label_axis(ax, label, paths)
    joint = draw_past(ax, past, years[0], factor)

    def curve(probability: float) -> Floats:
        return np.concatenate([joint[1], by_year.quantile(probability)]) * factor

    joined = np.concatenate([joint[0], years])
    ax.plot(joined, curve(0.5), color=BLUE, linewidth=1.8, label="median", zorder=3)
    for name, (low, high, alpha) in reversed(_BANDS.items()):
        ax.fill_between(joined, curve(low), curve(high), color=BLUE, alpha=alpha, lw=0, label=name)
    if indicator in ("net_migration", "growth_rate"):
        ax.axhline(0, color="grey", linewidth=0.8)
    return tidy(ax, label.title)


def plot_pyramid(forecast: Forecast, year: int | None = None, ax: "Axes | None" = None) -> "Axes":
    """Population by sex and age in a year, by default the last, over that of the jump-off."""
    ax, people = axes_or_new(ax), forecast.population_by_age()
    years, ages = people["year"].values, people["age"].values
    year = int(years[-1]) if year is None else year
    if year not in years:
        nearest = years[np.abs(years - year).argmin()]
        raise InputError(f"The forecast has no year {year}. The nearest is {nearest}.")
    paths = people.sel(year=year).values[: 1 if forecast.scenarios else None]
    bands, middle = ({}, "middle") if forecast.scenarios else (_BANDS, "median")
    size, unit = unit_of_counts(float(np.quantile(paths, 0.975, axis=0).max()))
    edges = np.append(ages, 2 * ages[-1] - ages[-2])

    for i, (sex, side, colour) in enumerate(zip(SEXES, (1, -1), (ORANGE, BLUE), strict=True)):
        counts = side * paths[:, i] / size
        across: dict[str, Any] = {"edges": edges, "orientation": "horizontal"}
        legend = "" if sex == "male" else "_"  # Matplotlib leaves out labels that start with _
        median = np.median(counts, axis=0)
        ax.stairs(median, **across, baseline=None, color=colour, lw=1.5, label=legend + middle)
        for name, (low, high, alpha) in reversed(bands.items()):
            inner, outer = np.quantile(counts, [low, high], axis=0)
            style: dict[str, Any] = {"fill": True, "color": colour, "alpha": alpha, "lw": 0}
            ax.stairs(outer, **across, baseline=inner, label=legend + name, **style)
        start = side * np.median(people.values[:, 0, i], axis=0) / size
        ax.stairs(start, **across, baseline=None, color=INK, lw=0.8, label=f"{legend}{years[0]}")
        name, place = ("Women", "right") if side > 0 else ("Men", "left")
        ax.text(
            0.5 + 0.48 * side, 0.98, name, color=colour, ha=place, va="top", transform=ax.transAxes
        )
    widest = 1.03 * np.abs(ax.get_xlim()).max()
    ax.axvline(0, color="grey", linewidth=0.8)
    ax.xaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    group = "year of age" if edges[1] == 1 else "age group"
    ax.set(xlim=(-widest, widest), xlabel=f"{unit} in each {group}")
    ax.set_ylabel(f"age (the top group is {ages[-1]}+)")
    return tidy(ax, str(year))


def plot_predictive_check(fitted: Diagnosed, index: str, ax: "Axes | None" = None) -> "Axes":
    """An observed index over the 90% bands of its replays from the prior and the posterior.

    Parameters
    ----------
    fitted
        A `Fit` or a `Forecast`.
    index
        With the recipe bayes: ``"k"``, ``"tfr"``, ``"mean_age"`` or ``"migration"``.
    """
    checked = checked_indices(fitted)
    if index not in checked:
        remedy = suggest(index, checked) if checked else "Only Bayesian fits have them."
        raise InputError(f"There is no predictive check of {index!r}. {remedy}")
    ax, groups = axes_or_new(ax), checked[index]
    observed = groups["observed_data"][index].dropna("year")
    years = observed["year"]
    for name, colour, alpha in (("prior", "grey", 0.22), ("posterior", BLUE, 0.3)):
        replays = groups[f"{name}_predictive"][index].sel(year=years).values
        low, high = np.quantile(replays, [0.05, 0.95], axis=(0, 1))
        ax.fill_between(years, low, high, color=colour, alpha=alpha, lw=0, label=name)
    ax.plot(years, observed, color=INK, linewidth=1.4, label="observed")
    title = observed.attrs["long_name"].removeprefix("the ")
    return tidy(ax, title[0].upper() + title[1:])


def checked_indices(fitted: Diagnosed) -> dict[str, Any]:
    """The ArviZ groups of each index that has predictive checks."""
    return {
        str(index): evidence.groups
        for evidence in fitted._evidence.values()
        for index in evidence.groups.get("observed_data", ())
    }
