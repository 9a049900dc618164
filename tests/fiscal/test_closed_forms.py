"""The accounts of a stable population, against formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesproj as bp
from tests.fiscal.stable import (
    BASE_YEAR,
    DEATH_RATE,
    pensioners_per_worker,
    plain_budget,
    stable_forecast,
)


def run(policy=None, forecast=None, **settings):
    policies = [bp.Policy(**policy)] if policy else []
    return bp.fiscal_forecast(
        forecast or stable_forecast(), policies, budget=plain_budget(**settings)
    )


@pytest.mark.parametrize("growth", [-0.01, 0.0, 0.015])
@pytest.mark.parametrize(("step", "date"), [(1, "07-01"), (1, "01-01"), (5, "07-01"), (5, "01-01")])
@pytest.mark.parametrize("age", [65, 70])
def test_the_pay_as_you_go_rate_is_replacement_times_dependency(growth, step, date, age):
    policy = {"reserve": 0, "tax_rise": -0.1, "retirement_age": age}
    forecast = stable_forecast(growth, step=step, date=date)
    in_balance = 0.4 * pensioners_per_worker(growth)
    result = run(
        policy,
        forecast,
        growth=growth,
        pension__tax_rate=in_balance,
        economy__productivity__sd=0.02,
    )
    expected = 0.4 * pensioners_per_worker(growth, age)
    assert_allclose(result.indicator("cost_rate", "policy")[:, 1:], expected, rtol=1e-9)
    tax = result.indicator("payroll_tax_rate", "policy")[:, 1:]
    assert_allclose(tax, max(expected, in_balance - 0.1), rtol=1e-9)
    assert np.isinf(result.exhaustion_year("policy")).all()


def test_a_reserve_costs_the_gap_between_growth_and_interest():
    result = run({"reserve": 2})
    growth = 1.01 * np.exp(0.005)
    expected = 0.4 * pensioners_per_worker(0.005) * (1 + 2 * (growth - 1.03) / 1.03**0.5)
    assert_allclose(result.indicator("payroll_tax_rate", "policy")[:, 2:-1], expected)
    assert_allclose(result.indicator("fund_ratio", "policy")[:, 2:], 2)


def test_gdp_follows_productivity_and_earners():
    years = np.arange(81)
    assert_allclose(run().accounts()["gdp"][0], 300 * (1.01 * np.exp(0.005)) ** years)


def test_a_count_on_1_january_is_moved_to_the_middle_of_the_year():
    forecast = stable_forecast(0, date="01-01")
    doubled = forecast.predictions["population"].where(lambda x: x.year < 2030, lambda x: 2 * x)
    forecast.predictions["population"] = doubled
    gdp = run(forecast=forecast, economy__productivity__mean=0).accounts()["gdp"]
    assert_allclose(gdp.sel(year=[2028, 2029, 2030])[0], [300, 450, 600])


def test_exhaustion_and_balance_are_those_of_an_annuity():
    result = run(pension__fund__total=150)
    cost, ratio = 40 * pensioners_per_worker(0.005), 1.01 * np.exp(0.005) / 1.03
    annuity = lambda years: (1 - ratio**years) / (1 - ratio) / 1.03**0.5  # noqa: E731
    lasts = np.log(1 - 150 * 1.03**0.5 * (1 - ratio) / (cost - 10)) / np.log(ratio)
    assert (result.exhaustion_year() == BASE_YEAR + int(lasts)).all()
    left = 150 - (cost - 10) * annuity(76) - cost * ratio**76
    assert_allclose(result.actuarial_balance(), left / (100 * (annuity(76) - annuity(1))))
    needed = ((cost - 10) * annuity(81) - 150) / (100 * (annuity(81) - annuity(10)))
    assert result.tax_rise_for(start=2030) == pytest.approx(needed)


def test_part_of_a_year_of_delay_counts_in_proportion():
    cost = run({"retirement_age": 66.25}).indicator("cost_rate", "policy")[0, 1]
    assert_allclose(cost, 0.4 * pensioners_per_worker(0.005, np.array([66, 67])) @ [0.75, 0.25])
    earlier = run({"retirement_age": 62}).indicator("cost_rate", "policy")[0, 1]
    assert_allclose(earlier, 0.4 * pensioners_per_worker(0.005, 62))


def test_disability_benefits_go_on_until_the_later_retirement():
    result = run({"retirement_age": 67}, pension__benefits__profile={40: 0.2, 65: 1})
    above = lambda age: np.exp(-(0.005 + DEATH_RATE) * age)  # noqa: E731
    cost = result.indicator("cost_rate", "policy")[0].values
    expected = (0.2 * above(40) + 0.8 * above(67)) / (0.2 * above(40) + 0.8 * above(65))
    assert cost[1] / cost[0] == pytest.approx(expected)


def test_excess_growth_tapers_to_nothing():
    health = {"total": 30, "profile": {0: 1}, "excess_growth": 0.03, "taper_years": 3}
    share = run(programmes__health=health).indicator("neutral_spending")[0]
    assert_allclose(share[:6], 0.1 * np.cumprod([1, 1.03, 1.02, 1.01, 1, 1]))


def test_fewer_deaths_save_the_cost_of_dying():
    health = {"total": 30, "profile": {65: 1}, "near_death": [6, 2]}
    accounts = run(forecast=stable_forecast(dying=0.5), programmes__health=health).accounts()
    extra = 5 * (1 - np.exp(-DEATH_RATE)) + np.exp(-DEATH_RATE) - np.exp(-3 * DEATH_RATE)
    share = (accounts["programmes"].sel(programme="health") / accounts["gdp"])[0]
    assert_allclose(share[1:], 0.1 * (1 + extra / 2) / (1 + extra))


def test_spending_is_grouped_by_the_mean_age_of_recipients():
    programmes = {
        "school": {"total": 3, "profile": {5: 1, 18: 0}},
        "care": {"total": 6, "profile": {80: 1}},
        "roads": {"total": 12},
        "stated": {"total": 24, "profile": {80: 1}, "group": "neutral"},
    }
    result = run(programmes=programmes)
    found = [300 * result.indicator(f"{g}_spending")[0, 0] for g in ("child", "old_age", "neutral")]
    assert_allclose(found, [3, 6 + 40 * pensioners_per_worker(0.005), 36])


def test_holding_debt_costs_the_gap_between_interest_and_growth():
    debt = {"total": 240, "cap": 0.8}
    result = run(taxes__all={"total": 30}, programmes__all={"total": 60}, debt=debt)
    expected = 0.2 + 0.8 * (1.03 / 1.01 / np.exp(0.005) - 1) / 1.03**0.5
    accounts = result.accounts().isel(year=slice(2, None))
    assert_allclose(accounts["general_taxes"] / accounts["gdp"], expected)
    assert_allclose(result.indicator("debt_ratio")[:, 1:], 0.8)


def test_a_profile_may_go_beyond_the_open_age_group():
    forecast, profile = stable_forecast(open_age=80), {65: 1, 85: 2, 110: 3}
    cost = run(forecast=forecast, pension__benefits__profile=profile).indicator("cost_rate")
    assert_allclose(cost, 0.4 * pensioners_per_worker(0.005))
