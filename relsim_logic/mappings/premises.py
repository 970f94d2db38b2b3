"""The search for a small part of an image from which a fact of the source soundly follows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

from relsim_logic.checker.proof import Derivation
from relsim_logic.language import rules as written
from relsim_logic.logic.claims import nothing_gained
from relsim_logic.logic.core import Constant, PlainRule, closed
from relsim_logic.logic.renaming import Decoder
from relsim_logic.mappings.confusions import misfires, moved_fact, without_order
from relsim_logic.mappings.premise_conditions import likely_conditions
from relsim_logic.mappings.restoration import Restoration
from relsim_logic.mappings.settling import is_test
from relsim_logic.prover.databases import Database, Fact, nodes_of
from relsim_logic.prover.prover import Prover, Refuted, Undecided

_LONGEST_PREMISE = 40
_MOST_TRIES = 40


class PremiseSearch:
    """`refuters` are databases on which earlier premises went wrong. They rule out most others without a proof.

    `earlier` are the rules found so far. The first that has a term says which id the term stands for.
    """

    def __init__(
        self, prover: Prover, wanted: Restoration, refuters: list[Database], earlier: Iterable[written.Rule]
    ) -> None:
        self.prover, self.wanted, self.refuters = prover, wanted, refuters
        self._with_terms = [rule for rule in earlier if wanted.keys and rule.heads[0].exists]

    def sound_premise(self, image: Sequence[Fact], effort: int, with_conditions: bool) -> list[Fact] | None:
        facts = _nearest_first(without_order(image), self.wanted.needs)
        conditions = []
        if with_conditions:
            conditions = list(likely_conditions(self.prover.theory, facts, image, self.wanted))
        premise = _connection(facts, self.wanted.needs)
        for _ in range(_MOST_TRIES):
            # A part of the image matches wherever the whole does, so facts help only where the whole would.
            for other in self.refuters:
                if self._misfires(premise, other) and not self._misfires(facts, other):
                    premise = self._strengthened(premise, facts, other)
            tests = self._excluding(premise, conditions)
            if tests is None and conditions:
                # With the whole image, more nodes have values, and so more conditions can be used.
                premise, tests = facts, self._excluding(facts, conditions)
            if tests is None or len(premise) > _LONGEST_PREMISE:
                return None
            match self.prover.decide(self._goal(premise + tests), effort):
                case Derivation():
                    return self._minimal(premise + tests)
                case Refuted(database) if database not in self.refuters:
                    self.refuters.append(database)
                case Undecided() if len(premise) < len(facts):
                    premise = facts  # the whole image may be easier
                case _:
                    return None
        return None

    def is_sound(self, premise: Sequence[Fact]) -> bool:
        """A quick try at a premise that was guessed."""
        return self._is_safe(premise) and self.prover.proves(self._goal(premise))

    def _excluding(self, premise: list[Fact], conditions: list[Fact]) -> list[Fact] | None:
        """A few of the conditions under which the premise misfires on no refuter. None if all would not do."""
        if not conditions:
            return [] if self._refuter(premise) is None else None
        semantics, nodes = self.prover.semantics, nodes_of(premise)
        usable = [one for one in conditions if all(node in nodes or isinstance(node, Constant) for node in one[1])]
        excluders: list[set[Fact]] = []  # for each misfire, the conditions that are false of it
        for other in self.refuters:
            known = semantics.completed(semantics.image(other), {predicate for predicate, _ in usable})
            for moves in misfires(semantics, [*premise, *self.wanted.decoding], self.wanted.claimed, other, nodes):
                excluders.append({one for one in usable if moved_fact(one, moves)[1] not in known.get(one[0], ())})
        # A greedy cover: each time, the condition that excludes the most misfires.
        chosen: list[Fact] = []
        while excluders and all(excluders):
            counts = Counter(one for found in excluders for one in found)
            chosen.append(max(usable, key=counts.__getitem__))
            excluders = [found for found in excluders if chosen[-1] not in found]
        return None if excluders else chosen

    def _goal(self, premise: Sequence[Fact]) -> PlainRule:
        """That the rule gains nothing, lowered from the very text that the user will see."""
        theory = self.prover.theory
        *earlier, group = theory.inverse_groups([*self._with_terms, self.wanted.rule(premise)])
        decoder = Decoder(theory)
        for one in earlier:
            decoder.decoded(one)
        decoded = decoder.decoded(group)
        if decoded.finders:
            return closed(group[0].body, [[*decoded.finders, *decoded.rules[0].head.atoms]])
        return nothing_gained(decoded.rules[0])

    def _is_safe(self, premise: Sequence[Fact]) -> bool:
        """Do its facts give a value to every node that the head or a condition has?"""
        bound = {node for predicate, row in premise if not is_test(predicate) for node in row}
        used = [*self.wanted.needs, *(node for _, row in premise for node in row)]
        return all(node in bound or isinstance(node, Constant) for node in used)

    def _misfires(self, premise: Sequence[Fact], other: Database) -> bool:
        if not self._is_safe(premise):
            return True
        found = misfires(self.prover.semantics, [*premise, *self.wanted.decoding], self.wanted.claimed, other)
        return next(found, None) is not None

    def _refuter(self, premise: Sequence[Fact]) -> Database | None:
        return next((other for other in self.refuters if self._misfires(premise, other)), None)

    def _strengthened(self, premise: list[Fact], everything: list[Fact], other: Database) -> list[Fact]:
        """The premise with the few nearby atoms that keep it from misfiring on `other`."""
        added: list[Fact] = []
        for atom in everything:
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
            if self._is_safe(rest) and self._refuter(rest) is None and self.prover.proves(self._goal(rest)):
                premise = rest
        return premise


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
    paths: dict[Hashable, list[Fact]] = {end: [] for end in ends[:1]}
    queue = list(paths)
    for node in queue:
        for fact in (fact for fact in image if node in fact[1]):
            for other in fact[1]:
                if other not in paths:
                    paths[other] = [*paths[node], fact]
                    queue.append(other)
    premise = list(dict.fromkeys(fact for end in ends for fact in paths.get(end, ())))
    for end in ends:
        if not any(end in row for _, row in premise):
            premise.append(next(fact for fact in image if end in fact[1]))
    return premise
