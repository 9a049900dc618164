"""A table of scalar priors, shared by a PyMC model and by the NumPy code that simulates it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesproj.common.arrays import Floats

SCORES = "scores"


@dataclass(frozen=True)
class Prior:
    """A normal prior on an unbounded scale; `shown` maps it to what the user thinks in."""

    centre: float
    spread: float
    shown: Callable[[Any], Any] = np.asarray


def declare_priors(names: Sequence[str]) -> dict[str, Any]:
    """Inside a PyMC model: each named parameter on its unbounded scale.

    They are sampled as one vector of standard scores, with centres and spreads as data. So one
    compiled model serves any priors, and a spread of zero imposes a value.
    """
    import pymc as pm

    count = len(names)
    centres = pm.Data("prior_centres", np.zeros(count))
    spreads = pm.Data("prior_spreads", np.ones(count))
    values = centres + spreads * pm.Normal(SCORES, shape=count)
    return {name: values[i] for i, name in enumerate(names)}


def student_t_log_density(squares: Any, log_scale: Any, freedom: Any, count: Any) -> Any:
    """Of `count` errors, from their squares. PyMC's own is slower to compile and to run."""
    import pytensor.tensor as pt

    constant = pt.gammaln((freedom + 1) / 2) - pt.gammaln(freedom / 2) - pt.log(freedom) / 2
    tails = (freedom + 1) / 2 * pt.log1p(squares * pt.exp(-2 * log_scale) / freedom)
    return count * constant - (log_scale + tails).sum()


@dataclass(frozen=True)
class Priors:
    """The priors of one series, in the order in which the model declared them."""

    series: str
    table: Mapping[str, Prior]

    def as_data(self) -> dict[str, Floats]:
        return {
            "prior_centres": np.array([prior.centre for prior in self.table.values()]),
            "prior_spreads": np.array([prior.spread for prior in self.table.values()]),
        }

    def unbounded(self, scores: Floats) -> dict[str, Floats]:
        return {
            name: prior.centre + prior.spread * scores[..., i]
            for i, (name, prior) in enumerate(self.table.items())
        }

    def shown(self, scores: Floats) -> xr.Dataset:
        """The parameters that were not imposed, from scores shaped (chain, draw, parameter)."""
        return xr.Dataset(
            {
                f"{self.series}_{name}": (("chain", "draw"), self.table[name].shown(values))
                for name, values in self.unbounded(scores).items()
                if self.table[name].spread > 0
            }
        )
