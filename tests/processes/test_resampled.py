import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesproj as bp
from bayesproj.common.streams import Stream
from tests.synthetic import index_of, paths_of_process

LEVELS = np.arange(1.0, 13)
PAST = index_of(LEVELS, 5)


@pytest.mark.parametrize("a", [1, 0.4, 0])
@pytest.mark.parametrize("together", [False, True])
def test_every_period_is_drawn_with_keyfitzs_weight(a, together):
    paths = paths_of_process(bp.Resampled(evenness=a, together=together), PAST, 2)
    found = (paths.ravel()[:, None] == LEVELS).mean(axis=0)
    np.testing.assert_allclose(found, a / 12 + 2 * LEVELS * (1 - a) / (12 * 13), atol=0.005)


@pytest.mark.parametrize("average", [1, 9])
@pytest.mark.parametrize("hold", [False, True])
def test_the_variance_of_a_running_total(hold, average):
    paths = paths_of_process(bp.Resampled(hold=hold, average=average), PAST, 8, 20_000)
    exact = LEVELS.var() / average * np.arange(1, 9) ** (2 if hold else 1)
    np.testing.assert_allclose(paths.cumsum(axis=1).var(axis=0), exact, rtol=0.04)


def test_single_years_keep_a_draw_for_a_cycle_from_the_jump_off():
    process, index = bp.Resampled(), index_of(np.arange(61.0))
    paths = process.simulate(
        process.fit(index, bp.Sampler()).state, Stream(1), 500, np.arange(2023, 2033)
    )
    assert np.flatnonzero(np.diff(paths).any(axis=0)).tolist() == [4]
    assert np.unique(paths).tolist() == list(range(2, 60, 5))  # 2020 alone is no period


def test_inputs_with_different_pasts_share_a_period_whenever_they_can():
    process, years = bp.Resampled(together=True), np.array([2025, 2030])
    long, short = (
        process.simulate(process.fit(index, bp.Sampler()).state, Stream(1, (key,)), 5000, years)
        for key, index in enumerate([PAST, index_of(LEVELS[6:], 5)])
    )
    assert (long == short)[long > 6].all()
    assert short.mean() == pytest.approx(9.5, abs=0.06)


def test_an_index_with_a_trend_repeats_its_changes():
    paths = paths_of_process(bp.Resampled(), index_of([0, 1, 3, 7], 5, course="trend"), 3, 500)
    assert np.unique(np.diff(paths, prepend=7)).tolist() == [1, 2, 4]


@pytest.mark.parametrize(("limits", "sd"), [((0, 99), LEVELS.std() * 2), ((-99, 99), LEVELS.std())])
def test_centring_scales_a_positive_index_and_shifts_another(limits, sd):
    paths = paths_of_process(bp.Resampled(centre=13), index_of(LEVELS, 5, limits=limits), 2)
    np.testing.assert_allclose([paths.mean(), paths.std()], [13, sd], rtol=0.01)


@given(st.integers(1, 12), st.integers(1, 9), st.booleans(), st.booleans())
def test_paths_stay_among_the_past_and_a_longer_horizon_changes_none(
    steps, average, hold, together
):
    process = bp.Resampled(average=average, hold=hold, together=together)
    short, long = (paths_of_process(process, PAST, n, 20) for n in (steps, steps + 3))
    np.testing.assert_allclose(short, long[:, :steps], rtol=1e-14)
    assert 1 - 1e-9 <= long.min() <= long.max() <= 12 + 1e-9


def test_a_cycle_must_fit_the_step():
    with pytest.raises(bp.InputError, match="multiple of 5"):
        bp.Resampled(cycle=3).fit(PAST, bp.Sampler())
