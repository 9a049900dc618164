"""The page of one stochastic forecast."""

from dataclasses import replace

from bayesproj.demography.observed import observed_indicators
from bayesproj.forecasting.forecast import Forecast
from bayesproj.report.evidence_sections import evidence_sections
from bayesproj.report.fans import HOW_TO_READ, forecast_fan
from bayesproj.report.headline import headline, headline_years
from bayesproj.report.intervals import spread_of
from bayesproj.report.labels import AGE_GROUPS, label_of
from bayesproj.report.layout import Cell, Section, Table, background, frame_of, render, table_years
from bayesproj.report.pyramids import age_groups, age_sections, age_tiles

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


def subject_of(forecast: Forecast) -> str:
    subjects = {"population": "Population", "tfr": "Fertility", "e0_female": "Mortality"}
    return next(subject for name, subject in subjects.items() if name in forecast.indicators)


def chart_sections(forecast: Forecast, text: str) -> list[Section]:
    """The main indicator with a `text` on how to read it, then ages and the other indicators."""
    past, has_ages = observed_indicators(forecast.history), "median_age" in forecast.indicators
    names = ["population", *_SMALL_CHARTS] if has_ages else forecast.indicators
    main, *others = (forecast_fan(forecast, name, past) for name in names)
    if not has_ages:
        return [*(Section(wide=drawing) for drawing in (main, *others)), Section(text=text)]
    year = headline_years(forecast)[0]
    tiles = age_tiles(age_groups(forecast, [forecast.jump_off, year]), year)
    return [
        Section(tiles=tiles, wide=main),
        Section(text=text),
        *age_sections(forecast),
        Section("Fertility, mortality, migration and ageing", charts=others),
    ]


def forecast_page(forecast: Forecast) -> str:
    text = (
        "A flow or rate carries the year in which its step starts. Medians of parts need not add "
        "up to the median of the whole. summary.csv has every year."
    )
    sections = [
        *chart_sections(forecast, HOW_TO_READ),
        Section("The numbers", text, table=_numbers(forecast)),
        *(
            replace(part, text=_taken_for_granted(forecast)) if part.title == "Models" else part
            for part in background(forecast)
        ),
        *evidence_sections(forecast),
    ]
    frame = frame_of(forecast, f"{subject_of(forecast)} forecast", headline(forecast))
    return render(frame, sections=sections)


def _taken_for_granted(forecast: Forecast) -> str:
    if "median_age" not in forecast.indicators:
        return ""
    is_exact = not forecast.settings.get("jump_off_error")
    return "The starting population is taken as exact. " * is_exact + (
        "Fertility, mortality and migration are independent, unless their models say otherwise."
    )


def _numbers(forecast: Forecast) -> Table:
    years = table_years(forecast)
    summary = forecast.summary()
    records = summary[summary["year"].isin(years)].to_dict("records")
    found = [(n, [row for row in records if row["indicator"] == n]) for n in forecast.indicators]
    if "median_age" in forecast.indicators:
        by_year = age_groups(forecast, years).values()
        found[1:1] = [(ages, [groups[ages] for groups in by_year]) for ages in AGE_GROUPS]
    rows: list[list[Cell]] = []
    for name, quantiles in found:
        label = label_of(name)
        title = (label.title, label.unit_for(forecast.history.step))
        rows.append([title, *(spread_of(label, row) for row in quantiles)])
    return Table(["Indicator", *map(str, years)], rows)
