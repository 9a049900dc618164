"""Statements that travel with data, fits and forecasts, and end up in the report."""

import json
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Literal

from bayesproj.common.errors import ForecastWarning

NoteKind = Literal["source", "derived", "method", "assumption", "warning"]


@dataclass(frozen=True)
class Note:
    """One thing a reader of the forecast should know.

    Attributes
    ----------
    kind
        ``source`` credits data, ``derived`` says how a table was made from others, ``method``
        describes a model, ``assumption`` is an imposed judgement, and ``warning`` a reason for
        doubt.
    topic
        What it concerns, such as ``fertility``.
    text
        The statement.
    effect
        For an assumption, what difference it makes.
    """

    kind: NoteKind
    topic: str
    text: str
    effect: str = ""


def notes_to_json(notes: Iterable[Note]) -> str:
    return json.dumps([asdict(note) for note in notes])


def notes_from_json(text: str) -> tuple[Note, ...]:
    return tuple(Note(**fields) for fields in json.loads(text))


def raise_warnings(notes: Iterable[Note]) -> None:
    """Pass the warnings among the notes to Python's warning system, at the user's call."""
    for note in notes:
        if note.kind == "warning":
            warnings.warn(note.text, ForecastWarning, stacklevel=3)


def counted(number: float, noun: str) -> str:
    """Such as "1 year" or "3 years"."""
    return f"{number:g} {noun}{'s' * (number != 1)}"


def year_span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def listed_years(years: Iterable[int], most: int = 6) -> str:
    """Runs of years, such as "1914-1918, 1940"."""
    runs: list[list[int]] = []
    for year in sorted(set(map(int, years))):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    shown = [year_span(*run) for run in runs]
    return ", ".join(shown if len(shown) <= most else [*shown[: most - 1], "...", shown[-1]])
