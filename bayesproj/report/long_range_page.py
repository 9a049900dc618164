"""The page of a long-range projection."""

from functools import partial
from typing import TYPE_CHECKING

from bayesproj.evaluation.long_range import LongRange
from bayesproj.report.axes import BLUE, tidy
from bayesproj.report.labels import LABELS, count, count_range
from bayesproj.report.layout import (
    SMALL,
    Cell,
    Frame,
    Section,
    Table,
    chart,
    figure,
    of_kind,
    render,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INPUTS = {
    "birth_rate": "Birth rate today",
    "nrr": "Net reproduction rate today",
    "mean_age": "Mean age of childbearing",
    "e0": "Eventual life expectancy",
    "transition": "Years of transition",
    "ultimate_nrr": "Eventual net reproduction rate",
}
_FACTORS = {
    "momentum": "momentum",
    "transition": "the gradual transition",
    "longevity": "longer lives",
    "lasting_growth": "fertility that stays off replacement",
}


def long_range_headline(result: LongRange) -> list[str]:
    inputs, shares = result.inputs, result.age_structure().set_index("age")["share"]
    when = (
        "The population levels off near"
        if inputs["ultimate_nrr"] == 1
        else f"In {inputs['years']:.0f} years the population is near"
    )
    parts = [f"{v:.2f} from {_FACTORS[n]}" for n, v in result.factors.items() if abs(v - 1) > 1e-9]
    sentences = [
        f"{when} {count(result.population)}, {result.growth_factor:.2f} times "
        f"today's {count(inputs['population'])}.",
        f"That is the product of {'; '.join(parts) or 'no change'}.",
        f"In the end {shares.loc[:15].sum():.0%} are under 20, and {shares.loc[65:].sum():.0%} are "
        "65 or over.",
    ]
    if (quantiles := result.quantiles()) is not None:
        low, high = quantiles.loc["population", ["q100", "q900"]]
        interval = count_range(low, high, "and")
        sentences.append(
            f"Given the ranges of the inputs, it has 4 chances in 5 to be between {interval}."
        )
    if (check := result.check) is not None:
        sentences.append(
            f"The cohort-component run has {count(check['population'])} in {check['year']}; the "
            f"formula is {abs(check['gap']):.0%} {'above' if check['gap'] > 0 else 'below'} it."
        )
    return sentences


def sensitivity_rows(result: LongRange) -> list[list[str]]:
    return [
        [_INPUTS[row.input], f"{row.value:.3g}", f"+{row.change:g}", figure(row.effect, "+z.1%")]
        for row in result.sensitivities().itertuples()
    ]


def long_range_page(result: LongRange) -> str:
    charts = [chart(partial(_draw_ages, result), SMALL, "The eventual share of each age group.")]
    if result.draws is not None:
        charts.append(
            chart(partial(_draw_spread, result), SMALL, "The spread of the growth factor.")
        )
    quantiles, rows = result.quantiles(), []
    for name, value in result.indicators().items():
        label = LABELS[name.removeprefix("ultimate_")]
        ends = () if quantiles is None else map(label.show, quantiles.loc[name, ["q100", "q900"]])
        shown: list[Cell] = [
            (label.title, label.unit),
            (label.show(value), " to ".join(dict.fromkeys(ends))),
        ]
        rows.append(shown)
    sections = [
        Section(
            text="This is what follows from the inputs in a closed population, and not a forecast.",
            charts=charts,
        ),
        Section(
            "The inputs, and what each changes",
            f"Today's intrinsic growth rate is {figure(result.inputs['growth_rate'], '.2%')} a "
            "year.",
            table=Table(
                ["Input", "Value", "A change", "Its effect on the population"],
                sensitivity_rows(result),
            ),
        ),
        Section("The eventual age structure", table=Table(["Indicator", "Value"], rows)),
    ]
    if notes := of_kind(result.notes, "assumption", "source", "derived"):
        sections.append(Section("Assumptions and data", notes=notes))
    frame = Frame(
        result.location or "A long-range projection",
        "Long-range projection",
        f"Goldstein and Stecklov's {result.formula} formula",
        [note.text for note in of_kind(result.notes, "warning")],
        long_range_headline(result),
        "long_range.json has the numbers",
    )
    return render(frame, sections=sections)


def _draw_ages(result: LongRange, ax: "Axes") -> None:
    ages = result.age_structure()
    ax.bar(ages["age"], 100 * ages["share"], width=4.5, align="edge", color=BLUE)
    ax.set(xlabel="age (the top group is 100+)", ylabel="% in each 5-year group")
    tidy(ax, "The eventual ages")


def _draw_spread(result: LongRange, ax: "Axes") -> None:
    assert result.draws is not None
    factor = result.draws["growth_factor"]
    ax.hist(factor[factor <= factor.quantile(0.995)], bins=40, color=BLUE)
    ax.set(xlabel="times today's population", yticks=[])
    tidy(ax, "Over the ranges of the inputs")
