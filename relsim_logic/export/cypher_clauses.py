"""The clauses that every Cypher statement is made of. Types are node labels, and labels are relationship types.

Nodes are joined and compared as nodes. Their key is read only to name one, since it may be missing.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import count

from relsim_logic.base.errors import Inexpressible
from relsim_logic.export.conjunctions import Flattener, Selection, repeated
from relsim_logic.export.cypher_keys import parse_keys
from relsim_logic.export.spelling import Spelling
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import normalise
from relsim_logic.language.rules import Schema
from relsim_logic.logic import ids
from relsim_logic.logic.core import (
    Atom,
    Constant,
    Head,
    Kind,
    Term,
)

# The Cypher for each term. Its first letter says what it is: `v` or a dot for a value, `e` for an edge, else a node.
Nodes = dict[Term, str]
INVENTED_MARK = "_relsim_invented"  # on a node that was an edge, which has no key to show that
_LONGEST_NUMBER = 18  # characters, so that an integer fits in 64 bits


def is_value(expression: str) -> bool:
    return expression.startswith("v") or "." in expression


def is_edge(expression: str) -> bool:
    return expression.startswith("e") and not is_value(expression)


def is_node(expression: str) -> bool:
    return not is_value(expression) and not is_edge(expression)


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
    """Each property that is wanted gets a variable, since its owner may not be."""
    wanted, items = set(terms), []
    for at, (term, expression) in enumerate(nodes.items()):
        if term in wanted and "." in expression:
            nodes[term] = f"v{at}"
            items.append(f"{expression} AS v{at}")
        elif term in wanted:
            items.append(expression)
    return "WITH DISTINCT " + (", ".join(dict.fromkeys(items)) or "1 AS one")


def any_type(node: str, types: Iterable[str]) -> str:
    tests = " OR ".join(f"{quoted(one)} IN labels({node})" for one in types)
    return f"({tests})" if tests else "false"


def _has_value(value: str, other: Term, nodes: Nodes) -> str:
    """Rules see a value as its shortest text, so 2, 2.0 and '2' are one."""
    if isinstance(other, Constant):
        is_short_number = p.is_number(other.value) and len(other.value) <= _LONGEST_NUMBER
        as_number = f" OR {value} = {other.value}" if is_short_number else ""
        return f"(toString({value}) = {quoted(other.value)}{as_number})"
    if not is_value(nodes[other]):
        raise Inexpressible(f"Cypher cannot say that a property's value is the node or edge {other}")
    return f"({value} = {nodes[other]} OR toString({value}) = toString({nodes[other]}))"


class Writer:
    """Each method that takes `nodes` adds to it the Cypher for every term that it binds.

    The edges of the `identified` labels are told from their parallels.
    """

    def __init__(self, schema: Schema, key: str, identified: Iterable[str] = ()) -> None:
        self.flattener = Flattener(schema, identified)
        default, self.typed_keys = parse_keys(key, schema.types)
        self.key_name, self.default_key, self.key = key, default, name(default)
        self._numbers = count(1)

    def key_of(self, node: str) -> str:
        if not self.typed_keys:
            return f"{node}.{self.key}"
        cases = " ".join(f"WHEN {node}:{name(owner)} THEN {node}.{name(key)}" for owner, key in self.typed_keys.items())
        return f"coalesce(CASE {cases} END, {node}.{self.key})"

    def keys(self, nodes: Nodes) -> dict[Term, str]:
        return {term: self.key_of(one) if is_node(one) else f"toString({one})" for term, one in nodes.items()}

    def is_invented(self, node: str) -> str:
        spelled = f"coalesce({self.key_of(node)} STARTS WITH {quoted(ids.MARK)}, false)"
        return f"({spelled} OR {quoted(INVENTED_MARK)} IN keys({node}))"

    def _matches(self, body: Sequence[Atom], nodes: Nodes) -> list[str]:
        """A MATCH for each atom, since within one, Cypher uses no relationship twice."""
        clauses, typed = [], set()
        for atom in _edges_first(body):
            term, is_type = atom.terms[0], len(atom.terms) == 1
            if is_type and term in typed and term in nodes:
                clauses.append("MATCH " + has_type(nodes[term], atom.predicate.name))
                continue
            pattern, tests = self._step(atom, nodes)
            if pattern:
                clauses.append(f"MATCH {pattern}")
            if tests:
                clauses.append("WITH * WHERE " + " AND ".join(tests))
            if is_type:
                typed.add(term)
        return clauses

    def selected(self, body: Selection, wanted: Iterable[Term], nodes: Nodes) -> list[str]:
        """Clauses that leave a row for each match. Later ones can use the `wanted` terms."""
        if body.orders:
            cause = f"Cypher cannot say {body.orders[0].operator}: a key is text, which it would round to compare"
            raise Inexpressible(cause, "SQL can")
        clauses = self._matches(body.atoms, nodes)
        if not body.has_conditions:
            return clauses
        clauses.append(with_distinct([*wanted, *body.tested_terms()], nodes))
        tests = [f"NOT ({self._holds(head, dict(nodes))})" for head in body.excluded]
        for term, is_wanted in body.origins:
            if term in nodes and is_node(nodes[term]):
                test = self.is_invented(nodes[term])
            else:
                test = f"{SPELLING.value(term, self.keys(nodes))} STARTS WITH {quoted(ids.MARK)}"
            tests.append(test if is_wanted else f"NOT ({test})")
        return [*clauses, "WHERE " + " AND ".join(tests)]

    def _holds(self, head: Head, nodes: Nodes) -> str:
        steps: list[tuple[str, list[str]]] = []
        for atom in _edges_first(head.atoms):
            if len(atom.terms) == 1 and atom.terms[0] in nodes and is_node(nodes[atom.terms[0]]):
                steps.append((has_type(nodes[atom.terms[0]], atom.predicate.name), []))
            else:
                steps.append(self._step(atom, nodes))
        conditions = [self._same(equality.terms, nodes) for equality in head.equalities]
        for pattern, tests in reversed(steps):
            conditions = [*tests, *conditions]
            if pattern:
                where = " WHERE " + " AND ".join(conditions) if conditions else ""
                conditions = [f"EXISTS {{ MATCH {pattern}{where} }}"]
        return " AND ".join(conditions) or "true"

    def _same(self, terms: Sequence[Term], nodes: Nodes) -> str:
        for one, other in (terms, terms[::-1]):
            if one in nodes and is_value(nodes[one]):
                return _has_value(nodes[one], other, nodes)
        if all(term in nodes for term in terms):
            return " = ".join(nodes[term] for term in terms)
        return " = ".join(SPELLING.value(term, self.keys(nodes)) for term in terms)

    def _step(self, atom: Atom, nodes: Nodes) -> tuple[str, list[str]]:
        """The pattern that an atom needs, if any, and the tests that follow it."""
        tests: list[str] = []
        if atom.predicate.is_property:
            return self._property(atom, nodes, tests), tests
        if len(atom.terms) == 1:
            return self._node(atom.terms[0], nodes, tests, ":" + name(atom.predicate.name)), tests
        source, target = (self._node(end, nodes, tests) for end in atom.terms[:2])
        if atom.predicate.kind is not Kind.EDGE:
            return source + self._relationship(atom) + target, tests
        edge = f"e{next(self._numbers)}"
        if nodes.setdefault(atom.terms[2], edge) != edge:
            tests.append(f"{edge} = {nodes[atom.terms[2]]}")
        return f"{source}-[{edge}:{name(atom.predicate.name)}]->{target}", tests

    def _property(self, atom: Atom, nodes: Nodes, tests: list[str]) -> str:
        owner, value = atom.terms
        if isinstance(owner, Constant) or is_value(nodes.get(owner, "")):
            raise Inexpressible(f"Cypher cannot say the property {atom.predicate.name} of a constant or a value")
        pattern = "" if owner in nodes else self._node(owner, nodes, tests)
        held = f"{nodes[owner]}.{name(atom.predicate.name)}"
        tests.append(f"{held} IS NOT NULL")
        if isinstance(value, Constant) or value in nodes:
            tests.append(_has_value(held, value, nodes))
        else:
            nodes[value] = held
        return pattern

    def _node(self, term: Term, nodes: Nodes, tests: list[str], label: str = "") -> str:
        if isinstance(term, Constant) and not self.typed_keys:
            return f"({label} {{{self.key}: {quoted(term.value)}}})"
        if isinstance(term, Constant):
            node = f"n{next(self._numbers)}"
            tests.append(f"{self.key_of(node)} = {quoted(term.value)}")
            return f"({node}{label})"
        if term not in nodes:
            nodes[term] = f"n{next(self._numbers)}"
        if not is_node(nodes[term]):
            raise Inexpressible(f"Cypher cannot say that the value or edge {term} is a node")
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
    return sorted(atoms, key=lambda atom: (atom.predicate.is_property, len(atom.terms) == 1))
