"""A theory's laws, indexed for the chase. They are made when a chase first needs them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from relsim_logic.analysis.relevance import Relevance
from relsim_logic.logic.conditions import ORIGINAL
from relsim_logic.logic.core import Atom, Constant, PlainRule, Predicate, Rule, constants, variables
from relsim_logic.logic.disjointness import apart
from relsim_logic.logic.theory import Theory


class Law:
    """`stems_from` holds the user's rules that it states. An `introduction` adds facts that need no explaining."""

    def __init__(self, rule: PlainRule, stems_from: Iterable[PlainRule] = (), introduction: bool = False) -> None:
        self.rule, self.stems_from, self.introduction = rule, list(stems_from), introduction
        self.variables, self.frontier = variables(rule.body), rule.frontier()
        heads = rule.heads
        # Can it be applied at once, without a choice and without the risk of going on for ever?
        self.immediate = not heads or (len(heads) == 1 and (introduction or not heads[0].exists))


class Laws:
    """With `for_proofs_only`, a chase leaves out more constraints, and so gives no counterexamples."""

    def __init__(self, theory: Theory, for_proofs_only: bool = False) -> None:
        self.theory, self.relevance = theory, Relevance(theory, for_proofs_only)
        # The laws that always apply, by the predicates that they read; under None, those that read nothing.
        self.readers: dict[Predicate | None, list[Law]] = defaultdict(list)
        self._introductions: dict[Predicate, list[Law]] = {}
        self._of_mapping: dict[PlainRule, Law] = {}
        self._eliminations: dict[Predicate, Law | None] = {}
        self._apart: dict[frozenset[Predicate], Law] = {}
        self._constants: set[Constant] = set()
        self._conditions: set[PlainRule] = set()
        self._decisions: dict[Predicate, list[Law]] = defaultdict(list)
        self._register(Law(rule, [rule]) for rule in dict.fromkeys(theory.constraints))
        invention_laws = list(map(Law, theory.function_laws()))
        self._invents = bool(invention_laws)
        self._register(invention_laws)
        self.defined_reads = [one for one in self.readers if one and theory.definition(one)]
        self.meet_constants([*theory.constraints, *theory.mapping_rules])

    def _register(self, laws: Iterable[Law]) -> None:
        for law in laws:
            for predicate in dict.fromkeys(atom.predicate for atom in law.rule.body) or [None]:
                self.readers[predicate].append(law)

    def apart(self, one: Predicate, other: Predicate) -> Law:
        """The law for two types of a wide `disjoint` line."""
        pair = frozenset((one, other))
        if pair not in self._apart:
            self._apart[pair] = Law(apart(one, other))
        return self._apart[pair]

    def meet_constants(self, rules: Iterable[PlainRule]) -> None:
        if self._invents or self.theory.conditions.laws:
            fresh = [constant for constant in constants(rules) if constant not in self._constants]
            self._constants.update(fresh)
            self._register(map(Law, self.theory.constant_laws(fresh)))

    def meet_conditions(self) -> None:
        """Take in the laws of the conditions that rules have brought since the last call."""
        for rule in self.theory.conditions.laws:
            if rule in self._conditions:
                continue
            self._conditions.add(rule)
            law = Law(rule)
            if rule.heads:  # "its opposite holds, or the condition does"
                condition = rule.heads[-1].atoms[0].predicate
                self._decisions[condition].append(law)
                continue
            for predicate in dict.fromkeys(atom.predicate for atom in rule.body if atom.predicate.is_condition):
                self.readers[predicate].append(law)
                if predicate is ORIGINAL:
                    # The constants that were met before have one more law now, so they are met again.
                    known, self._constants = self._constants, set()
                    self.meet_constants([Rule((Atom(ORIGINAL, tuple(sorted(known))),), ())])

    def introductions(self, predicate: Predicate) -> list[Law]:
        """The laws that can add facts of a predicate which is no stored one of the source."""
        if predicate in self._decisions:
            return self._decisions[predicate]
        if predicate not in self._introductions:
            if predicate.is_function:
                laws = [self._mapping_law(rule) for rule in self.theory.mapping_rules if _calls(rule, predicate)]
            elif self.theory.definition(predicate) or predicate.is_condition:
                laws = [Law(rule, introduction=True) for rule in self.theory.introductions(predicate)]
            else:
                laws = [self._mapping_law(rule) for rule in dict.fromkeys(self.theory.writers(predicate))]
            self.meet_constants(law.rule for law in laws)
            self._introductions[predicate] = laws
        return self._introductions[predicate]

    def _mapping_law(self, rule: PlainRule) -> Law:
        if rule not in self._of_mapping:
            self._of_mapping[rule] = Law(self.theory.introduction(rule), [rule], introduction=True)
        return self._of_mapping[rule]

    def elimination(self, predicate: Predicate) -> Law | None:
        if predicate not in self._eliminations:
            rule = self.theory.elimination(predicate)
            self.meet_constants([rule] if rule else [])
            self._eliminations[predicate] = Law(rule, self.theory.writers(predicate)) if rule else None
        return self._eliminations[predicate]


def _calls(rule: PlainRule, function: Predicate) -> bool:
    return any(one.function is function for one in rule.head.exists)
