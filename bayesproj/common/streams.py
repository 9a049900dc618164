"""The random numbers of one component for one block of paths."""

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence

# Far beyond the keys of components, blocks and spawned children, so no stream is used twice.
_REDRAWN, _SHARED = 2**30, 2**30 + 1


class Stream(Generator):
    """A NumPy generator that also knows its place in a forecast.

    Parameters
    ----------
    key
        What sets it apart from the other streams of the same seed.
    first_path
        The number of the block's first path.
    other_innovations
        Whether to give other innovations with the same `parameters`. Two such runs tell the
        uncertainty of the parameters from that of the process.
    """

    def __init__(
        self,
        seed: int,
        key: tuple[int, ...] = (),
        *,
        first_path: int = 0,
        other_innovations: bool = False,
    ):
        own = PCG64(SeedSequence(seed, spawn_key=key))
        other = PCG64(SeedSequence(seed, spawn_key=(*key, _REDRAWN)))
        super().__init__(other if other_innovations else own)
        self._seed, self._key, self._children = seed, key, 0
        self._of_parameters = Generator(own) if other_innovations else None
        self.first_path = first_path

    @property
    def parameters(self) -> Generator:
        """For what is drawn once for a whole path. Draw it before any innovation."""
        return self._of_parameters or self

    def spawn(self, n_children: int) -> list["Stream"]:  # type: ignore[override]
        first, self._children = self._children, self._children + n_children
        return [self._with_key((*self._key, child)) for child in range(first, self._children)]

    def afresh(self) -> "Stream":
        """The same numbers again, from the start."""
        return self._with_key(self._key)

    def shared(self, label: int) -> Generator:
        """Numbers that are the same for every component that asks with this label."""
        key = (_SHARED, self.first_path, label, int(self._of_parameters is not None))
        return np.random.default_rng(SeedSequence(self._seed, spawn_key=key))

    def _with_key(self, key: tuple[int, ...]) -> "Stream":
        other = self._of_parameters is not None
        return Stream(self._seed, key, first_path=self.first_path, other_innovations=other)
