"""A process from the user's own PyMC model."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import field_serializer

from bayesproj.common.arrays import Floats
from bayesproj.common.errors import InputError
from bayesproj.common.streams import Stream
from bayesproj.inference.evidence import Estimate, State, nest, unnest
from bayesproj.inference.sampler import Model, Sampler, sample
from bayesproj.processes.index import Index
from bayesproj.processes.process import Process, one_draw_per_path


class PymcProcess(Process):
    """An index that follows your own PyMC model. It is fitted again wherever a recipe is.

    Both functions see the index on the scale on which its component models it.

    Attributes
    ----------
    model
        ``model(series)`` declares the variables, inside a ``pm.Model`` that is opened for it.
        `series` is the observed index, a pandas Series by year.
    forward
        ``forward(series, draws, steps, rng)`` gives the steps after the last observation, shaped
        (path, step). `draws` has one posterior draw of each variable for each path, by name.
        Take all random numbers from `rng`, a NumPy generator.

    Examples
    --------
    >>> def model(series):
    ...     pm.Normal("change", 0, pm.HalfNormal("sd", 0.1), observed=series.diff().dropna())
    >>> def forward(series, draws, steps, rng):
    ...     changes = draws["sd"] * rng.standard_normal((steps, len(draws["sd"])))
    ...     return series.iloc[-1] + changes.cumsum(axis=0).T
    >>> walk = PymcProcess(model=model, forward=forward)
    """

    kind: Literal["pymc"] = "pymc"
    model: Callable[[Any], object]
    forward: Callable[[Any, dict[str, Any], int, Any], Any]

    @field_serializer("model", "forward", when_used="json")
    def _by_name(self, function: Callable[..., object]) -> str:
        return getattr(function, "__name__", type(function).__name__)

    def estimate(self, index: Index, sampler: Sampler) -> Estimate:
        names: list[str] = []

        def build() -> Any:
            import pymc as pm

            with pm.Model() as model:
                self.model(_series(index.years, index.modelled))
            if not model.free_RVs:
                raise InputError(
                    f"Your model of {index.label} declares no unknown. Create its variables in "
                    "the function itself, and open no pm.Model of your own."
                )
            names[:] = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
            return model

        def interpret(sampled: Mapping[str, Floats]) -> xr.Dataset:
            shown = xr.Dataset()
            for name in names:
                label = f"{index.name}_{name}"
                axes = [f"{label}_dim_{axis}" for axis in range(sampled[name].ndim - 2)]
                shown[label] = ("chain", "draw", *axes), sampled[name]
            return shown

        sampled, evidence = sample(
            Model(index.topic, index.label, build, (), {}, interpret), sampler
        )
        text = f"{index.label} follows a PyMC model of the user's own, fitted to {index.span}."
        state = nest("draws", {name: sampled[name] for name in names})
        state |= {"years": index.years, "series": index.modelled}
        return Estimate(state, evidence.with_notes(index.note("method", text)))

    def continue_paths(self, state: State, rng: Stream, paths: int, steps: int) -> Floats:
        posterior = unnest("draws", state)
        draws = one_draw_per_path(posterior, tuple(posterior), rng, paths)
        series = _series(state["years"], state["series"])
        values = np.asarray(self.forward(series, draws, steps, rng), dtype=float)
        if values.shape != (paths, steps) or not np.isfinite(values).all():
            raise InputError(
                f"Your function forward must give finite numbers shaped (path, step), here "
                f"{(paths, steps)}. It gave the shape {values.shape}, with "
                f"{(~np.isfinite(values)).sum()} not finite."
            )
        return values


def _series(years: Any, values: Floats) -> pd.Series:
    return pd.Series(values, pd.Index(years, name="year"), copy=True)
