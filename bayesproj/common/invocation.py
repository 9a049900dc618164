"""The command line that is running, so that a report can say how to make it again."""

import shlex
from contextvars import ContextVar

# The arguments after "bayesproj"; None in a call from Python.
ARGUMENTS: ContextVar[tuple[str, ...] | None] = ContextVar("arguments", default=None)

# These say where a command runs and writes, and change no result.
_OF_THE_PLACE = ("--out", "--workers", "--scheduler")


def running_command() -> str | None:
    """Quoted for a POSIX shell, and the same wherever it ran. None in a call from Python."""
    if (arguments := ARGUMENTS.get()) is None:
        return None
    kept, rest = ["bayesproj"], iter(arguments)
    for argument in rest:
        if argument in _OF_THE_PLACE:
            next(rest, None)
        elif argument.partition("=")[0] not in _OF_THE_PLACE:
            kept.append(argument)
    # A file name need not be valid UTF-8, but a page must be.
    return shlex.join(kept).encode(errors="replace").decode()
