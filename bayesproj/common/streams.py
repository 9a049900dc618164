"""The random numbers of one component for one block of paths."""

from typing import Any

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
    mirrored
        Whether normal and Student-t draws have the opposite sign. The median of both runs
        together has far less simulation error than that of either.
    """

    def __init__(
        self,
        seed: int,
        key: tuple[int, ...] = (),
        *,
        first_path: int = 0,
        other_innovations: bool = False,
        mirrored: bool = False,
    ):
        own = PCG64(SeedSequence(seed, spawn_key=key))
        other = PCG64(SeedSequence(seed, spawn_key=(*key, _REDRAWN)))
        super().__init__(other if other_innovations else own)
        self._seed, self._key, self._children = seed, key, 0
        self._of_parameters = Generator(own) if other_innovations else None
        self.first_path, self._sign = first_path, -1 if mirrored else 1

    @property
    def parameters(self) -> Generator:
        """For what is drawn once for a whole path. Draw it before any innovation."""
        return self._of_parameters or self

    def standard_normal(self, *shape: Any, **options: Any) -> Any:
        return self._sign * super().standard_normal(*shape, **options)

    def standard_t(self, *arguments: Any, **options: Any) -> Any:
        return self._sign * super().standard_t(*arguments, **options)

    def spawn(self, n_children: int) -> list["Stream"]:  # type: ignore[override]
        first, self._children = self._children, self._children + n_children
        return [self._with_key((*self._key, child)) for child in range(first, self._children)]

    def afresh(self, *, mirrored: bool = False) -> "Stream":
        """The same numbers again, from the start; or their mirror image."""
        stream = self._with_key(self._key)
        stream._sign *= -1 if mirrored else 1
        return stream

    def shared(self, label: int) -> Generator:
        """Numbers that are the same for every component that asks with this label."""
        key = (_SHARED, self.first_path, label, int(self._of_parameters is not None))
        return np.random.default_rng(SeedSequence(self._seed, spawn_key=key))

    def _with_key(self, key: tuple[int, ...]) -> "Stream":
        other = self._of_parameters is not None
        return Stream(
            self._seed,
            key,
            first_path=self.first_path,
            other_innovations=other,
            mirrored=self._sign < 0,
        )
