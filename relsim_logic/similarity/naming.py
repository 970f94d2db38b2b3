"""From answers by node number to what users get: rankings and tables of ids and names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.data.store import Store
from relsim_logic.similarity.answers import Answer, Ranking
from relsim_logic.similarity.ranking.rankings import Ranked
from relsim_logic.similarity.threads import in_threads

_ROWS_WORTH_THREADS = 100_000
_answer = partial(tuple.__new__, Answer)  # `Answer._make`, without a call into Python for each


def expect_many_rankings(store: Store) -> None:
    """Decoding ids and names takes a quarter of a warm query's time, unless it has been done ahead."""
    store.id_list.expect_many_calls()
    if store.name_list:
        store.name_list.expect_many_calls()


def ranking_of(store: Store, nodes: list[int], scores: list[float]) -> Ranking:
    names: list[str | None] = [None] * len(nodes)
    if store.name_list:
        names = [name or None for name in store.name_list.pick(nodes)]
    return Ranking(map(_answer, zip(store.id_list.pick(nodes), scores, names, strict=True)))


def rankings_of(store: Store, queries: Array, ranked: Ranked) -> Iterator[tuple[str, Ranking]]:
    """Each query's id and its ranking, which is empty where `ranked` has no answer for it."""
    starts = ranked.queries.searchsorted(queries)
    stops = ranked.queries.searchsorted(queries, "right")
    for query, start, stop in zip(store.id_list.pick(queries), starts, stops, strict=True):
        yield query, ranking_of(store, ranked.nodes[start:stop].tolist(), ranked.scores[start:stop].tolist())


def path_text(store: Store, steps: Iterable[object], stops: Sequence[int]) -> str:
    """As `Ada -writes-> Notes`, with ids for the nodes that have no name."""
    first, *others = (store.name_of(stop) or store.id_list[stop] for stop in stops)
    return first + "".join(f" -{step}-> {name}" for step, name in zip(steps, others, strict=True))


def table_of(store: Store, ranked: Ranked, names: bool) -> pa.Table:
    ids_of = partial(arrays.take, store.ids)
    if len(ranked.nodes) > _ROWS_WORTH_THREADS:
        queries, nodes = in_threads(ids_of, [ranked.queries, ranked.nodes])
    else:
        queries, nodes = ids_of(ranked.queries), ids_of(ranked.nodes)
    columns = {"query": queries, "node": nodes, "score": arrays.to_arrow(ranked.scores)}
    if names:
        called = store.annotations.get("name")
        columns["name"] = arrays.take(called, ranked.nodes) if called else arrays.repeated("", len(nodes))
    return pa.table(columns)
