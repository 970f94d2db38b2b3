"""Rules of atoms and variables alone. Large programs are mostly made of them, and they need few checks."""

from __future__ import annotations

from relsim_logic.language.patterns import Atom, Var
from relsim_logic.language.rules import Rule


def is_constant_free_tgd(rule: Rule) -> bool:
    """Is it a safe rule of atoms over named variables, with one head, and no function after `exists`?"""
    if len(rule.heads) != 1 or any(one.function is not None or one.arguments for one in rule.heads[0].exists):
        return False
    known, concluded = _names(rule.body), _names(rule.heads[0].atoms)
    if not known or not concluded:
        return False
    invented = [one.variable for one in rule.heads[0].exists]
    if not all(map(_is_named, invented)):
        return False
    return sorted(variable.name for variable in invented) == sorted(concluded - known)


def _names(literals: tuple[object, ...]) -> set[str] | None:
    names = set()
    for literal in literals:
        if type(literal) is not Atom or not all(map(_is_named, literal.terms)):
            return None
        names.update([term.name for term in literal.terms])  # type: ignore[union-attr]
    return names


def _is_named(term: object) -> bool:
    return type(term) is Var and not term.anonymous and not term.group and term.name.isalnum()
