"""Deriving an inverse: for each label and type, rules that restore it and gain nothing.

One fact is frozen and chased. The image of the facts so far is the premise of a rule that restores
it; if any inverse exists, that rule is sound once the chase has ended. The premise is grown from a
few atoms, guided by the databases that refute it, so that it stays small.

Nothing here is trusted: the rules are only a guess until `attempts.py` has had them proved and replayed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from relsim_logic.base.errors import Inexpressible, OutOfBudget
from relsim_logic.checker.proof import Derivation
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import copy_rule
from relsim_logic.logic.claims import nothing_lost
from relsim_logic.logic.core import Atom, Constant, FreshVariables, PlainRule, Predicate, Side, implication
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.confusions import Confusion, confusion, misfire, missing_end, searched
from relsim_logic.mappings.letters import arity_of, premises, substituted
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.prover.databases import Database, Fact, in_order
from relsim_logic.prover.prover import Prover, Refuted, Undecided, rounds
from relsim_logic.prover.state import State

_LONGEST_PREMISE = 40


class Inverter:
    """Collects, in `rules`, the rules that restore each predicate of the source."""

    def __init__(self, theory: Theory) -> None:
        self.theory = theory
        self.rules: dict[Predicate, list[PlainRule]] = defaultdict(list)
        self._outcomes: dict[Predicate, Confusion | None] = {}
        self._underway: set[Predicate] = set()
        self._refuters: dict[Predicate, list[Database]] = defaultdict(list)

    def restore(self, predicate: Predicate, prover: Prover) -> Confusion | Undecided | None:
        """Derive the rules for one label or type. Returns None where that succeeds."""
        if predicate not in self._outcomes:
            self._underway.add(predicate)
            try:
                self._outcomes[predicate] = self._derive(predicate, prover)
            except OutOfBudget as limit:
                return Undecided(limit)
            finally:
                self._underway.discard(predicate)
        return self._outcomes[predicate]

    def _derive(self, predicate: Predicate, prover: Prover) -> Confusion | None:
        mapping, semantics = self.theory.mapping, prover.semantics
        if mapping and predicate.arity == 1 and predicate.name in mapping.carried_types:
            carried = self.theory.inverse_groups([copy_rule(predicate.name, 1)])[0][0]
            if carried and prover.proves(carried):
                self.rules[predicate].append(carried)
        for effort, (depth, sizes) in enumerate(rounds(), 1):
            ending = self._chase(predicate, prover, depth, effort)
            if isinstance(ending, Derivation):
                self._drop_spare_rules(predicate, prover)
                return None
            first, fact = ending.source_facts(), _frozen(ending, predicate)
            if semantics.legal(first):
                for second in (first, *self._refuters[predicate]):
                    if found := confusion(semantics, first, fact, second):
                        return found
            for size in sizes:
                if found := searched(semantics, predicate, size, True) or searched(semantics, predicate, size, False):
                    return found
        raise AssertionError("the rounds go on until the budget ends them")

    def _drop_spare_rules(self, predicate: Predicate, prover: Prover) -> None:
        rules = self.rules[predicate]
        if len(rules) > 1:
            for rule in list(rules):
                if prover.proves(nothing_lost(predicate, [other for other in rules if other != rule])):
                    rules.remove(rule)

    def _chase(self, predicate: Predicate, prover: Prover, depth: int, effort: int) -> Derivation | State:
        """Try to prove that the rules restore every fact. Where the chase shows a new rule, start again with it."""
        rules = self.rules[predicate]

        def found_rule(state: State) -> bool:
            fact = _frozen(state, predicate)
            image = [*self._repetitions(state, prover), *in_order(prover.semantics.image(state.source_facts()))]
            rule = _Premise(prover, fact, self._refuters[predicate]).sound_rule(_nearest_first(image, fact[1]), effort)
            if rule is None or rule in rules:
                return False
            rules.append(rule)
            return True

        while True:
            known = len(rules)
            ending = prover.chase(nothing_lost(predicate, rules), depth, found_rule)
            if len(rules) == known:
                return ending

    def _repetitions(self, state: State, prover: Prover) -> Iterator[Fact]:
        """The state's facts of unbounded patterns, said in the target's labels where those are known."""
        for predicate, rows in list(state.facts.items()):
            pattern = predicate.pattern
            if pattern is None or predicate.side is not Side.SOURCE:
                continue
            if any(isinstance(part, p.Repeat) and part.most is None for part in p.descendants(pattern)):
                try:
                    said = substituted(pattern, self.theory.schema.labels, lambda letter: self._said(letter, prover))
                except Inexpressible:
                    continue
                yield from ((self.theory.target.named(said), row) for row in rows)

    def _said(self, letter: p.Label | p.TypeTest, prover: Prover) -> p.Pattern:
        predicate = self.theory.source.predicate(letter.name, arity_of(letter))
        if predicate in self._underway or self.restore(predicate, prover) or not self.rules[predicate]:
            raise Inexpressible(f"no rule is known that restores {letter}")
        return premises(predicate, self.rules[predicate])


class _Premise:
    """The search for a part of an image from which one fact soundly follows.

    `refuters` are databases on which earlier premises went wrong. They rule out most others without a proof.
    """

    def __init__(self, prover: Prover, fact: Fact, refuters: list[Database]) -> None:
        self.prover, self.fact, self.refuters = prover, fact, refuters

    def sound_rule(self, image: list[Fact], effort: int) -> PlainRule | None:
        # A part of the image matches wherever the whole does, so if the whole goes wrong, every part does.
        if missing_end(image, self.fact) is not None or self._refuter(image) is not None:
            return None
        premise = _connection(image, self.fact[1])
        while len(premise) <= _LONGEST_PREMISE:
            other = self._refuter(premise)
            if other is not None:
                premise = self._strengthened(premise, image, other)
                continue
            match self.prover.decide(self._rule(premise), effort):
                case Derivation():
                    return self._rule(self._minimal(premise))
                case Refuted(database):
                    self.refuters.append(database)
                    if self._misfires(image, database):
                        return None
                    premise = self._strengthened(premise, image, database)
                case Undecided() if len(premise) < len(image):
                    premise = image  # the whole image may be easier
                case _:
                    return None
        return None

    def _rule(self, premise: Sequence[Fact]) -> PlainRule:
        return restoring_rule(self.prover.theory, premise, self.fact)

    def _misfires(self, premise: Sequence[Fact], other: Database) -> bool:
        return misfire(self.prover.semantics, premise, self.fact, other) is not None

    def _refuter(self, premise: Sequence[Fact]) -> Database | None:
        return next((other for other in self.refuters if self._misfires(premise, other)), None)

    def _strengthened(self, premise: list[Fact], image: list[Fact], other: Database) -> list[Fact]:
        """The premise with the few nearby atoms that keep it from misfiring on `other`."""
        added: list[Fact] = []
        for atom in image:
            if atom not in premise:
                added.append(atom)
                if not self._misfires(premise + added, other):
                    break
        for atom in reversed(added[:-1]):
            rest = [one for one in added if one != atom]
            if not self._misfires(premise + rest, other):
                added = rest
        return premise + added

    def _minimal(self, premise: list[Fact]) -> list[Fact]:
        for atom in premise[::-1]:
            rest = [other for other in premise if other != atom]
            may_do = missing_end(rest, self.fact) is None and self._refuter(rest) is None
            if may_do and self.prover.proves(self._rule(rest)):
                premise = rest
        return premise


def restoring_rule(theory: Theory, premise: Sequence[Fact], fact: Fact) -> PlainRule:
    """The rule from the premise to the fact, lowered from the very text that the user will see."""
    fresh = FreshVariables()
    nodes = dict.fromkeys(node for _, row in (fact, *premise) for node in row)
    terms = {node: node if isinstance(node, Constant) else fresh.one() for node in nodes}
    *body, head = (Atom(predicate, tuple(terms[node] for node in row)) for predicate, row in (*premise, fact))
    return theory.inverse_groups([rephrased(implication(body, head))])[0][0]


def _frozen(state: State, predicate: Predicate) -> Fact:
    """The fact that a chase for `nothing_lost` started from, as it now stands."""
    return predicate, tuple(state.find(at)[0] for at in range(predicate.arity))


def _nearest_first(image: list[Fact], ends: Sequence[Hashable]) -> list[Fact]:
    ordered: list[Fact] = []
    reached, waiting = set(ends), list(dict.fromkeys(image))
    while layer := [fact for fact in waiting if not reached.isdisjoint(fact[1])]:
        ordered += sorted(layer, key=lambda fact: not reached.issuperset(fact[1]))
        reached.update(node for _, row in layer for node in row)
        waiting = [fact for fact in waiting if fact not in layer]
    return ordered + waiting


def _connection(image: list[Fact], ends: Sequence[Hashable]) -> list[Fact]:
    """A shortest path from the first end to each other one, or where there is none, one atom at that end."""
    paths: dict[Hashable, list[Fact]] = {ends[0]: []}
    queue = [ends[0]]
    for node in queue:
        for fact in (fact for fact in image if node in fact[1]):
            for other in fact[1]:
                if other not in paths:
                    paths[other] = [*paths[node], fact]
                    queue.append(other)
    premise = list(dict.fromkeys(fact for end in ends for fact in paths.get(end, ())))
    for end in ends:
        if not isinstance(end, Constant) and not any(end in row for _, row in premise):
            premise.append(next(fact for fact in image if end in fact[1]))
    return premise
