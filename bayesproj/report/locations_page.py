"""The page of a run over many locations."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from bayesproj.common.notes import Note
from bayesproj.many.forecasts import Forecasts
from bayesproj.report import plots
from bayesproj.report.forecast_page import subject_of
from bayesproj.report.headline import headline, headline_years
from bayesproj.report.labels import label_of, value_range
from bayesproj.report.layout import (
    SMALL,
    WIDE,
    Cell,
    Section,
    Table,
    chart,
    frame_of,
    of_kind,
    render,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHARTS = 12


def locations_headline(result: Forecasts) -> list[str]:
    done = f"{len(result) - len(result.groups)} locations were forecast."
    return [*(headline(result[next(iter(result.groups))]) if result.groups else []), done]


def locations_page(result: Forecasts) -> str:
    first = result[next(iter(result))]
    name, years = first.indicators[0], [first.jump_off, *headline_years(first)]
    label = label_of(name)
    rows = (
        result.summary()
        .query("indicator == @name and model == @first.model")
        .set_index(["location", "year"])
    )

    def table(places: list[str]) -> Table:
        cells: list[list[Cell]] = []
        for place in places:
            ends = [rows.loc[place, year] for year in years]
            count = len(result.warnings.get(place, ()))
            shown = [
                (label.show(r["q500"]), value_range(label, r["q100"], r["q900"])) for r in ends
            ]
            cells.append([(place, f"{count} warning(s) in its report" * bool(count)), *shown])
        return Table([label.title, *map(str, years)], cells)

    def draw(group: str, ax: "Axes") -> None:
        plots.plot_fan(result[group], name, ax).set_title(
            group, loc="left", fontweight="bold", pad=19
        )

    fans = [
        chart(
            partial(draw, group),
            SMALL if at else WIDE,
            f"{group}: {label.in_a_sentence}, as tabled below.",
        )
        for at, group in enumerate(list(result.groups)[:_MOST_CHARTS])
    ]
    text = "Each has a sub-folder with its own report. Medians, with 80% intervals below."
    text = (
        "Each has a sub-folder with its own report. These are the middle lines."
        if first.scenarios
        else text
    )
    sections = (
        [Section(wide=fans[0], charts=fans[1:]), Section("Sums", table=table(list(result.groups)))]
        if fans
        else []
    )
    sections.append(
        Section("Locations", text, table=table([p for p in result if p not in result.groups]))
    )
    if result.failed:
        failures = [Note("warning", place, why) for place, why in result.failed.items()]
        sections.append(Section("Not forecast", notes=failures))
    sections.append(Section("Assumptions", assumptions=of_kind(result.notes, "assumption")))
    frame = frame_of(first, f"{subject_of(first)} forecasts", locations_headline(result))
    warnings = [note.text for note in of_kind(result.notes, "warning")]
    title = first.location if result.groups else "All locations"
    return render(replace(frame, location=title, warnings=warnings), sections=sections)
