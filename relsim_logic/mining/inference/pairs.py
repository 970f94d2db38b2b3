"""What in the old dump may make a set of pairs: a label, a property, a path, or two columns of a table."""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import X, Y
from relsim_logic.mining.inference.dumps import Dump, Element, Fact, Relation, Value
from relsim_logic.mining.inference.guesses import (
    LEAST_CONFIDENCE,
    Carrier,
    Guess,
    R,
    can_be_written,
    cover,
    fact_order,
    fit,
    made_by,
    unlikeness,
)
from relsim_logic.mining.inference.projections import Projections

Z = p.Var("z")
MOST_KINDS = 50  # the values of a property that may each have become a label or a type
_SAMPLE, _MOST_PATHS = 40, 200
_COST_OF_A_TESTED_EDGE = 2.5  # between paths of two and of three steps
_LAST_STAGE_AFTER_A_MISS = 3  # paths of two steps
_LEAST_RECALL = _LEAST_PRECISION = 0.2  # on the sample; a union or a test of types may still make up for the rest


class _Step(NamedTuple):
    """Along a label, or with an `owner`, from a node of that type to the value of a property."""

    name: str
    backward: bool = False
    owner: str | None = None

    def pattern(self) -> p.Pattern:
        return p.Reverse(p.Label(self.name)) if self.backward else p.Label(self.name)

    def reverse(self) -> _Step:
        return self._replace(backward=not self.backward)


_Path = tuple[_Step, ...]
_Neighbours = dict[Value, set[Value]]


class Pairs:
    def __init__(self, old: Dump, new: Dump, projections: Projections, budget: Budget) -> None:
        self._old, self._projections, self._budget = old, projections, budget
        self._gone = {name: nodes for name, nodes in old.types.items() if nodes.isdisjoint(new.nodes)}
        self._pairs: dict[_Step, set[Fact]] = {}
        for label, edges in old.labels.items():
            self._pairs[_Step(label)] = {edge.ends for edge in edges}
            self._pairs[_Step(label, backward=True)] = {edge.ends[::-1] for edge in edges}
        for kind, nodes in old.types.items():
            for name in old.node_properties(kind):
                held = old.properties[name]
                self._pairs[_Step(name, owner=kind)] = {(node, held[node]) for node in nodes if node in held}
        self._onward: dict[_Step, _Neighbours] = {}

    def explain(
        self, name: str, wanted: set[Fact], first: Guess | None = None, more: Iterable[Guess] = ()
    ) -> list[Guess]:
        """Longer bodies are tried only while the shorter ones leave a difference."""
        guesses = list(more)
        best: list[Guess] = []
        for stage_number, stage in enumerate(self._stages(name, wanted)):
            guesses += [one for guess in stage for one in self._with_tests(guess, wanted)]
            chosen = cover(guesses, wanted, first)
            if fit(made_by(chosen), wanted) > fit(made_by(best), wanted):
                best = chosen
            # Among the many paths of three steps, one that comes a little closer than a near miss does so by chance.
            if made_by(best) == wanted or (best and stage_number >= _LAST_STAGE_AFTER_A_MISS):
                break
        return best

    def _stages(self, name: str, wanted: set[Fact]) -> Iterator[Iterable[Guess]]:
        touching = [step for step, pairs in self._pairs.items() if not pairs.isdisjoint(wanted)]
        exact = [step for step in touching if self._pairs[step] == wanted]
        yield [self._of_path(name, (step,), self._pairs[step]) for step in exact or touching]
        yield [guess for step in touching if not step.owner for guess in self._by_edge_property(step)]
        ordered = sorted(wanted, key=fact_order)
        yield self._projections.of_tables(name, Relation(("source", "target"), ordered))
        sample = random.Random(0).sample(ordered, min(_SAMPLE, len(ordered)))
        for length in (2, 3):
            yield self._of_paths(name, length, sample, wanted)

    def _of_path(self, name: str, path: _Path, facts: set[Fact]) -> Guess:
        last = path[-1]
        cost = len(path) + unlikeness(name, last.name) + sum(step.backward for step in path) / 100
        if last.owner:
            holder = Z if path[:-1] else X
            way = [p.path_atom(X, p.chain(step.pattern() for step in path[:-1]), Z)] if path[:-1] else []
            return Guess((*way, p.Atom(last.owner, (holder,)), p.Property(last.name, (holder, Y))), (X, Y), facts, cost)
        if len(path) > 1:
            atom = p.path_atom(X, p.chain(step.pattern() for step in path), Y)
            return Guess((atom,), (X, Y), facts, cost, self._node_carrier(path))
        terms, edges = (X, Y), self._old.labels[last.name]
        if last.backward:
            terms, edges = (Y, X), [Element(edge.ends[::-1], edge.properties) for edge in edges]
        carrier = Carrier((p.Edge(last.name, (X, Y, R)),), edges, is_edge=True)
        return Guess((p.Atom(last.name, (X, Y)),), terms, facts, cost, carrier)

    def _node_carrier(self, path: _Path) -> Carrier | None:
        """Where each pair goes through a node of a type that is gone, that node may have become the edge."""
        if len(path) != 2:
            return None
        first, second = path
        back, onward = self._neighbours(first.reverse()), self._neighbours(second)
        middles = sorted(back.keys() & onward.keys(), key=str)
        if not any(nodes.issuperset(middles) for nodes in self._gone.values()):
            return None
        if any(len(back[node]) > 1 or len(onward[node]) > 1 for node in middles):
            return None
        elements = [Element((*back[node], *onward[node]), self._old.properties_at(node)) for node in middles]
        body = (
            p.Atom(first.name, (R, X) if first.backward else (X, R)),
            p.Atom(second.name, (Y, R) if second.backward else (R, Y)),
        )
        return Carrier(body, elements, is_edge=False)

    def _by_edge_property(self, step: _Step) -> Iterator[Guess]:
        for name in self._old.schema.properties_of(step.name):
            kinds: dict[str, list[Element]] = defaultdict(list)
            for edge in self._old.labels[step.name]:
                if name in edge.properties:
                    ends = edge.ends[::-1] if step.backward else edge.ends
                    kinds[edge.properties[name]].append(Element(ends, edge.properties))
            if len(kinds) > MOST_KINDS:
                continue
            for value, edges in kinds.items():
                if can_be_written(value) and len(edges) > 1:
                    body = p.Edge(step.name, (X, Y, R)), p.Property(name, (R, p.Const(value)))
                    terms = (Y, X) if step.backward else (X, Y)
                    yield Guess(
                        body,
                        terms,
                        {edge.ends for edge in edges},
                        _COST_OF_A_TESTED_EDGE,
                        Carrier(body, edges, is_edge=True),
                    )

    def _with_tests(self, guess: Guess, wanted: set[Fact]) -> Iterator[Guess]:
        """The guess, and what is left of it if its ends differ, or have the types that the wanted pairs have."""
        yield guess
        hits = guess.facts & wanted
        if not hits or len(hits) == len(guess.facts):
            return
        unlike = {fact for fact in guess.facts if fact[0] != fact[1]}
        if len(guess.facts) - len(unlike) > 1 and hits <= unlike:
            guess = guess.narrowed(p.Comparison("!=", guess.terms), unlike)
            yield guess
        narrower = [guess]
        for end, term in enumerate(guess.terms):
            reached = {fact[end] for fact in hits}
            kinds = [kind for kind, nodes in self._old.types.items() if not nodes.isdisjoint(reached)]
            for wider in list(narrower):
                for kind in kinds:
                    facts = {fact for fact in wider.facts if fact[end] in self._old.types[kind]}
                    if 0 < len(facts) < len(wider.facts):
                        narrower.append(wider.narrowed(p.Atom(kind, (term,)), facts))
        yield from narrower[1:]

    def _neighbours(self, step: _Step) -> _Neighbours:
        if step not in self._onward:
            onward: _Neighbours = {}
            for source, target in self._pairs_of(step):
                onward.setdefault(source, set()).add(target)
            self._onward[step] = onward
        return self._onward[step]

    def _pairs_of(self, step: _Step) -> Iterable[Fact]:
        """No path goes from a value back to its holders, so those pairs are made only when they are needed."""
        if step in self._pairs:
            return self._pairs[step]
        return (pair[::-1] for pair in self._pairs[step.reverse()])

    def _after(self, nodes: set[Value], step: _Step) -> set[Value]:
        onward = self._neighbours(step)
        return set().union(*(onward[node] for node in nodes if node in onward))

    def _reached(self, node: Value, path: _Path) -> set[Value]:
        nodes = {node}
        for step in path:
            nodes = self._after(nodes, step)
        return nodes

    def _paths_between(self, nodes: set[Value], target: Value, length: int) -> Iterator[_Path]:
        for step in self._pairs:
            if length == 1:
                if not nodes.isdisjoint(self._before(target, step)):
                    yield (step,)
            elif not step.owner and (onward := self._after(nodes, step)):
                yield from ((step, *rest) for rest in self._paths_between(onward, target, length - 1))

    def _before(self, node: Value, step: _Step) -> set[Value]:
        return self._neighbours(step.reverse()).get(node, set())

    def _of_paths(self, name: str, length: int, sample: list[Fact], wanted: set[Fact]) -> Iterator[Guess]:
        """The paths that join many pairs of the sample, and lead to little else from there."""
        counts: Counter[_Path] = Counter()
        for source, target in sample:
            if self._budget.seconds_left > 0:
                counts.update(self._paths_between({source}, target, length))
        sources = {source for source, _ in sample}
        least = _LEAST_PRECISION if self._old.types else LEAST_CONFIDENCE / 2
        for path, count in counts.most_common(_MOST_PATHS):
            if count < _LEAST_RECALL * len(sample) or self._budget.seconds_left < 0:
                return
            tried = [(source, target) for source in sources for target in self._reached(source, path)]
            is_precise = sum(pair in wanted for pair in tried) >= least * len(tried)
            if is_precise and (facts := self._facts(path, len(wanted) / least)):
                yield self._of_path(name, path, facts)

    def _facts(self, path: _Path, most: float) -> set[Fact] | None:
        facts: set[Fact] = set()
        for source in self._neighbours(path[0]):
            facts.update((source, target) for target in self._reached(source, path))
            if len(facts) > most:
                return None
        return facts
