"""Checks of the arguments that public functions share."""

from numbers import Integral
from typing import Any

from bayesproj.common.errors import InputError


def whole_number(name: str, value: Any, least: int, most: int = 2**63 - 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise InputError(f"{name} must be at least {least:,}, not {value:,}.")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most:,}, not {value:,}.")
    return int(value)
