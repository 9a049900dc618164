"""What every process does."""

from abc import abstractmethod

import numpy as np

from bayesproj.common.arrays import Floats, Ints
from bayesproj.common.settings import Settings
from bayesproj.inference.evidence import Estimate, State
from bayesproj.inference.sampler import Sampler
from bayesproj.processes.index import Index, Scale


class Process(Settings):
    """Settings for how an index may move. A subclass writes `estimate` and `continue_paths`."""

    kind: str

    @abstractmethod
    def estimate(self, index: Index, sampler: Sampler) -> Estimate:
        """Learn from the index, on its modelled scale."""

    @abstractmethod
    def continue_paths(
        self, state: State, rng: np.random.Generator, paths: int, steps: int
    ) -> Floats:
        """The steps after the last observation, (path, step), on the modelled scale.

        Draw parameters first, once per path, and then innovations step by step, so that a longer
        horizon leaves the earlier steps as they were.
        """

    def fit(self, index: Index, sampler: Sampler) -> Estimate:
        estimate = self.estimate(index, sampler)
        frame = {
            "last_year": index.years[-1],
            "step": index.step,
            "limits": np.array([index.scale.lower, index.scale.upper]),
        }
        return Estimate({**estimate.state, **frame}, estimate.evidence)

    def simulate(self, state: State, rng: np.random.Generator, paths: int, years: Ints) -> Floats:
        """The index in the given years, (path, year), in its natural units."""
        ahead = steps_ahead(state, years)
        modelled = self.continue_paths(state, rng, paths, int(ahead[-1]))
        return Scale(*state["limits"]).natural(modelled[:, ahead - 1])


def steps_ahead(state: State, years: Ints) -> Ints:
    return (years - int(state["last_year"])) // int(state["step"])


def one_draw_per_path(
    state: State, names: tuple[str, ...], rng: np.random.Generator, paths: int
) -> dict[str, Floats]:
    chosen = rng.integers(len(state[names[0]]), size=paths)
    return {name: state[name][chosen] for name in names}
