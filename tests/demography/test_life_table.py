import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import bayesproj as bp
from bayesproj.demography.ages import mortality_ages


def test_single_year_tables_match_demography(reference):
    tables = reference("lifetable_demography").groupby(["dataset", "sex", "year"])
    assert len(tables) == 8
    for (_, sex, _), expected in tables:
        table = bp.life_table(expected["mx"], sex=sex)
        for column in ("qx", "lx", "Lx", "ex"):
            np.testing.assert_allclose(getattr(table, column), expected[column], atol=1e-9, rtol=0)


def test_abridged_tables_match_mortcast(reference):
    rules = {"ak": "andreev-kingkade", "cd": "coale-demeny"}
    tables = reference("lifetable_abridged_mortcast").groupby(["country", "sex", "a0rule"])
    assert len(tables) == 12
    for (_, sex, rule), expected in tables:
        table = bp.life_table(
            expected["mx"], sex=sex, ages=expected["age"], infant_rule=rules[rule]
        )
        for column in ("ax", "qx", "lx", "Lx", "ex"):
            np.testing.assert_allclose(getattr(table, column), expected[column], atol=1e-9, rtol=0)


@given(st.floats(0.005, 0.9))
def test_a_constant_rate_gives_its_reciprocal(rate):
    assert bp.life_table(np.full(60, rate), sex="male").ex == pytest.approx(1 / rate)


@given(arrays(float, 22, elements=st.floats(1e-5, 3)), st.sampled_from([1, 5]))
def test_everyone_dies_once(rates, step):
    ages = mortality_ages(5) if step == 5 else np.arange(22)
    table = bp.life_table(rates, sex="female", ages=ages)
    assert table.dx.sum() == pytest.approx(1)
    assert table.Lx.sum() == pytest.approx(table.ex[0])
    assert (np.diff(table.lx) <= 0).all() and (table.Lx >= 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mx": [0.1, 0.2], "sex": "femal"}, "Did you mean 'female'"),
        ({"mx": [0.1, -0.2], "sex": "male"}, "negative"),
        ({"mx": [0.1, 0.2, 0.3], "sex": "male", "ages": [0, 2, 3]}, "single ages"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(bp.InputError, match=message):
        bp.life_table(**arguments)
