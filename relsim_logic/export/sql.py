"""SQL over one table of `source, label, target`, in which node `n` of type `t` is the row `n, ':t', n`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from relsim_logic.base.errors import Inexpressible
from relsim_logic.export.conjunctions import Flattener, Selection
from relsim_logic.export.spelling import Spelling
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.logic import ids
from relsim_logic.logic.core import (
    Atom,
    Comparison,
    Constant,
    Head,
    Predicate,
    Term,
)
from relsim_logic.logic.lifting import shown


def _quoted(text: str, mark: str = "'") -> str:
    if "\0" in text:
        raise Inexpressible(f"SQL cannot say {text!r}, which holds a NUL character")
    return mark + text.replace(mark, mark * 2) + mark


_SPELLING = Spelling(_quoted, " || ")
_NUMBER = "'0|-?([1-9][0-9]*|([1-9][0-9]*|0)[.][0-9]*[1-9])'"


def _ordered(comparison: Comparison, values: dict[Term, str]) -> str:
    """Numbers are compared by their digits, since a cast would round the long ones."""
    operator = comparison.operator
    left, right = (_SPELLING.value(term, values) for term in comparison.terms)
    if operator[0] == ">":
        left, right = right, left
    left_negative, right_negative = (f"substr({number}, 1, 1) = '-'" for number in (left, right))
    left_size, right_size = (f"(strpos({one} || '.', '.'), replace({one}, '.', ''))" for one in (left, right))
    less = operator.replace(">", "<")
    return (
        f"CASE WHEN {left_negative} AND {right_negative} THEN {right_size} {less} {left_size}"
        f" WHEN {left_negative} THEN 1 = 1 WHEN {right_negative} THEN 1 = 0 ELSE {left_size} {less} {right_size} END"
    )


class _Writer:
    def __init__(self, schema: Schema, table: str) -> None:
        self.flattener = Flattener(schema)
        self.table = ".".join(_quoted(part, '"') for part in table.split("."))
        self.closures: dict[Predicate, str] = {}
        self.definitions: list[str] = []
        self._aliases = count(1)
        self._guards: list[tuple[str, str]] = []  # an expression that fails, and the clauses for when it should

    def selected(self, body: Selection, values: dict[Term, str]) -> str:
        """FROM and WHERE, with the conditions."""
        clauses = self.clauses(Head(body.atoms), values)
        for term in dict.fromkeys(term for comparison in body.orders for term in comparison.terms):
            value = _SPELLING.value(term, values)
            if not isinstance(term, Constant):
                # SQL has no way to raise an error, but an engine quotes the text that it cannot cast.
                failure = f"CAST(CAST('relsim: not a number in its shortest spelling: ' || {value} AS INTEGER) AS TEXT)"
                self._guards.append((failure, f"{clauses} AND NOT ({value} SIMILAR TO {_NUMBER})"))
        tests = [f"NOT EXISTS (SELECT 1{self.clauses(head, dict(values))})" for head in body.excluded]
        tests += [_ordered(comparison, values) for comparison in body.orders]
        for term, wanted in body.origins:
            start = f"substr({_SPELLING.value(term, values)}, 1, {len(ids.MARK)})"
            tests.append(f"{start} {'=' if wanted else '<>'} {_quoted(ids.MARK)}")
        return "\n  AND ".join([clauses, *tests])

    def clauses(self, head: Head, values: dict[Term, str]) -> str:
        """FROM and WHERE. Each new variable gets its column in `values`."""
        tables, conditions = [], []
        for atom in head.atoms:
            alias, closure = f"e{next(self._aliases)}", self._closure(atom)
            tables.append(f"{closure or self.table} AS {alias}")
            if not closure:
                conditions.append(f"{alias}.label = {_quoted(shown(atom.predicate))}")
            for term, column in zip(atom.terms, (f"{alias}.source", f"{alias}.target"), strict=False):
                if isinstance(term, Constant) or values.setdefault(term, column) != column:
                    conditions.append(f"{column} = {_SPELLING.value(term, values)}")
        conditions += [" = ".join(_SPELLING.value(t, values) for t in one.terms) for one in head.equalities]
        where = " WHERE " + (" AND ".join(conditions) or "1 = 1")
        return " FROM " + ", ".join(tables) + where if tables else where

    def _closure(self, atom: Atom) -> str | None:
        if (repetition := self.flattener.repetition(atom)) and atom.predicate not in self.closures:
            selects = []
            for rule in self.flattener.steps(repetition):
                values: dict[Term, str] = {}
                clauses = self.selected(rule.body, values)
                ends = ", ".join(_SPELLING.value(term, values) for term in rule.head.atoms[0].terms)
                selects.append(f"SELECT {ends}{clauses}")
            step, name = f"relsim_step_{len(self.closures)}", f"relsim_path_{len(self.closures)}"
            self.closures[atom.predicate] = name
            self.definitions += [
                f"{step}(source, target) AS ({' UNION '.join(selects) or 'SELECT NULL, NULL WHERE 1 = 0'})",
                f"{name}(source, target) AS (SELECT source, target FROM {step} UNION "
                f"SELECT p.source, s.target FROM {name} AS p, {step} AS s WHERE p.target = s.source)",
            ]
        return self.closures.get(atom.predicate)

    def query(self, columns: Sequence[str], rows: list[tuple[list[str], str]]) -> str:
        """Each of the rows is the expressions for the columns, and the clauses that follow them."""
        failures = [([failure] * len(columns), clauses) for failure, clauses in self._guards]
        no_row = ["''"] * len(columns), " WHERE 1 = 0"
        selects = []
        for values, clauses in [*rows, *failures] or [no_row]:
            cells = ", ".join(f"{value} AS {column}" for value, column in zip(values, columns, strict=True))
            selects.append(f"SELECT DISTINCT {cells}\n {clauses}")
        opening = "WITH RECURSIVE\n  " + ",\n  ".join(self.definitions) + "\n" if self.definitions else ""
        return opening + "\nUNION\n".join(selects) + ";\n"


def image_query(mapping: Mapping, table: str) -> str:
    writer, rows = _Writer(mapping.source, table), []
    for rule in writer.flattener.mapping_rules(mapping):
        values: dict[Term, str] = {}
        clauses = writer.selected(rule.body, values)
        values = _SPELLING.with_invented(rule.head, values)
        for atom in rule.head.atoms:
            source, target = (_SPELLING.value(term, values) for term in (atom.terms[0], atom.terms[-1]))
            rows.append(([source, _quoted(shown(atom.predicate)), target], clauses))
    return writer.query(("source", "label", "target"), rows)


def violations_query(schema: Schema, table: str) -> str:
    writer, rows = _Writer(schema, table), []
    for check in writer.flattener.checks():
        values: dict[Term, str] = {}
        clauses = writer.selected(check.body, values)
        rows.append(([_quoted(check.title), _SPELLING.violation(check, values)], clauses))
    return writer.query(("name", "violation"), rows)
