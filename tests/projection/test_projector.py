import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesproj as bp
from bayesproj.demography.ages import mortality_ages, population_ages
from bayesproj.demography.indicators import structure_indicators
from bayesproj.demography.migration_pattern import standard_migration_pattern
from bayesproj.projection.projector import Rates, project
from bayesproj.projection.structure import structure_of_paths
from tests import oracle
from tests.synthetic import BASE_RATES, MOTHERS


def random_case(seed, step, open_age, per_head, outflow):
    rng = np.random.default_rng(seed)
    shape, ages = (13, 6), population_ages(step, open_age)
    mothers = np.arange(15, 50, step)
    rates = Rates(
        mortality=BASE_RATES[:, mortality_ages(step, open_age)]
        * rng.lognormal(0, 0.3, (*shape, 2, 1)),
        fertility=rng.uniform(0, 0.2, (*shape, len(mothers))),
        fertility_ages=mothers,
        migration=rng.normal(-outflow, 30, (*shape, 2, len(ages))) / (1e5 if per_head else 1),
        migration_is_per_head=per_head,
        sex_ratio_at_birth=1.15,
    )
    return rng.uniform(0, 1000, (2, len(ages))), rates


CASES = given(
    st.integers(0, 10**6),
    st.sampled_from([1, 5]),
    st.sampled_from([85, 100]),
    st.booleans(),
    st.sampled_from([0, 300]),
)


@CASES
def test_it_agrees_with_the_oracle(seed, step, open_age, per_head, outflow):
    start, rates = random_case(seed, step, open_age, per_head, outflow)
    expected = oracle.project(
        start,
        lambda t: (rates.mortality[:, t], rates.fertility[:, t], rates.migration[:, t]),
        paths=13,
        steps=6,
        step=step,
        fertility_ages=rates.fertility_ages,
        sex_ratio=1.15,
        per_head=per_head,
    )
    projected = project(start, rates, step=step)
    for name, values in expected.items():
        np.testing.assert_allclose(
            getattr(projected, name), values, rtol=2e-5, atol=0.02, err_msg=name
        )


@CASES
def test_the_books_balance_and_nothing_is_negative(seed, step, open_age, per_head, outflow):
    result = project(*random_case(seed, step, open_age, per_head, outflow), step=step)
    change = np.diff(result.population.sum(axis=(2, 3), dtype=float))
    np.testing.assert_allclose(
        change, result.births - result.deaths + result.net_migration, atol=1e-6
    )
    assert result.population.min() >= 0 and result.deaths.min() >= 0


def test_fixed_rates_lead_to_lotkas_growth_rate():
    steps, fertility = 400, np.full(len(MOTHERS), 3 / len(MOTHERS))
    rates = Rates(
        np.broadcast_to(BASE_RATES, (1, steps, 2, 101)),
        np.broadcast_to(fertility, (1, steps, len(MOTHERS))),
        MOTHERS,
        np.zeros((1, steps, 2, 101)),
        1.05,
    )
    total = project(np.ones((2, 101)), rates, step=1).population[0].sum(axis=(1, 2), dtype=float)
    growth = np.log(total[-1] / total[-2])
    daughters = fertility / 2.05 * bp.life_table(BASE_RATES[0], sex="female").Lx[MOTHERS]
    assert (daughters * np.exp(-growth * (MOTHERS + 0.5))).sum() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "code", [900, 356, 566, 392, 76], ids=["World", "India", "Nigeria", "Japan", "Brazil"]
)
def test_the_uns_rates_give_the_uns_totals(shared, code):
    periods = [f"{year}-{year + 5}" for year in range(2020, 2100, 5)]

    def table(name, columns):
        rows = pd.read_csv(shared / f"data/wpp2019/{name}.txt", sep="\t")
        return rows.loc[rows["country_code"] == code, columns].to_numpy().T

    start = np.concatenate([table(f"pop{sex}", ["2020"]) for sex in "FM"])
    pattern = standard_migration_pattern(population_ages(5))
    rates = Rates(
        mortality=np.stack([table(f"mx{sex}", periods) for sex in "FM"], axis=1)[None],
        fertility=(table("tfrprojMed", periods) * table("percentASFR", periods) / 500)[None],
        fertility_ages=np.arange(15, 50, 5),
        migration=(table("migration", periods)[..., None] * pattern)[None],
        sex_ratio_at_birth=table("sexRatio", periods)[:, 0],
    )
    ours = project(start, rates, step=5).population[0, -1].sum()
    theirs = sum(table(f"pop{sex}projMed", ["2100"]).sum() for sex in "FM")
    print(f"{100 * (ours / theirs - 1):+.3f}%")
    assert ours == pytest.approx(theirs, rel=0.003)


def test_rates_of_the_wrong_shape_are_refused():
    start, rates = random_case(0, 1, 100, False, 0)
    with pytest.raises(bp.InputError, match="do not fit"):
        project(start[:, :90], rates, step=1)


@given(st.integers(0, 1000), st.sampled_from([1, 5]), st.floats(0, 1))
def test_the_compiled_indicators_are_those_of_numpy(seed, step, empty):
    rng, ages = np.random.default_rng(seed), population_ages(step, 100)
    people = rng.lognormal(5, 2, (3, 4, 2, len(ages))).astype(np.float32)
    people *= rng.random(people.shape) > empty
    for name, expected in structure_indicators(people, ages).items():
        np.testing.assert_allclose(structure_of_paths(people, step)[name], expected, rtol=1e-9)
