import numpy as np
import pytest

import bayesproj as bp
from bayesproj.common.streams import Stream
from tests.synthetic import assert_books_balance, country, index_of

pytestmark = pytest.mark.bayes


def model(series):
    import pymc as pm

    pm.Normal("seen", pm.Normal("mean", 2, 0.1), 0.2, observed=series)


def forward(series, draws, steps, rng):
    return (draws["mean"] + 0.2 * rng.standard_normal((steps, len(draws["mean"])))).T


def test_a_conjugate_model_reaches_the_projector_with_its_closed_form(tmp_path, empty_cache):
    process = bp.PymcProcess(model=model, forward=forward)
    settings = {"fertility": bp.LinearFertility(process=process)}
    fitted = bp.fit(country(), "naive", settings=settings, progress=False)
    observed = country().fertility.sum("age").values
    precision = 1 / 0.1**2 + len(observed) / 0.2**2
    mean = (2 / 0.1**2 + observed.sum() / 0.2**2) / precision
    row = fitted.diagnostics().loc["fertility", "tfr_mean"]
    np.testing.assert_allclose(row[["mean", "sd"]], [mean, precision**-0.5], atol=0.004)
    forecast = fitted.forecast(2030, 2000, progress=False)
    tfr = forecast.indicator("tfr").values
    np.testing.assert_allclose([tfr.mean(), tfr.var()], [mean, 0.04 + 1 / precision], atol=0.005)
    assert_books_balance(forecast)
    assert len(list(empty_cache.glob("fits/*"))) == 2, "the user's code can change unseen"
    forecast.save(tmp_path, progress=False)
    fitted.save(tmp_path)
    assert bp.open(tmp_path).settings["fertility"]["process"]["forward"] == "forward"
    again = bp.open_fit(tmp_path, fitted.recipe).forecast(2030, 2000, progress=False)
    np.testing.assert_array_equal(again.indicator("tfr"), tfr)


def test_mistakes_are_explained():
    with pytest.raises(bp.InputError, match="declares no unknown"):
        bp.PymcProcess(model=print, forward=forward).fit(index_of([1, 2]), bp.Sampler())
    transposed = bp.PymcProcess(model=model, forward=lambda *given: forward(*given).T)
    state = {"draws.mean": np.ones(5), "years": [2020], "series": [1.0]}
    with pytest.raises(bp.InputError, match=r"shaped \(path, step\)"):
        transposed.continue_paths(state, Stream(1), 10, 3)
