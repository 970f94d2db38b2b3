"""Budgets. `docs/limits.md` lists each one, and a test holds that page to this file."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import lru_cache

from relsim_logic.base import memory
from relsim_logic.base.errors import InputError, LimitError, OutOfBudget

MAX_NESTING = 64
MAX_LETTERS = 10_000
MAX_TEXT_BYTES = 16 << 20
MAX_LINE_BYTES = 1 << 20
MAX_PROOF_BYTES = 256 << 20
MAX_MODEL_BYTES = 256 << 20
MAX_COLUMNS = 10_000
MAX_DATALOG_BODIES = 4096
MAX_DIGITS = 4000
MAX_COMPUTED_CHARACTERS = 1_000_000
MAX_EXPORTED_ALTERNATIVES = 512
FREE_MEMORY_SHARE = 0.5

_UNITS = {"": 1, "k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}


@dataclass(frozen=True)
class Limits:
    """The budgets that a user can change. Each has a flag of the same name."""

    memory: int | None = None
    threads: int | None = None
    max_states: int = 20_000
    max_facts: int = 200_000_000
    max_rounds: int = 5_000
    max_steps: int = 50_000
    max_nodes: int | None = None
    max_members: int = 128
    timeout: float = 60.0


_DEFAULTS = Limits()
_active: ContextVar[Limits] = ContextVar("limits", default=_DEFAULTS)
_chosen: ContextVar[frozenset[str]] = ContextVar("chosen", default=frozenset())
_last_deadline: ContextVar[float] = ContextVar("last deadline", default=float("inf"))


def current() -> Limits:
    return _active.get()


def is_chosen(name: str) -> bool:
    """Has the user set this limit, even if to its default?"""
    return name in _chosen.get()


@contextmanager
def one_deadline() -> Iterator[None]:
    """All searches that start within the block end with its `timeout`, however many they are."""
    token = _last_deadline.set(min(_last_deadline.get(), time.monotonic() + current().timeout))
    try:
        yield
    finally:
        _last_deadline.reset(token)


@contextmanager
def limited(**budgets: float | str | None) -> Iterator[None]:
    """Change budgets within a `with` block, as in `with limited(memory="2G", threads=1):`."""
    known = [budget.name for budget in fields(Limits)]
    changes = {}
    for name, value in budgets.items():
        if name not in known:
            raise InputError(f"there is no limit called '{name}'", f"there are: {', '.join(known)}")
        if value is not None:
            changes[name] = _positive(name, value)
    token = _active.set(replace(current(), **changes))  # type: ignore[arg-type]
    chosen = _chosen.set(_chosen.get().union(changes))
    try:
        yield
    finally:
        _chosen.reset(chosen)
        _active.reset(token)


def _positive(name: str, value: float | str) -> float:
    if isinstance(value, str):
        match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([kmgt]?)i?b?\s*", value.lower())
        if not match:
            raise InputError(f"cannot read '{value}' as {flag(name)}", "write it like 500M or 2G")
        value = float(match[1]) * _UNITS[match[2]]
    if name == "timeout" and value > 0:
        return value
    if name != "timeout" and 1 <= value < 2**63:
        return int(value)
    raise InputError(f"{flag(name)} must be a positive number, not {value}")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def exceeded(name: str, what: str, kind: type[LimitError] = LimitError) -> LimitError:
    return kind(f"{what} passed the limit of {getattr(current(), name):,}", f"raise it with {flag(name)}")


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return current().threads or cores or 1


def memory_budget() -> int:
    """The bytes that one step may take: `--memory`, or a share of what is free."""
    return current().memory or int(_free_memory(int(time.monotonic())) * FREE_MEMORY_SHARE)


def require_memory(needed: float, step: str) -> None:
    if needed > memory_budget():
        raise over_memory(needed, step)


def over_memory(needed: float, step: str, kind: type[LimitError] = LimitError) -> LimitError:
    cause = f"{step} needs about {size_text(needed)}, and the limit is {size_text(memory_budget())}"
    return kind(cause, "raise it with --memory, or ask for less")


def size_text(size: float) -> str:
    for unit in ("bytes", "KB", "MB", "GB"):
        if size < 1024:
            return f"{size:.0f} {unit}" if size >= 10 else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:,.0f} TB"


@lru_cache(maxsize=1)
def _free_memory(second: int) -> int:
    """`second` is only the cache's key, so that memory is measured at most once in a second."""
    return memory.free_bytes()


class Budget:
    """The steps and seconds left to one search, as a share of the limits. `spend` raises `OutOfBudget`."""

    def __init__(self, share: float = 1) -> None:
        self._steps = self._steps_left = int(current().max_steps * share)
        self._deadline = min(time.monotonic() + current().timeout * share, _last_deadline.get())

    @classmethod
    def unlimited(cls) -> Budget:
        """For work that is no search, such as showing a counterexample that has been found."""
        budget = cls(1e9)
        budget._deadline = time.monotonic() + 1e9
        return budget

    def renewed(self, share: float = 1) -> Budget:
        """A budget for another question, with the same deadline and that share of this one's first steps.

        Steps are counted for each question, so that a larger schema needs no larger limit.
        """
        other = copy(self)
        other._steps = other._steps_left = int(self._steps * share)
        return other

    def shortened(self, share: float) -> Budget:
        """The same budget, with that share of the time that is left."""
        other = copy(self)
        other._deadline -= max(self.seconds_left, 0) * (1 - share)
        return other

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def spend(self, steps: int = 1) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise exceeded("max_steps", "the steps of the search", OutOfBudget)
        if self.seconds_left < 0:
            raise exceeded("timeout", "the seconds of the search", OutOfBudget)
