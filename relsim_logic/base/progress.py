"""How long jobs tell a display how far they are. Without a display, nothing happens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Display = Callable[[str, int, int | None], None]

_display: ContextVar[Display | None] = ContextVar("progress", default=None)


def report(job: str, done: int, total: int | None = None) -> None:
    display = _display.get()
    if display:
        display(job, done, total)


@contextmanager
def reporting(display: Display) -> Iterator[None]:
    """Call `display(job, done, total)` as jobs within the `with` block advance."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
