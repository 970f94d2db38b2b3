"""Spelling out choices, for readers that take only conjunctions. No proof rests on this."""

from __future__ import annotations

from collections.abc import Mapping

from relsim_logic.base.errors import Inexpressible
from relsim_logic.base.limits import MAX_EXPORTED_ALTERNATIVES
from relsim_logic.logic.core import (
    Atom,
    FreshVariables,
    Head,
    PlainRule,
    Predicate,
    conjunction,
    substituted,
    variables,
)
from relsim_logic.logic.equalities import from_premise
from relsim_logic.logic.lowering import Definition


class Alternatives:
    """Replaces each defined predicate by its cases. A repetition has endlessly many, and stays."""

    def __init__(self, definitions: Mapping[Predicate, Definition]) -> None:
        self._definitions, self._fresh = definitions, FreshVariables("case")

    def rules(self, rule: PlainRule) -> list[PlainRule]:
        """Rules that together say what this one does, with no choice in their bodies."""
        rules = (from_premise(premise, rule.heads) for premise in self.of(Head(rule.body)))
        return [one for one in rules if one]

    def of(self, head: Head) -> list[Head]:
        """Conjunctions of which one holds exactly where this one does. Their `exists` is left out."""
        results = [Head((), head.equalities)]
        for atom in head.atoms:
            options = self._of_atom(atom)
            if len(results) * len(options) > MAX_EXPORTED_ALTERNATIVES:
                raise Inexpressible(
                    f"each | and ? spelled out, a rule has over {MAX_EXPORTED_ALTERNATIVES} alternatives"
                )
            results = [conjunction([*before.literals, *option.literals]) for before in results for option in options]
        return results

    def _of_atom(self, atom: Atom) -> list[Head]:
        definition = self._definitions.get(atom.predicate)
        if definition is None or definition.step:
            return [Head((atom,))]
        options = []
        for case in definition.cases:
            names = self._fresh.renaming(variables(case.literals))
            names.update(zip(variables([definition.atom]), atom.terms, strict=True))
            options += self.of(conjunction(substituted(one, names) for one in case.literals))
        return options
