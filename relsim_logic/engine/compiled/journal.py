"""A record of how each rule ran, which is kept only when it is asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from relsim_logic.engine.compiled.plans import Join
    from relsim_logic.logic.core import AnyRule


class Entry:
    def __init__(self, rule: AnyRule) -> None:
        self.rule = rule
        self.joins: Sequence[Join] = ()
        self.obstacle: str | None = None  # what keeps the rule from the kernels
        self.is_compiled = self.is_row_wise = False
        self.seconds = 0.0
        self.runs = self.tries = self.added = 0

    def count(self, runs: int, tries: int, added: int) -> None:
        self.runs += runs
        self.tries += tries
        self.added += added


class Journal:
    """The rules that have run, in the order in which they first did."""

    def __init__(self, is_timed: bool) -> None:
        self.is_timed = is_timed
        self.entries: dict[AnyRule, Entry] = {}

    def entry(self, rule: AnyRule) -> Entry:
        if rule not in self.entries:
            self.entries[rule] = Entry(rule)
        return self.entries[rule]


_journal: ContextVar[Journal | None] = ContextVar("journal", default=None)


def current_journal() -> Journal | None:
    return _journal.get()


@contextmanager
def recording(journal: Journal | None) -> Iterator[None]:
    """Programs that run within the block write to this journal."""
    token = _journal.set(journal)
    try:
        yield
    finally:
        _journal.reset(token)
