"""The page on how much the first year of data matters."""

from dataclasses import replace
from functools import partial

import numpy as np

from bayesproj.demography.indicators import SIGNED_INDICATORS
from bayesproj.evaluation.data_period import DataPeriod
from bayesproj.report.evidence_plots import plot_bias, plot_first_years, plot_posteriors
from bayesproj.report.forecast_page import cell
from bayesproj.report.headline import headline_years
from bayesproj.report.labels import count, label_of, value_range
from bayesproj.report.layout import (
    SMALL,
    Cell,
    Section,
    Table,
    background,
    chart,
    figure,
    frame_of,
    render,
    table_years,
)

_SHOWN = {
    "mortality": "e0_female",
    "fertility": "tfr",
    "migration": "net_migration",
    "growth": "growth_rate",
}
_MOST_ROWS = 12


def _shown(result: DataPeriod) -> list[str]:
    names = ["population", "old_age_dependency", *(_SHOWN[topic] for topic in result.components)]
    return [name for name in names if name in result.forecast.indicators]


def _size(name: str, gap: float, sign: str = "") -> str:
    if name == "net_migration":
        return "" if np.isnan(gap) else count(gap)
    return (
        figure(100 * gap, f"{sign}z.2f") + " points"
        if name in SIGNED_INDICATORS
        else figure(gap, f"{sign}z.1%")
    )


def data_period_headline(result: DataPeriod) -> list[str]:
    name, year, starts = _shown(result)[0], headline_years(result.forecast)[0], result.first_years
    label, medians = (
        label_of(name),
        result.medians.query("indicator == @name and year == @year")["median"],
    )
    bias = result.bias().set_index(["indicator", "year"]).loc[name, year]
    span = value_range(label, medians.min(), medians.max()) or f"always {label.show(medians.min())}"
    sentences = [
        f"With data from {starts[0]} to data from {starts[-1]}, the middle forecast of "
        f"{label.in_a_sentence} in {year} is {span}.",
        f"The preferred one is {cell(result.forecast.indicator(name), year, label)[0]}. The others "
        f"differ from it by at most {_size(name, bias['max_bias'])}, and by "
        f"{_size(name, bias['mean_bias'])} on average; its own standard deviation is "
        f"{_size(name, bias['sd'])}.",
    ]
    if result.widen is not None:
        plain, widened = (
            cell(p, year, label)[1]
            for p in (result.forecast.indicator(name), result.widened(name, result.widen))
        )
        sentences.append(
            f"Widened by the {result.widen} bound, its 80% interval is {widened}, against {plain}."
        )
    return sentences


def data_period_page(result: DataPeriod) -> str:
    forecast, years = result.forecast, table_years(result.forecast)[1:]
    varied = " and ".join(", ".join(result.components).rsplit(", ", 1))
    text = (
        f"The first year of the {varied} data takes {len(result.first_years)} values. If one of "
        "them is right, the largest gap from the preferred forecast bounds its bias. A choice of "
        "model can cost more than a choice of years, and is not measured here."
    )
    sections = [Section(text=text)]
    for name in _shown(result):
        title = label_of(name).title
        charts = [
            chart(
                partial(plot_first_years, result, name), SMALL, f"{title}, by first year of data."
            ),
            chart(partial(plot_bias, result, name), SMALL, f"{title}: the bounds on its bias."),
        ]
        sections.append(Section(title, charts=charts, table=_bounds(result, name, years)))
    if result.held_out is not None and len(result.scores):
        text = (
            f"Each period is fitted again up to {result.held_out[0]}, and scored on the same "
            f"years, to {result.held_out[1]}. The score is the CRPS: the lowest is best, and is "
            "marked. So few years are weak evidence."
        )
        sections.append(Section("Which first year predicts best", text, table=_scores(result)))
    if len(result.posteriors):
        sections.append(_posteriors(result))
    if len(result.priors):
        text = f"Each prior is moved down and up by half its range. Medians are for {years[-1]}."
        sections.append(
            Section("Sensitivity to the judgemental priors", text, table=_priors(result, years[-1]))
        )
    frame = frame_of(
        forecast, "The choice of data period, for a forecast", data_period_headline(result)
    )
    frame = replace(frame, warnings=[*frame.warnings, *(note.text for note in result.notes)])
    return render(frame, sections=[*sections, *background(forecast)])


def _bounds(result: DataPeriod, name: str, years: list[int]) -> Table:
    bias, label = result.bias().set_index(["indicator", "year"]), label_of(name)
    titles = {
        "max_bias": "Largest gap",
        "mean_bias": "Mean gap",
        "sd": "The forecast's standard deviation",
    }
    rows: list[list[Cell]] = [
        [title, *(_size(name, bias[column][name, year]) for year in years)]
        for column, title in titles.items()
    ]
    paths = {"Preferred": result.forecast.indicator(name)}
    if result.widen is not None:
        paths[f"Widened by the {result.widen} bound"] = result.widened(name, result.widen)
    rows += [
        [(t, "median; 80% interval"), *(cell(p, y, label) for y in years)] for t, p in paths.items()
    ]
    return Table(["", *map(str, years)], rows)


def _scores(result: DataPeriod) -> Table:
    scores = result.scores.pivot(index="first_year", columns="indicator", values="crps")
    best = scores.idxmin()
    shown = sorted({*scores.index[:: -(-len(scores) // _MOST_ROWS)], *best})

    def show(name: str, year: int) -> Cell:
        score = scores[name][year]
        return (
            count(score) if name == "net_migration" else figure(score),
            "best" if year == best[name] else "",
        )

    header: list[Cell] = [
        (label_of(n).title, "of the logarithm" * (n == "population")) for n in scores
    ]
    return Table(["First year", *header], [[str(y), *(show(n, y) for n in scores)] for y in shown])


def _posteriors(result: DataPeriod) -> Section:
    names = result.posteriors["parameter"].unique()
    main = [name for name in names if name.endswith(("long_run_mean", "drift", "volatility"))]
    charts = [
        chart(
            partial(plot_posteriors, result, name),
            (5.2, 2.4),
            f"The posterior of {name} by first year.",
        )
        for name in main
    ]
    left = result.posteriors.pivot(
        index="parameter", columns="first_year", values="share_of_prior_width"
    )
    left = left.loc[names, left.columns[:: -(-left.shape[1] // _MOST_ROWS)]]
    rows = [[str(name), *(figure(share, ".0%") for share in row)] for name, row in left.iterrows()]
    text = (
        "Medians and 90% highest-density intervals, from ArviZ. The table gives each posterior's "
        "width as a share of its prior's: near 100%, the judgement decides and the data do not."
    )
    table = Table(["Parameter", *map(str, left.columns)], rows)
    return Section("Posteriors by first year", text, charts=charts, table=table)


def _priors(result: DataPeriod, year: int) -> Table:
    names, rows = _shown(result), []
    at = result.priors[result.priors["year"] == year].set_index("indicator")
    for (prior, low, high), found in at.groupby(["prior", "low", "high"], sort=False):
        cells = [
            (label_of(n).show(found["median"][n]), _size(n, found["gap"][n], "+")) for n in names
        ]
        rows.append([(prior, f"{figure(low)} to {figure(high)}"), *cells])
    return Table(["Prior", *(label_of(name).title for name in names)], rows)
