"""The project's own error and warning."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad data, settings or arguments. The message names the cause and the remedy."""


class ForecastWarning(UserWarning):
    """A result that exists but should not be taken at face value."""


def suggest(mistyped: str, known: Iterable[str], most_listed: int = 15) -> str:
    """A sentence offering the nearest known names, or else all of them if they are few."""
    by_folded = {name.casefold(): name for name in known}
    folded = mistyped.casefold()
    near = get_close_matches(folded, by_folded, n=3, cutoff=0.7)
    near = near or [name for name in by_folded if len(folded) > 3 and folded in name][:3]
    if near:
        return "Did you mean " + " or ".join(repr(by_folded[name]) for name in near) + "?"
    if not most_listed:
        return ""
    names = sorted(by_folded.values())
    more = f" and {len(names) - most_listed} more" if len(names) > most_listed else ""
    return f"Choose from: {', '.join(names[:most_listed])}{more}."
