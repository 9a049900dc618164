"""The closed forms, against the papers' figures. tests/processes sets simulations against them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesproj as bp
from bayesproj import formulas


def test_bauers_variances():
    found = formulas.ar1_sum_variance([1, 10, 55], 55, 0.85)
    np.testing.assert_allclose(found, [0.2775, 41.9407, 570.685], rtol=2e-6)
    assert formulas.random_line_sum_variance(55, 55) == 784


@pytest.mark.parametrize(("alpha", "time"), [(0.5, 32), (0.7, 39), (0.85, 50), (0.9, None)])
def test_bauers_crossing_times(alpha, time):
    assert formulas.crossing_time(55, alpha) == time


@given(st.floats(0, 0.99), st.integers(2, 80))
def test_the_ar1_varies_more_at_first_and_is_crossed_at_most_once(alpha, horizon):
    t = np.arange(1, horizon + 1)
    above = formulas.random_line_sum_variance(t, horizon) > formulas.ar1_sum_variance(
        t, horizon, alpha
    )
    assert not above[0] and (np.diff(above.astype(int)) >= 0).all()


def test_a_unit_root_is_the_brownian_motion():
    t = np.arange(1, 31)
    np.testing.assert_allclose(
        formulas.ar1_sum_variance(t, 25, 1, sd=5), formulas.brownian_sum_variance(t)
    )


def test_the_ornstein_uhlenbeck_times_of_the_fertility_example():
    sd = 0.08 * np.sqrt([1, 2, 5, 10, 15, 19])
    found = formulas.ornstein_uhlenbeck_times(sd, 0.349, 0.973)
    np.testing.assert_allclose(found, [0.99, 2.03, 5.6, 13.6, 28.4, 117.0], rtol=0.006)


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=12), st.floats(0, 1), st.integers(1, 5))
def test_scales_give_back_the_standard_deviations(rises, kappa, gap):
    sd, leads = np.cumsum(rises), gap * np.arange(1, len(rises) + 1)
    variance = formulas.scaled_variance(formulas.error_scales(sd, kappa, leads), kappa)
    np.testing.assert_allclose(np.sqrt(variance[leads - 1]), sd)


def test_the_two_halves_of_alho_and_spencers_table_2_follow_from_each_other():
    # Ages 0, 35-39 and 80-84, in forecast years 1-5 and 6-15.
    perfect = np.array([[0.016, 0.014, 0.008], [0.012, 0.013, 0.008]])
    independent = np.array([[0.036, 0.031, 0.019], [0.057, 0.059, 0.035]])
    sd = np.cumsum(perfect * [[5], [10]], axis=0)
    found = formulas.error_scales(sd, 0, [5, 15])[[0, -1]]
    np.testing.assert_allclose(found, independent, atol=0.002)  # the table has three decimals


def test_the_delta_approximation_of_survival():
    rates = np.array([0.001, 0.01, 0.1])
    survival = np.exp(-rates * np.exp(np.random.default_rng(0).normal(0, 0.1, (100_000, 1))))
    np.testing.assert_allclose(formulas.survival_sd(rates, 0.1), survival.std(axis=0), rtol=0.02)


@pytest.mark.parametrize(
    "call",
    [
        lambda: formulas.brownian_sum_variance(1.5),
        lambda: formulas.ar1_sum_variance(3, 10, 1.2),
        lambda: formulas.error_scales([1, 2], 0, [5, 5]),
        lambda: formulas.ornstein_uhlenbeck_times([0.4], 0.3, 0.9),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(bp.InputError):
        call()
