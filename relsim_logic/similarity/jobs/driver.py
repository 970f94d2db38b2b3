"""The one way to rank many queries: cut them into blocks, run the blocks, and hand them back in order.

Blocks run in this process's threads, or on a Dask cluster, where each worker treats its block as a small
job of its own. Only a few blocks are held at a time, so a caller that takes them one by one needs little
memory. How the queries are cut never changes an answer.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from relsim_logic.base import deadline, limits, progress
from relsim_logic.base.arrays import Array
from relsim_logic.data.store import Store
from relsim_logic.similarity.jobs.recipe import Recipe
from relsim_logic.similarity.ranking.ranker import Ranker
from relsim_logic.similarity.ranking.rankings import Ranked, joined
from relsim_logic.similarity.threads import in_threads

_BLOCKS_PER_WORKER = 8
_ANSWERS_PER_WORKER_BLOCK = 1 << 20
_building = threading.Lock()


class Block(NamedTuple):
    """Some consecutive queries, and their answers."""

    queries: Array
    answers: Ranked


@dataclass(frozen=True)
class Job:
    """The first `k` answers of many queries. `ranker` is the recipe's, and `client` is Dask's or None."""

    recipe: Recipe
    ranker: Ranker
    k: int
    client: Any = None

    @property
    def store(self) -> Store:
        return self.ranker.evaluator.store

    def all_queries(self) -> Array:
        """The nodes that may have answers."""
        if self.client:  # the ranker would build its kernel, which only the workers need
            return np.flatnonzero(self.ranker.scorer.queries())
        return self.ranker.all_queries()

    def blocks(self, queries: Array, longest: int | None = None) -> Iterator[Block]:
        """Rank queries that are in order, and report the progress. No block has more than `longest` of them."""
        if self.client:
            parts, results = self._on_cluster(queries, longest)
        else:
            parts, results = _in_this_process(self.ranker, queries, self.k, longest)
        done = 0
        progress.report("ranking", done, len(queries))
        for part, answers in zip(parts, results, strict=True):
            deadline.check("ranking")
            done += len(part)
            progress.report("ranking", done, len(queries))
            yield Block(part, answers)

    def answers(self, queries: Array) -> Ranked:
        return joined(block.answers for block in self.blocks(queries))

    def _on_cluster(self, queries: Array, longest: int | None) -> tuple[list[Array], Iterator[Ranked]]:
        from relsim_logic.similarity.jobs.cluster import on_workers, thread_total

        to_keep_workers_busy = _BLOCKS_PER_WORKER * thread_total(self.client)
        to_keep_blocks_small = len(queries) * self.k // _ANSWERS_PER_WORKER_BLOCK
        length = 1 + len(queries) // max(to_keep_workers_busy, to_keep_blocks_small)
        parts = _cut(queries, length, longest)
        remote = _RemoteJob(self.store, self.recipe, self.k, asdict(limits.current()) | {"threads": 1})
        return parts, on_workers(self.client, _on_a_worker, remote, parts)


def _cut(queries: Array, length: int, longest: int | None) -> list[Array]:
    if longest is not None:
        length = min(length, longest)
    return [queries[at : at + length] for at in range(0, len(queries), length)]


def _in_this_process(
    ranker: Ranker, queries: Array, k: int, longest: int | None = None
) -> tuple[list[Array], Iterator[Ranked]]:
    ranker.expect(len(queries), in_parts=longest is not None and len(queries) > longest)
    method = ranker.method(len(queries), k)
    parts = _cut(queries, method.block_length, longest)
    if method.uses_threads:
        return parts, map(method.rank, parts)
    return parts, in_threads(method.rank, parts)


@dataclass
class _RemoteJob:
    """What each worker is sent, once. It builds its ranker when its first block comes."""

    store: Store
    recipe: Recipe
    k: int
    budgets: dict[str, Any]
    ranker: Ranker | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _RemoteJob, (self.store, self.recipe, self.k, self.budgets)


def _on_a_worker(job: _RemoteJob, queries: Array) -> Ranked:
    with limits.limited(**job.budgets):
        with _building:
            if job.ranker is None:
                job.ranker = job.recipe.ranker(job.store)
        _, results = _in_this_process(job.ranker, queries, job.k)
        return joined(results)
