from dataclasses import replace

import numpy as np
import pytest

import bayesproj as bp
from bayesproj.demography.ages import select_ages
from bayesproj.demography.indicators import structure_indicators
from bayesproj.demography.residuals import migration_as_residual
from tests.synthetic import AGES, country


def test_until_keeps_only_what_had_been_observed():
    known = country().until(2010)
    assert known.population["year"][-1] == 2010
    assert {int(t["year"][-1]) for n, t in known.tables.items() if n != "population"} == {2009}


def test_tables_may_come_in_any_order_of_axes():
    history = country()
    shuffled = history.population.transpose("age", "year", "sex").isel(sex=[1, 0])
    assert replace(history, population=shuffled).fingerprint == history.fingerprint
    assert replace(history, population=shuffled + 1).fingerprint != history.fingerprint


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("population", lambda t: t.where(t["age"] != 7, -1), "-1 at year 1990, sex female, age 7"),
        ("population", lambda t: t.drop_sel(age=7), "none left out"),
        ("fertility", lambda t: t * 1000, "births per woman"),
        ("mortality", lambda t: t.sel(sex="male"), "labelled by year, sex, age"),
        ("sex_ratio_at_birth", lambda t: t * 100, "boys per girl"),
    ],
)
def test_impossible_tables_are_refused(name, spoil, message):
    with pytest.raises(bp.InputError, match=message):
        replace(country(), **{name: spoil(country().tables[name])})


def test_the_residual_is_the_migration_that_made_the_population():
    np.testing.assert_allclose(migration_as_residual(country()), country().migration, atol=1e-6)


def test_between_censuses_the_residual_is_the_mean_year():
    history = country()
    residual = migration_as_residual(replace(history, population=history.population[::10]))
    assert residual["year"].values.tolist() == [1995, 2005, 2015]
    truth = history.migration.sum(["sex", "age"]).values.reshape(3, 10).mean(axis=1)
    np.testing.assert_allclose(residual.sum(["sex", "age"]), truth, rtol=0.05)


def test_indicators_of_a_rectangular_population():
    found = structure_indicators(np.tile((AGES < 80).astype(float), (2, 1)), AGES)
    assert found["median_age"] == 40
    assert found["old_age_dependency"] == 15 / 45
    assert found["youth_dependency"] == 20 / 45


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("20-64", (20, 65)),
        ("65+", (65, None)),
        (7, (7, 8)),
        ((0, 4), (0, 5)),
        ((90, None), (90, None)),
    ],
)
def test_age_ranges(wanted, expected):
    assert select_ages(AGES, wanted) == slice(*expected)


@pytest.mark.parametrize(
    ("wanted", "message"),
    [("6-17", "'5-19'"), ("90-100", "open group"), ("old", "'65\\+'"), ("9-5", "Write")],
)
def test_age_ranges_that_cannot_be_given(wanted, message):
    with pytest.raises(bp.InputError, match=message):
        select_ages(AGES[::5], wanted)
