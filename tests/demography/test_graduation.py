import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bayesproj.demography.graduation import graduate

FIVES = np.full(8, 5)


@given(arrays(float, 8, elements=st.one_of(st.just(0.0), st.floats(1e-3, 1e7))))
def test_totals_are_kept_and_nothing_is_negative(totals):
    single = graduate(totals, FIVES)
    np.testing.assert_allclose(single.reshape(8, 5).sum(axis=1), totals, rtol=1e-9)
    assert (single >= 0).all()


def test_an_exponential_is_recovered_from_uneven_groups():
    truth, widths = 1000 * np.exp(-0.07 * np.arange(30)), np.array([1, 4, 5, 10, 10])
    totals = np.add.reduceat(truth, np.cumsum(widths) - widths)
    np.testing.assert_allclose(graduate(totals, widths), truth, rtol=1e-5)


def test_gompertz_rates_are_recovered_through_a_jagged_exposure():
    rates = 1e-4 * np.exp(0.1 * np.arange(40))
    exposure = np.random.default_rng(0).uniform(100, 1000, 40)
    deaths = (rates * exposure).reshape(8, 5).sum(axis=1)
    np.testing.assert_allclose(graduate(deaths, FIVES, exposure), rates, rtol=1e-5)


def test_real_fertility_is_recovered(norway):
    truth = norway.fertility.sel(year=2019, age=slice(15, 54)).values
    single = graduate(truth.reshape(8, 5).sum(axis=1), FIVES)
    assert np.abs(single - truth).max() < 0.05 * truth.max()
