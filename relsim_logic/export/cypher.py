"""Cypher, over nodes that have an `id` property, types as their labels, and labels as relationship types."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import count

from relsim_logic.errors import LimitError, listed
from relsim_logic.export.conjunctions import Flattener, plain_atoms, repeated, stored_label
from relsim_logic.export.spelling import Spelling
from relsim_logic.model import patterns as p
from relsim_logic.model.normal import normalise
from relsim_logic.model.rules import Mapping, Rule, Schema

_Nodes = dict[p.Term, str]


def _quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def _name(text: str) -> str:
    if "`" in text or "\\" in text:
        raise LimitError(f"Cypher cannot safely say the name {text!r}: engines differ on ` and \\ in names")
    return f"`{text}`"


_SPELLING = Spelling(_quoted, " + ")


class _Writer:
    def __init__(self, schema: Schema, key: str) -> None:
        self.flattener, self.key = Flattener(schema), _name(key)
        self._numbers = count(1)

    def node(self, term: p.Term, nodes: _Nodes, kind: str = "") -> str:
        if isinstance(term, p.Const):
            return f"({kind} {{{self.key}: {_quoted(term.value)}}})"
        return f"({nodes[term] if term in nodes else nodes.setdefault(term, f'n{next(self._numbers)}')}{kind})"

    def ids(self, nodes: _Nodes) -> dict[p.Term, str]:
        return {term: f"{name}.{self.key}" for term, name in nodes.items()}

    def matches(self, literals: Sequence[p.Literal], nodes: _Nodes) -> list[str]:
        """A MATCH for each atom, since within one, Cypher uses no relationship twice."""
        return [self._match(atom, nodes) for atom in sorted(plain_atoms(literals), key=lambda one: -len(one.terms))]

    def _match(self, atom: p.Atom, nodes: _Nodes) -> str:
        if len(atom.terms) == 1 and atom.terms[0] in nodes:
            twin = f"n{next(self._numbers)}"  # inside EXISTS, Ladybug 0.22 ignores a label on a node that is bound
            return (
                f"MATCH ({twin}:{_name(atom.relation[2:])}) WHERE {twin}.{self.key} = {self.ids(nodes)[atom.terms[0]]}"
            )
        if len(atom.terms) == 1:
            return "MATCH " + self.node(atom.terms[0], nodes, ":" + _name(atom.relation[2:]))
        return f"MATCH {self.node(atom.terms[0], nodes)}{self._relationship(atom)}{self.node(atom.terms[1], nodes)}"

    def _relationship(self, atom: p.Atom) -> str:
        if not (repetition := self.flattener.repetition(atom)):
            return f"-[:{_name(atom.relation[2:])}]->"
        step = normalise(repeated(repetition), self.flattener.schema.labels)
        options = step.parts if isinstance(step, p.Choice) else (step,)
        if {type(option) for option in options} not in ({p.Label}, {p.Reverse}):
            raise LimitError(f"Cypher cannot say {repetition.pattern}: it repeats only labels that point one way")
        labels = "|".join(map(_name, p.mentioned(step)[0]))
        return f"-[:{labels}*1..]->" if isinstance(options[0], p.Label) else f"<-[:{labels}*1..]-"

    def holds(self, literals: Sequence[p.Literal], nodes: _Nodes) -> str:
        clauses, ids = self.matches(literals, nodes), self.ids(nodes)
        same = (" = ".join(_SPELLING.value(term, ids) for term in one.terms) for one in literals if p.is_equality(one))
        condition = " AND ".join(same)
        for clause in reversed(clauses):
            joiner = " WHERE " if clause.endswith(")") else " AND "
            condition = f"EXISTS {{ {clause}{joiner * bool(condition)}{condition} }}"
        return condition or "true"


def _union(parts: list[str], columns: Sequence[str]) -> str:
    nothing = "UNWIND [1] AS one WITH one WHERE one = 0 RETURN " + ", ".join(f"'' AS {name}" for name in columns)
    return "\nUNION\n".join(parts or [nothing]) + ";\n"


def image_query(mapping: Mapping, key: str) -> str:
    writer, parts = _Writer(mapping.source, key), []
    for rule in writer.flattener.mapping_rules(mapping):
        nodes: _Nodes = {}
        clauses = writer.matches(rule.body, nodes)
        values = _SPELLING.with_invented(rule.heads[0], writer.ids(nodes))
        for atom in plain_atoms(rule.heads[0].atoms):
            source, target = (_SPELLING.value(term, values) for term in (atom.terms[0], atom.terms[-1]))
            target += " + ''" * (source == target)  # Ladybug 0.22 crashes on a UNION with one expression twice
            result = f"RETURN DISTINCT {source} AS source, {_quoted(stored_label(atom))} AS label, {target} AS target"
            parts.append("\n".join([*clauses, result]))
    return _union(parts, ("source", "label", "target"))


def violations_query(schema: Schema, key: str) -> str:
    writer, parts = _Writer(schema, key), []
    for check in writer.flattener.checks():
        nodes: _Nodes = {}
        clauses = writer.matches(check.rule.body, nodes)
        clauses += ["WITH DISTINCT " + (", ".join(_used(check.rule, check.shown, nodes)) or "1 AS one")]
        unmet = [f"NOT ({writer.holds(head.atoms, dict(nodes))})" for head in check.rule.heads]
        violation = _SPELLING.violation(check, writer.ids(nodes))
        result = f"RETURN DISTINCT {_quoted(check.title)} AS name, {violation} AS violation"
        parts.append("\n".join([*clauses, *["WHERE " + " AND ".join(unmet)] * bool(unmet), result]))
    return _union(parts, ("name", "violation"))


def _used(rule: Rule, shown: dict[str, p.Term], nodes: _Nodes) -> list[str]:
    return [name for term, name in nodes.items() if term in rule.frontier() or term in shown.values()]


def migration(mapping: Mapping, key: str) -> str:
    """Statements that add what is new and then delete what is dropped. Copied labels are left alone."""
    writer = _Writer(mapping.source, key)
    every = writer.flattener.mapping_rules(mapping)
    rules, kept = [rule for rule in every if not _copied(rule)], set(map(_copied, every))
    written = {stored_label(atom) for rule in rules for atom in plain_atoms(rule.heads[0].atoms)}
    if clashing := sorted(written & {*mapping.source.labels, *(":" + name for name in mapping.source.types)}):
        cause = f"in place, Cypher cannot write {listed(clashing)} while the old facts of that name are there"
        raise LimitError(cause, "give it a new name in the target, or leave out --in-place")
    statements = [_key_guard(writer, rule) for rule in rules if rule.heads[0].exists and rule.frontier()]
    statements += [_merges(writer, rule) for rule in rules]
    for fact in (f for f in mapping.source.generic_facts() if ":" * (len(f.terms) == 1) + f.relation not in kept):
        name = _name(fact.relation)
        statements.append(
            f"MATCH ()-[r:{name}]->() DELETE r" if len(fact.terms) == 2 else f"MATCH (n:{name}) REMOVE n:{name}"
        )
    return "".join(f"{statement};\n" for statement in statements)


def _copied(rule: Rule) -> str | None:
    """The label or `:type` that the rule copies whole, if that is all it does."""
    atoms = plain_atoms(rule.literals())
    is_copy = len(atoms) == 2 and atoms[0].relation[1:] == atoms[1].relation[1:]
    return stored_label(atoms[0]) if is_copy and atoms[0].terms == atoms[1].terms == (*p.variables(atoms),) else None


def _key_guard(writer: _Writer, rule: Rule) -> str:
    """Fails, by a division by zero, where a node lacks the key that an invented id is made of."""
    nodes: _Nodes = {}
    clauses, used = writer.matches(rule.body, nodes), _used(rule, {}, nodes)
    lacking = " OR ".join(f"{name}.{writer.key} IS NULL" for name in used)
    return "\n".join([
        *clauses, f"WITH {', '.join(used)} WHERE {lacking}", "WITH count(*) AS keyless",
        "RETURN 1 / (CASE WHEN keyless = 0 THEN 1 ELSE 0 END) AS every_node_has_its_key",
    ])  # fmt: skip


def _merges(writer: _Writer, rule: Rule) -> str:
    nodes: _Nodes = {}
    head, clauses = rule.heads[0], writer.matches(rule.body, nodes)
    clauses.append("WITH DISTINCT " + (", ".join(_used(rule, {}, nodes)) or "1 AS one"))
    atoms, values = plain_atoms(head.atoms), _SPELLING.with_invented(head, writer.ids(nodes))
    for term in dict.fromkeys(term for atom in atoms for term in atom.terms if term not in nodes):
        # An invented node is found by its type too, unless another rule may give it one.
        typings = [atom for atom in atoms if atom.terms == (term,) and _is_own(term, rule)][:1]
        kind, nodes[term] = "".join(":" + _name(atom.relation[2:]) for atom in typings), f"m{len(nodes)}"
        clauses.append(f"MERGE ({nodes[term]}{kind} {{{writer.key}: {_SPELLING.value(term, values)}}})")
        atoms = [atom for atom in atoms if atom not in typings]
    for atom in atoms:
        name, ends = _name(atom.relation[2:]), [nodes[term] for term in atom.terms]
        clauses.append(f"MERGE ({ends[0]})-[:{name}]->({ends[1]})" if len(ends) == 2 else f"SET {ends[0]}:{name}")
    return "\n".join(clauses)


def _is_own(term: p.Term, rule: Rule) -> bool:
    return any(one.variable == term and re.fullmatch(r"r+\d+\.\d+", one.function or "") for one in rule.heads[0].exists)
