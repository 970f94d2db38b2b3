"""The constraints between a label and a path of up to three steps, in either direction.

A path is first tried from a sample of the nodes where it starts, and an edge's reasons from a sample
of its label's edges. A rule without violations has none in any sample, so none of those is missed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from relsim_logic.base import arrays, progress
from relsim_logic.base.arrays import Array
from relsim_logic.base.limits import Budget
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import StepTooLarge, in_blocks
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import X, Y, implication
from relsim_logic.mining.findings import EXAMPLES, Finding
from relsim_logic.mining.node_rules import NodeRules

Path = tuple[m.Edge, ...]
_SAMPLE = 24
_SAMPLE_SLACK = 0.5


def _spread(nodes: Array) -> Array:
    return nodes[np.linspace(0, len(nodes) - 1, min(_SAMPLE, len(nodes))).astype(int)]


def _pattern(path: Path) -> p.Pattern:
    return p.chain(p.Reverse(p.Label(step.label)) if step.backward else p.Label(step.label) for step in path)


class PathRules:
    def __init__(self, nodes: NodeRules, budget: Budget) -> None:
        self.nodes, self.store, self.bar, self.budget = nodes, nodes.store, nodes.bar, budget
        self.evaluator = Evaluator(self.store)  # one of its own, whose cache goes when the search ends
        self.unsearched: list[str] = []
        self._steps = [m.Edge(label, bool(end)) for label, end in nodes.ends]
        first = len(nodes.types)
        self._meets: dict[int, list[int]] = defaultdict(list)
        for one, other in sorted(nodes.shared):
            self._meets[one - first] += [other - first] * (other >= first)
        self._reasons: dict[str, list[tuple[Path, exact.Matrix]]] = defaultdict(list)

    def search(self, length: int) -> Iterator[Finding]:
        for size in range(1, length + 1):
            total = self._count(size)
            for done, numbers in enumerate(self._paths(size)):
                if self.budget.seconds_left < 0:
                    longer = ", and all longer ones" if size < length else ""
                    self.unsearched.append(f"{total - done:,} of {total:,} paths of {size} steps{longer} (--timeout)")
                    return
                progress.report(f"paths of {size} steps", done, total)
                path = tuple(self._steps[number] for number in numbers)
                try:
                    yield from self._rules_for(path, self._heads(numbers))
                except StepTooLarge:
                    self.unsearched.append(f"{_pattern(path)} (--memory)")
            progress.report(f"paths of {size} steps", total, total)

    def _paths(self, size: int) -> Iterator[tuple[int, ...]]:
        """Steps are numbered as the ends that they leave, so `step ^ 1` is the end where one arrives."""
        if size == 1:
            return ((number,) for number in range(len(self._steps)))
        return ((*path, step) for path in self._paths(size - 1) for step in self._meets[path[-1] ^ 1])

    def _count(self, size: int) -> int:
        onward = [1] * len(self._steps)
        for _ in range(size - 1):
            onward = [sum(onward[step] for step in self._meets[number ^ 1]) for number in range(len(onward))]
        return sum(onward)

    def _heads(self, numbers: tuple[int, ...]) -> list[str]:
        """The labels whose ends share nodes with the path's ends."""
        arriving = set(self._meets[numbers[-1] ^ 1])
        found = [step for step in self._meets[numbers[0]] if step % 2 == 0 and step + 1 in arriving]
        return [self._steps[step].label for step in found if (step,) != numbers]

    def _rules_for(self, path: Path, labels: list[str]) -> Iterator[Finding]:
        if not labels:
            return
        plan = m.product(path)
        starts = np.flatnonzero(self.evaluator.reached(m.transposed(plan)))
        if not len(starts):
            return
        worth = self._may_imply(plan, _spread(starts), labels)
        if len(path) > 1:  # a path that holds the label itself says little about its edges
            worth |= self._may_explain(plan, [a for a in labels if all(step.label != a for step in path)])
        for label in (label for label in labels if label in worth):
            yield from self._exactly(path, label)

    def _reach(self, plan: m.Plan, nodes: Array) -> exact.Matrix:
        size = self.store.size
        return exact.stack(
            list(in_blocks(nodes, lambda block: self.evaluator.reach(plan, exact.selector(block, size))))
        )

    def _may_imply(self, plan: m.Plan, sample: Array, labels: list[str]) -> set[str]:
        """The labels that many of the path's pairs from these nodes have, all looked up at once."""
        reached, (keys, owners) = self._reach(plan, sample), self._edges_by_pair
        asked = arrays.pack(sample[exact.row_numbers(reached)], reached.indices)
        starts = keys.searchsorted(asked)
        found = owners[arrays.spans(starts, keys.searchsorted(asked, "right") - starts)[1]]
        hits = dict(zip(self.store.edges, np.bincount(found, minlength=len(self.store.edges)), strict=True))
        return {label for label in labels if hits[label] >= _SAMPLE_SLACK * self.bar.confidence * reached.nnz}

    def _may_explain(self, plan: m.Plan, labels: list[str]) -> set[str]:
        """The labels for which the path joins many of a sample of their edges."""
        if not labels:
            return set()
        sources, targets = np.concatenate([self._sampled_edges[label] for label in labels], axis=1)
        joined = self._reach(plan, sources)[np.arange(len(sources)), targets].reshape(len(labels), _SAMPLE)
        return {label for label, share in zip(labels, joined.mean(axis=1), strict=True) if share >= _SAMPLE_SLACK}

    @cached_property
    def _edges_by_pair(self) -> tuple[Array, Array]:
        keys = [arrays.pack(*ends) for ends in self.store.edges.values()]
        order = np.argsort(every := np.concatenate(keys))
        return every[order], np.repeat(np.arange(len(keys), dtype=np.int32), list(map(len, keys)))[order]

    @cached_property
    def _sampled_edges(self) -> dict[str, Array]:
        return {
            label: np.array([end[np.linspace(0, len(end) - 1, _SAMPLE).astype(int)] for end in ends])
            for label, ends in self.store.edges.items()
        }

    def _exactly(self, path: Path, label: str) -> Iterator[Finding]:
        pairs, edges = exact.support(self.evaluator.matrix(m.product(path))), self.store.matrix(label)
        both = pairs.multiply(edges)
        along, edge = p.path_atom(X, _pattern(path), Y), p.Atom(label, (X, Y))
        is_own = any(step.label == label for step in path)
        if self.bar.passes(both.nnz, pairs.nnz):
            yield self._finding(along, edge, both, pairs)
            if not is_own:
                self._reasons[label].append((path, both))
        if not is_own and len(path) > 1 and self.bar.passes(both.nnz, edges.nnz):
            yield self._finding(edge, along, both, edges)

    def unions(self) -> Iterator[Finding]:
        """The labels that no one path explains, but a few that imply them do."""
        for label, reasons in self._reasons.items():
            edges = self.store.matrix(label)
            covered, chosen = exact.zeros(*edges.shape), list[p.Pattern]()
            while reasons:
                gains = [exact.support(covered + both).nnz - covered.nnz for _, both in reasons]
                if max(gains) < self.bar.support:
                    break
                path, both = reasons[gains.index(max(gains))]
                covered, chosen = exact.support(covered + both), [*chosen, _pattern(path)]
            if len(chosen) > 1 and self.bar.passes(covered.nnz, edges.nnz):
                yield self._finding(p.Atom(label, (X, Y)), p.PathAtom(p.choice(chosen), (X, Y)), covered, edges)

    def _finding(self, body: p.Literal, head: p.Literal, both: exact.Matrix, cases: exact.Matrix) -> Finding:
        rows, columns = ((cases - both).sorted_indices().nonzero()) if both.nnz < cases.nnz else ((), ())
        ends = zip(*(self.store.id_list.pick(nodes[:EXAMPLES]) for nodes in (rows, columns)), strict=True)
        return Finding(
            implication([body], head), both.nnz, both.nnz / cases.nnz, tuple({"x": x, "y": y} for x, y in ends)
        )
