"""Lee and Tuljapurkar's fiscal figures beside ours, for benchmarks/papers.py."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

import bayesproj as bp

# The paper dates a retirement age by the year its cohort turns 62; we, by the year it is reached.
POLICIES = [
    bp.Policy(name="tax", tax_rise=0.02),
    bp.Policy(name="reserve", reserve=1),
    bp.Policy(name="50%", equity_share={1998: 0, 2010: 0.5}),
    bp.Policy(name="90%", equity_share={2000: 0.9}),
    bp.Policy(name="70", retirement_age={2002: 65, 2009: 66, 2020: 66, 2027: 67, 2041: 70}),
    bp.Policy(name="71", retirement_age={2002: 65, 2031: 71}),
]


def compare_with_paper(
    draws: int = 2000, settings: Mapping[str, Any] | None = None
) -> list[tuple[str, str, str]]:
    """Rows of (figure, paper, ours) for the US from 1997. `settings` change the budget."""
    migrants = {"migration.process.values": 900_000}  # as in the 1997 Trustees Report
    fit = bp.fit(
        bp.load("USA"), "lee-tuljapurkar", jump_off=1997, settings=migrants, progress=False
    )
    forecast = fit.forecast(to=2097, draws=draws, progress=False)
    result = bp.fiscal_forecast(forecast, POLICIES, budget="usa-1997", settings=settings)
    law = "current law"

    def interval(values: xr.DataArray, style: str) -> str:
        middle, low, high = (format(v, style) for v in values.quantile([0.5, 0.025, 0.975]).values)
        return f"{middle} ({low} to {high})"

    def in_2070(indicator: str, policy: str = "reserve") -> str:
        return interval(result.indicator(indicator, policy).sel(year=2070), ".1%")

    def balance(policy: str) -> str:
        return interval(result.actuarial_balance(policy), "+.2%")

    def exhausted_before(year: int, policy: str) -> str:
        return f"{(result.exhaustion_year(policy) < year).mean():.1%}"

    def exhaustion(policy: str, run: bp.FiscalForecast = result) -> str:
        year = np.median(run.exhaustion_year(policy))
        return "after 2097" if np.isinf(year) else f"{year:.0f}"

    central = result.deterministic
    tax = result.indicator("payroll_tax_rate", "reserve").median("draw")
    with_tax = central.actuarial_balance("tax").item()
    invested = result.accounts("90%").sel(year=2050)
    fund = invested["fund"] / invested["gdp"]
    return [
        ("Current law: median year of exhaustion", "2031", exhaustion(law)),
        ("Current law: exhausted before 2071", "97.5%", exhausted_before(2071, law)),
        ("Current law: actuarial balance", "-2.40% (-6.26% to -0.01%)", balance(law)),
        ("Reserve: the median tax is 12.4% until", "2022", f"{(tax > 0.1241).idxmax().item() - 1}"),
        ("Reserve: payroll tax in 2070", "21% (15% to 34%)", in_2070("payroll_tax_rate")),
        ("Tax up 2 points: deterministic balance", "nearly 0", f"{with_tax:+.2%}"),
        ("Tax up 2 points: exhausted before 2070", "75%", exhausted_before(2070, "tax")),
        ("50% in equities: median year of exhaustion", "2037", exhaustion("50%")),
        ("50% in equities: exhausted before 2071", "83.3%", exhausted_before(2071, "50%")),
        ("90% in equities: deterministic exhaustion", "after 2097", exhaustion("90%", central)),
        ("90% in equities: median year of exhaustion", "2045", exhaustion("90%")),
        ("90% in equities: exhausted by 2072", "67%", exhausted_before(2073, "90%")),
        ("90% in equities: mean fund in 2050, of GDP", "85%", f"{fund.mean():.0%}"),
        ("90% in equities: median fund in 2050, of GDP", "-8%", f"{fund.median():.0%}"),
        ("Retirement at 70: actuarial balance", "-1.37% (-4.40% to +0.63%)", balance("70")),
        ("Retirement at 71: actuarial balance", "+0.24% (-1.79% to +1.61%)", balance("71")),
        ("Retirement at 71: exhausted before 2070", "34% or 43%", exhausted_before(2070, "71")),
        ("Spending on the old in 2070, of GDP", "22.5%", in_2070("old_age_spending")),
        ("Taxes in 2070, of GDP", "38% (25% to 53%)", in_2070("total_taxes")),
    ]
