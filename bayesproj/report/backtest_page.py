"""The page of a backtest."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesproj.common.errors import InputError, suggest
from bayesproj.evaluation.backtest import Backtest
from bayesproj.evaluation.backtest_cases import LOG_GROWTH
from bayesproj.report.axes import axes_or_new, colour, tidy
from bayesproj.report.labels import count, label_of
from bayesproj.report.layout import SMALL, Cell, Frame, Section, Table, chart, figure, render

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAIN = (LOG_GROWTH, "tfr", "e0_female", "old_age_dependency")
_FEWEST_TO_JUDGE = 20


def plot_calibration(
    result: Backtest, indicator: str = LOG_GROWTH, ax: "Axes | None" = None
) -> "Axes":
    """How often central intervals held, against how often they claim to. The diagonal is right."""
    ax, claimed = axes_or_new(ax), np.linspace(0, 1, 51)
    for number, (model, ranks) in enumerate(
        _cases(result, indicator).groupby("model", sort=False)["rank"]
    ):
        if ranks.notna().any():
            held = (np.abs(ranks.to_numpy()[:, None] - 0.5) < claimed / 2).mean(axis=0)
            ax.plot(100 * claimed, 100 * held, color=colour(number), label=model)
    ax.plot([0, 100], [0, 100], ":", color="grey")
    ax.set(xlabel="% claimed", ylabel="% held", ylim=(0, 100))
    return tidy(ax, f"{_title(indicator)}: calibration")


def _draw_scores(result: Backtest, indicator: str, ax: "Axes") -> "Axes":
    for number, (model, cases) in enumerate(_cases(result, indicator).groupby("model", sort=False)):
        ax.plot(
            cases.groupby("horizon")["crps"].mean(), "o-", ms=3, color=colour(number), label=model
        )
    ax.set(xlabel="years ahead", ylabel="CRPS; lower is better", ylim=(0, None))
    tidy(ax, f"{_title(indicator)}: score").margins(x=0.03)
    return ax


def _cases(result: Backtest, indicator: str) -> pd.DataFrame:
    cases = result.cases[result.cases["indicator"] == indicator]
    if cases.empty:
        known = result.cases["indicator"].unique()
        raise InputError(f"{indicator!r} was not scored. {suggest(indicator, known)}")
    return cases


def _title(indicator: str) -> str:
    if indicator.startswith(LOG_GROWTH):
        return f"Log growth{indicator.removeprefix(LOG_GROWTH).replace('_', ', ages ')}"
    return label_of(indicator).title


def _shown(result: Backtest) -> list[str]:
    scored = list(result.cases["indicator"].unique())
    return [name for name in _MAIN if name in scored] or scored


def _number(value: float) -> str:
    return count(value) if abs(value) >= 1000 else figure(value)


def backtest_headline(result: Backtest) -> list[str]:
    name, sentences = _shown(result)[0], []
    scores, skill = (
        result.scores(by=()).set_index(["indicator", "model"]).loc[name],
        result.skill().loc[name],
    )
    for model, row in scores.iterrows():
        held = f"the 80% intervals of {model} held in {row['coverage80']:.0%} of cases, "
        held += f"and its 95% intervals in {row['coverage95']:.0%}"
        held = f"{model} has no intervals" if np.isnan(row["coverage80"]) else held
        better = "better" if skill[model] > 0 else "worse"
        against = f" It scored {abs(skill[model]):.0%} {better} than {result.yardstick}."
        is_compared = model != result.yardstick and not np.isnan(skill[model])
        sentences.append(f"For {_title(name).lower()}, {held}.{against if is_compared else ''}")
    return sentences


def backtest_page(result: Backtest) -> str:
    cases, shown, skill = result.cases, _shown(result), result.skill()
    charts = [
        chart(partial(draw, result, name), SMALL, f"{_title(name)}: {what}, as tabled below.")
        for name in shown
        for draw, what in ((plot_calibration, "coverage"), (_draw_scores, "scores by horizon"))
    ]
    sections = [
        Section(
            text="Below the diagonal, intervals are too narrow. All horizons count alike.",
            charts=charts,
        )
    ]
    text = (
        "Over all locations, jump-offs and horizons; scores.csv has each. Bias is the median less "
        f"the outcome. Skill is the share by which the CRPS is below that of {result.yardstick}."
    )
    sections.append(Section("Scores", text))
    header = ["Indicator", "Cases", "MAE", "Bias", "CRPS", "WIS", "80% held", "95% held", "Skill"]
    for model, scores in result.scores(by=()).groupby("model", sort=False):
        rows = [
            [
                _title(row.indicator),
                f"{row.n:,}",
                *map(_number, (row.mae, row.bias, row.crps, row.wis)),
                *(
                    figure(share, "z.0%")
                    for share in (row.coverage80, row.coverage95, skill[model][row.indicator])
                ),
            ]
            for row in scores.itertuples()
        ]
        sections.append(Section(str(model), table=Table(header, rows), level=3))
    sections.append(
        Section("The worst misses", f"{_title(shown[0])}, in the last year of each forecast.")
    )
    for model, worst in result.worst(shown[0]).groupby("model"):
        misses: list[list[Cell]] = [
            [
                row.location,
                f"{row.jump_off} to {row.year}",
                (
                    _number(row.median),
                    " to ".join(filter(None, map(_number, (row.low80, row.high80)))),
                ),
                _number(row.outcome),
            ]
            for row in worst.itertuples()
        ]
        table = Table(["Location", "Years", "Median; 80% interval", "Outcome"], misses)
        sections.append(Section(str(model), table=table, level=3))
    places, starts = cases["location"].unique(), sorted(cases["jump_off"].unique())
    few = (
        "One location's errors go together over horizons and jump-offs, so with so few locations "
        "the coverage is only a rough guide."
    )
    frame = Frame(
        places[0] if len(places) == 1 else f"{len(places)} locations",
        "Backtest",
        f"jump-offs {', '.join(map(str, starts))} · outcomes to {cases['year'].max()}",
        [*(note.text for note in result.notes), *[few] * (len(places) < _FEWEST_TO_JUDGE)],
        backtest_headline(result),
        "the past data are as now revised, which flatters every method",
    )
    return render(frame, sections=sections)
