"""Deriving an inverse: for each label and type, rules that restore it and gain nothing.

One fact is frozen and chased. The image of the facts so far is the premise of a rule that restores
it; if any inverse exists, that rule is sound once the chase has ended. The premise is grown from a
few atoms, guided by the databases that refute it, so that it stays small.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

from relsim_logic.base.errors import LimitError
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule, copy_rule, implication
from relsim_logic.mappings.letters import premises, substituted
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.prover.databases import Database, Fact, in_order, nodes_of
from relsim_logic.prover.homomorphisms import Map, homomorphism
from relsim_logic.prover.prover import Prover, rounds, source_facts
from relsim_logic.prover.state import State
from relsim_logic.prover.tableau import Derivation

_LONGEST_PREMISE = 40


@dataclass(frozen=True)
class Confusion:
    """Why no inverse exists: the first's image maps into the second's, and the fact does not follow."""

    first: Database
    second: Database
    fact: Fact
    moves: Map
    missing_end: Hashable | None = None


class _Found(Exception):
    """Ends a chase that has given a new rule."""


class Inverter:
    def __init__(self, prover: Prover) -> None:
        self.prover, self.theory, self.semantics = prover, prover.theory, prover.semantics
        self.rules: dict[str, list[Rule]] = defaultdict(list)
        self._outcomes: dict[p.Atom, Confusion | None] = {}
        self._underway: set[p.Atom] = set()
        self._refuters: dict[str, list[Database]] = defaultdict(list)

    def restore(self, fact: p.Atom) -> Confusion | None:
        """Derive the rules for one label or type, or show that there are none."""
        if fact not in self._outcomes:
            self._underway.add(fact)
            try:
                self._outcomes[fact] = self._derive(fact)
            finally:
                self._underway.discard(fact)
        return self._outcomes[fact]

    def _derive(self, fact: p.Atom) -> Confusion | None:
        frozen = self.theory.source.atom(fact)
        rules = self.rules[frozen.relation]
        mapping = self.theory.mapping
        if mapping and len(fact.terms) == 1 and fact.relation in mapping.carried_types:
            carried = self.theory.lower_inverse(copy_rule(fact.relation, 1))
            rules += [carried] if carried and self.prover.proves(carried) else []
        for number, (depth, sizes) in enumerate(rounds()):
            result = self._chase(fact, depth, number + 1)
            if isinstance(result, Derivation):
                for rule in rules[: len(rules) * (len(rules) > 1)]:
                    if self.prover.proves(self.theory.nothing_lost(fact, [r for r in rules if r != rule])):
                        rules.remove(rule)
                return None
            first = source_facts(result)
            if self.semantics.legal(first) and (confusion := self._confusion_of(first, self._frozen(result, frozen))):
                return confusion
            for size in sizes:
                if confusion := self.searched(frozen, size, True) or self.searched(frozen, size, False):
                    return confusion
        raise AssertionError("the rounds go on until the budget ends them")

    def _chase(self, fact: p.Atom, depth: int, effort: int) -> Derivation | State:
        frozen = self.theory.source.atom(fact)
        while True:
            goal = self.theory.nothing_lost(fact, self.rules[frozen.relation])
            try:
                return self.prover.chase(goal, depth, partial(self._try_image, frozen, effort))
            except _Found:
                continue

    def _frozen(self, state: State, frozen: p.Atom) -> Fact:
        return frozen.relation, tuple(state.find(at)[0] for at in range(len(frozen.terms)))

    def _try_image(self, frozen: p.Atom, effort: int, state: State) -> None:
        fact = self._frozen(state, frozen)
        image = [*self._repetitions(state), *in_order(self.semantics.image(source_facts(state)))]
        rule = self._sound_rule(_nearest_first(image, fact[1]), fact, effort)
        if rule and rule not in self.rules[fact[0]]:
            self.rules[fact[0]].append(rule)
            raise _Found

    def _repetitions(self, state: State) -> Iterator[Fact]:
        """The state's starred atoms, said in the target's labels where those are known."""
        for name, rows in list(state.facts.items()):
            definition = self.theory.source.definitions.get(name)
            pattern = definition and definition.pattern
            if pattern and any(isinstance(part, p.Repeat) and part.most is None for part in p.descendants(pattern)):
                try:
                    said = substituted(pattern, self.theory.schema.labels, self._letter)
                except LimitError:
                    self.prover.budget.spend(0)
                    continue
                yield from ((self.theory.target.named(said), row) for row in rows)

    def _letter(self, letter: p.Label | p.TypeTest) -> p.Pattern:
        fact = copy_rule(letter.name, 2 if isinstance(letter, p.Label) else 1).body[0]
        assert isinstance(fact, p.Atom)
        if fact in self._underway or fact not in self.theory.schema.generic_facts() or self.restore(fact):
            raise LimitError(f"{letter} is not restored")
        name = self.theory.source.atom(fact).relation
        if not self.rules[name]:
            raise LimitError(f"{letter} is empty")
        return premises(self.theory, name, self.rules[name])

    def _sound_rule(self, image: list[Fact], fact: Fact, effort: int) -> Rule | None:
        if missing_end(image, fact) is not None:
            return None
        refuters, premise = self._refuters[fact[0]], _connection(image, fact[1])
        if any(self.misfire(image, fact, other) is not None for other in refuters):
            return None
        while len(premise) <= _LONGEST_PREMISE:
            other = next((d for d in refuters if self.misfire(premise, fact, d) is not None), None)
            if other is None:
                result = self.prover.decide(self.as_rule(premise, fact), effort)
                if isinstance(result, Derivation):
                    return self.as_rule(self._minimal(premise, fact), fact)
                if result is None:
                    if len(premise) == len(image):
                        return None
                    premise = image  # undecided: the whole image may be easier
                    continue
                refuters.append(other := result)
                if self.misfire(image, fact, other) is not None:
                    return None
            premise = self._strengthened(premise, image, fact, other)
        return None

    def _strengthened(self, premise: list[Fact], image: list[Fact], fact: Fact, other: Database) -> list[Fact]:
        """The premise with the few nearby atoms that keep it from misfiring on `other`."""
        added: list[Fact] = []
        for atom in (atom for atom in image if atom not in premise):
            added.append(atom)
            if self.misfire(premise + added, fact, other) is None:
                break
        for atom in added[-2::-1]:
            if self.misfire(premise + (rest := [a for a in added if a != atom]), fact, other) is None:
                added = rest
        return premise + added

    def _minimal(self, premise: list[Fact], fact: Fact) -> list[Fact]:
        for atom in premise[::-1]:
            rest = [other for other in premise if other != atom]
            refuted = missing_end(rest, fact) is not None or any(
                self.misfire(rest, fact, other) is not None for other in self._refuters[fact[0]]
            )
            if not refuted and self.prover.proves(self.as_rule(rest, fact)):
                premise = rest
        return premise

    def as_rule(self, premise: Sequence[Fact], fact: Fact) -> Rule:
        """The rule, lowered from the very text that the user will see."""
        nodes = dict.fromkeys(node for _, row in (fact, *premise) for node in row)
        terms = {node: node if isinstance(node, p.Const) else p.Var(f"v{at}") for at, node in enumerate(nodes)}
        *body, head = (p.Atom(name, tuple(terms[node] for node in row)) for name, row in (*premise, fact))
        rule = self.theory.lower_inverse(rephrased(self.theory, implication(body, head)))
        assert rule is not None
        return rule

    def misfire(self, premise: Sequence[Fact], fact: Fact, other: Database) -> Map | None:
        """A match of the premise in the image of `other` that concludes a fact which `other` lacks."""
        image = self.semantics.image(other)
        known = self.semantics.completed(image, (p.Atom(name, ()) for name, _ in premise))
        if not all(known.get(name) for name, _ in premise):
            return None
        ends = [node for node in dict.fromkeys(fact[1]) if not isinstance(node, p.Const)]
        places = [next((name, row.index(end)) for name, row in premise if end in row) for end in ends]
        for nodes in product(*(dict.fromkeys(row[at] for row in known[name]) for name, at in places)):
            fixed: Map = dict(zip(ends, nodes, strict=True))
            if (fact[0], tuple(fixed.get(node, node) for node in fact[1])) not in other:
                found = homomorphism(premise, known, fixed, self.prover.budget)
                if found is not None:
                    return found
        return None

    def confusion(self, first: Database, fact: Fact, second: Database) -> Confusion | None:
        """The evidence that two legal databases give, if they give any."""
        image = in_order(self.semantics.image(first))
        if (end := missing_end(image, fact)) is not None:
            fresh = 1 + max((node for node in nodes_of(first) if isinstance(node, int)), default=0)
            renamed = frozenset((name, tuple(fresh if n == end else n for n in row)) for name, row in first)
            return Confusion(first, renamed, fact, {}, end)
        moves = self.misfire(image, fact, second)
        return None if moves is None else Confusion(first, second, fact, moves)

    def _confusion_of(self, first: Database, fact: Fact) -> Confusion | None:
        return next(filter(None, (self.confusion(first, fact, d) for d in (first, *self._refuters[fact[0]]))), None)

    def searched(self, frozen: p.Atom, size: int, twins: bool) -> Confusion | None:
        from relsim_logic.prover.models import confusable_pair

        pair = confusable_pair(self.theory, frozen, size, twins, self.prover.budget)
        if pair is None or not all(map(self.semantics.legal, pair)):
            return None
        first, second = pair
        facts = [fact for fact in in_order(first) if fact[0] == frozen.relation and not (twins and fact in second)]
        if twins:
            return Confusion(first, second, facts[0], {})
        return next(filter(None, (self.confusion(first, fact, second) for fact in facts)), None)


def missing_end(image: Iterable[Fact], fact: Fact) -> Hashable | None:
    present = {node for _, row in image for node in row}
    return next((end for end in fact[1] if end not in present and not isinstance(end, p.Const)), None)


def _nearest_first(image: list[Fact], ends: Sequence[Hashable]) -> list[Fact]:
    ordered: list[Fact] = []
    reached, waiting = set(ends), list(dict.fromkeys(image))
    while layer := [fact for fact in waiting if not reached.isdisjoint(fact[1])]:
        ordered += sorted(layer, key=lambda fact: not reached.issuperset(fact[1]))
        reached.update(node for _, row in layer for node in row)
        waiting = [fact for fact in waiting if fact not in layer]
    return ordered + waiting


def _connection(image: list[Fact], ends: Sequence[Hashable]) -> list[Fact]:
    """A shortest path between the ends, or else one atom at each."""
    paths: dict[Hashable, list[Fact]] = {ends[0]: []}
    for node in (queue := [ends[0]]):
        for fact in image:
            for other in fact[1] if node in fact[1] else ():
                if other not in paths:
                    paths[other] = [*paths[node], fact]
                    queue.append(other)
    touching = (next((fact for fact in image if end in fact[1]), None) for end in ends if not isinstance(end, p.Const))
    return paths.get(ends[-1]) or list(dict.fromkeys(filter(None, touching)))
