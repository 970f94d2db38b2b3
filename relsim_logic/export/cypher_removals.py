"""The statements that end a script in place: they take away what the image lacks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from relsim_logic.export.cypher_additions import DONE, STAMP, marked_elements, receipt
from relsim_logic.export.cypher_clauses import INVENTED_MARK, Nodes, any_type, name, quoted, with_distinct
from relsim_logic.export.cypher_guards import Guard
from relsim_logic.export.cypher_plan import Plan, Step, facts_among
from relsim_logic.logic.core import Atom, Head, Role, Variable

_IS_BARE = "size(labels(n)) = 0 AND NOT EXISTS { MATCH (n)-[]-() }"


def removals(plan: Plan) -> list[str]:
    statements = []
    if labels := "|".join(name(one.name) for one in plan.dropped if one.arity == 2):
        # In one statement with its checks, so that no edge goes even if the client went on after an error.
        checks = [_unreplaced(plan, step, number).prefix() for number, step in enumerate(plan.steps, 1)]
        statements.append("\n".join([*checks, f"MATCH ()-[r:{labels}]->() DELETE r"]))
    statements += _properties(plan)
    statements += [f"MATCH (n:{name(one.name)}) REMOVE n:{name(one.name)}" for one in plan.dropped if one.arity == 1]
    if any(step.collapsed for step in plan.steps):
        statements.append(f"MATCH (n) WHERE n.{DONE} STARTS WITH '[' AND {_IS_BARE}\nDELETE n")
    if plan.dropped:
        own = f"[{quoted(plan.writer.default_key)}, {quoted(INVENTED_MARK)}]"
        holds_nothing = f"all(k IN keys(n) WHERE k IN {own})"
        statements.append(
            f"MATCH (n) WHERE {plan.writer.is_invented('n')}\nAND {_IS_BARE} AND {holds_nothing}\nDELETE n"
        )
    return statements


def clearing() -> Iterator[str]:
    for clause in marked_elements():
        yield f"{clause} REMOVE x.{DONE}, x.{STAMP}"


def _unreplaced(plan: Plan, step: Step, number: int) -> Guard:
    written = ", ".join(dict.fromkeys(atom.predicate.name for atom in step.head.atoms))
    complaint = f"a new {written} is missing, so no edge is deleted"
    nodes: Nodes = {}
    if step.origins:  # one statement wrote the replacement and its receipt
        clauses = plan.writer.selected(step.body, step.origins, nodes)
        clauses.append(with_distinct(step.origins, nodes))
        tests = (f"NOT (coalesce({nodes[term]}.{DONE}, '') CONTAINS {receipt(number)})" for term in step.origins)
        return Guard([*clauses, "WHERE " + " OR ".join(tests)], complaint)
    # A node's key as a value is no join that a pattern can make, so such a property only has to be there.
    settings = []
    for at, (predicate, (owner, _)) in enumerate(step.settings):
        settings.append(Atom(predicate, (owner, Variable(f"any{at}", Role.INNER))))
    head = Head((*facts_among(step.head.atoms), *settings))
    body = replace(step.body, excluded=(*step.body.excluded, head))
    return Guard(plan.writer.selected(body, (), nodes), complaint)


def _properties(plan: Plan) -> Iterator[str]:
    """A declared property stays only where the target declares it too. ArcadeDB cannot REMOVE a quoted name."""
    source, target = plan.mapping.source, plan.mapping.target
    for label in sorted(one.name for one in plan.copied if one.arity == 2):
        for lost in (one for one in source.properties_of(label) if one not in target.properties_of(label)):
            yield f"MATCH ()-[r:{name(label)}]->() SET r.{name(lost)} = null"
    holders = []
    for declared in source.property_names(of_edges=False):
        staying = target.owners_of(declared, of_edges=False)
        if owners := [one for one in source.owners_of(declared, of_edges=False) if one not in staying]:
            holders.append((declared, any_type("n", owners)))
    reified = dict.fromkeys(step.old_edges[term].predicate.name for step in plan.steps for term in step.reified)
    moved = dict.fromkeys(declared for label in reified for declared in source.properties_of(label))
    holders += [(declared, f"n.{DONE} = 'new'") for declared in moved]
    for declared, holder in holders:
        keeper = any_type("n", target.owners_of(declared, of_edges=False))
        yield f"MATCH (n) WHERE {holder} AND NOT {keeper} SET n.{name(declared)} = null"
