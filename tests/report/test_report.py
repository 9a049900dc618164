import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import bayesproj as bp
from bayesproj.report.headline import headline
from bayesproj.report.labels import chance, count, count_range
from bayesproj.report.page import write_report
from tests.synthetic import country


def test_the_headline_states_the_quantiles(classical_forecast):
    low, median, high = (
        classical_forecast.population().sel(year=2060).quantile([0.1, 0.5, 0.9]).values / 1e6
    )
    first = headline(classical_forecast)[0]
    assert f"near {median:.0f} million, against 337 million in 2021" in first
    assert f"4 chances in 5 that it lies between {low:.0f} and {high:.0f} million" in first


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (376.6e6, "377 million"),
        (5.4e6, "5.40 million"),
        (999_700, "1.00 million"),
        (28_786, "28,800"),
        (0, "0"),
        (9.996e6, "10.0 million"),
    ],
)
def test_counts_have_three_figures(value, text):
    assert count(value) == text


def test_ranges_and_odds():
    assert count_range(8e5, 1.2e6) == "800,000 to 1.20 million"
    assert chance(0.63) == "about 6 chances in 10" and chance(1.0) == "more than 99 chances in 100"


def test_the_fan_joins_history_to_the_median(classical_forecast):
    ax = Figure().subplots()
    assert bp.plot_fan(classical_forecast, "tfr", ax) is ax
    past, median = (line.get_xydata() for line in ax.lines)
    np.testing.assert_allclose(past[-1], median[0])
    assert median[-1, 1] == pytest.approx(
        float(classical_forecast.indicator("tfr")[:, -1].median())
    )


def test_a_year_outside_the_forecast_has_no_pyramid(classical_forecast):
    with pytest.raises(bp.InputError, match="nearest is 2060"):
        bp.plot_pyramid(classical_forecast, 2200, Figure().subplots())


def test_the_page_is_self_contained_warns_first_and_keeps_text_as_text(tmp_path):
    history = replace(country(), location="<script>alert(1)</script> $x^$", migration=None)
    with pytest.warns(bp.ForecastWarning):
        forecast = bp.fit(history, "lee-tuljapurkar", progress=False).forecast(
            2040, 20, progress=False
        )
    write_report(forecast, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page and "&lt;script&gt;alert(1)" in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.count("<img") == page.count('alt="') == 10
    assert page.index("no migration data") < page.index('class="headline"')
    assert "imposed at 1.9" in page and "were redrawn" in page
