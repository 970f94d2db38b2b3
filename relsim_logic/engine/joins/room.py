"""Refusing a step, a join or a product of matrices, before it takes more room than the limits allow."""

from relsim_logic.base import limits
from relsim_logic.base.errors import LimitError


class StepTooLarge(LimitError):
    """One step would pass the limit on memory or on rows. Fewer rows at a time may fit."""


def too_much_memory(needed: float, step: str) -> StepTooLarge:
    budget = limits.memory_budget()
    cause = f"{step} needs about {limits.size_text(needed)}, and the limit is {limits.size_text(budget)}"
    return StepTooLarge(cause, "raise it with --memory, or ask for less")


def too_many_rows(what: str) -> StepTooLarge:
    error = limits.exceeded("max_facts", what)
    return StepTooLarge(error.cause, error.hint)
