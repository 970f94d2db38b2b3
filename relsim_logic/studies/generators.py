"""`generate`: seeded graphs in the shapes and sizes of the paper's, which obey the catalogue's schemas."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import isfinite

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import arrays, limits
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, did_you_mean
from relsim_logic.data.graph import Graph
from relsim_logic.data.store import assemble
from relsim_logic.studies.sampling import generator

_NEAR_SHARE = 0.6  # of the edges, those that stay within a community
_NEAR_REACH = 0.004  # how far they stray, as a share of the targets
_BYTES_PER_EDGE = 150


class _Builder:
    """Nodes of each type are numbered from 0; near numbers of two types form communities."""

    def __init__(self, scale: float, seed: int) -> None:
        self.scale, self.rng = scale, generator(seed)
        self.sizes: dict[str, int] = {}
        self.edges: dict[str, tuple[str, str, Array, Array]] = {}

    def nodes(self, **sizes: float) -> None:
        self.sizes |= {kind: max(2, round(size * self.scale)) for kind, size in sizes.items()}

    def _skewed(self, kind: str, spread: float) -> Array:
        """The running sum of the nodes' chances of being drawn, which are log-normal."""
        weights = np.cumsum(self.rng.lognormal(0, spread, self.sizes[kind]))
        return weights / weights[-1]

    def one_each(self, label: str, source: str, target: str) -> None:
        """Each source has one target, and each target at least one source."""
        sources, targets = self.sizes[source], self.sizes[target]
        further = self._skewed(target, 1.2).searchsorted(self.rng.random(max(0, sources - targets)))
        ends = np.sort(np.concatenate([np.arange(targets), further]))[:sources]
        self.edges[label] = source, target, np.arange(len(ends)), ends

    def many(
        self, label: str, source: str, target: str, size: float, spreads: tuple[float, float] = (1.2, 0.3)
    ) -> None:
        """That many edges, which touch every node of both types if they are enough."""
        left, right = self.sizes[source], self.sizes[target]
        wanted = min(round(size * self.scale), left * right // 2)
        cover = np.arange(max(left, right))
        keys = arrays.pack(cover * left // len(cover), cover * right // len(cover))
        first, second = self._skewed(source, spreads[0]), self._skewed(target, spreads[1])
        while (lacking := wanted - len(keys)) > 0:
            spots = self.rng.random(lacking)
            near = (spots + self.rng.normal(0, max(_NEAR_REACH, 3 / right), lacking)) % 1
            others = np.where(self.rng.random(lacking) < _NEAR_SHARE, near, self.rng.random(lacking))
            drawn = arrays.pack(first.searchsorted(spots), second.searchsorted(others))
            keys = arrays.sorted_distinct(np.concatenate([keys, drawn]))
            if lacking < wanted // 2000:
                break
        self.edges[label] = source, target, *arrays.unpack(keys)

    def along(self, label: str, first: str, second: str) -> None:
        """An edge wherever two steps lead; `^` turns a step round."""

        def step(text: str) -> tuple[str, str, csr_array]:
            source, target, rows, columns = self.edges[text.lstrip("^")]
            matrix = csr_array((np.ones(len(rows), bool), (rows, columns)), (self.sizes[source], self.sizes[target]))
            return (target, source, matrix.T.tocsr()) if text[0] == "^" else (source, target, matrix)

        source, _, left = step(first)
        _, target, right = step(second)
        rows, columns = (left @ right).nonzero()
        self.edges[label] = source, target, rows, columns

    def still_lacking(self, total: float) -> float:
        """The edges that would bring the graph up to that total, both before scaling."""
        return total - sum(len(edges[2]) for edges in self.edges.values()) / self.scale

    def graph(self) -> Graph:
        ids_by_type = []
        for kind, size in self.sizes.items():
            numerals = arrays.to_arrow(np.arange(1, size + 1)).cast(arrays.TEXT)
            ids_by_type.append(arrays.joined(kind, numerals))
        ids, codes = arrays.encode(ids_by_type)
        types = dict(zip(self.sizes, codes, strict=True))
        edges = {}
        for label, (source_type, target_type, sources, targets) in self.edges.items():
            edges[label] = types[source_type][sources], types[target_type][targets]
        return Graph(assemble(ids, edges, types, {}))


def _dblp(papers: int, authors: int, venues: int, areas: int, edges: int, graph: _Builder) -> None:
    graph.nodes(paper=papers, author=authors, venue=venues, area=areas)
    graph.one_each("pub-in", "paper", "venue")
    graph.many("field", "area", "venue", 1.5 * venues, (0.8, 0.3))
    graph.along("area", "field", "^pub-in")
    del graph.edges["field"]
    graph.many("writes", "author", "paper", graph.still_lacking(edges))


def _wsu(graph: _Builder) -> None:
    graph.nodes(offering=600, course=260, instructor=220, subject=44)
    graph.one_each("offers", "offering", "course")
    graph.many("about", "course", "subject", 315, (0.3, 0.8))
    graph.along("covers", "offers", "about")
    del graph.edges["about"]
    graph.many("teaches", "instructor", "offering", graph.still_lacking(1959))


def _biomed(nodes: int, edges: int, graph: _Builder) -> None:
    shares = {"phenotype": 0.25, "anatomy": 0.05, "disease": 0.2, "drug": 0.15, "protein": 0.35}
    graph.nodes(**{kind: share * nodes for kind, share in shares.items()})
    children = np.arange(1, graph.sizes["phenotype"])
    parents = (children * graph.rng.random(len(children))).astype(int)  # an earlier node, so that they form a tree
    graph.edges["parent-of"] = "phenotype", "phenotype", parents, children
    graph.many("located-in", "phenotype", "anatomy", 0.05 * edges, (0.5, 1.0))
    graph.many("shows", "disease", "phenotype", 0.15 * edges, (1.0, 1.0))
    graph.along("indirectly-in", "^parent-of", "located-in")
    graph.along("indirectly-shows", "shows", "parent-of")
    graph.many("treats", "drug", "disease", 0.04 * edges, (1.0, 1.0))
    graph.many("targets", "drug", "protein", 0.12 * edges, (1.0, 1.0))
    graph.many("expressed-in", "protein", "anatomy", 0.2 * edges, (0.8, 1.0))
    graph.many("affects", "protein", "phenotype", graph.still_lacking(edges), (1.0, 1.0))


def _mas(graph: _Builder) -> None:
    graph.nodes(paper=42_900, venue=400, area=24, keyword=744)
    graph.one_each("pub-in", "paper", "venue")
    graph.many("field", "area", "venue", 480, (0.8, 0.3))
    graph.many("keyword", "area", "keyword", graph.still_lacking(44_220), (0.8, 0.3))


SHAPES: dict[str, tuple[int, Callable[[_Builder], None]]] = {
    "dblp": (2_692_679, partial(_dblp, 560_000, 663_462, 4_100, 40, 2_692_679)),
    "dblp-small": (98_731, partial(_dblp, 18_000, 6_216, 140, 40, 98_731)),
    "wsu": (1_959, _wsu),
    "biomed": (1_742_970, partial(_biomed, 43_307, 1_742_970)),
    "biomed-small": (60_176, partial(_biomed, 4_125, 60_176)),
    "mas": (44_220, _mas),
}


def generate(shape: str, *, scale: float = 1.0, seed: int = 0) -> Graph:
    """A graph like the paper's `dblp`, `dblp-small`, `wsu`, `biomed`, `biomed-small` or `mas`, times `scale`."""
    if shape.lower() not in SHAPES:
        raise InputError(f"there is no shape called '{shape}'", did_you_mean(shape, SHAPES))
    if not (isfinite(scale) and scale > 0):
        raise InputError(f"--scale must be above 0, not {scale}")
    edges, build = SHAPES[shape.lower()]
    limits.require_memory(edges * scale * _BYTES_PER_EDGE, f"a graph of {edges * scale:,.0f} edges")
    builder = _Builder(scale, seed)
    build(builder)
    return builder.graph()
