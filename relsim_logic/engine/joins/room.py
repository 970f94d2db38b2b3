"""Refusing a step, a join or a product of matrices, before it takes more room than the limits allow."""

from relsim_logic.base import limits
from relsim_logic.base.errors import LimitError


class StepTooLarge(LimitError):
    """One step would pass the limit on memory or on rows. Fewer rows at a time may fit."""


def too_much_memory(needed: float, step: str) -> LimitError:
    return limits.over_memory(needed, step, StepTooLarge)


def too_many_rows(what: str) -> LimitError:
    return limits.exceeded("max_facts", what, StepTooLarge)
