"""Mappings and constraints as plain conjunctions, which is the form that each query language starts from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import assert_never

from relsim_logic.base.errors import InternalError, LimitError
from relsim_logic.base.limits import MAX_EXPORTED_ALTERNATIVES
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Mapping, Rule, Schema, X, Y, implication
from relsim_logic.logic.lowering import Definition, without_equalities, without_negation
from relsim_logic.logic.theory import closed, lower_mapping, side_of


@dataclass(frozen=True)
class Check:
    """A violation is a match of the rule's body for which no head holds. `shown` are its named values."""

    title: str
    rule: Rule
    shown: dict[str, p.Term]


class Flattener:
    """Spells out each `|` and `?`. What is left are labels, types, equalities and repetitions."""

    def __init__(self, schema: Schema) -> None:
        self.schema, self.lowering = schema, side_of(schema, "s")
        self._fresh = count()

    def repetition(self, atom: p.Atom) -> Definition | None:
        return self.lowering.definitions.get(atom.relation)

    def lowered(self, mapping: Mapping) -> list[Rule]:
        return lower_mapping(mapping, self.lowering, side_of(mapping.target, "t"))

    def mapping_rules(self, mapping: Mapping) -> list[Rule]:
        return [plain for rule in self.lowered(mapping) for plain in self.with_plain_bodies(rule)]

    def steps(self, repetition: Definition) -> list[Rule]:
        """The rules for one step of a repetition."""
        step = p.Atom(repetition.closure_of or "", (X, Y))
        return list(self.with_plain_bodies(implication([step], step)))

    def checks(self) -> list[Check]:
        return [check for constraint in self.schema.constraints for check in self.checks_of(constraint)]

    def checks_of(self, constraint: Rule) -> Iterator[Check]:
        variables = constraint.frontier() or p.variables(constraint.body)
        named = [variable for variable in variables if not variable.anonymous]
        rule = without_negation(constraint)
        # The named variables ride along as a last head, so that solving equalities renames them too.
        lowered = self.lowering.rule(Rule(rule.body, (*rule.heads, Head((p.Atom("", tuple(named)),)))))
        if not lowered:
            return
        alternatives = [atoms for head in lowered.heads for atoms in self._alternatives(head.atoms)]
        for plain in self.with_plain_bodies(closed(lowered.body, alternatives)):
            *heads, shown = plain.heads
            values = dict(zip((variable.name for variable in named), shown.atoms[0].terms, strict=True))
            yield Check(constraint.title, Rule(plain.body, tuple(heads)), values)

    def with_plain_bodies(self, rule: Rule) -> Iterator[Rule]:
        rules = (without_equalities(Rule(tuple(atoms), rule.heads)) for atoms in self._alternatives(rule.body))
        return filter(None, rules)

    def _alternatives(self, atoms: Iterable[p.Literal]) -> list[list[p.Literal]]:
        result: list[list[p.Literal]] = [[]]
        for atom in atoms:
            definition = self.repetition(atom) if isinstance(atom, p.Atom) else None
            options = [[atom]]
            if definition and not definition.closure_of:
                cases = (self._instance(case, definition.atom, atom) for case in definition.cases)
                options = [plain for case in cases for plain in self._alternatives(case)]
            if len(result) * len(options) > MAX_EXPORTED_ALTERNATIVES:
                raise LimitError(f"each | and ? spelled out, a rule has over {MAX_EXPORTED_ALTERNATIVES} alternatives")
            result = [[*before, *option] for before in result for option in options]
        return result

    def _instance(self, case: Sequence[p.Literal], defined: p.Atom, used: p.Literal) -> list[p.Literal]:
        names: dict[p.Var, p.Term] = {variable: p.Var(f".f{next(self._fresh)}") for variable in p.variables(case)}
        names |= dict(zip(p.variables([defined]), used.terms, strict=True))
        return [p.substitute(atom, names) for atom in case]


def plain_atoms(literals: Iterable[p.Literal]) -> list[p.Atom]:
    """The atoms of a flattened conjunction. All else that it may hold is what `equalities` gives."""
    atoms = []
    for literal in literals:
        match literal:
            case p.Atom():
                atoms.append(literal)
            case p.Comparison("="):
                pass
            case p.Comparison() | p.Not() | p.PathAtom():
                raise InternalError(f"'{literal}' was left in a flattened rule")
            case _:
                assert_never(literal)
    return atoms


def equalities(literals: Iterable[p.Literal]) -> list[p.Literal]:
    return [literal for literal in literals if p.is_equality(literal)]


def repeated(definition: Definition) -> p.Pattern:
    """The `p` of a repetition `p+`."""
    assert isinstance(definition.pattern, p.Repeat)
    return definition.pattern.inner


def stored_name(atom: p.Atom) -> str:
    """The user's name for a lowered atom's label or type."""
    return atom.relation[2:]


def stored_label(atom: p.Atom) -> str:
    """A lowered atom's label, or `:type`."""
    return stored_name(atom) if len(atom.terms) == 2 else ":" + stored_name(atom)
