import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesproj as bp
from bayesproj.demography import old_age
from bayesproj.demography.ages import mortality_ages
from tests.synthetic import AGES, BASE_RATES


def test_extension_matches_cokannisto(reference):
    table = reference("cokannisto_mx")
    given_rates, expected = (
        table.pivot(index="sex", columns="age", values=c) for c in ("mx_in", "mx_out")
    )
    ages = mortality_ages(5)
    extended = old_age.extend_old_ages(given_rates[ages].to_numpy(), ages, mortality_ages(5, 130))
    np.testing.assert_allclose(extended, expected, atol=1e-10, rtol=0)

    old = np.array([80, 85, 90, 95])
    curve, coefficients = (
        old_age.fit_kannisto(given_rates[old].to_numpy(), old),
        reference("cokannisto_coef"),
    )
    np.testing.assert_allclose(curve.c, coefficients["c"], rtol=1e-9)
    np.testing.assert_allclose(curve.d, coefficients["d"], rtol=1e-9)


def test_closure_restores_a_logistic_curve_and_touches_nothing_else():
    odds = np.array([[1e-5], [2e-5]]) * np.exp(0.11 * AGES)
    truth = odds / (1 + odds)
    holed = truth.copy()
    holed[0, 97], holed[1, 99:], holed[1, 8] = 0, np.nan, 0
    closed, replaced = old_age.close_old_ages(holed, AGES)
    assert replaced == 3 and closed[1, 8] == 0
    np.testing.assert_allclose(closed[:, 9:], truth[:, 9:])


def test_lowering_the_open_age_keeps_life_expectancy():
    merged = old_age.lower_open_age(BASE_RATES[0], AGES, 85)
    whole, short = (bp.life_table(rates, sex="female").ex for rates in (BASE_RATES[0], merged))
    np.testing.assert_allclose(short, whole[:86])


@given(st.floats(0.05, 1.5), st.integers(70, 99))
def test_raising_the_open_age_keeps_life_expectancy(rate, first):
    extended = old_age.raise_open_age(np.append(BASE_RATES[1, :first], rate), 100)
    assert bp.life_table(extended, sex="male").ex[first] == pytest.approx(1 / rate, rel=1e-6)
    assert (np.diff(extended[first:]) >= -1e-12).all()
