import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import bayesproj as bp
from bayesproj.common.streams import Stream
from bayesproj.processes.index import Index
from tests.synthetic import texts


def fitted(process, series):
    index = Index("y", "the series", "fertility", series.index.to_numpy(), series.to_numpy(), 1)
    estimate = process.fit(index, bp.Sampler())
    return estimate, {row.name.removeprefix("y_"): row for row in estimate.evidence.parameters}


def paths(process, estimate, steps, count=100_000):
    years = estimate.state["last_year"] + np.arange(1, steps + 1)
    return process.simulate(estimate.state, Stream(1), count, years)


class OneShockPerPath:
    """Stands in for a generator: path 0 has no shock, and each other has one shock of 1."""

    def __init__(self, count):
        self._rows = iter(np.eye(count)[1:])

    parameters = property(lambda self: self)

    def standard_normal(self, shape):
        return (
            np.array([next(self._rows) for _ in range(shape[0])])
            if np.ndim(shape)
            else next(self._rows)
        )


def exact_mean_and_sd(process, estimate, steps):
    values = process.continue_paths(estimate.state, OneShockPerPath(60), 60, steps)
    return values[0], np.sqrt(((values[1:] - values[0]) ** 2).sum(axis=0))


@pytest.fixture(scope="module")
def series(reference):
    people = np.log(reference("input_norway_total_pop").set_index("year")["population"])
    return {
        "logpop_x100_021": 100 * (people - people.iloc[0]),
        "logpop_diff2_001": people.diff().diff().dropna(),
        "logpop_021": people,
        "tfr_101": reference("input_norway_tfr").set_index("year")["tfr"],
    }


@pytest.fixture(scope="module")
def us_tfr(shared):
    table = pd.read_csv(shared / "data/us-long/us_tfr_1917_2023.csv", index_col="year")
    return table["tfr_hfd"].fillna(table["tfr_heuser"])


@pytest.mark.parametrize(
    ("model", "order", "tolerance"),
    [
        ("logpop_x100_021", (0, 2, 1), 3e-5),
        ("logpop_diff2_001", (0, 0, 1), 3e-5),
        ("tfr_101", (1, 0, 1), 1e-4),
    ],
)
def test_arima_matches_r(reference, series, model, order, tolerance):
    process = bp.Arima(order=order, constant=model == "tfr_101", drift_uncertainty=False)
    estimate, ours = fitted(process, series[model])
    theirs = reference("arima_fit").query("model == @model").set_index("term")["value"]
    for term in {"ar1", "ma1"} & set(theirs.index):
        assert ours[term].mean == pytest.approx(theirs[term], abs=tolerance)
    assert ours["volatility"].mean ** 2 == pytest.approx(theirs["sigma2"], rel=1e-4)
    if model == "tfr_101":
        assert ours["constant"].mean == pytest.approx(theirs["intercept"], abs=0.01)
    assert not texts(estimate.evidence.notes, "warning")

    expected = reference("arima_forecast").query("model == @model")
    if len(expected):
        mean, sd = exact_mean_and_sd(process, estimate, 30)
        for column, probability in (("mean", 0.5), ("lo80", 0.1), ("hi95", 0.975)):
            np.testing.assert_allclose(
                mean + norm.ppf(probability) * sd, expected[column], atol=2e-3
            )


def test_a_series_far_from_zero_does_not_inflate_the_variance(series):
    process = bp.Arima(order=(0, 2, 1), constant=False)
    far, near = (
        fitted(process, series[name])[1]["volatility"].mean
        for name in ("logpop_021", "logpop_x100_021")
    )
    assert 100 * far == pytest.approx(near, rel=1e-6)


@pytest.mark.parametrize("uncertain", [False, True])
def test_a_random_walk_has_its_closed_form_variance_and_is_an_arima(uncertain):
    walk = pd.Series(np.random.default_rng(0).normal(-1, 2, 60).cumsum(), index=range(1960, 2020))
    changes, ahead = np.diff(walk), np.arange(1, 51)
    expected = changes.std(ddof=1) * np.sqrt(ahead + uncertain * ahead**2 / 59)
    for process in (
        bp.RandomWalk(drift_uncertainty=uncertain),
        bp.Arima(order=(0, 1, 0), drift_uncertainty=uncertain),
    ):
        values = paths(process, fitted(process, walk)[0], 50)
        np.testing.assert_allclose(values.mean(0), walk.iloc[-1] + ahead * changes.mean(), atol=0.2)
        np.testing.assert_allclose(values.std(0), expected, rtol=0.012)


def test_us_fertility_matches_the_trial(us_tfr):
    process = bp.Arima(long_run_mean=1.9)
    estimate, ours = fitted(process, us_tfr.loc[:1996])
    values = paths(process, estimate, 44)
    in_2040, average = (
        np.quantile(v, [0.025, 0.975]) for v in (values[:, -1], values.mean(axis=1))
    )
    print(ours["ar1"].mean, in_2040, average)
    assert ours["ar1"].mean == pytest.approx(0.984, abs=0.001)
    # Our variance allows for the two coefficients, which widens each side by 1.3%.
    np.testing.assert_allclose(in_2040, [0.35, 3.53], atol=0.04)
    np.testing.assert_allclose(average, [0.98, 2.94], atol=0.04)


def test_a_moving_average_at_its_limit_is_detected(us_tfr):
    estimate, _ = fitted(bp.Arima(long_run_mean=1.9), us_tfr.loc[1950:1996])
    assert "ran to its limit" in texts(estimate.evidence.notes, "warning")


def test_a_prior_on_the_mean_adds_its_spread_only_in_the_long_run():
    rng, values = np.random.default_rng(0), [1.6]
    for _ in range(80):
        values.append(1.6 + 0.8 * (values[-1] - 1.6) + rng.normal(0, 0.02))
    series = pd.Series(values, index=range(1940, 2021))
    imposed, prior = (bp.Arima(order=(1, 0, 0), long_run_mean=mean) for mean in (1.6, [1.3, 1.9]))
    (estimate, ours), (uncertain, _) = fitted(imposed, series), fitted(prior, series)
    added = (
        exact_mean_and_sd(prior, uncertain, 50)[1] ** 2
        - exact_mean_and_sd(imposed, estimate, 50)[1] ** 2
    )
    expected = 0.3 / norm.ppf(0.95) * (1 - ours["ar1"].mean ** np.arange(1, 51))
    np.testing.assert_allclose(np.sqrt(added), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("values", "expected"),
    [(None, [15, 15, 15]), (7, [7, 7, 7]), ({2003: 40}, [30, 40, 40]), ({1990: 3}, [3, 3, 3])],
)
def test_a_given_trajectory(values, expected):
    process = bp.Given(values=values)
    estimate, _ = fitted(process, pd.Series([10.0, 20.0], index=[2000, 2001]))
    np.testing.assert_allclose(paths(process, estimate, 3, 2), [expected] * 2)


def test_too_short_a_series_is_explained():
    with pytest.raises(bp.InputError, match=r"needs 5 observations.*there are 3"):
        fitted(bp.Arima(), pd.Series([1.0, 2.0, 1.5], index=range(2000, 2003)))
