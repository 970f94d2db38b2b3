"""Cypher that fails, and says why, where the data is not what a statement assumes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from relsim_logic.export.cypher_clauses import Writer, has_type, name, quoted
from relsim_logic.export.literals import literals_within
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule


@dataclass(frozen=True)
class Guard:
    """The clauses leave a row for each fault in the data."""

    clauses: Sequence[str]
    complaint: str

    def statement(self) -> str:
        return self._after_counting(f"RETURN {self._failure()} AS checked")

    def prefix(self) -> str:
        """Clauses after which the same statement goes on, with one row."""
        return self._after_counting(f"WHERE {self._failure()} = date('2000-01-01')")

    def branch(self, columns: Sequence[str]) -> str:
        """A part of a UNION that gives no row."""
        blanks = ", ".join(f"{quoted(column)} AS {column}" for column in columns)
        return self._after_counting(f"WHERE {self._failure()} < date('2000-01-01')\nRETURN {blanks}")

    def _after_counting(self, ending: str) -> str:
        return "\n".join([*self.clauses, "WITH count(*) AS faults", ending])

    def _failure(self) -> str:
        # Cypher has no way to raise an error, but an engine quotes the text that it cannot read as a date.
        return f"date(CASE WHEN faults = 0 THEN '2000-01-01' ELSE {quoted('relsim: ' + self.complaint)} END)"


def lacks_text_key(writer: Writer, node: str) -> str:
    key = writer.key_of(node)
    return f"({key} IS NULL OR {key} + '' <> {key})"


def names_constants(rules: Iterable[Rule]) -> bool:
    """Does a constant stand for a node? One that is a property's value does not."""
    terms: list[p.Term] = []
    for rule in rules:
        parts = [p.unnegated(part) for literal in rule.literals() for part in literals_within(literal)]
        values = {part.terms[1] for part in parts if isinstance(part, p.Property) and isinstance(part.terms[1], p.Var)}
        for part in parts:
            if not isinstance(part, p.Property) and not values.intersection(part.terms):
                terms += part.terms
        terms += [term for head in rule.heads for invention in head.exists for term in invention.arguments]
    return any(isinstance(term, p.Const) for term in terms)


def keys_for_constants(writer: Writer) -> Guard:
    """Any node without a key could be the one that a constant means."""
    complaint = f"the rules name a constant, and a node has no text property {writer.key_name} (see --key)"
    return Guard(_schema_nodes(writer, lacks_text_key(writer, "n")), complaint)


def keys_for_rows(writer: Writer) -> Guard:
    complaint = f"the rows name nodes, and a node has no property {writer.key_name} (see --key)"
    return Guard(_schema_nodes(writer, f"{writer.key_of('n')} IS NULL"), complaint)


def unique_keys(writer: Writer) -> Guard:
    clauses = [
        f"MATCH (n) WHERE {writer.key_of('n')} IS NOT NULL",
        f"WITH {writer.key_of('n')} AS value, count(*) AS holders WHERE holders > 1",
    ]
    return Guard(clauses, f"two nodes have the same {writer.key_name} (see --key)")


def _schema_nodes(writer: Writer, condition: str) -> list[str]:
    """Clauses for the nodes that meet the condition, of those that have a type or a label of the schema."""
    schema = writer.flattener.schema
    patterns = [f"(n)-[:{name(label)}]-()" for label in schema.labels]
    patterns += [has_type("n", type_name) for type_name in schema.types]
    clauses = [f"MATCH (n) WHERE {condition}"]
    if patterns:
        clauses.append("WITH n WHERE " + " OR ".join(f"EXISTS {{ MATCH {pattern} }}" for pattern in patterns))
    return clauses
