"""Charts of a fiscal forecast. Each takes and returns Matplotlib axes."""

from typing import TYPE_CHECKING

import xarray as xr

from bayesproj.fiscal.policy import CURRENT_LAW
from bayesproj.fiscal.result import FiscalForecast
from bayesproj.report.axes import BLUE, INK, ORANGE, axes_or_new, colour, tidy
from bayesproj.report.fiscal_words import FISCAL_LABELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", "-.", ":")
# A fund in equities has a long upper tail, which would flatten all the rest.
_MOST_YEARS_OF_COST = 15


def plot_fiscal(
    result: FiscalForecast,
    indicator: str = "cost_rate",
    policy: str = CURRENT_LAW,
    ax: "Axes | None" = None,
) -> "Axes":
    """An indicator's median and 80% and 95% intervals, with the deterministic run.

    Parameters
    ----------
    indicator
        One of the result's `indicators`, or a series of its `economy`. An exhausted fund is drawn
        at 0.

    Examples
    --------
    >>> bp.plot_fiscal(result, "fund_ratio", "tax-rise")  # doctest: +SKIP
    """
    paths, central = (_drawn(run, indicator, policy) for run in (result, result.deterministic))
    ax, label, years = axes_or_new(ax), FISCAL_LABELS[indicator], paths["year"].values
    levels = (paths * label.factor).quantile([0.025, 0.1, 0.5, 0.9, 0.975], "draw").values
    ax.plot(years, levels[2], color=BLUE, linewidth=1.8, label="median", zorder=3)
    ax.fill_between(years, levels[1], levels[3], color=BLUE, alpha=0.28, lw=0, label="80%")
    ax.fill_between(years, levels[0], levels[4], color=BLUE, alpha=0.16, lw=0, label="95%")
    ax.plot(years, central[0] * label.factor, "--", color=ORANGE, label="deterministic", zorder=4)
    if indicator == "fund_ratio":
        ax.set_ylim(0, min(ax.get_ylim()[1], max(_MOST_YEARS_OF_COST, 1.1 * levels[2].max())))
    ax.set_ylabel(label.unit)
    return tidy(ax, label.title + f": {_plain(policy)}" * (policy != CURRENT_LAW))


def plot_solvency(result: FiscalForecast, ax: "Axes | None" = None) -> "Axes":
    """The chance that the fund has lasted through each year, under each policy.

    A dot marks the year in which the deterministic run is exhausted.

    Examples
    --------
    >>> bp.plot_solvency(result)  # doctest: +SKIP
    """
    ax = axes_or_new(ax)
    for number, name in enumerate(result.policies):
        solvent = 100 * (1 - result.indicator("fund_exhausted", name).mean("draw"))
        shade, dash = colour(number - 1) if number else INK, _DASHES[number % len(_DASHES)]
        ax.plot(solvent["year"], solvent, dash, color=shade, linewidth=1.8, label=_plain(name))
        if (year := result.deterministic.exhaustion_year(name).item()) in solvent["year"]:
            ax.plot(year, solvent.sel(year=year), "o", color=shade)
    ax.set(ylim=(-2, 102), ylabel="% of paths")
    return tidy(ax, "Chance that the fund has lasted")


def _drawn(result: FiscalForecast, indicator: str, policy: str) -> xr.DataArray:
    if indicator in result.budget.economy.named:
        return result.economy[indicator]
    paths = result.indicator(indicator, policy)
    return paths.clip(min=0) if indicator == "fund_ratio" else paths


def _plain(name: str) -> str:
    """Matplotlib hides a label that starts with _, and reads text between two $ as a formula."""
    from matplotlib import rcParams

    shown = name if len(name) <= 40 else f"{name[:39]}\N{HORIZONTAL ELLIPSIS}"
    shown = " " * shown.startswith("_") + shown
    return shown.replace("$", r"\$") if rcParams["text.parse_math"] else shown
