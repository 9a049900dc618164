"""Numbers as people write them. One table has one decimal mark; if it is in doubt, we ask."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from bayesproj.common.arrays import Floats
from bayesproj.common.errors import InputError
from bayesproj.sources.labels import tidy

_MISSING = {"", ".", "..", "...", "\u2026", ":", "na", "n/a", "#n/a", "nan", "null", "none", "n.a."}
NIL = "-"
_STATE_THE_MARK = (
    'Say which mark is the decimal one in dataset.toml: decimal = "." or decimal = ",".'
)
# A file with commas between its cells comes from a place where the decimal mark is a point.
USUAL_DECIMAL = {",": ".", " ": "."}


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    by_mark = rf"(?:[{group}]\d\d)*(?:[{group}]\d{{3}})+"  # in India, pairs before the last three
    grouped = rf"[1-9]\d{{0,2}}(?:{by_mark}|(?:[ '\u2019]\d{{3}})+)"
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PLAIN = re.compile(r"-?\d{1,12}(\.\d+)?", re.ASCII)


def clean(cell: str) -> str:
    if _PLAIN.fullmatch(cell):
        return cell
    text = tidy(cell).casefold().rstrip("*")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if len(text) > 1 and text.endswith("-") else text


def is_number(cell: str) -> bool:
    text = clean(cell)
    return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values())


def is_missing(cell: str) -> bool:
    return clean(cell) in _MISSING


def parse_numbers(
    cells: Sequence[str],
    decimal: str | None,
    usual: str | None,
    place: Callable[[int], str],
    remedy: str = _STATE_THE_MARK,
) -> Floats:
    """Missing cells give NaN, and a lone dash gives 0.

    Parameters
    ----------
    decimal
        The decimal mark, if it is known.
    usual
        The mark that goes with the file's delimiter, if one does.
    place
        Says where a cell is, given its position.
    remedy
        What to do if the mark is in doubt.
    """
    if decimal == "." and all(map(_PLAIN.fullmatch, cells)):  # the bulk of a publisher's file
        return np.array(cells, dtype=float)
    texts = [clean(cell) for cell in cells]
    present = [(i, text) for i, text in enumerate(texts) if text not in _MISSING and text != NIL]
    misfits = {}
    for mark in decimal or ".,":
        fits = _GRAMMARS[mark].fullmatch
        misfits[mark] = next((i for i, text in present if not fits(text)), None)
    possible = [mark for mark, misfit in misfits.items() if misfit is None]
    if not possible:
        unreadable = next((i for i, text in present if not is_number(text)), None)
        at = max(i for i in misfits.values() if i is not None) if unreadable is None else unreadable
        cause = (
            "has another decimal mark than the rest" if unreadable is None else "is not a number"
        )
        raise InputError(f"{place(at)}: {cells[at].strip()[:40]!r} {cause}. Correct that cell.")
    mark = possible[0] if len(possible) == 1 else _choose_mark(present, usual, place, remedy)

    plain = str.maketrans(mark, ".", " '\u2019" + ("," if mark == "." else "."))
    values = np.array([0.0 if text == NIL else np.nan for text in texts])
    values[[i for i, _ in present]] = [float(text.translate(plain)) for _, text in present]
    if (too_large := np.flatnonzero(np.abs(values) > 1e12)).size:
        raise InputError(f"{place(too_large[0])}: the number is impossibly large. Correct it.")
    return values


def _choose_mark(
    present: list[tuple[int, str]], usual: str | None, place: Callable[[int], str], remedy: str
) -> str:
    """Every separator is followed by three digits, so either reading is possible."""
    marked = [(i, text) for i, text in present if "." in text or "," in text]
    if not marked:
        return "."
    at, example = marked[0]
    # Had a point been a decimal mark, the whole numbers beside it would have three decimals too.
    looks_grouped = "." in example and len(marked) > 20 and len(marked) < len(present)
    if usual is not None and not looks_grouped:
        return usual
    raise InputError(
        f"{place(at)}: {example!r} may be {example.replace(',', '').replace('.', '')} or "
        f"{example.replace(',', '.')}, and no other number in the table tells which. {remedy}"
    )
