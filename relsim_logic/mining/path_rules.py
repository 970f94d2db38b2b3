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
_FEW_NODES = 256  # up to here, all of a path's pairs cost less than the samples


def _spread(nodes: Array, count: int) -> Array:
    """That many of them, evenly spaced."""
    return nodes[np.linspace(0, len(nodes) - 1, count).astype(int)]


def _keys(pairs: exact.Matrix) -> Array:
    return arrays.pack(exact.row_numbers(pairs), pairs.indices)


def _pattern(path: Path) -> p.Pattern:
    return p.chain(p.Reverse(p.Label(step.label)) if step.backward else p.Label(step.label) for step in path)


class PathRules:
    """A step is numbered as the end that it leaves: each label has an even number, and its reverse the next."""

    def __init__(self, nodes: NodeRules, budget: Budget) -> None:
        self.nodes, self.store, self.bar, self.budget = nodes, nodes.store, nodes.bar, budget
        self.evaluator = Evaluator(self.store)  # one of its own, whose cache goes when the search ends
        self.unsearched: list[str] = []
        self._steps = [m.Edge(label, bool(end)) for label, end in nodes.ends]
        self._meetings: dict[int, Array] = {}
        self._is_late = False
        self._reasons: dict[str, list[tuple[Path, exact.Matrix]]] = defaultdict(list)

    def _meets(self, step: int) -> Array:
        """The steps that leave from a node where this one does."""
        if step not in self._meetings:
            first = len(self.nodes.types)
            roles = self.nodes.shared(first + step)[0]
            self._meetings[step] = (roles[roles >= first] - first).astype(np.int32)
        return self._meetings[step]

    def search(self, sizes: range, length: int) -> Iterator[Finding]:
        """Try the paths of these sizes. `length` is the most that will be asked for."""
        if self._is_late:
            return
        for size in sizes:
            total = self._count(size)
            for done, numbers in enumerate(self._paths(size)):
                if self.budget.seconds_left < 0:
                    longer = ", and all longer ones" if size < length else ""
                    self.unsearched.append(f"{total - done:,} of {total:,} paths of {size} steps{longer} (--timeout)")
                    self._is_late = True
                    return
                progress.report(f"paths of {size} steps", done, total)
                path = tuple(self._steps[number] for number in numbers)
                try:
                    yield from self._rules_for(path, self._heads(numbers))
                except StepTooLarge:
                    self.unsearched.append(f"{_pattern(path)} (--memory)")
            progress.report(f"paths of {size} steps", total, total)

    def _following(self, step: int) -> Array:
        """The steps that leave from a node where this one arrives."""
        reverse = step ^ 1
        return self._meets(reverse)

    def _paths(self, size: int) -> Iterator[tuple[int, ...]]:
        if size == 1:
            return ((number,) for number in range(len(self._steps)))
        return ((*path, step) for path in self._paths(size - 1) for step in self._following(path[-1]).tolist())

    def _count(self, size: int) -> int:
        onward = np.ones(len(self._steps), np.int64)
        for _ in range(size - 1):
            onward = np.array([onward[self._following(number)].sum() for number in range(len(onward))], np.int64)
        return int(onward.sum())

    def _heads(self, numbers: tuple[int, ...]) -> list[str]:
        """The labels whose ends share nodes with the path's ends."""
        arriving = set(self._following(numbers[-1]).tolist())
        found = [step for step in self._meets(numbers[0]).tolist() if step % 2 == 0 and step + 1 in arriving]
        return [self._steps[step].label for step in found if (step,) != numbers]

    def _rules_for(self, path: Path, labels: list[str]) -> Iterator[Finding]:
        if not labels:
            return
        plan = m.product(path)
        if self.store.size <= _FEW_NODES:
            pairs = exact.support(self.evaluator.matrix(plan))
            hits = self._hits(np.arange(self.store.size), pairs)
            for label in labels:
                if self.bar.passes(hits[label], min(pairs.nnz, len(self.store.edges[label][0]))):
                    yield from self._exactly(path, pairs, label)
            return
        starts = np.flatnonzero(self.evaluator.reached(m.transposed(plan)))
        if not len(starts):
            return
        worth = self._may_imply(plan, _spread(starts, min(_SAMPLE, len(starts))), labels)
        if len(path) > 1:  # a path that holds the label itself says little about its edges
            walked = {step.label for step in path}
            worth |= self._may_explain(plan, [label for label in labels if label not in walked])
        if worth:
            pairs = exact.support(self.evaluator.matrix(plan))
            for label in labels:
                if label in worth:
                    yield from self._exactly(path, pairs, label)

    def _reach(self, plan: m.Plan, nodes: Array) -> exact.Matrix:
        size = self.store.size
        blocks = in_blocks(nodes, lambda block: self.evaluator.reach(plan, exact.selector(block, size)))
        return exact.stack(list(blocks))

    def _may_imply(self, plan: m.Plan, sample: Array, labels: list[str]) -> set[str]:
        """The labels that many of the path's pairs from these nodes have."""
        reached = self._reach(plan, sample)
        hits = self._hits(sample, reached)
        return {label for label in labels if hits[label] >= _SAMPLE_SLACK * self.bar.confidence * reached.nnz}

    def _hits(self, sources: Array, reached: exact.Matrix) -> dict[str, int]:
        """How many of these pairs each label has, all looked up at once. `reached` has a row for each source."""
        keys, owners = self._edges_by_pair
        asked = arrays.pack(sources[exact.row_numbers(reached)], reached.indices)
        starts = keys.searchsorted(asked)
        _, places = arrays.spans(starts, keys.searchsorted(asked, "right") - starts)
        counts = np.bincount(owners[places], minlength=len(self.store.edges))
        return dict(zip(self.store.edges, counts.tolist(), strict=True))

    def _may_explain(self, plan: m.Plan, labels: list[str]) -> set[str]:
        """The labels for which the path joins many of a sample of their edges."""
        if not labels:
            return set()
        sources, targets = np.concatenate([self._sampled_edges[label] for label in labels], axis=1)
        joined = self._reach(plan, sources)[np.arange(len(sources)), targets].reshape(len(labels), _SAMPLE)
        return {label for label, share in zip(labels, joined.mean(axis=1), strict=True) if share >= _SAMPLE_SLACK}

    @cached_property
    def _edges_by_pair(self) -> tuple[Array, Array]:
        """The sorted keys of all edges, and the number of each one's label."""
        by_label = [arrays.pack(*ends) for ends in self.store.edges.values()]
        keys = np.concatenate(by_label)
        owners = np.repeat(np.arange(len(by_label), dtype=np.int32), list(map(len, by_label)))
        order = np.argsort(keys)
        return keys[order], owners[order]

    @cached_property
    def _sampled_edges(self) -> dict[str, Array]:
        return {label: np.array([_spread(end, _SAMPLE) for end in ends]) for label, ends in self.store.edges.items()}

    def _exactly(self, path: Path, pairs: exact.Matrix, label: str) -> Iterator[Finding]:
        edges = self.store.matrix(label)
        both = pairs.multiply(edges)
        along, edge = p.path_atom(X, _pattern(path), Y), p.Atom(label, (X, Y))
        is_own = any(step.label == label for step in path)
        if self.bar.passes(both.nnz, pairs.nnz):
            yield self._finding(along, edge, both, pairs, edges.nnz)
            if not is_own:
                self._reasons[label].append((path, both))
        if not is_own and len(path) > 1 and self.bar.passes(both.nnz, edges.nnz):
            yield self._finding(edge, along, both, edges, pairs.nnz)

    def unions(self, budget: Budget) -> Iterator[Finding]:
        """The labels that no one path explains, but a few that imply them do."""
        for done, (label, reasons) in enumerate(self._reasons.items()):
            if budget.seconds_left < 0:
                self.unsearched.append(f"unions of paths, for {len(self._reasons) - done:,} labels (--timeout)")
                return
            edges = self.store.matrix(label)
            chosen = self._covering(edges, [both for _, both in reasons])
            if len(chosen) < 2:
                continue
            covered = exact.support(sum((reasons[at][1] for at in chosen), exact.zeros(*edges.shape)))
            if self.bar.passes(covered.nnz, edges.nnz):
                union = p.PathAtom(p.choice([_pattern(reasons[at][0]) for at in chosen]), (X, Y))
                yield self._finding(p.Atom(label, (X, Y)), union, covered, edges, covered.nnz)

    def _covering(self, edges: exact.Matrix, parts: list[exact.Matrix]) -> list[int]:
        """Some of these parts of the edges, each the one that adds most to those before it."""
        keys = np.sort(_keys(edges))
        places = np.concatenate([keys.searchsorted(_keys(part)) for part in parts])
        owners = np.repeat(np.arange(len(parts), dtype=np.int32), [part.nnz for part in parts])
        chosen: list[int] = []
        while (gains := np.bincount(owners, minlength=1)).max() >= self.bar.support:
            chosen.append(int(gains.argmax()))
            is_left = np.ones(len(keys), bool)
            is_left[places[owners == chosen[-1]]] = False
            places, owners = places[is_left[places]], owners[is_left[places]]
        return chosen

    def _finding(
        self, body: p.Literal, head: p.Literal, both: exact.Matrix, cases: exact.Matrix, conclusions: int
    ) -> Finding:
        """`both` has the `cases` of the body where the head holds too. The head holds for `conclusions` pairs."""
        examples: tuple[dict[str, str], ...] = ()
        if both.nnz < cases.nnz:
            rows, columns = (cases - both).sorted_indices().nonzero()
            sources, targets = self.store.id_list.pick(rows[:EXAMPLES]), self.store.id_list.pick(columns[:EXAMPLES])
            examples = tuple({"x": x, "y": y} for x, y in zip(sources, targets, strict=True))
        rule = implication([body], head)
        return Finding(rule, both.nnz, both.nnz / cases.nnz, examples, coverage=both.nnz / conclusions)
