"""PyMC, nutpie and ArviZ, loaded late and quietly.

All that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1 is here.
"""

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import xarray as xr

from bayesproj.common.arrays import Floats


@contextmanager
def quiet() -> Iterator[None]:
    """Hide the libraries' notices about compilers and their own future: none needs an answer."""
    disabled = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(disabled)


def compile_model(build: Callable[[], Any]) -> Any:
    """Compile the PyMC model that `build` returns, with Numba alone: no C++ compiler is needed."""
    with quiet():
        import nutpie
        import pytensor

        with pytensor.config.change_flags(cxx=""):
            return nutpie.compile_pymc_model(build())


def group_of(trace: Any, name: str) -> xr.Dataset:
    group = trace[name]
    return group.to_dataset() if isinstance(group, xr.DataTree) else group


def convergence_of(posterior: xr.Dataset) -> dict[str, xr.Dataset]:
    """Rank-normalised R-hat, and bulk and tail effective sample sizes."""
    with quiet():
        import arviz

        return {
            "r_hat": arviz.rhat(posterior),
            "ess_bulk": arviz.ess(posterior, method="bulk"),
            "ess_tail": arviz.ess(posterior, method="tail", prob=(0.05, 0.95)),
        }


def highest_density_interval(draws: Floats, share: float) -> tuple[float, float]:
    with quiet():
        import arviz

        low, high = arviz.hdi(draws, share)  # the two versions name this argument differently
    return float(low), float(high)


def as_arviz(groups: Mapping[str, xr.Dataset]) -> Any:
    """An InferenceData for ArviZ 0.23, a DataTree for ArviZ 1."""
    with quiet():
        import arviz

        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)
