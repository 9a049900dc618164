"""report.html: one page that needs nothing but itself."""

import base64
import io
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from bayesproj.common.version import __version__
from bayesproj.demography.history import DATE_NAMES
from bayesproj.demography.observed import observed_indicators
from bayesproj.forecasting.forecast import Forecast
from bayesproj.inference.sampler import HIGHEST_R_HAT, LOWEST_ESS
from bayesproj.report import plots
from bayesproj.report.headline import headline, headline_years, spread
from bayesproj.report.labels import AGE_GROUPS, LABELS, Label, count_range

_SMALL_CHARTS = (
    "tfr",
    "net_migration",
    "e0_female",
    "e0_male",
    "births",
    "deaths",
    "old_age_dependency",
    "median_age",
)
_SMALL, _WIDE, _TALL = (5.2, 3.2), (9.0, 4.0), (5.2, 5.0)


@dataclass(frozen=True)
class Chart:
    source: str
    description: str


def write_report(forecast: Forecast, path: Path) -> None:
    pages = Environment(
        loader=PackageLoader("bayesproj.report", "."), autoescape=True, undefined=StrictUndefined
    )
    pages.filters["figure"] = _figure
    path.write_text(pages.get_template("report.html.j2").render(_content(forecast)), "utf-8")


def _content(forecast: Forecast) -> dict[str, Any]:
    past, key_years = observed_indicators(forecast.history), headline_years(forecast)

    def fan(indicator: str, size: tuple[float, float]) -> Chart:
        paths, label = forecast.indicator(indicator), LABELS[indicator]
        median, interval = _cell(paths, key_years[-1], label)
        text = f"{label.title}: {median} in {key_years[-1]}, with an 80% interval of {interval}."
        return _chart(partial(plots.draw_fan, paths, past.get(indicator), indicator), size, text)

    years = _table_years(forecast)
    rows = [(LABELS[name], forecast.indicator(name)) for name in forecast.indicators]
    has_people = "population" in forecast.indicators
    groups = AGE_GROUPS if has_people else {}
    by_age = [(Label(text, "persons"), forecast.population(ages)) for ages, text in groups.items()]
    rows[1:1] = by_age
    return {
        "forecast": forecast,
        "last_year": key_years[-1],
        "key_year": key_years[0],
        "date": DATE_NAMES[forecast.history.reference_date],
        "headline": headline(forecast),
        "tiles": [
            (label.title, *_cell(paths, key_years[0], label), label.show(float(paths[0, 0])))
            for label, paths in by_age
        ],
        "subject": "Population"
        if has_people
        else "Fertility"
        if "tfr" in forecast.indicators
        else "Mortality",
        "main_charts": [
            fan(n, _WIDE) for n in (["population"] if has_people else forecast.indicators)
        ],
        "charts": [fan(indicator, _SMALL) for indicator in _SMALL_CHARTS if has_people],
        "pyramids": [
            _chart(
                partial(plots.plot_pyramid, forecast, year),
                _TALL,
                f"Population by sex and age in {year}, with 80% and 95% intervals.",
            )
            for year in key_years
            if has_people
        ],
        "table_years": years,
        "table": [
            (
                label.title,
                label.unit_for(forecast.history.step),
                [_cell(paths, year, label) for year in years],
            )
            for label, paths in rows
        ],
        "notes": {
            kind: [note for note in forecast.notes if note.kind == kind]
            for kind in ("warning", "assumption", "method", "source", "derived")
        },
        "parameters": forecast.diagnostics().reset_index().to_dict("records"),
        "sampled": forecast.diagnostics()["r_hat"].notna().any(),
        "limits": {"r_hat": HIGHEST_R_HAT, "ess": LOWEST_ESS},
        "checks": forecast.predictive_checks().reset_index().to_dict("records"),
        "check_charts": [
            _chart(
                partial(plots.plot_predictive_check, forecast, index),
                _SMALL,
                f"The observed index {index} over replays from the prior and the posterior.",
            )
            for index in plots.checked_indices(forecast)
        ],
        "recipe": json.dumps(forecast.settings, indent=2, ensure_ascii=False),
        "version": __version__,
    }


def _table_years(forecast: Forecast) -> list[int]:
    years = forecast.predictions["year"].values
    span = years[-1] - years[0]
    every = next(n for n in (1, 5, 10, 25, 50, 100, 250) if span / n <= 5)
    wanted = np.arange(-(-years[0] // every) * every, years[-1], every)
    inner = {int(years[np.abs(years - year).argmin()]) for year in wanted}
    return sorted({int(years[0]), *inner, int(years[-1])})


def _cell(paths: xr.DataArray, year: int, label: Label) -> tuple[str, str]:
    """The median, and the 80% interval if there is any spread."""
    low, median, high = spread(paths, year)
    if label.show(low) == label.show(high):
        return label.show(median), ""
    if label.decimals is None:
        return label.show(median), count_range(low, high)
    return label.show(median), f"{label.show(low)} to {label.show(high)}"


def _chart(draw: Callable[..., Any], size: tuple[float, float], description: str) -> Chart:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # A fixed salt and no date keep the page the same from run to run.
    with rc_context({"svg.hashsalt": "bayesproj", "font.size": 9.5, "axes.titlesize": 10.5}):
        figure = Figure(figsize=size, layout="constrained")
        draw(ax=figure.subplots())
        picture = io.BytesIO()
        figure.savefig(picture, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(picture.getvalue()).decode()
    return Chart(f"data:image/svg+xml;base64,{encoded}", description)


def _figure(value: float, style: str = ".3g") -> str:
    return "" if math.isnan(value) else format(value, style)
