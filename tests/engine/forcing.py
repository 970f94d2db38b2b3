"""Sending every rule that they can run to the kernels or to the row-wise engine, or none."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from relsim_logic.engine.compiled import rowwise, switch


@contextmanager
def kernels(wanted=True, *, cost=0):
    """With a `cost`, rules switch after that many rows, which may be in the middle of a join or of a recursion."""
    with ExitStack() as stack:
        for name in ("COST_OF_LOADING", "COST_OF_STARTING"):
            stack.enter_context(patch.object(switch, name, cost if wanted else float("inf")))
        stack.enter_context(patch.object(switch, "COST_OF_A_STORED_ROW", 0))
        stack.enter_context(patch.object(switch, "SECONDS_BEFORE_COMPILING", 0))
        stack.enter_context(patch.object(switch, "COST_OF_GOING_ROW_WISE", float("inf")))
        yield


@contextmanager
def row_wise(*, spare=10**9):
    """Recursions move after a round. With few `spare` tries, they are handed back in the middle of a join."""
    with (
        kernels(False),
        patch.multiple(switch, COST_OF_GOING_ROW_WISE=1, COST_OF_A_PYTHON_ROW=0, FREE_ROUNDS=1),
        patch.multiple(switch, _ROWS_OF_A_THIN_ROUND=10**9),
        patch.multiple(rowwise, SPARE_TRIES=spare, TRIES_FOR_A_ROUND=0),
    ):
        yield


@contextmanager
def small_chunks():
    """Threads share joins of a few thousand rows, and pause often."""
    from relsim_logic.engine.compiled import fixpoint, workers

    with (
        patch.object(fixpoint, "TRIES_WORTH_SHARING", 1),
        patch.object(workers, "TRIES_IN_A_CHUNK", 5000),
        patch.object(workers, "FOUND_CELLS", 600),
    ):
        yield
