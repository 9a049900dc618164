"""The page of one stochastic forecast."""

import json
import re
from functools import partial

import xarray as xr

from bayesproj.demography.observed import observed_indicators
from bayesproj.forecasting.forecast import Forecast
from bayesproj.inference.sampler import HIGHEST_R_HAT, LOWEST_ESS
from bayesproj.report import plots
from bayesproj.report.headline import headline, headline_years, spread, starting_value
from bayesproj.report.labels import AGE_GROUPS, LABELS, Label, label_of, value_range
from bayesproj.report.layout import (
    SMALL,
    TALL,
    WIDE,
    Cell,
    Chart,
    Section,
    Table,
    chart,
    figure,
    frame_of,
    of_kind,
    render,
    table_years,
)

SMALL_CHARTS = (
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


def forecast_page(forecast: Forecast) -> str:
    past, key_years = observed_indicators(forecast.history), headline_years(forecast)

    def fan(indicator: str, size: tuple[float, float]) -> Chart:
        paths, label = forecast.indicator(indicator), LABELS[indicator]
        median, interval = cell(paths, key_years[-1], label)
        text = f"{label.title}: {median} in {key_years[-1]}, with an 80% interval of {interval}."
        return chart(partial(plots.draw_fan, paths, past.get(indicator), indicator), size, text)

    years, has_ages = table_years(forecast), "median_age" in forecast.indicators
    by_age = {ages: forecast.population(ages) for ages in AGE_GROUPS if has_ages}
    rows = [(LABELS[name], forecast.indicator(name)) for name in forecast.indicators]
    rows[1:1] = [(label_of(ages), paths) for ages, paths in by_age.items()]
    kinds = ("assumption", "method", "source", "derived")
    return render(
        frame_of(forecast, f"{subject_of(forecast)} forecast", headline(forecast)),
        "forecast.html.j2",
        forecast=forecast,
        key_year=key_years[0],
        tiles=[
            (
                label_of(ages).title,
                *cell(paths, key_years[0], label_of(ages)),
                label_of(ages).show(starting_value(paths)),
            )
            for ages, paths in by_age.items()
        ],
        main_charts=[fan(n, WIDE) for n in (["population"] if has_ages else forecast.indicators)],
        charts=[fan(indicator, SMALL) for indicator in SMALL_CHARTS if has_ages],
        pyramids=[
            chart(
                partial(plots.plot_pyramid, forecast, year),
                TALL,
                f"Population by sex and age in {year}, with 80% and 95% intervals.",
            )
            for year in key_years
            if has_ages
        ],
        numbers=Table(
            ["Indicator", *map(str, years)],
            [
                [
                    (label.title, label.unit_for(forecast.history.step)),
                    *(cell(paths, year, label) for year in years),
                ]
                for label, paths in rows
            ],
        ),
        is_exact=has_ages and not forecast.settings.get("jump_off_error"),
        notes={kind: of_kind(forecast.notes, kind) for kind in kinds},
        parameters=forecast.diagnostics().reset_index().to_dict("records"),
        sampled=forecast.diagnostics()["r_hat"].notna().any(),
        limits={"r_hat": HIGHEST_R_HAT, "ess": LOWEST_ESS},
        checks=forecast.predictive_checks().reset_index().to_dict("records"),
        residuals=_residuals(forecast),
        check_charts=[
            chart(
                partial(plots.plot_predictive_check, forecast, index),
                SMALL,
                f"The observed index {index} over replays from the prior and the posterior.",
            )
            for index in plots.checked_indices(forecast)
        ],
        recipe=_recipe_text(forecast),
    )


def cell(paths: xr.DataArray, year: int, label: Label) -> tuple[str, str]:
    """The median, and the 80% interval if there is any spread."""
    low, median, high = spread(paths, year)
    return label.show(median), value_range(label, low, high)


def _residuals(forecast: Forecast) -> Section | None:
    rows: list[list[Cell]] = [
        [
            (row.test[0].upper() + row.test[1:], row.series),
            figure(row.statistic),
            figure(row.p_value, ".3f"),
            "doubtful" if row.p_value < 0.01 else "",
        ]
        for row in forecast.residual_tests().reset_index().itertuples()
    ]
    text = "The intervals assume these of the errors. A small p-value says that the data disagree."
    table = Table(["Assumption", "Statistic", "p-value", ""], rows)
    return Section("Residuals", text, table=table, level=3) if rows else None


def _recipe_text(forecast: Forecast) -> str:
    text = json.dumps(forecast.settings, indent=2, ensure_ascii=False)
    return re.sub(r"\[(\s*[-\d.e+]+,){200,}[^\]]*\]", '"(trajectories; see forecast.nc)"', text)
