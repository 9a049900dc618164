"""Progress on standard error: a bar at a terminal or in a notebook, plain lines in a log."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn


class Task:
    """One piece of long work."""

    def __init__(self, description: str, total: int, bar: Progress | None, log: Console | None):
        self._description = description
        self._bar = bar
        self._log = log
        if bar is not None:
            self._id = bar.add_task(description, total=total)
        elif log is not None:
            log.print(description, markup=False, highlight=False)

    def advance(self, amount: int = 1) -> None:
        if self._bar is not None:
            self._bar.advance(self._id, amount)

    def resize(self, total: int | None) -> None:
        """None is an unknown amount of work."""
        if self._bar is not None:
            self._bar.remove_task(self._id)
            self._id = self._bar.add_task(self._description, total=total)

    def stage(self, text: str) -> None:
        if self._bar is not None:
            self._bar.update(self._id, description=f"{self._description}: {text}")
        elif self._log is not None:
            self._log.print(f"  {text}", markup=False, highlight=False)


_current: ContextVar[Task | None] = ContextVar("task", default=None)


@contextmanager
def task(description: str, total: int, *, show: bool) -> Iterator[Task]:
    console = Console(stderr=True)
    bar = None
    # In a notebook, Rich draws a bar only with ipywidgets, and warns without it.
    if show and (find_spec("ipywidgets") if console.is_jupyter else console.is_terminal):
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
        bar = Progress(SpinnerColumn(), *columns, console=console, transient=True)
        bar.start()
    log = Console(stderr=True, force_jupyter=False, force_terminal=False, soft_wrap=True)
    current = Task(description, total, bar, log if show else None)
    token = _current.set(current)
    try:
        yield current
    finally:
        _current.reset(token)
        if bar is not None:
            bar.stop()


def stage(text: str) -> None:
    """Say what the running task is doing now, if there is one."""
    if (current := _current.get()) is not None:
        current.stage(text)
