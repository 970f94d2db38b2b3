"""The semi-naive loop: a rule runs again only on the rows that its body has gained since it last ran.

The chase on data, the replay of derivations and the prover all take their next rule from an `Agenda`.
They differ only in what rows are, and in which rule they prefer.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from heapq import heappop, heappush
from typing import Generic, TypeVar

from relsim_logic.logic.core import Predicate

Job = TypeVar("Job", bound=Hashable)
Rows = TypeVar("Rows")


class Agenda(Generic[Job, Rows]):
    """`readers` gives the jobs that read a predicate, each with the position of that atom in its body.

    Jobs of lower `rank` go first, and others in the order in which they became due.
    """

    def __init__(
        self,
        readers: Callable[[Predicate], Iterable[tuple[Job, int]]],
        rank: Callable[[Job], tuple[int, ...]] = lambda _: (),
    ) -> None:
        self._readers, self._rank = readers, rank
        self._queue: list[tuple[tuple[int, ...], int, Job]] = []
        self._arrivals = 0
        # For each job that is due, the new rows of each atom. None means that it has to see everything.
        self.gains: dict[Job, dict[int, list[Rows]] | None] = {}

    def start(self, job: Job) -> None:
        """Have the job run on all rows."""
        self._make_due(job)
        self.gains[job] = None

    def announce(self, predicate: Predicate, rows: Rows) -> None:
        """Tell the readers of a predicate about new rows."""
        for job, position in self._readers(predicate):
            self._make_due(job)
            gained = self.gains[job]
            if gained is not None:
                gained.setdefault(position, []).append(rows)

    def settle(self, job: Job) -> None:
        """Forget a job's gains, since it has met all rows in some other way."""
        if job in self.gains:
            self.gains[job] = {}

    def _make_due(self, job: Job) -> None:
        if job not in self.gains:
            self.gains[job] = {}
            self._arrivals += 1
            heappush(self._queue, (self._rank(job), self._arrivals, job))

    def __iter__(self) -> Iterator[tuple[Job, dict[int, list[Rows]] | None]]:
        """The jobs that are due, with their gains, until none is. A job may announce more as it runs."""
        while self._queue:
            *_, job = heappop(self._queue)
            yield job, self.gains.pop(job)
