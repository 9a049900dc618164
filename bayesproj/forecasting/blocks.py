"""Simulating a recipe's components block by block, each on a random stream of its own."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bayesproj.common.notes import Note
from bayesproj.component import Simulated
from bayesproj.forecasting.recipe import TOPICS, Recipe
from bayesproj.forecasting.request import Request
from bayesproj.inference.evidence import Estimate
from bayesproj.projection.projector import BLOCK_PATHS, run_in_blocks


@dataclass(frozen=True)
class Simulation:
    recipe: Recipe
    estimates: Mapping[str, Estimate]
    request: Request
    threads: int | None
    on_paths_done: Callable[[int], None]

    def run(self, use: Callable[[slice, Mapping[str, Simulated]], None]) -> list[Note]:
        """Hand each block's rates to ``use(its paths, rates)``; returns what the limits did.

        Whole blocks are always simulated, so that a path does not depend on how many are asked
        for. The last block's rates may thus hold more paths than are wanted.
        """
        components = {topic: self.recipe.components[topic] for topic in self.estimates}

        def one_block(block: int, paths: slice) -> dict[str, Mapping[str, int]]:
            parts = {}
            for topic, component in components.items():
                stream = np.random.SeedSequence(
                    self.request.seed, spawn_key=(TOPICS.index(topic), block)
                )
                state, rng = self.estimates[topic].state, np.random.default_rng(stream)
                parts[topic] = component.simulate(state, rng, BLOCK_PATHS, self.request.years)
            use(paths, parts)
            self.on_paths_done(paths.stop - paths.start)
            return {topic: part.tallies for topic, part in parts.items()}

        blocks = list(run_in_blocks(one_block, self.request.draws, self.threads))
        notes = []
        for topic, component in components.items():
            tallies: Counter[str] = Counter()
            for block in blocks:
                tallies.update(block[topic])
            state = self.estimates[topic].state
            notes += component.limits_applied(state, tallies, len(blocks) * BLOCK_PATHS)
        return notes
