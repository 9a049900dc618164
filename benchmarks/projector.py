"""Time the projector beside its peers: python -m benchmarks.projector

It and the NumPy oracle build their rates from the same paths of three indices, compute life tables,
and keep the whole population array. leapfrog is given its survival ratios.
"""

from functools import partial

import numpy as np

from bayesproj.common.arrays import Floats
from bayesproj.common.threads import usable_cores
from bayesproj.demography.migration_pattern import standard_migration_pattern
from bayesproj.projection.projector import Rates, project, run_in_blocks
from bayesproj.projection.schedules import FactorSchedules, Term
from benchmarks import leapfrog
from benchmarks.timing import best_time
from tests import oracle

PATHS, STEPS, LEAPFROG_PATHS = 10_000, 80, 1000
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


def with_projector(threads: int, reused: Floats | None = None) -> Floats:
    population = (
        np.empty((PATHS, STEPS + 1, *START.shape), np.float32) if reused is None else reused
    )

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


def check_and_time_leapfrog() -> float:
    """Its seconds for as many cells as ours. Its migrants have no births in their first year."""
    kept = slice(leapfrog.AGES)
    start = START[:, kept]
    mortality = np.exp(LOG_MORTALITY + MORTALITY_INDEX[0, :, None, None] * PACE_BY_AGE)[..., kept]
    fertility = TFR[0, :, None] * FERTILITY_SHARES
    migration = np.tile(BASE_MIGRANTS[:, kept], (STEPS, 1, 1))
    for migrants, tolerance in ((0 * migration, 1e-4), (migration, 0.02)):
        given = leapfrog.parameters(start, mortality, fertility, migrants, 1.05)
        rates = Rates(mortality[None], fertility[None], FERTILITY_AGES, migrants[None], 1.05)
        ours = project(start, rates, step=1).population[0]
        np.testing.assert_allclose(ours, leapfrog.project(given), rtol=tolerance)

    def many() -> None:
        for _ in range(LEAPFROG_PATHS):
            leapfrog.project(given)

    return best_time(many) * PATHS / LEAPFROG_PATHS * len(AGES) / leapfrog.AGES


def write_bare() -> None:
    np.empty((PATHS, STEPS + 1, *START.shape), np.float32).fill(1)


def main() -> None:
    np.testing.assert_allclose(with_projector(1)[:, -1], with_oracle()[:, -1], rtol=1e-4)
    others = {
        "NumPy oracle": best_time(with_oracle, 1),
        "leapfrog, for as many cells": check_and_time_leapfrog(),
        "bare write of the result": best_time(write_bare, 7),
        f"projector, {usable_cores()} cores": best_time(partial(with_projector, usable_cores()), 7),
    }
    own = best_time(partial(with_projector, 1), 7)
    print(f"{PATHS:,} paths x {STEPS} years x {len(AGES)} ages x 2 sexes; all agree")
    print(f"{'projector, 1 core':<30}{own:6.3f} s")
    for name, took in others.items():
        speed = "slow" if took > own else "fast"
        print(f"{name:<30}{took:6.3f} s {max(took / own, own / took):5.1f} times as {speed}")
    # Some machines hand out new memory to one core at a time, which hides what the second gains.
    reused = with_projector(1)
    one, every = (best_time(partial(with_projector, n, reused), 7) for n in (1, usable_cores()))
    print(f"into memory in use: {one:.3f} s, and {one / every:.1f} times as fast on all cores")


if __name__ == "__main__":
    main()
