"""The statements that add a step's nodes, edges and properties."""

from __future__ import annotations

from relsim_logic.export.cypher_clauses import (
    INVENTED_MARK,
    SPELLING,
    Nodes,
    is_edge,
    is_value,
    name,
    quoted,
    with_distinct,
)
from relsim_logic.export.cypher_plan import Plan, Step, facts_among
from relsim_logic.logic import ids
from relsim_logic.logic.core import Atom, Constant, Term

# Both are gone when the script ends.
STAMP = "_relsim_stamp"  # the same on an old element and on its replacement, where a later row has to find that
DONE = "_relsim_done"  # on an old element: the steps that have replaced it


def marked_elements() -> list[str]:
    """A MATCH for the nodes, and one for the edges, that have either of the two. Each calls them `x`."""
    has_a_mark = f"x.{DONE} IS NOT NULL OR x.{STAMP} IS NOT NULL"
    return [f"MATCH {pattern} WHERE {has_a_mark}" for pattern in ("(x)", "()-[x]->()")]


def receipt(number: int) -> str:
    return quoted(f"[{number}]")


def value_of(plan: Plan, term: Term, nodes: Nodes) -> str:
    """A property's value in its own type, a constant, or the key of a node."""
    if isinstance(term, Constant):
        return quoted(term.value)
    return nodes[term] if is_value(nodes[term]) else plan.writer.key_of(nodes[term])


class Addition:
    """MERGE has to search, so whatever only one row can make is made with CREATE."""

    def __init__(self, plan: Plan, step: Step, number: int) -> None:
        self._plan, self._step, self._number, self._writer = plan, step, number, plan.writer
        self._others = [other for other in plan.steps if other is not step]
        self._old: Nodes = {}
        self._new: Nodes = {}
        self._stamped: list[Term] = []
        self._clauses: list[str] = []

    def statements(self) -> list[str]:
        step = self._step
        selection = self._writer.selected(step.body, step.used_terms, self._old)
        selection.append(with_distinct(step.used_terms, self._old))
        for term in step.head_nodes:
            self._add_node(term)
        for atom in facts_among(step.head.atoms):
            if len(atom.terms) > 1:
                self._add_edge(atom)
        for atom in step.settings:
            value = value_of(self._plan, atom.terms[1], self._old)
            self._clauses.append(f"SET {self._new[atom.terms[0]]}.{name(atom.predicate.name)} = {value}")
        for origin in (self._old[term] for term in step.origins):
            self._clauses.append(f"SET {origin}.{DONE} = coalesce({origin}.{DONE}, '') + {receipt(self._number)}")
        for atom in step.head.atoms:
            if len(atom.terms) == 1 and atom != self._first_type(atom.terms[0]):
                self._clauses.append(f"SET {self._new[atom.terms[0]]}:{name(atom.predicate.name)}")
        # The old elements get their stamps in a statement of their own, before any row looks for one.
        stamps = {f"{self._old[term]}.{STAMP}" for term in self._stamped}
        stamping = sorted(f"SET {stamp} = coalesce({stamp}, randomUUID())" for stamp in stamps)
        return ["\n".join([*selection, *clauses]) for clauses in (stamping, self._clauses) if clauses]

    def _stamp(self, term: Term) -> str:
        self._stamped.append(term)
        return f"{self._old[term]}.{STAMP}"

    def _spelled(self, term: Term) -> str:
        texts = self._writer.keys(self._old)
        for one in (argument for invention in self._step.inventions for argument in invention.arguments):
            if one in self._old and is_edge(self._old[one]):
                texts[one] = self._stamp(one)
        head = self._step.head._replace(exists=tuple(self._step.inventions))
        return SPELLING.value(term, SPELLING.with_invented(head, texts))

    def _first_type(self, term: Term) -> Atom | None:
        """The type that a new node is made with, and found by. None if another rule may give it one."""
        named = {one.function for rule in self._plan.mapping.rules for one in rule.heads[0].exists}
        own = [one.variable for one in self._step.inventions if one.function and one.function.name not in named]
        if term in own or self._is_one_node(term):
            return next((atom for atom in self._step.head.atoms if atom.terms == (term,)), None)
        return None

    def _is_one_node(self, term: Term) -> bool:
        """Is this an edge that only one row of one step turns into a node?"""
        step = self._step
        if step.reified != [term]:
            return False
        edge = step.old_edges[term]
        if any(other.old_edges[one].predicate is edge.predicate for other in self._others for one in other.reified):
            return False
        properties = set(step.body.atoms) - set(facts_among(step.body.atoms))
        values = [atom.terms[1] for atom in properties if atom.terms[0] in edge.terms]
        return set(step.used_terms) <= {*edge.terms, *values}

    def _is_one_edge(self, atom: Atom) -> bool:
        step = self._step
        if atom not in step.shared:
            return True
        rivals = [one for other in self._plan.steps for one in other.shared if one.predicate is atom.predicate]
        origin = step.carried[atom.terms[2]]
        values = [one.terms[1] for one in step.settings if one.terms[0] == atom.terms[2]]
        is_determined = set(step.used_terms) <= {origin, *atom.terms, *values}
        return len(rivals) == 1 and origin in self._old and is_determined

    def _add_node(self, term: Term) -> None:
        if term in self._old and term not in self._step.reified:
            self._new[term] = self._old[term]
            return
        node = self._new[term] = f"m{len(self._new)}"
        typing = self._first_type(term)
        label = ":" + name(typing.predicate.name) if typing else ""
        if term not in self._step.reified:
            self._clauses.append(f"MERGE ({node}{label} {{{self._writer.key}: {self._spelled(term)}}})")
            return
        if self._is_one_node(term):
            self._clauses.append(f"CREATE ({node}{label})")
        else:
            self._clauses.append(f"MERGE ({node} {{{STAMP}: {self._stamp(term)}}})")
        self._clauses.append(f"SET {node} += properties({self._old[term]})")
        self._clauses.append(f"SET {node}.{INVENTED_MARK} = true, {node}.{DONE} = 'new'")

    def _add_edge(self, atom: Atom) -> None:
        source, target = (self._new[end] for end in atom.terms[:2])
        label, identity = name(atom.predicate.name), atom.terms[-1]
        if len(atom.terms) == 2 or identity not in self._step.carried:
            self._clauses.append(f"MERGE ({source})-[:{label}]->({target})")
            return
        origin = self._step.carried[identity]
        edge = self._new[identity] = f"e0{len(self._clauses)}"
        if self._is_one_edge(atom):
            self._clauses.append(f"CREATE ({source})-[{edge}:{label}]->({target})")
        else:
            stamp = self._stamp(origin) if origin in self._old else self._spelled(origin)
            self._clauses.append(f"MERGE ({source})-[{edge}:{label} {{{STAMP}: {stamp}}}]->({target})")
        if origin in self._old:
            self._carry(origin, edge, atom.predicate.name)

    def _carry(self, origin: Term, edge: str, label: str) -> None:
        mapping, was_edge = self._plan.mapping, origin in self._step.old_edges
        self._clauses.append(f"SET {edge} += properties({self._old[origin]})")
        staying = mapping.target.properties_of(label)
        lost = [one for one in mapping.source.property_names(was_edge) if one not in staying]
        if not was_edge:
            lost.append(INVENTED_MARK)
            key = f"{edge}.{self._writer.key}"
            # A node that was an edge got no key from us, so what it has there is that edge's own.
            is_ours = f"{key} STARTS WITH {quoted(ids.MARK)} AND {edge}.{INVENTED_MARK} IS NULL"
            self._clauses.append(f"SET {key} = CASE WHEN {is_ours} THEN null ELSE {key} END")
        if lost:
            # ArcadeDB passes over a REMOVE of a property whose name is quoted.
            self._clauses.append("SET " + ", ".join(f"{edge}.{name(one)} = null" for one in lost))
