"""The forecast in a few plain sentences."""

import numpy as np
import xarray as xr

from bayesproj.common.arrays import Floats
from bayesproj.forecasting.forecast import Forecast
from bayesproj.processes.scenarios import BUNDLINGS
from bayesproj.report.labels import LABELS, chance, count, count_range, value_range

_MIDDLE_YEARS_AHEAD = 25
_SUBJECTS = {
    "tfr": ("total fertility", "children per woman"),
    "e0_female": ("women's life expectancy at birth", "years"),
    "e0_male": ("men's life expectancy at birth", "years"),
}


def headline_years(forecast: Forecast) -> list[int]:
    """A round year about a generation ahead, if the forecast goes well beyond it, and the last."""
    years = forecast.predictions["year"].values
    middle = round((years[0] + _MIDDLE_YEARS_AHEAD) / 10 + 0.1) * 10
    middle = int(years[np.abs(years - middle).argmin()])
    return [middle, int(years[-1])] if middle <= years[-1] - 15 else [int(years[-1])]


def headline(forecast: Forecast) -> list[str]:
    """The main sentence, then those that go with it."""
    if forecast.scenarios:
        return _of_scenarios(forecast)
    first, *others = (_of_population if "population" in forecast.indicators else _of_rates)(
        forecast
    )
    conditions = [n for n in forecast.notes if (n.kind, n.topic) == ("assumption", "condition")]
    return [first, *(f"{note.text} {note.effect}" for note in conditions), *others]


def _of_rates(forecast: Forecast) -> list[str]:
    sentences = []
    for year in headline_years(forecast):
        for indicator in forecast.indicators:
            subject, unit = _SUBJECTS[indicator]
            low, median, high = map(
                LABELS[indicator].show, spread(forecast.indicator(indicator), year)
            )
            sentences.append(
                f"In {year} {subject} is likely to be near {median} {unit}, with 4 chances in 5 "
                f"that it lies between {low} and {high}."
            )
    return sentences


def spread(paths: xr.DataArray, year: int) -> Floats:
    """The median of a year between the ends of its 80% interval."""
    return paths.sel(year=year).to_pandas().quantile([0.1, 0.5, 0.9]).to_numpy()


def starting_value(paths: xr.DataArray) -> float:
    """The median, since the starting population may have an error."""
    return float(paths.isel(year=0).to_pandas().median())


def _of_scenarios(forecast: Forecast) -> list[str]:
    year, sentences = headline_years(forecast)[0], []
    for name in [forecast.indicators[0], *{"old_age_dependency"} & set(forecast.indicators)]:
        label, values = LABELS[name], forecast.indicator(name).sel(year=year).values
        lines = dict(zip(forecast.scenarios, values, strict=True))
        unit = f" ({label.unit})" * (label.decimals is not None)
        spans = [
            f"{value_range(label, *sorted(lines[n] for n in pair)) or 'the same'} bundled by {kind}"
            for kind, pair in BUNDLINGS.items()
            if pair[0] in lines
        ]
        sentences.append(
            f"In {year} {label.in_a_sentence} is {label.show(lines['middle'])}{unit} in the middle "
            f"scenario. The others give {', and '.join(spans)}."
        )
    return [
        *sentences,
        "Scenarios show what would follow from their assumptions; they have no odds.",
    ]


def _of_population(forecast: Forecast) -> list[str]:
    year, *later = headline_years(forecast)
    total, start = forecast.indicator("population"), forecast.jump_off
    today = starting_value(total)
    low, median, high = spread(total, year)
    sentences = [
        f"In {year} the population is likely to be near {count(median)}, against {count(today)} in "
        f"{start}. There are 4 chances in 5 that it lies between {count_range(low, high, 'and')}."
    ]
    for last in later:
        low, median, high = spread(total, last)
        sentences.append(
            f"For {last} the middle forecast is {count(median)}, and the same odds span "
            f"{count_range(low, high)}."
        )
    larger = chance(float((total[:, -1] > today).mean()))
    sentences.append(
        f"It has {larger} of being larger in {int(total['year'][-1])} than in {start}."
    )
    if "old_age_dependency" not in forecast.indicators:
        return sentences
    ratio, show = forecast.indicator("old_age_dependency"), LABELS["old_age_dependency"].show
    low, median, high = spread(ratio, year)
    if not np.isnan(median + starting_value(ratio)):
        sentences.append(
            f"For every 100 people aged 20-64 there were {show(starting_value(ratio))} aged 65 or "
            f"over in {start}; expect {show(median)} in {year} ({show(low)} to {show(high)})."
        )
    return sentences
