"""Sets of years, as people write them."""

import re
from collections.abc import Iterable
from numbers import Integral
from typing import Annotated, Any

from pydantic import BeforeValidator


def parse_years(stated: Any) -> tuple[int, ...]:
    """From 2020, ``"2020-2021"``, ``"1918, 1940-1945"``, or a list of these."""
    if isinstance(stated, Iterable) and not isinstance(stated, str):
        return tuple(sorted({year for item in stated for year in parse_years(item)}))
    if isinstance(stated, str) and "," in stated:
        return parse_years(stated.strip("[] ").split(","))
    if stated == "none":
        return ()
    text = str(stated) if isinstance(stated, Integral | str) else ""
    match = re.fullmatch(r"[\s\[]*(\d{4})\s*(?:[-\u2013]\s*(\d{4}))?[\s\]]*", text)
    if match is None or int(match[2] or match[1]) < int(match[1]):
        raise ValueError(f"cannot read the years {stated!r}. Write them as 2020 or '1940-1945'")
    return tuple(range(int(match[1]), int(match[2] or match[1]) + 1))


Years = Annotated[tuple[int, ...], BeforeValidator(parse_years)]
