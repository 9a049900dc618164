"""Time the accounts of 10,000 paths over 75 years: python -m benchmarks.fiscal"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import bayesproj as bp

DRAWS, LAST_YEAR, REPEATS = 10_000, 2098, 5


def brake(year: int, last: dict[str, Any]) -> dict[str, Any]:
    return {"tax_rise": last["tax_rise"] + 0.002 * (last["fund_ratio"] < 2)}


def timed(work: Callable[[], object]) -> Any:
    """Wall and CPU seconds, the best of a few runs."""
    times = []
    for _ in range(REPEATS):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return np.min(times, axis=0)


def report(name: str, seconds: Any) -> None:
    print(f"{name:<48}{seconds[0]:6.2f} s{seconds[1]:6.2f} s of CPU")


def main() -> None:
    fit = bp.fit(bp.load("USA"), "lee-tuljapurkar", progress=False)
    forecast = fit.forecast(to=LAST_YEAR, draws=DRAWS, progress=False)
    run = partial(bp.fiscal_forecast, forecast)
    policies: list[Any] = ["tax-rise", "retire-at-70", "tax-and-equities", "reserve", brake]
    print(result := run(policies))
    alone, together = timed(run), timed(partial(run, policies))
    report("current law, with the economy and all profiles", alone)
    report("current law and five policies", together)
    report("each further policy", (together - alone) / len(policies))
    report("the tax rise for a 90% chance", timed(result.tax_rise_for))
    bisected = partial(result.tax_rise_for, 1, policy="brake")
    report("a tax rise on top of a function, by bisection", timed(bisected))
    report("quantiles of every indicator, a policy", timed(result.summary) / len(result.policies))


if __name__ == "__main__":
    main()
