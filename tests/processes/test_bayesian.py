"""Known parameters, recovered from series that are simulated here and not by the package."""

import numpy as np
import pytest
from scipy.signal import lfilter

import bayesproj as bp
from bayesproj.common.streams import Stream
from bayesproj.inference.sampler import convergence_faults
from bayesproj.processes.index import Index
from tests.synthetic import texts

pytestmark = pytest.mark.bayes

ARMA = bp.BayesArma(long_run_mean=[0, 10], volatility=[0.05, 2], half_life=[2, 40])
QUICK = bp.Sampler(draws=500, tune=400)


def fit(process, values, years=None, sampler=QUICK):
    years = np.arange(2020 - len(values), 2020) if years is None else years
    return process.fit(Index("y", "the series", "mortality", years, values, 1), sampler)


def arma_series(
    rng, length, mean=4.0, half_life=6.0, volatility=0.3, freedom=4.0, momentum=0.4, ma=0.3
):
    root = 0.5 ** (1 / half_life)
    innovations = volatility * rng.standard_t(freedom, length + 300)
    return (
        mean + lfilter([1, ma], np.convolve([1, -root], [1, -momentum * root]), innovations)[300:]
    )


def walk_series(rng, length, drift=-0.02, volatility=0.012, pace_spread=0.004, noise=0.006):
    kept = 0.5**0.1
    pace = lfilter(
        [1], [1, -kept], rng.normal(0, pace_spread * np.sqrt(1 - kept**2), length + 200)
    )[200:]
    shocks = lfilter([1], [1, -0.5], 0.007 * rng.standard_t(3, length))
    return (
        np.cumsum(drift + pace + rng.normal(0, volatility, length))
        + shocks
        + rng.normal(0, noise, length)
    )


def assert_recovers(estimate, truth):
    for name, value in truth.items():
        low, high = np.quantile(estimate.evidence.groups["posterior"][f"y_{name}"], [0.005, 0.995])
        assert low < value < high, name
    assert not convergence_faults(estimate.evidence.parameters)


def test_arma_recovers_known_parameters():
    estimate = fit(ARMA, arma_series(np.random.default_rng(1), 500), sampler=bp.Sampler())
    truth = {
        "long_run_mean": 4,
        "half_life": 6,
        "volatility": 0.3,
        "degrees_of_freedom": 4,
        "momentum": 0.4,
        "ma": 0.3,
    }
    assert_recovers(estimate, truth)
    prior, posterior = (estimate.evidence.groups[group].std() for group in ("prior", "posterior"))
    for name in ("y_long_run_mean", "y_half_life", "y_volatility", "y_degrees_of_freedom"):
        assert posterior[name] < 0.5 * prior[name], "the data, not the prior, must have found it"


def test_arma_with_every_tenth_year_still_finds_the_mean_and_the_long_run_spread():
    series = arma_series(np.random.default_rng(2), 600, freedom=30)
    estimate = fit(ARMA, series[::10], np.arange(1420, 2020, 10))
    far = ARMA.simulate(estimate.state, Stream(0), 4000, np.array([2110]))
    assert np.median(far) == pytest.approx(4, abs=0.6)
    assert np.subtract(*np.quantile(far, [0.84, 0.16])) / 2 == pytest.approx(series.std(), rel=0.25)


def test_the_prior_is_the_stated_belief():
    process = bp.BayesArma(long_run_mean="90% sure it lies between 1.3 and 1.9", volatility=0.05)
    groups = fit(process, np.array([1.6, 1.62, 1.6])).evidence.groups
    np.testing.assert_allclose(
        np.quantile(groups["prior"]["y_long_run_mean"], [0.05, 0.95]), [1.3, 1.9], atol=0.03
    )
    assert "y_volatility" not in groups["posterior"]


def test_walk_recovers_known_parameters():
    estimate = fit(bp.BayesWalk(), walk_series(np.random.default_rng(1), 150), sampler=bp.Sampler())
    assert_recovers(
        estimate, {"drift": -0.02, "volatility": 0.012, "pace_spread": 0.004, "noise": 0.006}
    )
    prior, posterior = (
        estimate.evidence.groups[group]["y_drift"].std() for group in ("prior", "posterior")
    )
    assert posterior < 0.35 * prior


def test_a_final_shock_moves_neither_drift_nor_level():
    calm = walk_series(np.random.default_rng(3), 50)
    shocked = calm + np.r_[np.zeros(48), 0.17, 0.2]
    without, with_shock = (fit(bp.BayesWalk(), series).state for series in (calm, shocked))
    # Taken for a lasting step, the shock would move the drift by 0.004 and the level by 0.2.
    assert np.median(with_shock["drift"]) == pytest.approx(np.median(without["drift"]), abs=0.002)
    assert np.median(with_shock["level"]) == pytest.approx(np.median(without["level"]), abs=0.04)


def test_a_predictive_check_notices_data_that_the_model_cannot_make():
    zigzag = 4 + 0.5 * (-1.0) ** np.arange(60)
    checks = {check.statistic: check for check in fit(ARMA, zigzag).evidence.checks}
    assert checks["autocorrelation of changes"].posterior_p > 0.99


def test_a_short_run_is_said_not_to_have_converged():
    estimate = fit(
        ARMA, arma_series(np.random.default_rng(1), 50), sampler=bp.Sampler(draws=20, tune=20)
    )
    assert "has not converged" in texts(estimate.evidence.notes, "warning")


@pytest.mark.slow
@pytest.mark.parametrize(("process", "make"), [(ARMA, arma_series), (bp.BayesWalk(), walk_series)])
def test_intervals_hold_as_often_as_they_say(process, make):
    rng, ranks = np.random.default_rng(5), []
    for _ in range(120):
        series = make(rng, 70)
        state = fit(process, series[:50], sampler=bp.Sampler(tune=400)).state
        paths = process.simulate(state, Stream(len(ranks)), 1000, np.array([2020, 2039]))
        ranks.append((paths < series[[50, 69]]).mean(0))
    inside = (np.abs(np.array(ranks) - 0.5) < 0.4).mean(axis=0)
    print(inside)
    np.testing.assert_allclose(inside, 0.8, atol=0.11)  # three standard errors


def stray_and_plain(process, half_life, state):
    straying = process.model_copy(update={half_life: 10.0})
    return (each.continue_paths(state, Stream(1), 40_000, 30) for each in (straying, process))


def test_a_straying_mean_adds_an_ar1_as_wide_as_its_prior():
    state = fit(ARMA, arma_series(np.random.default_rng(1), 50)).state
    added = np.subtract(*stray_and_plain(ARMA, "mean_half_life", state))
    exact = 5 / 1.6449 * np.sqrt(1 - 0.5 ** (np.arange(1, 31) / 5))
    np.testing.assert_allclose(np.sqrt((added**2).mean(axis=0)), exact, rtol=0.02)


def test_a_straying_drift_goes_halfway_to_its_prior_in_a_half_life():
    state = fit(bp.BayesWalk(), walk_series(np.random.default_rng(1), 50)).state
    state = {**state, "drift": np.full_like(state["drift"], -0.0365)}
    added = np.diff(np.subtract(*stray_and_plain(bp.BayesWalk(), "drift_half_life", state)))[:, 8]
    assert added.mean() == pytest.approx(0.01, rel=0.02)
    assert added.std() == pytest.approx(0.0135 / 1.6449 * np.sqrt(0.75), rel=0.02)
