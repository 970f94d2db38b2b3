"""The guards that open a script in place: the data obeys the schema, and its image can be stored."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from relsim_logic.base.errors import Inexpressible
from relsim_logic.export.cypher_additions import DONE, STAMP, marked_elements, value_of
from relsim_logic.export.cypher_clauses import SPELLING, Nodes, Writer, is_node, is_value, name, quoted, with_distinct
from relsim_logic.export.cypher_guards import Guard, keys_for_constants, lacks_text_key, names_constants, unique_keys
from relsim_logic.export.cypher_plan import Plan, Step
from relsim_logic.language.declarations import Key
from relsim_logic.language.rules import Schema, key_properties
from relsim_logic.logic import ids
from relsim_logic.logic.core import Kind, Term


def constraint_guards(writer: Writer) -> tuple[list[Guard], list[str]]:
    """A guard for each constraint, and the titles of those that Cypher cannot say.

    On data that violates one, a rule may pass over an edge that is then deleted.
    """
    schema = writer.flattener.schema
    keys = {schema.rule_of(one): one for one in schema.shorthands if isinstance(one, Key)}
    guards, unchecked = list(_stray_properties(schema)), []
    for constraint in schema.constraints:
        complaint = f"the data violates {constraint.title}"
        if constraint in keys:
            guards.append(Guard(_repeats(schema, keys[constraint]), complaint))
            continue
        try:
            checks = writer.flattener.checks_of(constraint)
            guards += [Guard(writer.selected(check.body, check.shown.values(), {}), complaint) for check in checks]
        except Inexpressible:
            unchecked.append(constraint.title)
    return guards, unchecked


def _repeats(schema: Schema, key: Key) -> list[str]:
    """By grouping, since the key's own rule would compare every pair."""
    owner, declared = name(key.owner), key_properties(schema, key.owner)
    pattern = f"(source)-[x:{owner}]->(target)" if key.owner in schema.labels else f"(x:{owner})"
    parts = [f"toString(x.{name(column)})" if column in declared else column for column in key.columns]
    groups = ", ".join(f"{part} AS k{at}" for at, part in enumerate(parts))
    present = " AND ".join(f"k{at} IS NOT NULL" for at in range(len(parts)))
    return [f"MATCH {pattern}", f"WITH {groups}, count(*) AS holders WHERE holders > 1 AND {present}"]


def _stray_properties(schema: Schema) -> Iterator[Guard]:
    for declared in schema.property_names(of_edges=True):
        owners = schema.owners_of(declared, of_edges=True)
        if others := "|".join(name(label) for label in schema.labels if label not in owners):
            clause = f"MATCH ()-[r:{others}]->() WHERE r.{name(declared)} IS NOT NULL"
            yield Guard([clause], f"the data violates only {', '.join(owners)} has {declared}")


def key_guards(plan: Plan) -> list[Guard]:
    """Keys are needed only to find a constant, and to write a node into an invented id or a property."""
    writer, guards = plan.writer, []
    if names_constants([*plan.mapping.rules, *plan.mapping.source.rules]):
        guards.append(keys_for_constants(writer))
    for step in plan.steps:
        arguments = [term for invention in step.inventions for term in invention.arguments]
        guards += _keys_for(writer, step, arguments, "an invented id")
        guards += _keys_for(writer, step, [atom.terms[1] for atom in step.settings], "a new property")
    if guards:
        guards.append(unique_keys(writer))
        _refuse_changing_keys(plan)
    functions = dict.fromkeys(one.function for step in plan.steps for one in step.inventions if one.function)
    for start in (ids.opening(function.name) for function in functions):
        clause = f"MATCH (n) WHERE n.{writer.key} STARTS WITH {quoted(start)}"
        guards.append(Guard([clause], f"ids that start with {start} are taken, so give the term another name"))
    return guards


def _refuse_changing_keys(plan: Plan) -> None:
    writer = plan.writer
    for step in plan.steps:
        for predicate, terms in step.head.atoms:
            is_keyed_type = len(terms) == 1 and predicate.name in writer.typed_keys
            is_key = predicate.name in (writer.default_key, *writer.typed_keys.values())
            if step.is_old_node(terms[0]) and (is_keyed_type or (predicate.kind is Kind.NODE_PROPERTY and is_key)):
                raise Inexpressible(f"in place, Cypher cannot write {predicate.name} while --key names nodes by it")


def _keys_for(writer: Writer, step: Step, terms: list[Term], purpose: str) -> list[Guard]:
    if not terms:
        return []
    nodes: Nodes = {}
    clauses = writer.selected(step.body, step.head.terms(), nodes)
    named = [term for term, node in nodes.items() if term in terms and is_node(node)]
    if not named:
        return []
    clauses.append(with_distinct(named, nodes))
    clauses.append("WHERE " + " OR ".join(lacks_text_key(writer, nodes[term]) for term in named))
    return [Guard(clauses, f"{purpose} needs the text property {writer.key_name} of a node that has none (see --key)")]


def name_guards(plan: Plan) -> Iterator[Guard]:
    """Facts that already bear a new name would be mixed with the mapping's for good."""
    for relation_name, arity in sorted((one.name, one.arity) for one in plan.written - plan.copied):
        complaint = f"the data already has {relation_name}, which the source schema lacks"
        if arity == 2:
            yield Guard([f"MATCH ()-[:{name(relation_name)}]->()"], complaint)
        elif plan.mapping.source.types:  # a schema that declares no type allows any
            yield Guard([f"MATCH (:{name(relation_name)})"], complaint)


def leftover_guards() -> Iterator[Guard]:
    for clause in marked_elements():
        yield Guard([clause], f"the data has {DONE} or {STAMP}, from a script that did not end")


def storage_guards(plan: Plan) -> Iterator[Guard]:
    """No identity is on two edges, and no property gets two values or overwrites one."""
    claims: dict[str, list[str]] = defaultdict(list)
    for step in plan.steps:
        if not step.shared and not step.settings:
            continue
        nodes: Nodes = {}
        clauses = [*plan.writer.selected(step.body, step.used_terms, nodes), with_distinct(step.used_terms, nodes)]
        texts, selection = _identifying_texts(step, nodes), "\n".join(clauses)
        for predicate, (source, target, identity) in step.shared:
            owner, start, end = (SPELLING.value(term, texts) for term in (step.carried[identity], source, target))
            row = f"RETURN {owner} AS owner, [{start}, {quoted(predicate.name)}, {end}] AS value"
            claims["two edges would have one identity"].append(f"{selection}\n{row}")
        for predicate, (element, term) in step.settings:
            origin, value = step.carried.get(element, element), value_of(plan, term, nodes)
            kind = "an edge" if predicate.kind is Kind.EDGE_PROPERTY else "a node"
            complaint = f"{kind} would have two values of {predicate.name}"
            claims[complaint].append(f"{selection}\nRETURN {SPELLING.value(origin, texts)} AS owner, {value} AS value")
            if origin in nodes:
                yield Guard([*clauses, f"WHERE {nodes[origin]}.{name(predicate.name)} <> {value}"], complaint)
    for complaint, parts in claims.items():
        union = "CALL {\n" + "\nUNION\n".join(parts) + "\n}"
        yield Guard([union, "WITH owner, count(DISTINCT value) AS choices WHERE choices > 1"], complaint)


def _identifying_texts(step: Step, nodes: Nodes) -> dict[Term, str]:
    """Within one statement that only reads, the engine's own ids will do."""
    texts = {term: f"toString({one})" if is_value(one) else f"elementId({one})" for term, one in nodes.items()}
    return SPELLING.with_invented(step.head._replace(exists=tuple(step.inventions)), texts)
