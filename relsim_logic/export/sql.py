"""SQL over one table of `source, label, target`, in which node `n` of type `t` is the row `n, ':t', n`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from relsim_logic.base.errors import LimitError
from relsim_logic.export.conjunctions import Flattener, equalities, plain_atoms, stored_label
from relsim_logic.export.spelling import Spelling
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Schema


def _quoted(text: str, mark: str = "'") -> str:
    if "\0" in text:
        raise LimitError(f"SQL cannot say {text!r}, which holds a NUL character")
    return mark + text.replace(mark, mark * 2) + mark


_SPELLING = Spelling(_quoted, " || ")


class _Writer:
    def __init__(self, schema: Schema, table: str) -> None:
        self.flattener, self.table = Flattener(schema), ".".join(_quoted(part, '"') for part in table.split("."))
        self.closures: dict[str, str] = {}
        self.definitions: list[str] = []
        self._aliases = count(1)

    def clauses(self, literals: Sequence[p.Literal], values: dict[p.Term, str]) -> str:
        """FROM and WHERE. Each new variable gets its column in `values`."""
        tables, conditions = [], []
        for atom in plain_atoms(literals):
            alias, closure = f"e{next(self._aliases)}", self._closure(atom)
            tables.append(f"{closure or self.table} AS {alias}")
            conditions += [] if closure else [f"{alias}.label = {_quoted(stored_label(atom))}"]
            for term, column in zip(atom.terms, (f"{alias}.source", f"{alias}.target"), strict=False):
                if isinstance(term, p.Const) or values.setdefault(term, column) != column:
                    conditions.append(f"{column} = {_SPELLING.value(term, values)}")
        conditions += [" = ".join(_SPELLING.value(t, values) for t in one.terms) for one in equalities(literals)]
        return " FROM " * bool(tables) + ", ".join(tables) + " WHERE " + (" AND ".join(conditions) or "1 = 1")

    def _closure(self, atom: p.Atom) -> str | None:
        if (repetition := self.flattener.repetition(atom)) and atom.relation not in self.closures:
            selects = []
            for rule in self.flattener.steps(repetition):
                values: dict[p.Term, str] = {}
                clauses = self.clauses(rule.body, values)
                selects.append(
                    f"SELECT {', '.join(_SPELLING.value(t, values) for t in rule.heads[0].atoms[0].terms)}{clauses}"
                )
            step, name = f"relsim_step_{len(self.closures)}", f"relsim_path_{len(self.closures)}"
            self.closures[atom.relation] = name
            self.definitions += [
                f"{step}(source, target) AS ({' UNION '.join(selects) or 'SELECT NULL, NULL WHERE 1 = 0'})",
                f"{name}(source, target) AS (SELECT source, target FROM {step} UNION "
                f"SELECT p.source, s.target FROM {name} AS p, {step} AS s WHERE p.target = s.source)",
            ]
        return self.closures.get(atom.relation)

    def query(self, columns: Sequence[str], rows: list[tuple[list[str], str]]) -> str:
        selects = [
            f"SELECT DISTINCT {', '.join(f'{v} AS {c}' for v, c in zip(values, columns, strict=True))}\n {clauses}"
            for values, clauses in rows or [(["''"] * len(columns), " WHERE 1 = 0")]
        ]
        opening = "WITH RECURSIVE\n  " + ",\n  ".join(self.definitions) + "\n" if self.definitions else ""
        return opening + "\nUNION\n".join(selects) + ";\n"


def image_query(mapping: Mapping, table: str) -> str:
    writer, rows = _Writer(mapping.source, table), []
    for rule in writer.flattener.mapping_rules(mapping):
        values: dict[p.Term, str] = {}
        clauses = writer.clauses(rule.body, values)
        values = _SPELLING.with_invented(rule.heads[0], values)
        for atom in plain_atoms(rule.heads[0].atoms):
            source, target = (_SPELLING.value(term, values) for term in (atom.terms[0], atom.terms[-1]))
            rows.append(([source, _quoted(stored_label(atom)), target], clauses))
    return writer.query(("source", "label", "target"), rows)


def violations_query(schema: Schema, table: str) -> str:
    writer, rows = _Writer(schema, table), []
    for check in writer.flattener.checks():
        values: dict[p.Term, str] = {}
        clauses = writer.clauses(check.rule.body, values)
        for head in check.rule.heads:
            clauses += f"\n  AND NOT EXISTS (SELECT 1{writer.clauses(head.atoms, dict(values))})"
        rows.append(([_quoted(check.title), _SPELLING.violation(check, values)], clauses))
    return writer.query(("name", "violation"), rows)
