"""The proof file, as far as its writer and its checker must agree. `docs/reasoning.md` describes it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule

FORMAT = "relsim-proof"
# A proof says the first version that can hold it.
VERSION_OF_INVERSES = 1
VERSION_OF_IMPLICATIONS = 2


def term_json(term: p.Term) -> str:
    if isinstance(term, p.Const):
        return f"'{term.value}"
    if isinstance(term, p.Var):
        return f"?{term.name}"
    raise InputError(f"a proof cannot hold '{term}'")


def atoms_json(atoms: Iterable[p.Literal]) -> list[list[str]]:
    return [[_relation(atom), *map(term_json, atom.terms)] for atom in atoms]


def _relation(literal: p.Literal) -> str:
    if isinstance(literal, p.Atom):
        return literal.relation
    if p.is_equality(literal):
        return "="
    raise InputError(f"a proof cannot hold '{literal}'")


def rule_json(rule: Rule) -> dict[str, Any]:
    return {"if": atoms_json(rule.body), "then": [atoms_json(head.atoms) for head in rule.heads]}
