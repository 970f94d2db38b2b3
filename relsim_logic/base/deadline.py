"""`--timeout` for work that is no search: reading, counting and ranking.

A search always has a limit on its time, and answers `unknown` when that is spent. This work has no such
answer, and may rightly take hours. So it is timed only where the user has given a timeout.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from relsim_logic.base import limits
from relsim_logic.base.errors import LimitError

_end: ContextVar[float | None] = ContextVar("deadline", default=None)


@contextmanager
def timed() -> Iterator[None]:
    """Start the clock for a `with` block or a decorated function, unless a caller has started it."""
    if is_running() or not limits.is_chosen("timeout"):
        yield
        return
    token = _end.set(time.monotonic() + limits.current().timeout)
    try:
        yield
    finally:
        _end.reset(token)


def is_running() -> bool:
    return _end.get() is not None


def check(phase: str) -> None:
    """Stop the job if its time is spent. Loops call this between steps that take a moment each."""
    end = _end.get()
    if end is not None and time.monotonic() > end:
        seconds = limits.current().timeout
        raise LimitError(f"the limit of {seconds:g} s ran out while {phase}", "raise it with --timeout")
