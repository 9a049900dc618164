"""The page of a backtest."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesproj.common.errors import InputError, suggest
from bayesproj.evaluation.backtest import Backtest
from bayesproj.evaluation.backtest_cases import LOG_GROWTH
from bayesproj.report.axes import GREY
from bayesproj.report.drawing import Drawing, Mark, curve, dotted_curve, series_style
from bayesproj.report.intervals import ODDS
from bayesproj.report.labels import count, label_of
from bayesproj.report.layout import Cell, Frame, Section, Table, figure, render
from bayesproj.report.painting import paint

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAIN = (LOG_GROWTH, "tfr", "e0_female", "old_age_dependency")
_FEWEST_TO_JUDGE = 20


def plot_calibration(
    result: Backtest, indicator: str = LOG_GROWTH, ax: "Axes | None" = None
) -> "Axes":
    """How often central intervals held, against how often they claim to. The diagonal is right.

    Examples
    --------
    >>> plot_calibration(backtest(load_all("world"), [1990, 2000]), "tfr")  # doctest: +SKIP
    """
    return paint(_calibration(result, indicator), ax)


def _calibration(result: Backtest, indicator: str) -> Drawing:
    held = pd.DataFrame(index=pd.RangeIndex(0, 101, name="percent_claimed"))
    marks = [Mark([0, 100], [0, 100], "as claimed", GREY, width=1, dash="dashed")]
    for number, (model, ranks) in enumerate(
        _cases(result, indicator).groupby("model", sort=False)["rank"]
    ):
        if ranks.notna().any():
            inside = np.abs(ranks.to_numpy()[:, None] - 0.5) < held.index.to_numpy() / 200
            held[model] = 100 * inside.mean(axis=0)
            marks.append(curve(held[model], model, **series_style(number)))
    shares = ", ".join(f"{model} {share:.0f}%" for model, share in held.loc[80].items())
    return Drawing(
        f"{_title(indicator)}: calibration",
        f"{_title(indicator)}: how often intervals held, by what they claimed. At 80%: {shares}.",
        marks,
        held.reset_index(),
        "% held",
        "% claimed",
        (0, 100),
        (0, 100),
    )


def _scores(result: Backtest, indicator: str) -> Drawing:
    scores = _cases(result, indicator).groupby(["model", "horizon"], sort=False)["crps"].mean()
    marks = [
        mark
        for number, model in enumerate(scores.index.unique("model"))
        for mark in dotted_curve(scores[model].sort_index(), model, **series_style(number))
    ]
    best = scores.groupby("model").mean().idxmin()
    return Drawing(
        f"{_title(indicator)}: score",
        f"{_title(indicator)}: each recipe's CRPS by years ahead. On average {best} is best.",
        marks,
        scores.reset_index(),
        "CRPS; lower is better",
        "years ahead",
        y_covers=[0],
    )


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
    subject = "population growth" if name == LOG_GROWTH else label_of(name).in_a_sentence
    for model, row in scores.iterrows():
        if np.isnan(row["coverage80"]):
            sentences.append(f"For {subject}, {model} has no intervals.")
        else:
            sentences += [
                f"Where {model} gave {ODDS[0.8]} for {subject}, it was right in "
                f"{100 * row['coverage80']:.0f} cases in 100.",
                f"Its 95% intervals held in {row['coverage95']:.0%} of cases.",
            ]
        if model != result.yardstick and not np.isnan(skill[model]):
            better = "better" if skill[model] > 0 else "worse"
            sentences.append(f"It scored {abs(skill[model]):.0%} {better} than {result.yardstick}.")
    return sentences


def backtest_page(result: Backtest) -> str:
    cases, shown, skill = result.cases, _shown(result), result.skill()
    charts = [draw(result, name) for name in shown for draw in (_calibration, _scores)]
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
