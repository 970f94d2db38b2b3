"""What a rule of the inverse would have to write to restore one fact, and from which nodes of the image.

For most facts that is the fact itself. An anonymous id may have to come from an edge's identity, or be
invented again as a term of a key.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.language.declarations import Columns, Key
from relsim_logic.logic.core import (
    Atom,
    Constant,
    FreshVariables,
    Head,
    Invention,
    Kind,
    Predicate,
    Rule,
    Side,
    Skolem,
    Term,
    property_of,
    table_of,
)
from relsim_logic.logic.mappings import carried_identity
from relsim_logic.logic.renaming import EDGES, NODES
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.anonymity import anonymous_positions
from relsim_logic.mappings.confusions import without_order
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.prover.databases import Database, Fact, in_order, nodes_of

# Values by the name of their column, and the facts that hold them.
_Held = tuple[dict[str, Hashable], list[Fact]]


@dataclass
class Restoration:
    """The `facts` to write. For an anonymous id, `carriers` has the identity that holds it, or `keys` a term.

    `key_facts` are the facts that give those ids their keys.
    """

    facts: list[Fact]
    carriers: dict[Hashable, Skolem] = field(default_factory=dict)
    keys: dict[Hashable, tuple[str, Sequence[Hashable]]] = field(default_factory=dict)
    key_facts: list[Fact] = field(default_factory=list)

    @property
    def claimed(self) -> list[Fact]:
        """What the source must have wherever the rule applies."""
        return list(dict.fromkeys([*self.facts, *self.key_facts]))

    @property
    def needs(self) -> list[Hashable]:
        """The nodes that a premise must have."""
        nodes = [node for _, row in self.facts for node in row if node not in self.keys]
        nodes += [node for _, arguments in self.keys.values() for node in arguments]
        return [self.carriers.get(node, node) for node in dict.fromkeys(nodes) if not isinstance(node, Constant)]

    @property
    def decoding(self) -> list[Fact]:
        """Facts that tie each carrier to its id."""
        return [(carrier.function, (*carrier.arguments, carrier)) for carrier in self.carriers.values()]

    def identifying(self, node: Hashable) -> Sequence[Hashable]:
        """What stands for the node in a term: itself, or its own key where it is invented again too."""
        return self.keys[node][1] if node in self.keys else [node]

    def rule(self, premise: Sequence[Fact]) -> written.Rule:
        fresh, terms = FreshVariables(), dict[Hashable, Term]()

        def term(node: Hashable) -> Term:
            if node not in terms:
                terms[node] = node if isinstance(node, Constant) else fresh.one()
            return terms[node]

        def restored(node: Hashable) -> Term:
            return term(self.carriers.get(node, node))

        head = tuple(Atom(predicate, tuple(map(restored, row))) for predicate, row in self.facts)
        exists = []
        for node, (name, arguments) in self.keys.items():
            function = Predicate(Side.SOURCE, Kind.FUNCTION, name, len(arguments) + 1)
            exists.append(Invention(fresh.one(), function, tuple(map(restored, arguments))))
            old, new = term(node), exists[-1].variable
            head = tuple(_replacing(atom, old, new) for atom in head)
        body = tuple(Atom(predicate, tuple(map(term, row))) for predicate, row in premise)
        return _without_idle_terms(rephrased(Rule(body, (Head(head, exists=tuple(exists)),))))


def _replacing(atom: Atom, old: Term, new: Term) -> Atom:
    return Atom(atom.predicate, tuple(new if term == old else term for term in atom.terms))


def _without_idle_terms(rule: written.Rule) -> written.Rule:
    """An edge without properties is written without its identity, and then needs no term for it."""
    (head,) = rule.heads
    used = p.variables(head.atoms)
    return replace(rule, heads=(replace(head, exists=tuple(one for one in head.exists if one.variable in used)),))


def restoration(theory: Theory, source: Database, fact: Fact, image: Sequence[Fact]) -> Restoration | None:
    """None where the image lacks something that any rule for the fact would need."""
    result, present = Restoration([fact]), nodes_of(without_order(image))
    if fact[0].kind is Kind.EDGE_PROPERTY:
        # A head can give an edge a property only beside the edge itself.
        edges = [one for one in in_order(source) if one[0].kind is Kind.EDGE and one[1][2] == fact[1][0]]
        if not edges:
            return None
        result.facts.insert(0, edges[0])
    carried = carried_identity(Side.TARGET)
    carriers = {one.arguments[1]: one for one in present[::-1] if isinstance(one, Skolem) and one.function is carried}
    for one in list(result.facts):
        for at, sort in anonymous_positions(theory, source, one).items():
            node = one[1][at]
            if node in present or node in result.keys or isinstance(node, Constant):
                continue
            if node in carriers:
                result.carriers[node] = carriers[node]
                continue
            for name, arguments, facts in _keys(theory, source, node, sort):
                values = [value for argument in arguments for value in result.identifying(argument)]
                if all(isinstance(value, Constant) or value in present or value in result.carriers for value in values):
                    result.keys[node] = name, values
                    result.key_facts += facts
                    # The rule for the thing itself writes its key too, since that is what says which id it stands for.
                    if one in facts:
                        result.facts += [other for other in facts if other not in result.facts]
                    break
    return result if set(result.needs) <= set(present) else None


def _keys(
    theory: Theory, source: Database, node: Hashable, sort: Hashable
) -> Iterator[tuple[str, list[Hashable], list[Fact]]]:
    """For each declared key of the thing with this id: its owner, its values here, and the facts that hold them."""
    schema, facts = theory.schema, in_order(source)
    for key in schema.shorthands:
        if not isinstance(key, Key):
            continue
        if table := schema.table(key.owner):
            values, holders = _row_with_id(schema, table, key, facts, node)
        elif sort == (EDGES if key.owner in schema.labels else NODES):
            values, holders = _element_with_id(theory, key, facts, node, is_edge=sort == EDGES)
        else:
            continue
        if values.keys() >= set(key.columns):
            yield key.owner, [values[column] for column in key.columns], holders


def _row_with_id(schema: written.Schema, table: Columns, key: Key, facts: list[Fact], node: Hashable) -> _Held:
    """The last row that has the id in an anonymous column outside the key."""
    own = [one.column for one in schema.anonymous if one.owner == key.owner and one.column not in key.columns]
    for predicate, row in reversed(facts):
        if predicate is table_of(table):
            cells = dict(zip(table.names, row, strict=True))
            if any(column in own and value == node for column, value in cells.items()):
                return cells, [(predicate, row)]
    return {}, []


def _element_with_id(theory: Theory, key: Key, facts: list[Fact], node: Hashable, is_edge: bool) -> _Held:
    """The node or the edge with this id, if it is of the key's owner, with its properties that are in the key."""
    owner = theory.source.predicate(key.owner, 2 if is_edge else 1)
    holders = [(predicate, row) for predicate, row in facts if predicate is owner and row[-1] == node]
    if not holders:
        return {}, []
    values: dict[str, Hashable] = {}
    if is_edge:
        _, edge = holders[0]
        values = {"source": edge[0], "target": edge[1]}
    names = set(key.columns).intersection(written.key_properties(theory.schema, key.owner))
    properties = {property_of(name, is_edge) for name in names}
    for predicate, row in facts:
        if predicate in properties and row[0] == node:
            values[predicate.name] = row[1]
            holders.append((predicate, row))
    return values, holders
