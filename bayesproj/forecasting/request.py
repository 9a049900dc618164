"""What is asked of a forecast, checked before any work is spent on it."""

from dataclasses import dataclass

import numpy as np
import psutil

from bayesproj.common.arguments import whole_number
from bayesproj.common.arrays import Ints
from bayesproj.common.errors import InputError
from bayesproj.forecasting.jump_off import JumpOff

LONGEST_HORIZON = 500
MOST_DRAWS = 10_000_000
_INDICATOR_BYTES = 16 * 8


@dataclass(frozen=True)
class Request:
    years: Ints
    draws: int
    seed: int


def plan(start: JumpOff, to: int, draws: int, seed: int, forecasts: int = 1) -> Request:
    """`forecasts` of this size are to be in memory at once."""
    has_ages = start.history.total is None
    cells = start.history.require(start.only or "population")[0].size if has_ages else 1
    jump_off, step, to = start.year, start.history.step, whole_number("to", to, 0)
    if not jump_off < to <= jump_off + LONGEST_HORIZON:
        raise InputError(
            f"Cannot forecast to {to}: the last year must come after the jump-off, {jump_off}, "
            f"and at most {LONGEST_HORIZON} years after."
        )
    if over := (to - jump_off) % step:
        raise InputError(
            f"Cannot forecast to {to}: these data move in {step}-year steps from {jump_off}. "
            f"Forecast to {to - over + step} instead."
        )
    years = np.arange(jump_off, to + 1, step)
    draws = whole_number("draws", draws, 1, MOST_DRAWS)
    per_draw = (len(years) + 1) * (4 * cells + _INDICATOR_BYTES)
    memory = psutil.virtual_memory().total
    # Saving holds a second copy for a moment.
    per_draw *= forecasts + 1
    if draws * per_draw > memory:
        raise InputError(
            f"{draws:,} draws to {to} need {draws * per_draw / 1e9:,.0f} GB of memory, and "
            f"there are {memory / 1e9:.0f} GB. Ask for {memory // per_draw:,} or fewer."
        )
    return Request(years, draws, whole_number("seed", seed, 0))
