"""Working through many rows a few at a time, so that memory stays bounded.

Nobody knows beforehand how many rows fit. So each step calls `require_room` before it allocates, and
`in_blocks` answers a refusal by trying again with half as many rows.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from math import inf
from typing import TypeVar

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array
from relsim_logic.engine.joins.room import StepTooLarge as StepTooLarge
from relsim_logic.engine.joins.room import too_much_memory

BLOCK_BYTES = 48 << 20
BYTES_PER_ENTRY = 24
_ENTRIES_THAT_ALWAYS_FIT = 1000
_SUCCESSES_BEFORE_DOUBLING = 4
_Result = TypeVar("_Result")
_cap: ContextVar[int | None] = ContextVar("block cap", default=None)


def has_room(entries: float) -> bool:
    return entries * BYTES_PER_ENTRY <= min(_cap.get() or inf, limits.memory_budget())


def require_room(entries: float, step: object, size: int = BYTES_PER_ENTRY) -> None:
    if entries <= _ENTRIES_THAT_ALWAYS_FIT:
        return
    needed, cap = entries * size, _cap.get()
    if cap and needed > cap:
        raise StepTooLarge("the block is too large")
    if needed > limits.memory_budget():
        raise too_much_memory(needed, f"the step {str(step)[:200]}")


@contextmanager
def _capped(cap: int | None) -> Iterator[None]:
    token = _cap.set(cap)
    try:
        yield
    finally:
        _cap.reset(token)


def outside_blocks() -> AbstractContextManager[None]:
    """For work whose size does not depend on the block that happens to need it."""
    return _capped(None)


def in_blocks(nodes: Array, work: Callable[[Array], _Result]) -> Iterator[_Result]:
    """Run `work` on consecutive blocks, halving a block whenever one of its steps is refused."""
    start, length, streak = 0, len(nodes), 0
    while start < len(nodes):
        deadline.check("counting")
        block = nodes[start : start + length]
        try:
            # A single row cannot be split, so it may take all that the limit allows.
            with _capped(BLOCK_BYTES if len(block) > 1 else _cap.get()):
                result = work(block)
        except StepTooLarge:
            if len(block) == 1:
                raise
            length, streak = len(block) // 2, 0
            continue
        yield result
        start, streak = start + len(block), streak + 1
        if streak % _SUCCESSES_BEFORE_DOUBLING == 0:
            length *= 2
