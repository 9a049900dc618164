import numpy as np
import pytest

import bayesproj as bp
from tests.synthetic import index_of, paths_of_process

INDEX = index_of([1.6] * 5)
RANGE = {"low": 1.2, "middle": 1.8, "high": 2.0, "year": 2030}


def test_lines_go_to_their_targets_and_hold():
    lines = paths_of_process(bp.Scenarios(**RANGE), INDEX, 20, 5)
    np.testing.assert_allclose(lines[:, 9], [1.8, 2.0, 1.2, 1.2, 2.0])
    np.testing.assert_allclose(lines[:, [4, 19]].T, [(1.6 + lines[:, 9]) / 2, lines[:, 9]])


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({"low": 1, "high": 2}, [1.5, 2, 1]),
        ({"high": 2}, [1.6, 2, 1.2]),
        ({"low": 1.5}, [1.6, 1.7, 1.5]),
    ],
)
def test_what_is_left_out_follows_from_the_rest(stated, expected):
    np.testing.assert_allclose(
        paths_of_process(bp.Scenarios(**stated), INDEX, 40, 3)[:, -1], expected
    )


@pytest.mark.parametrize(("draw", "correlation", "power"), [("once", 1, 2), ("each-step", 0, 1)])
@pytest.mark.parametrize(
    ("distribution", "variance"), [("uniform", 1 / 3), ("triangular", 1 / 6), ("normal", 1.0685)]
)
def test_random_scenarios_and_pflaumer(draw, correlation, power, distribution, variance):
    process = bp.Scenarios(low=0.6, high=2.6, year=2021, draw=draw, distribution=distribution)
    paths = paths_of_process(process, INDEX, 10)
    exact = variance * np.arange(1, 11) ** power
    np.testing.assert_allclose(paths.cumsum(axis=1).var(axis=0), exact, rtol=0.03)
    assert np.corrcoef(paths[:, :2].T)[0, 1] == pytest.approx(correlation, abs=0.02)


def test_the_middle_is_the_median_of_a_lopsided_range():
    last = paths_of_process(bp.Scenarios(**RANGE, draw="once"), INDEX, 10)[:, -1]
    np.testing.assert_allclose(np.quantile(last, [0, 0.5, 1]), [1.2, 1.8, 2.0], atol=0.005)


def test_paths_out_of_order_are_refused():
    with pytest.raises(bp.InputError, match="rising order"):
        bp.Scenarios(low=2, high=1).fit(INDEX, bp.Sampler())
