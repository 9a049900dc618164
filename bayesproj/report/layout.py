"""The parts that every page is made of. A page needs nothing but itself."""

import base64
import io
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from bayesproj.common.notes import Note
from bayesproj.common.version import __version__
from bayesproj.demography.history import DATE_NAMES
from bayesproj.forecasting.forecast import Forecast

SMALL, WIDE, TALL = (5.2, 3.2), (9.0, 4.0), (5.2, 5.0)

# Text, or text with a smaller line under it.
Cell = str | tuple[str, str]


@dataclass(frozen=True)
class Chart:
    source: str
    description: str


@dataclass(frozen=True)
class Table:
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Section:
    """Its parts are shown in this order."""

    title: str = ""
    text: str = ""
    wide: Chart | None = None
    charts: Sequence[Chart] = ()
    table: Table | None = None
    assumptions: Sequence[Note] = ()
    notes: Sequence[Note] = ()
    level: int = 2


@dataclass(frozen=True)
class Frame:
    """What every page starts and ends with."""

    location: str
    subject: str
    about: str
    warnings: Sequence[str]
    headline: Sequence[str]
    footer: str


def frame_of(forecast: Forecast, subject: str, headline: Sequence[str], about: str = "") -> Frame:
    years, draws = forecast.predictions["year"].values, forecast.predictions.sizes["draw"]
    date = f"{DATE_NAMES[forecast.history.reference_date]} " * ("median_age" in forecast.indicators)
    paths = f"{draws:,} {'scenarios' if forecast.scenarios else 'simulated paths'}"
    return Frame(
        forecast.location,
        f"{subject} from {date}{years[0]} to {years[-1]}",
        about or f"recipe {forecast.model} · {paths}",
        [note.text for note in of_kind(forecast.notes, "warning")],
        headline,
        f"seed {forecast.seed} · data fingerprint {forecast.history.fingerprint}",
    )


def of_kind(notes: Iterable[Note], *kinds: str) -> list[Note]:
    unique = list(dict.fromkeys(notes))
    return [note for kind in kinds for note in unique if note.kind == kind]


def background(forecast: Forecast) -> list[Section]:
    """A forecast's assumptions, models and data."""
    sections = [
        Section("Assumptions", assumptions=of_kind(forecast.notes, "assumption")),
        Section("Models", notes=of_kind(forecast.notes, "method")),
        Section("Data", notes=of_kind(forecast.notes, "source", "derived")),
    ]
    return [section for section in sections if section.assumptions or section.notes]


def table_years(forecast: Forecast) -> list[int]:
    """The first, the last, and a few round years between."""
    years = forecast.predictions["year"].values
    span = years[-1] - years[0]
    every = next(n for n in (1, 5, 10, 25, 50, 100, 250) if span / n <= 5)
    wanted = np.arange(-(-years[0] // every) * every, years[-1], every)
    inner = {int(years[np.abs(years - year).argmin()]) for year in wanted}
    return sorted({int(years[0]), *inner, int(years[-1])})


def chart(draw: Callable[..., Any], size: tuple[float, float], description: str) -> Chart:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # A fixed salt and no date keep the page the same from run to run.
    style: Any = {"svg.hashsalt": "bayesproj", "font.size": 9.5, "axes.titlesize": 10.5}
    with rc_context(style | {"text.parse_math": False}):  # a $ in the user's text stays a $
        figure = Figure(figsize=size, layout="constrained")
        draw(ax=figure.subplots())
        picture = io.BytesIO()
        figure.savefig(picture, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(picture.getvalue()).decode()
    return Chart(f"data:image/svg+xml;base64,{encoded}", description)


def render(frame: Frame, template: str = "sections.html.j2", **content: Any) -> str:
    pages = Environment(
        loader=PackageLoader("bayesproj.report", "."), autoescape=True, undefined=StrictUndefined
    )
    pages.filters["figure"] = figure
    return pages.get_template(template).render(frame=frame, version=__version__, **content)


def figure(value: float, style: str = ".3g") -> str:
    return "" if math.isnan(value) else format(value, style).replace("-", "\N{MINUS SIGN}")
