"""The letters that read properties, said in the target's names.

The inverse's rules tell where each declared property has gone. One that the source does not declare stays
on its node, or follows its edge. The results here count as the letter does; `translation` makes each one letter.
No new letter goes to the prover: these only read rules that it has proved.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from relsim_logic.base.errors import Inexpressible, InputError, did_you_mean
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, copied_edge, declared_properties
from relsim_logic.logic.core import Atom, Kind, PlainRule, Predicate, Variable, edges_of, property_of, stored
from relsim_logic.logic.lowering import named_labels
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.letters import writers_of
from relsim_logic.mappings.rewriting.bodies import around, edge_conditions, path_of, properties_of
from relsim_logic.mappings.rewriting.edge_ways import EdgeWay, around_node, covers, edge_named, identity_of
from relsim_logic.mappings.rewriting.property_sources import (
    Context,
    MovedWeight,
    Source,
    moved_weight,
    own_property,
    staying_steps,
)

# The ids that do not start with `_:`, which come before or after all that do.
_UNINVENTED = [
    p.NodeTest(None, (p.Condition(p.OWN_ID, "<", "_:"),)),
    p.NodeTest(None, (p.Condition(p.OWN_ID, ">=", "_;"),)),
]


class Readings:
    def __init__(
        self,
        mapping: Mapping,
        theory: Theory,
        inverse: Sequence[PlainRule],
        restored: Callable[[p.Label | p.TypeTest], p.Pattern],
    ) -> None:
        self._mapping, self._theory, self._inverse, self._restored = mapping, theory, inverse, restored
        self._declared = declared_properties(mapping.source)

    def said(self, letter: p.PropertyLetter) -> p.Pattern:
        """With a weight, a pattern with the letter's counts. Without, one that joins the same pairs."""
        self._require_own(letter)
        if isinstance(letter, p.Value):
            return self._value(letter.name)
        if isinstance(letter, p.NodeTest):
            return self._node_test(letter)
        return self._edge_test(letter)

    def moved_weights(self, letter: p.EdgeTest | p.NodeTest) -> Iterator[MovedWeight]:
        """Where `said` reaches the letter's weight by a path, so that an absent one would count as 0."""
        if isinstance(letter, p.NodeTest):
            typed, contexts = self._typed(letter)
            yield from moved_weight(letter, typed, self._node_sources, contexts)
        elif not self._declared.isdisjoint(p.properties_read(letter)):
            for way in self._edge_ways(letter):
                if not way.carrier:
                    there, onward = around_node(letter, way)
                    sources_of = partial(self._edge_sources, letter, way)
                    to_node = p.chain([there, p.Bracket(onward)])
                    yield from moved_weight(letter, to_node, sources_of, [(way.body, way.origin)])

    def _require_own(self, letter: p.PropertyLetter) -> None:
        """A declared name stands only where it is declared. A node may have several types, so any of them will do."""
        source = self._mapping.source
        if isinstance(letter, p.EdgeTest):
            owner, known = letter.label, list(source.properties_of(letter.label))
        else:
            owner, known = "a node", source.property_names(of_edges=False)
        for name in p.properties_read(letter):
            if name in self._declared and name not in known:
                raise InputError(f"in {source.name}, {owner} has no property '{name}'", did_you_mean(name, known))

    def _node_sources(self, name: str) -> list[Source] | None:
        """None for a property that simply stays on its node."""
        if name not in self._declared:
            return None
        writers = writers_of(property_of(name, of_edges=False), self._inverse)
        return [Source(rule.body, *atom.terms) for rule, atom in writers]

    def _value(self, name: str) -> p.Pattern:
        if (sources := self._node_sources(name)) is not None:
            return p.choice(path_of(name, *source) for source in sources)
        names_edges = named_labels(literal for rule in self._mapping.rules for literal in rule.literals())
        if not names_edges and not any(map(_invents_nodes, [*self._theory.mapping_rules, *self._inverse])):
            return p.Value(name)
        # A node that only the target has may have a property of this name too, and one that it lacks has lost it.
        schema = self._mapping.source
        edges = [self._restored(p.Label(label)) for label in schema.labels]
        facts = [*edges, *map(p.Reverse, edges), *(self._restored(p.TypeTest(one)) for one in schema.fact_types)]
        spells_ids = any(one.spelled for rule in self._mapping.rules for one in rule.heads[0].exists)
        if (not schema.types or schema.open) and not spells_ids:
            facts += _UNINVENTED  # for a node that is there only by a type or a label which the schema does not name
        return p.chain([p.Bracket(p.choice(facts)), p.Value(name)])

    def _typed(self, letter: p.NodeTest) -> tuple[p.Pattern, list[Context]]:
        """The letter's type on the target, and what is known of a node that has it."""
        typed: p.Pattern = p.EMPTY
        contexts: list[Context] = []
        if letter.type is not None:
            typed = self._restored(p.TypeTest(letter.type))
            writers = writers_of(stored(letter.type, 1), self._inverse)
            contexts = [(rule.body, atom.terms[0]) for rule, atom in writers]
        return typed, contexts or [([], Variable("x"))]

    def _node_test(self, letter: p.NodeTest) -> p.Pattern:
        typed, contexts = self._typed(letter)
        tests = staying_steps(letter, self._node_sources, contexts)
        if len(tests) == 1 and isinstance(tests[0], p.NodeTest):
            if typed == p.EMPTY:
                return tests[0]
            if isinstance(typed, p.TypeTest):
                return replace(tests[0], type=typed.name)
        # A bracket reads the same backwards, as the letter does.
        return p.Bracket(p.chain([_once(typed), *tests]))

    def _edge_test(self, letter: p.EdgeTest) -> p.Pattern:
        if self._declared.isdisjoint(p.properties_read(letter)) and (copy := self._whole_copy(letter)):
            return copy
        ways = self._edge_ways(letter)
        paths = [self._by_edge(letter, way, way.carrier) if way.carrier else self._by_node(letter, way) for way in ways]
        if letter.weight is None or len(paths) == 1:
            return p.choice(paths)
        # Weights add up, so no edge may be found in two ways, and no two ways may be one word.
        origins = {(way.tag, _label_of(way.carrier)) for way in ways}
        if len(origins) < len(ways) or len(set(paths)) < len(paths):
            raise Inexpressible(f"several rules may restore one {letter.label} edge, so {letter} could count it twice")
        return p.choice(map(p.Total, paths))

    def _whole_copy(self, letter: p.EdgeTest) -> p.Pattern | None:
        """The letter on a label that has a copy of each of its edges, and no others."""
        rules = self._mapping.rules
        for rule in rules:
            if (labels := copied_edge(rule)) is None:
                continue
            old, new = labels
            if old != letter.label or len(rule.body) != 1 or len(p.variables(rule.body)) != 2:
                continue
            writers = [other for other in rules if new in p.names_in(other.heads[0].atoms)[0]]
            if len(writers) == 1:
                copy = replace(letter, label=new)
                return copy if _start(rule.body[0]) == _start(rule.heads[0].atoms[0]) else p.Reverse(copy)
        return None

    def _edge_ways(self, letter: p.EdgeTest) -> list[EdgeWay]:
        ways: list[EdgeWay] = []
        for rule, atom in writers_of(edges_of(letter.label), self._inverse):
            if not (identity := identity_of(rule, atom.terms[2])):
                cause = f"{letter} cannot be translated: no one node or edge of the target stands for each such edge"
                raise Inexpressible(cause, f"carry the edge itself, as in (x, {letter.label} as r, y) -> T(r), …")
            way = EdgeWay(rule.body, atom.terms[0], atom.terms[1], *identity)
            # A rule that only adds a property to an edge which another rule writes adds no edge.
            if not any(covers(other, way) for other in ways):
                ways = [*(other for other in ways if not covers(way, other)), way]
        if not ways:
            raise self._not_followed(letter, p.properties_read(letter)[0])
        return ways

    def _not_followed(self, letter: p.EdgeTest, name: str) -> Inexpressible:
        source = self._mapping.source
        cause = f"{self._mapping.name} is not known to keep the {name} of each {letter.label} edge"
        if known := source.properties_of(letter.label):
            return Inexpressible(cause, f"{source.name} does not declare it; {did_you_mean(name, known)}")
        return Inexpressible(cause, f"declare it in {source.name}: properties {letter.label}({name}).")

    def _edge_sources(self, letter: p.EdgeTest, way: EdgeWay, name: str) -> list[Source] | None:
        """None for a property that simply follows the edge to the way's origin."""
        if name not in self._declared:
            if not self._follows(letter.label, way):
                raise self._not_followed(letter, name)
            return None
        sources = []
        for rule, atom in writers_of(property_of(name, of_edges=True), self._inverse):
            identity = identity_of(rule, atom.terms[0])
            if rule.origin and letter.label not in p.names_in(rule.origin.heads[0].atoms)[0]:
                continue
            if identity is None:
                raise self._not_followed(letter, name)
            tag, origin = identity
            if tag == way.tag and _label_of(edge_named(rule.body, origin)) is _label_of(way.carrier):
                sources.append(Source(rule.body, origin, atom.terms[1]))
        return sources

    def _follows(self, label: str, way: EdgeWay) -> bool:
        """Has the mapping made the way's origin of an edge of the label?"""
        edges = self._theory.source.predicate(label, 2)

        def always_an_edge(predicate: Predicate, position: int) -> bool:
            producers = self._theory.producers.get(predicate, [])
            for rule, atom in producers:
                term = atom.terms[position]
                if identity := identity_of(rule, term):
                    _, term = identity
                edge = edge_named(rule.body, term)
                if edge is None or edge.predicate is not edges:
                    return False
            return bool(producers)

        places = ((atom.predicate, at) for atom in way.body for at, term in enumerate(atom.terms) if term == way.origin)
        return any(always_an_edge(*place) for place in places)

    def _by_node(self, letter: p.EdgeTest, way: EdgeWay) -> p.Pattern:
        """To the node that the edge has become, and on. That node has one start and one end, so it counts once."""
        tests = staying_steps(letter, lambda name: self._edge_sources(letter, way, name), [(way.body, way.origin)])
        there, onward = around_node(letter, way)
        return p.chain([_once(there), *tests, _once(onward)])

    def _by_edge(self, letter: p.EdgeTest, way: EdgeWay, carrier: Atom) -> p.Pattern:
        def renamed(name: str) -> str:
            sources = self._edge_sources(letter, way, name)
            new = name if sources is None else own_property(sources, [(way.body, way.origin)])
            if new is None:
                raise Inexpressible(f"{letter} cannot be translated: its {name} is not on the edge that stands for it")
            return new

        uses = Counter(term for atom in way.body for term in atom.terms) + Counter([way.start, way.end])
        asked = edge_conditions(letter.label, carrier, way.body, uses)
        conditions = [replace(one, name=renamed(one.name)) for one in letter.conditions]
        weight = None if letter.weight is None else renamed(letter.weight)
        step = p.EdgeTest(carrier.predicate.name, (*asked, *conditions), weight)
        rest = [atom for atom in way.body if atom != carrier and atom not in properties_of(carrier, way.body)]
        after = around(rest, way.end)
        before = [atom for atom in rest if atom not in after]
        far = {way.end, *(term for atom in after for term in atom.terms)}
        source, target = carrier.terms[:2]
        if way.start in far or (source in far) == (target in far):
            raise Inexpressible(f"{letter} cannot be translated: its ends are joined by more than {step.label}")
        middle: p.Pattern = step
        if source in far:
            middle, source, target = p.Reverse(step), target, source
        there = path_of(letter.label, before, way.start, source)
        onward = path_of(letter.label, after, target, way.end)
        return p.chain([_once(there), middle, _once(onward)])


def _label_of(carrier: Atom | None) -> Predicate | None:
    return None if carrier is None else carrier.predicate


def _start(edge: p.Literal) -> p.Term:
    return edge.terms[1] if isinstance(p.as_pattern(edge), p.Reverse) else edge.terms[0]


def _invents_nodes(rule: PlainRule) -> bool:
    return any(one.function is None or one.function.kind is not Kind.IDENTITY for one in rule.head.exists)


def _once(path: p.Pattern) -> p.Pattern:
    """The path, counting each pair once."""
    step = path.inner if isinstance(path, p.Reverse) else path
    return path if path == p.EMPTY or isinstance(step, p.Label | p.TypeTest) else p.Skip(path)
