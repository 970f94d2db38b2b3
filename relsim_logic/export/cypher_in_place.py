"""A mapping as a Cypher script that changes the database: it checks the data, then adds, and deletes last."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace

from relsim_logic.base.errors import Inexpressible, listed, notify
from relsim_logic.export.conjunctions import Production
from relsim_logic.export.cypher_clauses import SPELLING, Nodes, Writer, name, quoted, with_distinct
from relsim_logic.export.cypher_guards import Guard, keys_for_constants, lacks_text_key, names_constants, unique_keys
from relsim_logic.language.rules import Mapping
from relsim_logic.logic import ids
from relsim_logic.logic.core import (
    Atom,
    Predicate,
    Side,
    variables,
)
from relsim_logic.logic.lifting import shown

_HEADER = """\
// Run these statements in one transaction, and stop at the first error.
// Those that return `checked` change nothing, and fail if the data does not fit.
// A deleted relationship LOSES ITS PROPERTIES: the new ones have none.
// PARALLEL relationships that are rewritten become one.
// Copied relationships, all nodes and the properties of nodes stay as they are.
// What the mapping drops is deleted: `relsim verify` says whether it can be rebuilt.
"""


def script(mapping: Mapping, key: str) -> str:
    writer = Writer(mapping.source, key)
    every_rule = writer.flattener.mapping_rules(mapping)
    copied = {rule.body.atoms[0].predicate for rule in every_rule if _is_copy(rule)}
    remainders = (_without_known_facts(rule, copied) for rule in every_rule)
    rules = [rule for rule in remainders if rule.head.atoms]
    written = {_in_place(atom).predicate for rule in rules for atom in rule.head.atoms}
    dropped = [predicate for predicate in writer.flattener.lowering.facts if predicate not in copied]
    _refuse_rewriting(written & {*dropped, *_read(writer, rules)})

    named = {one.function for rule in mapping.rules for one in rule.heads[0].exists if one.function}
    additions = [_additions(writer, rule, named) for rule in rules]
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


def _in_place(atom: Atom) -> Atom:
    """A fact of the target stands in the source's database."""
    return Atom(atom.predicate.on(Side.SOURCE), atom.terms)


def _is_copy(rule: Production) -> bool:
    """Does the rule copy a label or a type whole, whatever else it writes?"""
    atoms = rule.body.atoms
    if rule.body.has_conditions or len(atoms) != 1 or atoms[0].terms != tuple(variables(atoms)):
        return False
    return atoms[0] in map(_in_place, rule.head.atoms)


def _without_known_facts(rule: Production, copied: set[Predicate]) -> Production:
    """The rule without the conclusions that its body has just found, and that stay."""
    staying = [atom for atom in rule.body.atoms if atom.predicate in copied]
    new = tuple(atom for atom in rule.head.atoms if _in_place(atom) not in staying)
    return replace(rule, head=rule.head._replace(atoms=new))


def _read(writer: Writer, rules: Sequence[Production]) -> Iterator[Predicate]:
    for rule in rules:
        for atom in (*rule.body.atoms, *(atom for head in rule.body.excluded for atom in head.atoms)):
            if repetition := writer.flattener.repetition(atom):
                yield from _read(writer, writer.flattener.steps(repetition))
            else:
                yield atom.predicate


def _refuse_rewriting(clashing: set[Predicate]) -> None:
    """New facts could not be told from the old ones, which a rule still has to read or the script to delete."""
    if clashing:
        names = listed(sorted(map(shown, clashing)))
        cause = f"in place, Cypher cannot write {names} while the old facts of that name are there"
        raise Inexpressible(cause, "give it a new name in the target, or leave out --in-place")


def _constraint_guards(writer: Writer) -> tuple[list[Guard], list[str]]:
    """A guard for each constraint, and the titles of those that Cypher cannot say.

    On data that violates one, a rule may pass over an edge that is then deleted.
    """
    guards, unchecked = [], []
    for constraint in writer.flattener.schema.constraints:
        complaint = f"the data violates {constraint.title}"
        try:
            checks = writer.flattener.checks_of(constraint)
            guards += [Guard(writer.selected(check.body, check.shown.values(), {}), complaint) for check in checks]
        except Inexpressible:
            unchecked.append(constraint.title)
    return guards, unchecked


def _key_guards(writer: Writer, mapping: Mapping, rules: Sequence[Production]) -> list[Guard]:
    """Keys are needed only to find a constant, and to spell the id of an invented node."""
    guards = []
    if names_constants([*mapping.rules, *mapping.source.rules]):
        guards.append(keys_for_constants(writer))
    for rule in rules:
        guards += _keys_for_inventions(writer, rule)
    if guards:
        guards.append(unique_keys(writer))
    functions = dict.fromkeys(one.function for rule in rules for one in rule.head.exists if one.function)
    for start in (ids.opening(function.name) for function in functions):
        clause = f"MATCH (n) WHERE n.{writer.key} STARTS WITH {quoted(start)}"
        guards.append(Guard([clause], f"ids that start with {start} are taken, so give the term another name"))
    return guards


def _keys_for_inventions(writer: Writer, rule: Production) -> list[Guard]:
    if not rule.head.exists:
        return []
    nodes: Nodes = {}
    clauses = writer.selected(rule.body, rule.head.terms(), nodes)
    arguments = {term for invention in rule.head.exists for term in invention.arguments}
    lacking = [lacks_text_key(writer, node) for term, node in nodes.items() if term in arguments]
    if not lacking:
        return []
    clauses += [with_distinct(arguments, nodes), "WHERE " + " OR ".join(lacking)]
    complaint = f"an invented id needs the text property {writer.key_name} of a node that has none (see --key)"
    return [Guard(clauses, complaint)]


def _name_guards(mapping: Mapping, new: set[Predicate]) -> Iterator[Guard]:
    """Facts that already bear a new name would be mixed with the mapping's for good."""
    for relation_name, arity in sorted((predicate.name, predicate.arity) for predicate in new):
        complaint = f"the data already has {relation_name}, which the source schema lacks"
        if arity == 2:
            yield Guard([f"MATCH ()-[:{name(relation_name)}]->()"], complaint)
        elif mapping.source.types:  # a schema that declares no type allows any
            yield Guard([f"MATCH (:{name(relation_name)})"], complaint)


def _additions(writer: Writer, rule: Production, named: set[str]) -> str:
    """`named` holds the functions that the user has named, which other rules may share."""
    own = [one.variable for one in rule.head.exists if one.function and one.function.name not in named]
    nodes: Nodes = {}
    clauses = writer.selected(rule.body, rule.head.terms(), nodes)
    clauses.append(with_distinct(rule.head.terms(), nodes))
    atoms = list(rule.head.atoms)
    spelled = SPELLING.with_invented(rule.head, writer.keys(nodes))
    for term in dict.fromkeys(term for atom in atoms for term in atom.terms if term not in nodes):
        nodes[term] = f"m{len(nodes)}"
        label = ""
        # An invented node is found by its type too, unless another rule may give it one.
        typings = [atom for atom in atoms if atom.terms == (term,)]
        if typings and term in own:
            label = ":" + name(typings[0].predicate.name)
            atoms.remove(typings[0])
        clauses.append(f"MERGE ({nodes[term]}{label} {{{writer.key}: {SPELLING.value(term, spelled)}}})")
    for atom in atoms:
        written, ends = name(atom.predicate.name), [nodes[term] for term in atom.terms]
        if len(ends) == 2:
            clauses.append(f"MERGE ({ends[0]})-[:{written}]->({ends[1]})")
        else:
            clauses.append(f"SET {ends[0]}:{written}")
    return "\n".join(clauses)


def _deletion(predicate: Predicate) -> str:
    dropped = name(predicate.name)
    return f"MATCH ()-[r:{dropped}]->() DELETE r" if predicate.arity == 2 else f"MATCH (n:{dropped}) REMOVE n:{dropped}"
