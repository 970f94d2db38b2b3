"""A mapping as a Cypher script that changes the database: it checks the data, then adds, and deletes last."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace

from relsim_logic.base.errors import LimitError, listed, notify
from relsim_logic.export.conjunctions import plain_atoms, stored_name
from relsim_logic.export.cypher_clauses import SPELLING, Nodes, Writer, name, quoted, with_distinct
from relsim_logic.export.cypher_guards import Guard, keys_for_constants, lacks_text_key, names_constants, unique_keys
from relsim_logic.export.spelling import id_start
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule

_HEADER = """\
// Run these statements in one transaction, and stop at the first error.
// Those that return `checked` change nothing, and fail if the data does not fit.
// A deleted relationship LOSES ITS PROPERTIES: the new ones have none.
// PARALLEL relationships that are rewritten become one.
// Copied relationships, all nodes and the properties of nodes stay as they are.
// What the mapping drops is deleted: `relsim verify` says whether it can be rebuilt.
"""

# A label is its name and 2, and a type its name and 1.
_Relation = tuple[str, int]


def script(mapping: Mapping, key: str) -> str:
    writer = Writer(mapping.source, key)
    every_rule = writer.flattener.mapping_rules(mapping)
    copied = {_relation(plain_atoms(rule.body)[0]) for rule in every_rule if _is_copy(rule)}
    remainders = (_without_known_facts(rule, copied) for rule in every_rule)
    rules = [rule for rule in remainders if rule.heads[0].atoms]
    written = {_relation(atom) for rule in rules for atom in plain_atoms(rule.heads[0].atoms)}
    dropped = [(fact.relation, len(fact.terms)) for fact in mapping.source.generic_facts()]
    dropped = [relation for relation in dropped if relation not in copied]
    _refuse_rewriting(written & {*dropped, *_read(writer, rules)})

    additions = [_additions(writer, rule) for rule in rules]
    constraint_guards, unchecked = _constraint_guards(writer)
    guards = [*_key_guards(writer, mapping, rules), *constraint_guards, *_name_guards(mapping, written - copied)]
    statements = [*(guard.statement() for guard in guards), *additions, *map(_deletion, dropped)]
    if not statements:
        return ""
    header = _HEADER
    if unchecked:
        command = f"relsim check RULES GRAPH --schema {shlex.quote(mapping.source.name)}"
        notify(f"Cypher cannot say {listed(unchecked)}, so the script does not check that; run `{command}` first")
        header += f"// Cypher cannot check {len(unchecked)} of the constraints: run `relsim check` first.\n"
    return header + "".join(f"{statement};\n" for statement in statements)


def _relation(atom: p.Atom) -> _Relation:
    return stored_name(atom), len(atom.terms)


def _shown(relation: _Relation) -> str:
    relation_name, arity = relation
    return relation_name if arity == 2 else ":" + relation_name


def _repeats(body_atom: p.Atom, head_atom: p.Atom) -> bool:
    """Are they one fact? Lowered names differ only in their first letter, which is the side."""
    return body_atom.relation[1:] == head_atom.relation[1:] and body_atom.terms == head_atom.terms


def _is_copy(rule: Rule) -> bool:
    """Does the rule copy a label or a type whole, whatever else it writes?"""
    body = plain_atoms(rule.body)
    if len(body) != 1 or body[0].terms != tuple(p.variables(body)):
        return False
    return any(_repeats(body[0], atom) for atom in plain_atoms(rule.heads[0].atoms))


def _without_known_facts(rule: Rule, copied: set[_Relation]) -> Rule:
    """The rule without the conclusions that its body has just found, and that stay."""
    staying = [atom for atom in plain_atoms(rule.body) if _relation(atom) in copied]
    head = rule.heads[0]
    new = [atom for atom in plain_atoms(head.atoms) if not any(_repeats(found, atom) for found in staying)]
    return replace(rule, heads=(replace(head, atoms=tuple(new)),))


def _read(writer: Writer, rules: Sequence[Rule]) -> Iterator[_Relation]:
    for rule in rules:
        for atom in plain_atoms(rule.body):
            if repetition := writer.flattener.repetition(atom):
                yield from _read(writer, writer.flattener.steps(repetition))
            else:
                yield _relation(atom)


def _refuse_rewriting(clashing: set[_Relation]) -> None:
    """New facts could not be told from the old ones, which a rule still has to read or the script to delete."""
    if clashing:
        names = listed(sorted(map(_shown, clashing)))
        cause = f"in place, Cypher cannot write {names} while the old facts of that name are there"
        raise LimitError(cause, "give it a new name in the target, or leave out --in-place")


def _constraint_guards(writer: Writer) -> tuple[list[Guard], list[str]]:
    """A guard for each constraint, and the titles of those that Cypher cannot say.

    On data that violates one, a rule may pass over an edge that is then deleted.
    """
    guards, unchecked = [], []
    for constraint in writer.flattener.schema.constraints:
        complaint = f"the data violates {constraint.title}"
        try:
            checks = writer.flattener.checks_of(constraint)
            guards += [Guard(writer.violations(check, {}), complaint) for check in checks]
        except LimitError:
            unchecked.append(constraint.title)
    return guards, unchecked


def _key_guards(writer: Writer, mapping: Mapping, rules: Sequence[Rule]) -> list[Guard]:
    """Keys are needed only to find a constant, and to spell the id of an invented node."""
    guards = []
    if names_constants([*mapping.rules, *mapping.source.rules]):
        guards.append(keys_for_constants(writer))
    for rule in rules:
        guards += _keys_for_inventions(writer, rule)
    if guards:
        guards.append(unique_keys(writer))
    starts = dict.fromkeys(id_start(invention) for rule in rules for invention in rule.heads[0].exists)
    for start in starts:
        clause = f"MATCH (n) WHERE n.{writer.key} STARTS WITH {quoted(start)}"
        guards.append(Guard([clause], f"ids that start with {start} are taken, so give the term another name"))
    return guards


def _keys_for_inventions(writer: Writer, rule: Rule) -> list[Guard]:
    if not rule.heads[0].exists:
        return []
    nodes: Nodes = {}
    clauses = writer.matches(rule.body, nodes)
    arguments = {term for invention in rule.heads[0].exists for term in invention.arguments}
    lacking = [lacks_text_key(writer, node) for term, node in nodes.items() if term in arguments]
    if not lacking:
        return []
    clauses += [with_distinct(arguments, nodes), "WHERE " + " OR ".join(lacking)]
    complaint = f"an invented id needs the text property {writer.key_name} of a node that has none (see --key)"
    return [Guard(clauses, complaint)]


def _name_guards(mapping: Mapping, new: set[_Relation]) -> Iterator[Guard]:
    """Facts that already bear a new name would be mixed with the mapping's for good."""
    for relation_name, arity in sorted(new):
        complaint = f"the data already has {relation_name}, which the source schema lacks"
        if arity == 2:
            yield Guard([f"MATCH ()-[:{name(relation_name)}]->()"], complaint)
        elif mapping.source.types:  # a schema that declares no type allows any
            yield Guard([f"MATCH (:{name(relation_name)})"], complaint)


def _additions(writer: Writer, rule: Rule) -> str:
    nodes: Nodes = {}
    clauses = writer.matches(rule.body, nodes)
    clauses.append(with_distinct(rule.frontier(), nodes))
    atoms = plain_atoms(rule.heads[0].atoms)
    ids = SPELLING.with_invented(rule.heads[0], writer.keys(nodes))
    for term in dict.fromkeys(term for atom in atoms for term in atom.terms if term not in nodes):
        nodes[term] = f"m{len(nodes)}"
        label = ""
        # An invented node is found by its type too, unless another rule may give it one.
        typings = [atom for atom in atoms if atom.terms == (term,)]
        if typings and _is_own(term, rule):
            label = ":" + name(stored_name(typings[0]))
            atoms.remove(typings[0])
        clauses.append(f"MERGE ({nodes[term]}{label} {{{writer.key}: {SPELLING.value(term, ids)}}})")
    for atom in atoms:
        written, ends = name(stored_name(atom)), [nodes[term] for term in atom.terms]
        if len(ends) == 2:
            clauses.append(f"MERGE ({ends[0]})-[:{written}]->({ends[1]})")
        else:
            clauses.append(f"SET {ends[0]}:{written}")
    return "\n".join(clauses)


def _is_own(term: p.Term, rule: Rule) -> bool:
    """Did lowering name its term, which no other rule can then use?"""
    return any(one.variable == term and re.fullmatch(r"r+\d+\.\d+", one.function or "") for one in rule.heads[0].exists)


def _deletion(relation: _Relation) -> str:
    dropped, arity = name(relation[0]), relation[1]
    return f"MATCH ()-[r:{dropped}]->() DELETE r" if arity == 2 else f"MATCH (n:{dropped}) REMOVE n:{dropped}"
