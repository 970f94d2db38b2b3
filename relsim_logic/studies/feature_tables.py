"""`features`: the scores of given pairs under many patterns, as a table to learn from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from relsim_logic.base import arrays, deadline, limits, progress
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, LimitError
from relsim_logic.base.files import FilePath
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import StepTooLarge, in_blocks
from relsim_logic.counting.values import with_end_values
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.arguments import Patterns, several
from relsim_logic.similarity.measures.scorer import Product, rounded
from relsim_logic.similarity.query import Similarity
from relsim_logic.similarity.suggestions import checked_bounds, paths_between
from relsim_logic.studies import hiding
from relsim_logic.studies.numbering import ENDS, go_both_ways, numbered
from relsim_logic.studies.pairs import judge_unknown_nodes, read_pairs
from relsim_logic.studies.views import own_layout

_TITLES = ("query", "node")
_FOR_RANKINGS = ("to", "among", "exclude", "weights")


@deadline.timed()
def features(
    graph: Graph, pairs: FilePath | Iterable[tuple[str, str]], patterns: Patterns = None, measure: str = "dwpc", *,
    length: int | None = None, limit: int = 1000, **options: Any,
) -> pa.Table:  # fmt: skip
    """A table of `query, node` and each pattern's score, with a row for each pair, in their order.

    `length` adds every sequence of up to that many labels that leads from some query to some node of the
    pairs, and `limit` is the most that there may be. The `options` are those of `Similarity`.
    """
    written = [parse_pattern(one) for one in several(patterns)]
    if not written and length is None:
        raise InputError("give some patterns, or --length for all up to that length")
    for name in _FOR_RANKINGS:
        if options.get(name) is not None:
            raise InputError(f"features scores each pair by each pattern, so it takes no --{name.removesuffix('s')}")
    own = stored(own_layout(graph, options.get("via")))
    valued = with_end_values(own, written)
    nameable = stored(graph) if valued is own else valued
    sheet = read_pairs(nameable, pairs, "the pairs")
    judge_unknown_nodes(nameable, sheet.table, sheet.name)
    if length is not None:
        written += _all_up_to(own, sheet.table, length, limit)
    by_title = {_title(one): one for one in written}
    limits.require_memory(8 * len(by_title) * len(sheet.table), "holding the features")
    similarities = [Similarity(graph, one, measure, **options) for one in by_title.values()]
    remedy = "; take the edges that are to be predicted out of the graph"
    hiding.warn_of_leaks(own, sheet.table, hiding.walked(own, written) if written else [], remedy)
    columns = map(arrays.to_arrow, _scores(similarities, sheet.table))
    return pa.table([*(sheet.table[end] for end in ENDS), *columns], [*_TITLES, *by_title])


def _title(pattern: p.Pattern) -> str:
    return f"({pattern})" if str(pattern) in _TITLES else str(pattern)


def _all_up_to(store: Store, pairs: pa.Table, length: int, limit: int) -> list[p.Pattern]:
    length, limit = checked_bounds(length, limit)
    steps = []
    for label, (sources, targets) in store.edges.items():
        steps.append(m.Edge(label, False))
        # A label that is stored both ways would give each of its columns twice.
        if not go_both_ways(sources, targets):
            steps.append(m.Edge(label, True))
    first, last = (np.unique(nodes[nodes >= 0]) for nodes in numbered(pairs, store.ids))
    found = [text for text, _ in islice(paths_between(store, steps, first, last, length), limit + 1)]
    if len(found) > limit:
        raise LimitError(f"more than {limit:,} patterns have up to {length} steps", "lower --length, or raise --limit")
    if not found:
        raise InputError(f"no path of up to {length} steps leads from a query to a node of the pairs", "raise --length")
    return [parse_pattern(text) for text in found]


@dataclass
class _Prefix:
    """A node of a trie of products. Equal steps share one matrix, so a factor is known by its identity."""

    ending: list[tuple[Product, Array]] = field(default_factory=list)  # each with the column that it fills
    longer: dict[int, tuple[csr_array, _Prefix]] = field(default_factory=dict)

    def add(self, product: Product, column: Array) -> None:
        prefix = self
        for factor in product.factors:
            _, prefix = prefix.longer.setdefault(id(factor), (factor, _Prefix()))
        prefix.ending.append((product, column))


def _scores(similarities: Sequence[Similarity], pairs: pa.Table) -> list[Array]:
    columns = [np.zeros(len(pairs)) for _ in similarities]
    by_store: dict[Store, list[int]] = {}  # a step to a property's values adds nodes, and so has a store of its own
    for number, similarity in enumerate(similarities):
        by_store.setdefault(similarity._store, []).append(number)
    done = 0
    for store, numbers in by_store.items():
        sources, targets = numbered(pairs, store.ids)
        seen = np.flatnonzero((sources >= 0) & (targets >= 0))
        trie = _Prefix()
        for number in numbers:
            progress.report("patterns", done, len(similarities))
            ranker = similarities[number]._ranker
            try:
                product = ranker.scorer.product()
            except StepTooLarge:
                product = None
            if product:
                trie.add(product, columns[number])
            else:
                columns[number][seen] = ranker.pair_scores(sources[seen], targets[seen])
            done += 1
        _fill(trie, store.size, sources, targets, seen)
    progress.report("patterns", done, len(similarities))
    for number, similarity in enumerate(similarities):
        if not similarity._ranker.scorer.exact:
            columns[number] = rounded(columns[number])
    return columns


def _fill(trie: _Prefix, size: int, sources: Array, targets: Array, seen: Array) -> None:
    """Push blocks of queries through the trie, so that each prefix is multiplied once."""
    in_order = seen[np.argsort(sources[seen], kind="stable")]
    sorted_sources = sources[in_order]

    def fill_block(block: Array) -> None:
        first, stop = sorted_sources.searchsorted(block[0]), sorted_sources.searchsorted(block[-1], "right")
        rows = in_order[first:stop]
        queries, nodes = sources[rows], targets[rows]
        start = exact.to_float(exact.selector(block, size))
        waiting = [(start, factor, prefix) for factor, prefix in trie.longer.values()]
        while waiting:
            deadline.check("counting")
            before, factor, prefix = waiting.pop()
            reached = exact.multiply(before, factor, "of a pattern")
            for product, column in prefix.ending:
                column[rows] = reached[block.searchsorted(queries), nodes]
                if product.rows is not None:
                    column[rows] *= product.rows[queries]
                if product.columns is not None:
                    column[rows] *= product.columns[nodes]
            waiting += [(reached, step, longer) for step, longer in prefix.longer.values()]

    for _ in in_blocks(np.unique(sorted_sources), fill_block):
        pass
