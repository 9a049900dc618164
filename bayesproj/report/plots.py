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
from bayesproj.report.labels import LABELS, magnitude

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which stays distinct in every common kind of colour blindness.
BLUE, ORANGE, INK = "#0072b2", "#d55e00", "#222222"
_BANDS = {"95%": (0.025, 0.975, 0.16), "80%": (0.1, 0.9, 0.28)}
_PAST_YEARS = 75


def plot_fan(forecast: Forecast, indicator: str = "population", ax: "Axes | None" = None) -> "Axes":
    """An indicator's history, joined to its median forecast and 80% and 95% intervals."""
    paths = forecast.indicator(indicator)
    return draw_fan(paths, observed_indicators(forecast.history).get(indicator), indicator, ax)


def draw_fan(
    paths: xr.DataArray, past: xr.DataArray | None, indicator: str, ax: "Axes | None"
) -> "Axes":
    ax, label = _axes(ax), LABELS[indicator]
    years = paths["year"].values
    by_year = paths.to_pandas()
    factor, unit = label.factor, label.unit_for(int(years[1] - years[0]))
    if label.decimals is None:
        size, name = _unit_of_counts(float(by_year.abs().quantile(0.9).max()))
        factor, unit = 1 / size, unit.replace("persons", name)

    joint: tuple[list[Any], list[Any]] = [], []
    if past is not None and (past := past.sel(year=slice(years[0] - _PAST_YEARS, None))).size:
        ax.plot(past["year"], past * factor, color=INK, linewidth=1.4, label="observed", zorder=3)
        if past["year"][-1] < years[0]:
            joint = [int(past["year"][-1])], [float(past[-1])]

    def curve(probability: float) -> Floats:
        return np.concatenate([joint[1], by_year.quantile(probability)]) * factor

    joined = np.concatenate([joint[0], years])
    ax.plot(joined, curve(0.5), color=BLUE, linewidth=1.8, label="median", zorder=3)
    for name, (low, high, alpha) in reversed(_BANDS.items()):
        ax.fill_between(joined, curve(low), curve(high), color=BLUE, alpha=alpha, lw=0, label=name)
    if indicator in ("net_migration", "growth_rate"):
        ax.axhline(0, color="grey", linewidth=0.8)
    ax.set_ylabel(unit)
    return _tidy(ax, label.title)


def plot_pyramid(forecast: Forecast, year: int | None = None, ax: "Axes | None" = None) -> "Axes":
    """Population by sex and age in a year, by default the last, over that of the jump-off."""
    ax, people = _axes(ax), forecast.population_by_age()
    years, ages = people["year"].values, people["age"].values
    year = int(years[-1]) if year is None else year
    if year not in years:
        nearest = years[np.abs(years - year).argmin()]
        raise InputError(f"The forecast has no year {year}. The nearest is {nearest}.")
    paths = people.sel(year=year).values
    size, unit = _unit_of_counts(float(np.quantile(paths, 0.975, axis=0).max()))
    edges = np.append(ages, 2 * ages[-1] - ages[-2])

    for i, (sex, side, colour) in enumerate(zip(SEXES, (1, -1), (ORANGE, BLUE), strict=True)):
        counts = side * paths[:, i] / size
        across: dict[str, Any] = {"edges": edges, "orientation": "horizontal"}
        legend = "" if sex == "male" else "_"  # Matplotlib leaves out labels that start with _
        median = np.median(counts, axis=0)
        ax.stairs(median, **across, baseline=None, color=colour, lw=1.5, label=f"{legend}median")
        for name, (low, high, alpha) in reversed(_BANDS.items()):
            inner, outer = np.quantile(counts, [low, high], axis=0)
            style: dict[str, Any] = {"fill": True, "color": colour, "alpha": alpha, "lw": 0}
            ax.stairs(outer, **across, baseline=inner, label=legend + name, **style)
        start = side * people.values[0, 0, i] / size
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
    return _tidy(ax, str(year))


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
    ax, groups = _axes(ax), checked[index]
    observed = groups["observed_data"][index].dropna("year")
    years = observed["year"]
    for name, colour, alpha in (("prior", "grey", 0.22), ("posterior", BLUE, 0.3)):
        replays = groups[f"{name}_predictive"][index].sel(year=years).values
        low, high = np.quantile(replays, [0.05, 0.95], axis=(0, 1))
        ax.fill_between(years, low, high, color=colour, alpha=alpha, lw=0, label=name)
    ax.plot(years, observed, color=INK, linewidth=1.4, label="observed")
    title = observed.attrs["long_name"].removeprefix("the ")
    return _tidy(ax, title[0].upper() + title[1:])


def checked_indices(fitted: Diagnosed) -> dict[str, Any]:
    """The ArviZ groups of each index that has predictive checks."""
    return {
        str(index): evidence.groups
        for evidence in fitted._evidence.values()
        for index in evidence.groups.get("observed_data", ())
    }


def _unit_of_counts(largest: float) -> tuple[float, str]:
    size, name = magnitude(largest)
    if not name:
        return (1e3, "thousands") if largest >= 5e3 else (1.0, "persons")
    return size, f"{name}s"


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def _tidy(ax: "Axes", title: str) -> "Axes":
    ax.set_title(title, loc="left", fontweight="bold", pad=19)  # above the legend
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e4e4e4", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.margins(x=0)
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        borderpad=0.2,
        handlelength=1.2,
        columnspacing=0.9,
    )
    return ax
