"""Charts that compare recipes, and that share out uncertainty. Each takes and returns axes."""

from typing import TYPE_CHECKING

import numpy as np

from bayesproj.demography.observed import observed_indicators
from bayesproj.evaluation.comparison import Comparison, View, views_of
from bayesproj.evaluation.decomposition import ALL, PARAMETERS, Decomposition
from bayesproj.forecasting.quantities import paths_of
from bayesproj.report.axes import INK, axes_or_new, colour, draw_past, label_axis, tidy
from bayesproj.report.labels import label_of, source_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 900
_MARKERS = "os^Dv<>P"


def plot_comparison(
    comparison: Comparison, indicator: str = "population", ax: "Axes | None" = None
) -> "Axes":
    """Each recipe's median and 80% interval, and scenarios as dashed lines."""
    ax, views, label = axes_or_new(ax), views_of(comparison), label_of(indicator)
    factor, first = label_axis(ax, label, views[0].paths(indicator)), views[0].forecast
    draw_past(ax, observed_indicators(first.history).get(indicator), first.jump_off, factor, 30)
    for number, view in enumerate(views):
        band, own = view.band(indicator, 0.8) * factor, colour(number)
        dashes = "--" if view.lines else "-"
        ax.plot(band["middle"], dashes, color=own, linewidth=1.7, label=view.label, zorder=3)
        ax.plot(band[["low", "high"]], dashes, color=own, linewidth=1 if view.lines else 0.5)
        if not view.lines:
            alpha = 0.4 / (len(views) + 1)
            ax.fill_between(band.index, band["low"], band["high"], color=own, alpha=alpha, lw=0)
    return tidy(ax, label.title)


def plot_widths(
    comparison: Comparison, indicator: str = "population", ax: "Axes | None" = None
) -> "Axes":
    """Half of each recipe's 95% interval, as a share of its middle, by years ahead."""
    ax = axes_or_new(ax)
    for number, view in enumerate(views_of(comparison)):
        band = view.band(indicator, 0.95)
        width = 50 * (band["high"] - band["low"]) / band["middle"].abs()
        dashes, ahead = "--" if view.lines else "-", band.index - view.forecast.jump_off
        ax.plot(ahead, width, dashes, color=colour(number), label=view.label)
    ax.set(xlabel="years ahead", ylabel="± % of the middle", ylim=(0, None))
    return tidy(ax, label_of(indicator).title)


def draw_scatter(
    views: list[View], across: tuple[str, int], up: tuple[str, int], ax: "Axes"
) -> "Axes":
    """One point for each of some paths; each axis is an indicator in a year."""
    for number, view in enumerate(views):
        x, y = (
            view.paths(name).sel(year=year).values * label_of(name).factor
            for name, year in (across, up)
        )
        own, marker = colour(number), _MARKERS[number % len(_MARKERS)]
        if view.lines:
            order = [1, 0, 2]
            ax.plot(
                x[order], y[order], f"--{marker}", color=own, mec=INK, label=view.label, zorder=3
            )
        else:
            few = slice(_POINTS // len(views))
            ax.plot(x[few], y[few], marker, color=own, ms=3, mew=0, alpha=0.6, label=view.label)
    ax.set_xlabel(f"{label_of(across[0]).in_a_sentence.removeprefix('the ')} in {across[1]}")
    ax.set_ylabel(label_of(up[0]).unit)
    tidy(ax, f"{label_of(up[0]).title} in {up[1]}").margins(0.04)
    return ax


def plot_shares(
    decomposition: Decomposition, indicator: str = "population", ax: "Axes | None" = None
) -> "Axes":
    """Each input's share of the variance, by year. The gap to 100% is their interactions."""
    ax, shares = axes_or_new(ax), 100 * decomposition.shares(indicator).dropna(subset=ALL)
    inputs = list(decomposition.inputs)
    if len(shares):
        colours, names = map(colour, range(len(inputs))), map(source_name, inputs)
        ax.stackplot(shares.index, shares[inputs].T, labels=names, colors=list(colours), alpha=0.8)
    if PARAMETERS in shares:
        ax.plot(shares[PARAMETERS], "--", color=INK, label="parameters")
    ax.set(ylabel="%", ylim=(0, np.max(shares[inputs].sum(axis=1).values, initial=100)))
    return tidy(ax, "Share of the variance")


def plot_variation(decomposition: Decomposition, indicator: str, ax: "Axes") -> "Axes":
    """The standard deviation with each input varying; relative, unless the mean nears 0."""
    sd, paths = decomposition.sd(indicator), paths_of(decomposition.forecast, indicator)
    if indicator in set(decomposition.horizons()["indicator"]):
        sd = 100 * sd.div(paths.mean("draw").to_series(), axis=0)
        ax.axhline(100 * decomposition.useful, color="grey", linestyle=":", label="limit of use")
        ax.set_ylabel("% of the mean")
    else:
        sd = sd * label_axis(ax, label_of(indicator), paths)
    ax.plot(sd[ALL], color=INK, linewidth=1.8, label=ALL)
    for number, name in enumerate(decomposition.inputs):
        ax.plot(sd[name], color=colour(number), label=source_name(name))
    ax.set_ylim(0, None)
    return tidy(ax, "Standard deviation")
