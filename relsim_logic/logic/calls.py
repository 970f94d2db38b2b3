"""Taking calls out of terms: `n(x) -> m(x + 1)` becomes `n(x), y = x + 1 -> m(y)`, with a literal for each call."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Rule


def without_calls(rule: Rule) -> Rule:
    """The same rule with only variables and constants for arguments. Each aggregation's own variables get new names."""
    if not any(map(p.computes, rule.literals())):
        return rule
    flattening = _Flattening()
    body, heads = flattening.body(rule.body), []
    for head in rule.heads:
        # The calls of a head go to the end of the body.
        atoms = tuple(flattening.literal(atom, body) for atom in head.atoms)
        heads.append(Head(atoms, head.exists))
    return replace(rule, body=tuple(body), heads=tuple(heads))


class _Flattening:
    """Its methods append to `calls` the literals that give the new variables their values."""

    def __init__(self) -> None:
        self._numbers = count(1)

    def body(self, literals: Iterable[p.Literal]) -> list[p.Literal]:
        flat: list[p.Literal] = []
        for literal in literals:
            flat.append(self.literal(literal, flat))
        return flat

    def literal(self, literal: p.Literal, calls: list[p.Literal]) -> p.Literal:
        match literal:
            case p.Not(atom):
                return p.Not(replace(atom, terms=self._terms(atom.terms, calls)))
            case p.Computed(function, arguments, results):
                return p.Computed(function, self._terms(arguments, calls), self._terms(results, calls))
            case p.Aggregation():
                return self._aggregation(literal, calls)
        return replace(literal, terms=self._terms(literal.terms, calls))

    def _aggregation(self, literal: p.Aggregation, calls: list[p.Literal]) -> p.Aggregation:
        scope = next(self._numbers)
        own = [one for one in [*p.variables(literal.body), *p.variables_in(literal.over)] if one not in literal.keys]
        renaming = {one: replace(one, name=f"{one.name}.{scope}") for one in own}
        body = self.body(p.substitute(one, renaming) for one in literal.body)
        over = self._terms(p.substitute_terms(literal.over, renaming), body)
        (result,) = self._terms([literal.result], calls)
        return p.Aggregation(literal.fold, literal.keys, tuple(body), over, result)

    def _terms(self, terms: Iterable[p.Term], calls: list[p.Literal]) -> tuple[p.Term, ...]:
        flat: list[p.Term] = []
        for term in terms:
            if isinstance(term, p.Call):
                arguments = self._terms(term.arguments, calls)
                value = p.Var(f"value.{next(self._numbers)}", anonymous=True)  # a name that no user can write
                calls.append(p.Computed(term.function, arguments, (value,)))
                flat.append(value)
            else:
                flat.append(term)
        return tuple(flat)
