"""Deriving an inverse: for each label, type, table and property, rules that restore it and gain nothing.

One fact is frozen and chased. The image of the facts so far is the premise of a rule that restores
it; if any inverse exists, that rule is sound once the chase has ended. `premises.py` grows the premise
from a few atoms, guided by the databases that refute it, so that it stays small.

Nothing here is trusted: the rules are only a guess until `attempts.py` has had them proved and replayed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from relsim_logic.base.errors import Inexpressible, OutOfBudget
from relsim_logic.checker.proof import Derivation
from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.logic.claims import nothing_gained, nothing_lost
from relsim_logic.logic.core import Kind, PlainRule, Predicate, Side
from relsim_logic.logic.renaming import Decoder
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.anonymity import has_anonymous_ids
from relsim_logic.mappings.confusions import Confusion, confusion, searched
from relsim_logic.mappings.letters import arity_of, where_written, with_letters
from relsim_logic.mappings.null_patterns import MOST_VANISHING_COLUMNS, NullPatterns, TooManyNullPatterns
from relsim_logic.mappings.premises import PremiseSearch
from relsim_logic.mappings.restoration import restoration
from relsim_logic.mappings.twins import nearby_twins
from relsim_logic.prover.databases import Database, Fact, in_order
from relsim_logic.prover.prover import Prover, Tried, Undecided, rounds
from relsim_logic.prover.state import State

_MOST_RULES_FOR_ONE = 24
_MOST_ROUNDS_WITH_CONDITIONS = 3


class Inverter:
    """Collects rules of the inverse, in `rules`, each with the core rules that it gives once it is decoded."""

    def __init__(self, theory: Theory, with_conditions: bool = False) -> None:
        self.theory, self.with_conditions = theory, with_conditions
        self.rules: dict[written.Rule, list[PlainRule]] = {}
        self._writers: dict[Predicate, list[written.Rule]] = defaultdict(list)
        self._decoder = Decoder(theory)
        self._outcomes: dict[Predicate, Confusion | Undecided | None] = {}
        self._patterned: set[written.Rule] = set()  # each has its own pattern of nulls, so none is spare
        self._underway: set[Predicate] = set()
        self._refuters: dict[Predicate, list[Database]] = defaultdict(list)
        # A homomorphism between images speaks against an inverse only if that has no conditions and renames nothing.
        self._needs_twins = with_conditions or has_anonymous_ids(theory)

    def restore(self, predicate: Predicate, prover: Prover) -> Confusion | Undecided | None:
        """Derive the rules for one label, type, table or property. Returns None where that succeeds."""
        if predicate not in self._outcomes:
            self._underway.add(predicate)
            tried = Tried()
            try:
                self._outcomes[predicate] = self._derive(predicate, prover, tried)
            except OutOfBudget as limit:
                return Undecided(limit, tried)
            finally:
                self._underway.discard(predicate)
        return self._outcomes[predicate]

    def _derive(self, predicate: Predicate, prover: Prover, tried: Tried) -> Confusion | Undecided | None:
        semantics = prover.semantics
        if self._is_carried_type(predicate):
            carried = written.copy_rule(predicate.name, 1)
            if prover.proves(nothing_gained(self._decoded(carried)[0])):
                self._add(carried)
        most = _MOST_ROUNDS_WITH_CONDITIONS if self._needs_twins else None
        for effort, (depth, sizes) in enumerate(islice(rounds(), most), 1):
            ending = self._chase(predicate, prover, depth, effort)
            if isinstance(ending, Derivation):
                self._drop_spare_rules(predicate, prover)
                return None
            if semantics.legal(ending.source_facts()) and (found := self._confusion(ending, predicate, prover)):
                return found
            tried.depth = depth
            from relsim_logic.prover.models import can_search_pairs

            for size in sizes:
                found = searched(semantics, predicate, size, twins=True)
                if not found and not self._needs_twins:
                    found = searched(semantics, predicate, size, twins=False)
                if found:
                    return found
                if can_search_pairs(self.theory, predicate, size):
                    tried.nodes = size
        return Undecided(None, tried)

    def _is_carried_type(self, predicate: Predicate) -> bool:
        mapping = self.theory.mapping
        is_type = predicate.kind is Kind.STORED and predicate.arity == 1
        return is_type and mapping is not None and predicate.name in mapping.carried_types

    def _confusion(self, state: State, predicate: Predicate, prover: Prover) -> Confusion | None:
        first, fact, semantics = state.source_facts(), _frozen(state, predicate), prover.semantics
        for second in (first, *self._refuters[predicate]):
            found = confusion(semantics, first, fact, second)
            if self._needs_twins and (found or second is first):
                found = nearby_twins(semantics, found or Confusion(first, first, fact, {}))
            if found:
                return found
        return None

    def _decoded(self, rule: written.Rule) -> list[PlainRule]:
        return self._decoder.decoded(self.theory.inverse_groups([rule])[0]).rules

    def _add(self, rule: written.Rule) -> None:
        self.rules[rule] = self._decoded(rule)
        for predicate in self._written_by(rule):
            self._writers[predicate].append(rule)

    def _written_by(self, rule: written.Rule) -> list[Predicate]:
        return list(dict.fromkeys(atom.predicate for one in self.rules[rule] for atom in one.head.atoms))

    def _restoring(self, predicate: Predicate, without: written.Rule | None = None) -> list[PlainRule]:
        return [one for rule in self._writers[predicate] if rule != without for one in self.rules.get(rule, ())]

    def _drop_spare_rules(self, predicate: Predicate, prover: Prover) -> None:
        rules = self._writers[predicate]
        if len(rules) > 1:
            for rule in [rule for rule in rules if rule not in self._patterned]:
                writes_no_other = self._written_by(rule) == [predicate]
                if writes_no_other and prover.proves(nothing_lost(predicate, self._restoring(predicate, without=rule))):
                    rules.remove(rule)
                    del self.rules[rule]

    def _chase(self, predicate: Predicate, prover: Prover, depth: int, effort: int) -> Derivation | State:
        """Try to prove that the rules restore every fact. Where the chase shows a new rule, start again with it."""

        def found_rule(state: State) -> bool:
            source = state.source_facts()
            image = [*self._repetitions(state, prover), *in_order(prover.semantics.image(source))]
            wanted = restoration(self.theory, source, _frozen(state, predicate), image)
            if wanted is None or len(self._writers[predicate]) > _MOST_RULES_FOR_ONE * effort:
                return False
            search = PremiseSearch(prover, wanted, self._refuters[predicate], self.rules)
            for with_conditions in (False, True) if self.with_conditions else (False,):
                premise = search.sound_premise(image, effort, with_conditions)
                if premise is not None and (rule := wanted.rule(premise)) not in self.rules:
                    self._add(rule)
                    if self.with_conditions and predicate.kind is Kind.TABLE:
                        self._add_null_patterns(NullPatterns(prover.semantics, source, wanted, premise), prover)
                    return True
            return False

        while True:
            known, patterned = len(self._writers[predicate]), len(self._patterned)
            ending = prover.chase(nothing_lost(predicate, self._restoring(predicate)), depth, found_rule)
            if len(self._writers[predicate]) == known:
                return ending
            if len(self._patterned) > patterned:
                # A watched chase would stop before it has split on each null, and find these rules in other words.
                goal = nothing_lost(predicate, self._restoring(predicate))
                if isinstance(ending := prover.within(prover.budget.renewed()).chase(goal, depth), Derivation):
                    return ending

    def _add_null_patterns(self, patterns: NullPatterns, prover: Prover) -> None:
        if (columns := len(patterns.vanishing)) > MOST_VANISHING_COLUMNS:
            raise TooManyNullPatterns(columns)
        for wanted, premise in patterns.variants():
            search = PremiseSearch(prover.within(prover.budget.renewed()), wanted, [], self.rules)
            if (rule := wanted.rule(premise)) not in self.rules and search.is_sound(premise):
                self._add(rule)
                self._patterned.add(rule)

    def _repetitions(self, state: State, prover: Prover) -> Iterator[Fact]:
        """The state's facts of unbounded patterns, said in the target's labels where those are known."""
        for predicate, rows in list(state.facts.items()):
            pattern = predicate.pattern
            if pattern is None or predicate.side is not Side.SOURCE:
                continue
            if any(isinstance(part, p.Repeat) and part.most is None for part in p.descendants(pattern)):
                try:
                    said = with_letters(pattern, self.theory.schema.labels, lambda letter: self._said(letter, prover))
                except Inexpressible:
                    continue
                yield from ((self.theory.target.named(said), row) for row in rows)

    def _said(self, letter: p.Label | p.TypeTest, prover: Prover) -> p.Pattern:
        predicate = self.theory.source.predicate(letter.name, arity_of(letter))
        if predicate in self._underway or self.restore(predicate, prover) or not self._writers[predicate]:
            raise Inexpressible(f"no rule is known that restores {letter}")
        rules = self._restoring(predicate)
        kinds_read = {atom.predicate.kind for rule in rules for atom in rule.body}
        if not kinds_read <= {Kind.STORED, Kind.PATTERN, Kind.NODE}:
            raise Inexpressible(f"no pattern says where {letter} is restored")
        return where_written(predicate, rules)


def _frozen(state: State, predicate: Predicate) -> Fact:
    """The fact that a chase for `nothing_lost` started from, as it now stands."""
    nodes, identities = [state.find(at)[0] for at in range(predicate.arity)], state.identities()
    return predicate, tuple(identities.get(node, node) for node in nodes)
