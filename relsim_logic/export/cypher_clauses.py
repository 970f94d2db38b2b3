"""The clauses that every Cypher statement is made of. Types are node labels, and labels are relationship types.

Nodes are joined and compared as nodes. Their key is read only to name one, since it may be missing.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import count

from relsim_logic.base.errors import Inexpressible
from relsim_logic.export.conjunctions import Flattener, Selection, repeated
from relsim_logic.export.spelling import Spelling
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import normalise
from relsim_logic.language.rules import Schema
from relsim_logic.logic import ids
from relsim_logic.logic.core import (
    Atom,
    Constant,
    Head,
    Term,
)

Nodes = dict[Term, str]


def quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def name(text: str) -> str:
    if "`" in text or "\\" in text:
        raise Inexpressible(f"Cypher cannot safely say the name {text!r}: engines differ on ` and \\ in names")
    return f"`{text}`"


SPELLING = Spelling(quoted, " + ")


def has_type(node: str, type_name: str) -> str:
    """A path of no steps, since Ladybug 0.22 ignores a bound node's second label, and inside EXISTS its first."""
    return f"({node})-[*0..0]->(:{name(type_name)})"


def with_distinct(terms: Iterable[Term], nodes: Nodes) -> str:
    wanted = set(terms)
    return "WITH DISTINCT " + (", ".join(node for term, node in nodes.items() if term in wanted) or "1 AS one")


class Writer:
    """Each method that takes `nodes` adds to it the Cypher variable of every term that it binds."""

    def __init__(self, schema: Schema, key: str) -> None:
        self.flattener, self.key_name, self.key = Flattener(schema), key, name(key)
        self._numbers = count(1)

    def keys(self, nodes: Nodes) -> dict[Term, str]:
        return {term: f"{node}.{self.key}" for term, node in nodes.items()}

    def _matches(self, body: Sequence[Atom], nodes: Nodes) -> list[str]:
        """A MATCH for each atom, since within one, Cypher uses no relationship twice."""
        clauses, typed = [], set()
        for atom in _edges_first(body):
            term, is_type = atom.terms[0], len(atom.terms) == 1
            if is_type and term in typed and term in nodes:
                clauses.append("MATCH " + has_type(nodes[term], atom.predicate.name))
            else:
                clauses.append("MATCH " + self._pattern(atom, nodes))
            if is_type:
                typed.add(term)
        return clauses

    def selected(self, body: Selection, wanted: Iterable[Term], nodes: Nodes) -> list[str]:
        """Clauses that leave a row for each match. Later ones can use the `wanted` terms."""
        if body.orders:
            cause = f"Cypher cannot say {body.orders[0].operator}: a key is text, which it would round to compare"
            raise Inexpressible(cause, "SQL can")
        clauses = self._matches(body.atoms, nodes)
        tests = [f"NOT ({self._holds(head, dict(nodes))})" for head in body.excluded]
        for term, is_wanted in body.origins:
            test = f"coalesce({SPELLING.value(term, self.keys(nodes))}, '') STARTS WITH {quoted(ids.MARK)}"
            tests.append(test if is_wanted else f"NOT ({test})")
        if tests:
            clauses += [with_distinct([*wanted, *body.tested_terms()], nodes), "WHERE " + " AND ".join(tests)]
        return clauses

    def _holds(self, head: Head, nodes: Nodes) -> str:
        patterns = []
        for atom in _edges_first(head.atoms):
            if len(atom.terms) == 1 and atom.terms[0] in nodes:
                patterns.append(has_type(nodes[atom.terms[0]], atom.predicate.name))
            else:
                patterns.append(self._pattern(atom, nodes))
        condition = " AND ".join(self._same(*equality.terms, nodes=nodes) for equality in head.equalities)
        for pattern in reversed(patterns):
            where = f" WHERE {condition}" if condition else ""
            condition = f"EXISTS {{ MATCH {pattern}{where} }}"
        return condition or "true"

    def _same(self, *terms: Term, nodes: Nodes) -> str:
        if all(term in nodes for term in terms):
            return " = ".join(nodes[term] for term in terms)
        return " = ".join(SPELLING.value(term, self.keys(nodes)) for term in terms)

    def _pattern(self, atom: Atom, nodes: Nodes) -> str:
        if len(atom.terms) == 1:
            return self._node(atom.terms[0], nodes, ":" + name(atom.predicate.name))
        source, target = atom.terms
        return self._node(source, nodes) + self._relationship(atom) + self._node(target, nodes)

    def _node(self, term: Term, nodes: Nodes, label: str = "") -> str:
        if isinstance(term, Constant):
            return f"({label} {{{self.key}: {quoted(term.value)}}})"
        if term not in nodes:
            nodes[term] = f"n{next(self._numbers)}"
        return f"({nodes[term]}{label})"

    def _relationship(self, atom: Atom) -> str:
        if not (repetition := self.flattener.repetition(atom)):
            return f"-[:{name(atom.predicate.name)}]->"
        step = normalise(repeated(repetition), self.flattener.schema.labels)
        options = step.parts if isinstance(step, p.Choice) else (step,)
        if {type(option) for option in options} not in ({p.Label}, {p.Reverse}):
            raise Inexpressible(
                f"Cypher cannot say {repetition.atom.predicate.pattern}: it repeats only labels that point one way"
            )
        labels = "|".join(map(name, p.mentioned(step)[0]))
        return f"-[:{labels}*1..]->" if isinstance(options[0], p.Label) else f"<-[:{labels}*1..]-"


def _edges_first(atoms: Sequence[Atom]) -> list[Atom]:
    return sorted(atoms, key=lambda atom: -len(atom.terms))
