"""The proof file, as far as its writer and its checker must agree. `docs/reasoning.md` describes it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from relsim_logic.model import patterns as p
from relsim_logic.model.rules import Rule

FORMAT = "relsim-proof"
VERSION = 1


def term_json(term: p.Term) -> str:
    return f"'{term.value}" if isinstance(term, p.Const) else f"?{term.name}"  # type: ignore[union-attr]


def atoms_json(atoms: Iterable[p.Literal]) -> list[list[str]]:
    return [[atom.relation if isinstance(atom, p.Atom) else "=", *map(term_json, atom.terms)] for atom in atoms]


def rule_json(rule: Rule) -> dict[str, Any]:
    return {"if": atoms_json(rule.body), "then": [atoms_json(head.atoms) for head in rule.heads]}
