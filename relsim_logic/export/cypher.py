"""Cypher queries that change nothing: a mapping's image, and a schema's violations."""

from __future__ import annotations

from collections.abc import Sequence

from relsim_logic.export.cypher_clauses import SPELLING, Nodes, Writer, quoted
from relsim_logic.export.cypher_guards import Guard, keys_for_constants, keys_for_rows, names_constants
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.logic.lifting import shown


def image_query(mapping: Mapping, key: str) -> str:
    writer, parts = Writer(mapping.source, key), []
    for rule in writer.flattener.mapping_rules(mapping):
        nodes: Nodes = {}
        clauses = writer.selected(rule.body, rule.head.terms(), nodes)
        values = SPELLING.with_invented(rule.head, writer.keys(nodes))
        for atom in rule.head.atoms:
            source, target = (SPELLING.value(term, values) for term in (atom.terms[0], atom.terms[-1]))
            if source == target:
                target += " + ''"  # Ladybug 0.22 crashes on a UNION with one expression twice
            result = f"RETURN DISTINCT {source} AS source, {quoted(shown(atom.predicate))} AS label, {target} AS target"
            parts.append("\n".join([*clauses, result]))
    guard = keys_for_constants(writer) if names_constants(mapping.rules) else keys_for_rows(writer)
    return _union([guard], parts, ("source", "label", "target"))


def violations_query(schema: Schema, key: str) -> str:
    writer, parts = Writer(schema, key), []
    for check in writer.flattener.checks():
        nodes: Nodes = {}
        clauses = writer.selected(check.body, check.shown.values(), nodes)
        known = {term: f"coalesce({value}, '?')" for term, value in writer.keys(nodes).items()}
        result = f"RETURN DISTINCT {quoted(check.title)} AS name, {SPELLING.violation(check, known)} AS violation"
        parts.append("\n".join([*clauses, result]))
    guards = [keys_for_constants(writer)] if names_constants(schema.rules) else []
    return _union(guards, parts, ("name", "violation"))


def _union(guards: Sequence[Guard], parts: Sequence[str], columns: Sequence[str]) -> str:
    nothing = "UNWIND [1] AS one WITH one WHERE one = 0 RETURN " + ", ".join(f"'' AS {name}" for name in columns)
    branches = [*(guard.branch(columns) for guard in guards), *parts]
    return "\nUNION\n".join(branches or [nothing]) + ";\n"
