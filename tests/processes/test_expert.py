import numpy as np
import pytest

import bayesproj as bp
from bayesproj import formulas
from tests.synthetic import index_of, paths_of_process, texts

FLAT = index_of([0.0] * 10)
ONE_SD = bp.Belief(between=(-1, 1), sure=0.682689492)
# Four standard errors of a variance from 40,000 normal paths.
MONTE_CARLO = 4 * np.sqrt(2 / 40_000)
T = np.arange(1, 56)


def test_simulated_random_lines_have_the_exact_variance():
    paths = paths_of_process(bp.RandomLines(range=ONE_SD, year=2075), FLAT, 55)
    exact = formulas.random_line_sum_variance(T, 55)
    np.testing.assert_allclose(paths.cumsum(axis=1).var(axis=0), exact, rtol=MONTE_CARLO)
    np.testing.assert_allclose(paths, paths[:, -1:] * T / 55, atol=1e-12)


@pytest.mark.parametrize("alpha", [0, 0.5, 0.85, 1])
def test_a_simulated_ar1_has_the_exact_variance(alpha):
    process = bp.ExpertAr1(range=ONE_SD, year=2075, autocorrelation=alpha)
    found = paths_of_process(process, FLAT, 55).cumsum(axis=1).var(axis=0)
    np.testing.assert_allclose(found, formulas.ar1_sum_variance(T, 55, alpha), rtol=MONTE_CARLO)


def test_the_note_gives_the_crossing_year():
    process = bp.ExpertAr1(range=ONE_SD, year=2075, autocorrelation=0.85)
    assert "more from 2070" in texts(process.fit(FLAT, bp.Sampler()).evidence.notes)


@pytest.mark.parametrize("kind", [bp.RandomLines, bp.ExpertAr1])
@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("range_of", ["year", "average"])
def test_the_range_holds_for_what_it_was_stated_for(kind, step, range_of):
    index = index_of([1.9, 1.85, 1.8, 1.7, 1.72, 1.6], step)
    process = kind(target=1.8, range=[1.4, 2.2], year=2050, range_of=range_of)
    paths = paths_of_process(process, index, 30 // step)
    stated = paths[:, -1] if range_of == "year" else paths.mean(axis=1)
    np.testing.assert_allclose(np.quantile(stated, [0.05, 0.5, 0.95]), [1.4, 1.8, 2.2], atol=0.012)


def test_a_lopsided_range_keeps_its_ends_and_its_target():
    process = bp.RandomLines(target=1.5, range="80% sure it lies between 1.3 and 2.1", year=2040)
    paths = paths_of_process(process, index_of([1.6] * 3), 30)
    np.testing.assert_allclose(
        np.quantile(paths[:, 19], [0.1, 0.5, 0.9]), [1.3, 1.5, 2.1], atol=0.015
    )
    np.testing.assert_allclose(paths[:, 29], paths[:, 19])


def test_an_index_with_a_trend_goes_on_after_the_target_year():
    index = index_of(70 + 0.2 * np.arange(51), course="trend")
    paths = paths_of_process(bp.RandomLines(target=83, range=[82, 84], year=2030), index, 20)
    assert np.median(paths[:, -1]) == pytest.approx(85, abs=0.03)
    assert paths[:, -1].std() == pytest.approx(2 * paths[:, 9].std())


def test_with_no_expert_the_range_is_that_of_past_naive_errors():
    index = index_of(np.random.default_rng(0).normal(0, 0.1, 4000).cumsum())
    process = bp.RandomLines(years_ahead=25)
    assert paths_of_process(process, index, 25)[:, -1].std() == pytest.approx(0.5, rel=0.1)
    assert "No expert's view was stated" in texts(process.fit(index, bp.Sampler()).evidence.notes)


def test_a_wandering_index_starts_with_the_spread_of_its_own_steps():
    index = index_of(np.random.default_rng(0).normal(0, 0.1, 4000).cumsum())
    first = paths_of_process(bp.ExpertAr1(), index, 30)[:, 0]
    assert first.std() == pytest.approx(np.sqrt((np.diff(index.values) ** 2).mean()), rel=0.1)


def test_the_autocorrelation_of_the_data_is_recovered():
    values = [0.0]
    for shock in np.random.default_rng(0).normal(size=3000):
        values.append(0.7 * values[-1] + shock)
    paths = paths_of_process(bp.ExpertAr1(range=ONE_SD), index_of(values, course="mean"), 30)
    assert np.corrcoef(paths[:, -2:].T)[0, 1] == pytest.approx(0.7, abs=0.04)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": 3, "range": [1, 2]}, "must lie inside its range"),
        ({"target": 1, "year": 2015}, "must come after its data"),
        ({"target": {2010: 1}}, "State them for later years"),
    ],
)
def test_a_view_that_cannot_hold_is_refused(settings, message):
    with pytest.raises(bp.InputError, match=message):
        bp.RandomLines(**settings).fit(FLAT, bp.Sampler())
