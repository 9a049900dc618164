"""The forecast in a few plain sentences."""

import numpy as np

from bayesproj.forecasting.forecast import Forecast
from bayesproj.report.labels import LABELS, chance, count, count_range

_MIDDLE_YEARS_AHEAD = 25


def headline_years(forecast: Forecast) -> list[int]:
    """A round year about a generation ahead, if the forecast goes well beyond it, and the last."""
    years = forecast.predictions["year"].values
    middle = round((years[0] + _MIDDLE_YEARS_AHEAD) / 10 + 0.1) * 10
    middle = int(years[np.abs(years - middle).argmin()])
    return [middle, int(years[-1])] if middle <= years[-1] - 15 else [int(years[-1])]


def headline(forecast: Forecast) -> list[str]:
    """The main sentence, then those that go with it."""
    year, *later = headline_years(forecast)
    total = forecast.indicator("population")
    today = float(total[0, 0])

    def spread(indicator: str, when: int) -> np.ndarray:
        paths = forecast.indicator(indicator).sel(year=when).to_pandas()
        return paths.quantile([0.1, 0.5, 0.9]).to_numpy()

    low, median, high = spread("population", year)
    sentences = [
        f"In {year} the population is likely to be near {count(median)}, against {count(today)} in "
        f"{forecast.jump_off}. There are 4 chances in 5 that it lies between "
        f"{count_range(low, high, 'and')}."
    ]
    for last in later:
        low, median, high = spread("population", last)
        sentences.append(
            f"For {last} the middle forecast is {count(median)}, and the same odds span "
            f"{count_range(low, high)}."
        )
    larger = float((total[:, -1] > today).mean())
    sentences.append(
        f"That it is larger in {int(total['year'][-1])} than in {forecast.jump_off} has "
        f"{chance(larger)}."
    )
    show = LABELS["old_age_dependency"].show
    low, median, high = spread("old_age_dependency", year)
    if not np.isnan(median):
        now = float(forecast.indicator("old_age_dependency")[0, 0])
        sentences.append(
            f"For every 100 people aged 20-64 there were {show(now)} aged 65 or over in "
            f"{forecast.jump_off}; expect {show(median)} in {year} ({show(low)} to {show(high)})."
        )
    return sentences
