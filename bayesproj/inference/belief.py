"""A judgement about a number, stated the way people state it."""

import re
from collections.abc import Callable
from numbers import Real
from statistics import NormalDist
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from bayesproj.common.settings import Settings

_NUMBER = r"([-+]?\d+(?:\.\d+)?)"
_SENTENCE = re.compile(rf"\s*{_NUMBER}\s*%\s*sure\b.*?between\s+{_NUMBER}\s+and\s+{_NUMBER}\.?\s*")


class Belief(Settings):
    """Being `sure` that a number lies `between` two values.

    Wherever a belief is wanted, these are the same: ``Belief(between=(1.3, 1.9))``, the pair
    ``[1.3, 1.9]``, and the sentence ``"90% sure it lies between 1.3 and 1.9"``. A single number
    imposes that value.

    Examples
    --------
    >>> print(Belief(between=(1.3, 1.9), sure=0.8))
    80% sure to lie between 1.3 and 1.9
    """

    between: tuple[float, float]
    sure: float = Field(0.9, gt=0, lt=1)

    @model_validator(mode="before")
    @classmethod
    def _read_short_forms(cls, value: Any) -> Any:
        if isinstance(value, Real) and not isinstance(value, bool):
            return {"between": (value, value)}
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"between": value}
        if isinstance(value, str) and (match := _SENTENCE.fullmatch(value.lower())):
            return {"between": (float(match[2]), float(match[3])), "sure": float(match[1]) / 100}
        if isinstance(value, dict | Belief):
            return value
        raise ValueError(
            f"cannot read {value!r}. Give a number, a range such as [1.3, 1.9], or a sentence such "
            "as '90% sure it lies between 1.3 and 1.9'"
        )

    @model_validator(mode="after")
    def _lower_end_first(self) -> "Belief":
        if self.between[0] > self.between[1]:
            raise ValueError(f"the range {list(self.between)} must have its lower end first")
        return self

    @property
    def is_imposed(self) -> bool:
        return self.between[0] == self.between[1]

    def as_normal(self, transform: Callable[[Any], Any] = np.asarray) -> tuple[float, float]:
        """The mean and standard deviation of the normal that says the same after `transform`."""
        low, high = transform(np.array(self.between))
        half_width = NormalDist().inv_cdf((1 + self.sure) / 2)
        return float(low + high) / 2, float(high - low) / (2 * half_width)

    def __str__(self) -> str:
        low, high = self.between
        if self.is_imposed:
            return f"imposed at {low:g}"
        return f"{100 * self.sure:g}% sure to lie between {low:g} and {high:g}"


def above(limit: float) -> AfterValidator:
    def check(belief: Belief) -> Belief:
        if belief.between[0] <= limit:
            raise ValueError(f"the values must be above {limit:g}, not {belief.between[0]:g}")
        return belief

    return AfterValidator(check)


PositiveBelief = Annotated[Belief, above(0)]
