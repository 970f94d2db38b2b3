"""Which rules of a theory bear on a claim, as `rules/programs/relevance.dl` derives it.

The prover makes up claims as it goes, so the program is run once, for one claim about each relation.
The rules that bear on any other claim are those that bear on one of its relations, or on a reason for one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

from relsim_logic.analysis.programs import TextFacts, derived, quickest_engine
from relsim_logic.base.digraphs import components, reachable
from relsim_logic.logic.core import Atom, PlainRule, Predicate, Rule
from relsim_logic.logic.theory import Theory

# Past this many claims, neighbours share one, so that the model grows no faster than the theory.
_MOST_CLAIMS = 32
# A relation that every premise and every conclusion has, so that a rule with an empty body is found too.
_ALWAYS = "always"


class Relevance:
    """With `for_proofs_only`, a rule must also be able to lead to the claim's conclusion."""

    def __init__(self, theory: Theory, for_proofs_only: bool = False) -> None:
        self._theory, self._for_proofs_only = theory, for_proofs_only
        self._stored: dict[Predicate, list[Predicate]] = {}
        # A wide `disjoint` line reads and restricts what its pairs do, so one rule stands for them all.
        lines = [Rule(tuple(Atom(one, ()) for one in group), ()) for group in theory.disjointness.groups]
        self._constraints = [*theory.constraints, *lines]
        self._rules = [*self._constraints, *theory.mapping_rules]
        self._names: dict[Predicate, str] = {}
        facts = self._rule_facts()
        # Assuming a relation that no rule reads sets off no rule, so it needs a claim only as a conclusion.
        asked = set(self._names.values()) if for_proofs_only else {name for _, name in facts["reads"]}
        groups = [group for group in _cycles(facts) if group & asked]
        self._claims = {_ALWAYS: _ALWAYS}  # for each relation, the claim that stands for it
        for at, group in enumerate(groups):
            claim = at * _MOST_CLAIMS // len(groups)
            self._claims |= dict.fromkeys(group, str(claim))
        facts["assumes"] = {(claim, name) for name, claim in self._claims.items()}
        if for_proofs_only:
            facts["concludes"] = facts["assumes"]
        model = derived("relevance", facts, quickest_engine(min(len(groups), _MOST_CLAIMS) * len(self._rules)))
        self._bearing, self._helping = self._by_rule(model["bears"]), self._by_rule(model["helps"])
        self._reasons = _grouped(model["reason"])

    def _rule_facts(self) -> TextFacts:
        facts: TextFacts = defaultdict(set)
        for number, rule in enumerate(self._rules):
            for relation, atoms in (("reads", rule.body), ("writes", rule.conclusions())):
                for predicate in self._stored_in(atoms):
                    facts[relation].add((str(number), self._names.setdefault(predicate, str(len(self._names)))))
            if not rule.body:
                facts["reads"].add((str(number), _ALWAYS))
            if number >= len(self._constraints):
                facts["mapping_rule"].add((str(number),))
            if not rule.heads or not all(head.atoms and not head.equalities for head in rule.heads):
                facts["restricts"].add((str(number),))
        return facts

    def _by_rule(self, rows: Iterable[tuple[str, ...]]) -> dict[PlainRule, set[str]]:
        claims: list[set[str]] = [set() for _ in self._rules]
        for claim, number in rows:
            claims[int(number)].add(claim)
        return dict(zip(self._rules, claims, strict=True))

    def _stored_in(self, atoms: Iterable[Atom]) -> list[Predicate]:
        """The stored predicates of the atoms, and of the patterns that they have."""
        found = []
        for predicate, _ in atoms:
            if predicate not in self._stored:
                self._stored[predicate] = [one for one in reachable([predicate], self._theory.parts) if one.is_stored]
            found += self._stored[predicate]
        return found

    def _names_in(self, atoms: Iterable[Atom]) -> list[str]:
        return [self._names[predicate] for predicate in self._stored_in(atoms) if predicate in self._names]

    def _claims_of(self, names: Iterable[str]) -> set[str]:
        return {self._claims.get(name, _ALWAYS) for name in names} | {_ALWAYS}

    def to(self, goal: PlainRule) -> Callable[[PlainRule], bool]:
        """A test for whether a constraint or a mapping rule bears on the goal."""
        assumed = self._names_in(goal.body)
        reasons = [reason for name in assumed for reason in self._reasons.get(name, ())]
        premise = self._claims_of([*assumed, *reasons])
        conclusion = self._claims_of(self._names_in(goal.conclusions()))

        def bears(rule: PlainRule) -> bool:
            if self._for_proofs_only and conclusion.isdisjoint(self._helping[rule]):
                return False
            return not premise.isdisjoint(self._bearing[rule])

        return bears


def _cycles(facts: TextFacts) -> list[set[str]]:
    """All relations, with those together that lead to each other. These can share a claim at no loss."""
    written = _grouped(facts["writes"])
    leads_to: dict[str, set[str]] = {name: set() for _, name in facts["writes"]}
    for rule, name in facts["reads"]:
        if name != _ALWAYS:
            leads_to.setdefault(name, set()).update(written.get(rule, ()))
    return sorted(components(leads_to), key=lambda group: min(map(int, group)))


def _grouped(pairs: Iterable[tuple[str, ...]]) -> dict[str, set[str]]:
    groups: dict[str, set[str]] = defaultdict(set)
    for key, value in pairs:
        groups[key].add(value)
    return groups
