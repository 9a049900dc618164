"""The command line that is running, so that a report can say how to make it again."""

from contextvars import ContextVar

# The arguments after "bayesproj"; None in a call from Python.
ARGUMENTS: ContextVar[tuple[str, ...] | None] = ContextVar("arguments", default=None)
