"""The search for a small part of an image from which a fact of the source soundly follows."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations, product

from relsim_logic.checker.proof import Derivation
from relsim_logic.language import rules as written
from relsim_logic.logic.claims import nothing_gained
from relsim_logic.logic.conditions import DIFFERENT, LESS, NUMBER, ORIGINAL, absence_of
from relsim_logic.logic.core import INVENTED, NULL, Constant, Kind, PlainRule, closed, constants
from relsim_logic.logic.renaming import Decoder
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.confusions import misfire
from relsim_logic.mappings.restoration import Restoration
from relsim_logic.prover.databases import Database, Fact, is_invented
from relsim_logic.prover.prover import Prover, Refuted, Undecided

_LONGEST_PREMISE = 40
_MOST_NODES_IN_CONDITIONS = 8


class PremiseSearch:
    """`refuters` are databases on which earlier premises went wrong. They rule out most others without a proof."""

    def __init__(self, prover: Prover, wanted: Restoration, refuters: list[Database]) -> None:
        self.prover, self.wanted, self.refuters = prover, wanted, refuters

    def sound_rule(self, image: Sequence[Fact], effort: int, with_conditions: bool) -> written.Rule | None:
        facts = _nearest_first([fact for fact in image if fact[0] not in (LESS, NUMBER)], self.wanted.needs)
        everything = list(facts)
        if with_conditions:
            everything += _conditions(self.prover.theory, facts, image, self.wanted.needs)
        # A part of the image matches wherever the whole does, so if the whole goes wrong, every part does.
        if self._refuter(everything) is not None:
            return None
        premise = _connection(facts, self.wanted.needs)
        while len(premise) <= _LONGEST_PREMISE:
            other = self._refuter(premise)
            if other is not None:
                premise = self._strengthened(premise, everything, other)
                continue
            match self.prover.decide(self._goal(premise), effort):
                case Derivation():
                    return self.wanted.rule(self._minimal(premise))
                case Refuted(database):
                    self.refuters.append(database)
                    if self._misfires(everything, database) or not self._misfires(premise, database):
                        return None
                case Undecided() if not set(facts) <= set(premise):
                    premise = list(dict.fromkeys([*premise, *facts]))  # the whole image may be easier
                case _:
                    return None
        return None

    def _goal(self, premise: Sequence[Fact]) -> PlainRule:
        """That the rule gains nothing, lowered from the very text that the user will see."""
        theory = self.prover.theory
        (group,) = theory.inverse_groups([self.wanted.rule(premise)])
        decoded = Decoder(theory).decoded(group)
        if decoded.finders:
            return closed(group[0].body, [[*decoded.finders, *decoded.rules[0].head.atoms]])
        return nothing_gained(decoded.rules[0])

    def _is_safe(self, premise: Sequence[Fact]) -> bool:
        """Do its facts give a value to every node that the head or a condition has?"""
        bound = {node for predicate, row in premise if not _is_test(predicate.kind) for node in row}
        used = [*self.wanted.needs, *(node for _, row in premise for node in row)]
        return all(node in bound or isinstance(node, Constant) for node in used)

    def _misfires(self, premise: Sequence[Fact], other: Database) -> bool:
        if not self._is_safe(premise):
            return True
        return misfire(self.prover.semantics, [*premise, *self.wanted.decoding], self.wanted.facts, other) is not None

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


def _is_test(kind: Kind) -> bool:
    return kind is Kind.LESS or Kind.DIFFERENT <= kind <= Kind.ORIGINAL


def _conditions(theory: Theory, facts: list[Fact], image: Sequence[Fact], needs: Sequence[Hashable]) -> Iterator[Fact]:
    """Conditions that are true of the image's nearest nodes, those that say least coming first."""
    edges = {row[at] for predicate, row in facts if (at := predicate.identity_position) is not None}
    near = list(dict.fromkeys([*needs, *(node for _, row in facts for node in row)]))[:_MOST_NODES_IN_CONDITIONS]
    nodes = [node for node in near if node not in edges and not isinstance(node, Constant)]
    known = [
        one for one in constants([*theory.mapping_rules, *theory.constraints]) if one != NULL and _is_value(theory, one)
    ]
    if any(table.optional for table in theory.target.schema.tables):
        known.insert(0, NULL)
    if theory.functions:
        yield from ((INVENTED if is_invented(node) else ORIGINAL, (node,)) for node in nodes)
    yield from ((DIFFERENT, pair) for pair in product(nodes, known))
    yield from (fact for fact in image if fact[0] is LESS and any(node in nodes for node in fact[1]))
    for predicate in theory.producers:
        if predicate.kind is Kind.OTHERS:
            continue
        rows = [row for one, row in facts if one is predicate]
        for given in _position_sets(predicate.arity):
            choices = [[n for n in near if n in edges] if at == predicate.identity_position else nodes for at in given]
            present = {tuple(row[at] for at in given) for row in rows}
            if predicate.kind is Kind.EDGE_PROPERTY and given != (0,):
                continue
            for values in product(*choices):
                if values not in present and not (predicate.kind is Kind.EDGE and 2 in given):
                    yield absence_of(predicate, given), values
    yield from ((DIFFERENT, pair) for pair in combinations(nodes, 2))


def _is_value(theory: Theory, constant: Constant) -> bool:
    """Does a user's rule name it? The others only tag the identities of edges."""
    rules = [*theory.schema.constraints, *(theory.mapping.rules if theory.mapping else ())]
    return any(one.value == constant.value for rule in rules for one in written.constants_in(rule))


def _position_sets(arity: int) -> Iterator[tuple[int, ...]]:
    """The columns that a `not` may fix: up to three, and in a wide table only one."""
    for size in range(arity if arity <= 3 else 1, 0, -1):
        yield from combinations(range(arity), size)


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
