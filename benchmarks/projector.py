"""Time the projector beside the NumPy oracle: python -m benchmarks.projector

Both build their rates from the same paths of three indices, compute life tables, and keep the
whole population array.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from bayesproj.common.arrays import Floats
from bayesproj.common.threads import usable_cores
from bayesproj.demography.migration_pattern import standard_migration_pattern
from bayesproj.projection.projector import Rates, project, run_in_blocks
from bayesproj.projection.schedules import FactorSchedules, Term
from tests import oracle

PATHS, STEPS, REPEATS = 10_000, 80, 3
AGES, FERTILITY_AGES = np.arange(101), np.arange(15, 50)

START = np.tile(2e6 * np.exp(-((AGES / 75) ** 5)), (2, 1))
LOG_MORTALITY = np.log([[0.8], [1.2]] * (3e-4 + 5e-3 * (AGES == 0) + 2e-5 * np.exp(0.1 * AGES)))
PACE_BY_AGE = np.tile(np.linspace(2, 0.3, len(AGES)), (2, 1))
FERTILITY_SHARES = np.exp(-(((FERTILITY_AGES - 30) / 8) ** 2)) / (8 * np.sqrt(np.pi))
MIGRATION_SHARES = standard_migration_pattern(AGES)
BASE_MIGRANTS = 1e6 * MIGRATION_SHARES

_rng = np.random.default_rng(1)
MORTALITY_INDEX = _rng.normal(-0.01, 0.015, (PATHS, STEPS)).cumsum(axis=1)
TFR = 1.7 * np.exp(_rng.normal(0, 0.02, (PATHS, STEPS)).cumsum(axis=1))
MIGRANTS = _rng.normal(0, 4e5, (PATHS, STEPS))


def with_projector(threads: int) -> Floats:
    population = np.empty((PATHS, STEPS + 1, *START.shape), np.float32)

    def one_block(_: int, paths: slice) -> None:
        log_mortality: list[Term] = [(1.0, LOG_MORTALITY), (MORTALITY_INDEX[paths], PACE_BY_AGE)]
        rates = Rates(
            mortality=FactorSchedules(log_mortality, logged=True),
            fertility=TFR[paths, :, None].astype(np.float32) * FERTILITY_SHARES.astype(np.float32),
            fertility_ages=FERTILITY_AGES,
            migration=FactorSchedules([(1.0, BASE_MIGRANTS), (MIGRANTS[paths], MIGRATION_SHARES)]),
            sex_ratio_at_birth=1.05,
        )
        project(START, rates, step=1, out=population[paths])

    list(run_in_blocks(one_block, PATHS, threads))
    return population


def with_oracle() -> Floats:
    def rates_at(t: int) -> tuple[Floats, Floats, Floats]:
        return (
            np.exp(LOG_MORTALITY + MORTALITY_INDEX[:, t, None, None] * PACE_BY_AGE),
            TFR[:, t, None] * FERTILITY_SHARES,
            BASE_MIGRANTS + MIGRANTS[:, t, None, None] * MIGRATION_SHARES,
        )

    return oracle.project(
        START,
        rates_at,
        paths=PATHS,
        steps=STEPS,
        step=1,
        fertility_ages=FERTILITY_AGES,
        sex_ratio=1.05,
    )["population"]


def best_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def main() -> None:
    np.testing.assert_allclose(with_projector(1)[:, -1], with_oracle()[:, -1], rtol=1e-4)
    plain = best_time(with_oracle)
    print(f"{PATHS:,} paths x {STEPS} years x {len(AGES)} ages x 2 sexes, best of {REPEATS}")
    print(f"NumPy oracle, 1 core   {plain:6.2f} s")
    for threads in sorted({1, usable_cores()}):
        took = best_time(partial(with_projector, threads))
        print(f"projector, {threads} core(s)   {took:6.2f} s   {plain / took:5.1f} times as fast")


if __name__ == "__main__":
    main()
