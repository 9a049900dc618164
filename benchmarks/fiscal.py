"""Time the accounts of 10,000 paths over 75 years: python -m benchmarks.fiscal"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import bayesproj as bp

DRAWS, LAST_YEAR, REPEATS = 10_000, 2098, 3


def brake(year: int, last: dict[str, Any]) -> dict[str, Any]:
    return {"tax_rise": last["tax_rise"] + 0.002 * (last["fund_ratio"] < 2)}


def report(name: str, work: Callable[[], object]) -> None:
    """The best of a few runs."""
    times = []
    for _ in range(REPEATS):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    wall, cpu = map(min, zip(*times, strict=True))
    print(f"{name:<48}{wall:6.2f} s{cpu:6.2f} s of CPU")


def main() -> None:
    fit = bp.fit(bp.load("USA"), "lee-tuljapurkar", progress=False)
    forecast = fit.forecast(to=LAST_YEAR, draws=DRAWS, progress=False)
    run = partial(bp.fiscal_forecast, forecast)
    policies: list[Any] = ["tax-rise", "retire-at-70", "tax-and-equities", "reserve", brake]
    print(result := run(policies))
    report("current law, with the economy and all profiles", run)
    for policy in policies:
        report(f"current law and {getattr(policy, '__name__', policy)}", partial(run, policy))
    report("current law and all five", partial(run, policies))
    report("the tax rise for a 90% chance", result.tax_rise_for)
    report(
        "the same on top of a function, by bisection",
        partial(result.tax_rise_for, 1, policy="brake"),
    )
    report("quantiles of every indicator, for all six", result.summary)


if __name__ == "__main__":
    main()
