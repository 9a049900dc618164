"""An observed index, and the scale on which it is modelled."""

from dataclasses import dataclass, field
from math import inf

import numpy as np

from bayesproj.common.arrays import Floats, Ints
from bayesproj.common.errors import InputError
from bayesproj.common.notes import Note, NoteKind, year_span


@dataclass(frozen=True)
class Scale:
    """The logistic scale between finite limits, or else the natural one."""

    lower: float = -inf
    upper: float = inf

    @property
    def is_logistic(self) -> bool:
        return self.upper < inf

    def modelled(self, natural: Floats) -> Floats:
        if not self.is_logistic:
            return np.asarray(natural, dtype=float)
        return np.log((natural - self.lower) / (self.upper - natural))

    def natural(self, modelled: Floats) -> Floats:
        if not self.is_logistic:
            return modelled
        return self.lower + (self.upper - self.lower) * (1 + np.tanh(modelled / 2)) / 2


@dataclass(frozen=True)
class Index:
    """One number a step, such as total fertility. Years may have gaps.

    Attributes
    ----------
    name
        The prefix of its parameters, such as ``tfr``.
    label
        What it is called in a sentence.
    topic
        The component that it belongs to.
    standard_errors
        Known errors of measurement, on the modelled scale.
    limits, remedy
        What a value that the user states must lie between, and what to do if it does not.
    """

    name: str
    label: str
    topic: str
    years: Ints
    values: Floats
    step: int
    scale: Scale = field(default_factory=Scale)
    standard_errors: Floats | None = None
    limits: tuple[float, float] = (-inf, inf)
    remedy: str = "Change them."

    @property
    def modelled(self) -> Floats:
        return self.scale.modelled(self.values)

    @property
    def positions(self) -> Ints:
        """Steps since the first observation."""
        return (self.years - self.years[0]) // self.step

    @property
    def span(self) -> str:
        return year_span(int(self.years[0]), int(self.years[-1]) + self.step - 1)

    def stated(self, values: Floats) -> Floats:
        """Values that the user gave in natural units, on the modelled scale."""
        lower, upper = max(self.limits[0], self.scale.lower), min(self.limits[1], self.scale.upper)
        if len(outside := values[(values <= lower) | (values >= upper)]):
            raise InputError(
                f"The values stated for {self.label} include {outside[0]:g}, but must lie strictly "
                f"between its limits {lower:.3g} and {upper:.3g}. {self.remedy}"
            )
        return self.scale.modelled(values)

    def require(self, observations: int, process: str) -> None:
        if len(self.years) < observations:
            raise InputError(
                f"The process {process!r} needs {observations} observations of {self.label}, but "
                f"there are {len(self.years)} ({self.span}). Fit from an earlier year, choose a "
                "later jump-off, or add data."
            )

    def note(self, kind: NoteKind, text: str, effect: str = "") -> Note:
        return Note(kind, self.topic, text[0].upper() + text[1:], effect)
