"""The limits on a recursion that keeps computing new values, as `n(x) -> n(x + 1)` does."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from relsim_logic.base import limits
from relsim_logic.base.errors import LimitError, Place
from relsim_logic.engine.values import Values
from relsim_logic.logic.core import Computation

_ROUNDS_PER_CHASE_ROUND = 4
UNBOUNDED_SHARE = 20  # what may never end gets one part in this many of `max_facts`
_ROWS_PER_GIVEN_FACT = 10
_COST_OF_A_TEXT = 10  # in rows: a text is made on its own, and an integer with a whole column
_CHARACTERS_PER_ROW = 16


class Growth:
    """Only a step that makes new values is counted, since a run that makes none must end."""

    def __init__(self, values: Values) -> None:
        self._values = values
        self._suspects: set[Computation] = set()
        self._rounds: Counter[Computation] = Counter()
        self._given = self._work = 0

    def watch(self, suspects: Iterable[Computation], given: int) -> None:
        """`suspects` may feed their own arguments. The limits grow with the number of facts that are `given`."""
        self._suspects.update(suspects)
        self._given = self._given or given

    @contextmanager
    def watching(self, computation: Computation, rows: int, place: Place | None) -> Iterator[None]:
        values = self._values
        size, texts, characters = values.size, values.added_texts, values.added_characters
        try:
            yield
        except LimitError as error:
            raise LimitError(error.cause, error.hint, error.place or place) from None
        if values.size > size and computation in self._suspects:
            self._rounds[computation] += 1
            self._work += rows + _COST_OF_A_TEXT * (values.added_texts - texts)
            self._work += (values.added_characters - characters) // _CHARACTERS_PER_ROW
            self._require_budget(self._rounds[computation], place)

    def charge(self, computation: Computation, rounds: int, work: int, place: Place | None) -> None:
        """Count what compiled code has done. Its rounds cost so little that only a limit set by the user holds them."""
        if computation in self._suspects:
            self._work += work
            if limits.is_chosen("max_rounds"):
                self._rounds[computation] += rounds
            self._require_budget(self._rounds[computation], place)

    def is_half_spent(self) -> bool:
        rounds = max(self._rounds.values(), default=0)
        return 2 * rounds > self._most_rounds() or 2 * self._work > self._most_work()

    def _most_rounds(self) -> int:
        rounds = limits.current().max_rounds
        return rounds if limits.is_chosen("max_rounds") else max(_ROUNDS_PER_CHASE_ROUND * rounds, self._given)

    def _most_work(self) -> int:
        return max(limits.current().max_facts // UNBOUNDED_SHARE, _ROWS_PER_GIVEN_FACT * self._given)

    def _require_budget(self, rounds: int, place: Place | None) -> None:
        most_rounds = self._most_rounds()
        hint = "bound it with a comparison, or raise the limit with "
        if rounds > most_rounds:
            cause = f"the rule may never end: it has computed new values in more than {most_rounds:,} rounds"
            raise LimitError(cause, hint + "--max-rounds", place)
        if self._work > self._most_work():
            cause = f"the rule may never end: it still computes new values after {self._work:,} rows"
            raise LimitError(cause, f"{hint}--max-facts; such a rule gets 1/{UNBOUNDED_SHARE} of it", place)
