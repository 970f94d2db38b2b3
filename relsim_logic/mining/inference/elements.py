"""The types, labels and properties of the new dump, where its nodes have ids or values of the old one."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Invention, X, Y
from relsim_logic.mining.inference.carrying import carried_properties
from relsim_logic.mining.inference.dumps import Dump, Element, Fact, Relation
from relsim_logic.mining.inference.guesses import (
    Explanation,
    Guess,
    N,
    R,
    can_be_written,
    cover,
    fact_order,
    made_by,
    measured,
    rule_of,
    unlikeness,
)
from relsim_logic.mining.inference.pairs import MOST_KINDS, Pairs
from relsim_logic.mining.inference.projections import Projections

# These lie between the costs of paths, where a step costs 1.
_COST_OF_A_CONSTANT = 1.9
_COST_OF_AN_END = 2.8
_COST_OF_VALUES_AS_NODES = 2.9


class Elements:
    def __init__(self, old: Dump, new: Dump, pairs: Pairs, projections: Projections) -> None:
        self._old, self._new, self._pairs, self._projections = old, new, pairs, projections

    def of_type(self, name: str) -> list[Explanation]:
        """A type that both dumps have carries over, whatever the rules say."""
        wanted: set[Fact] = {(node,) for node in self._new.types[name]}
        carried = self._whole_type(name, name) if name in self._old.types else None
        if carried and carried.facts == wanted:
            guesses = [carried]
        else:
            guesses = cover(list(self._sets_of_nodes(name, wanted)), wanted, carried)
        if not guesses:
            return []
        rules = [rule_of(one.body, [p.Atom(name, one.terms)]) for one in guesses if one is not carried]
        found = [measured([name], rules, ["node"], made_by(guesses), wanted)]
        return found + [one for own in self._new.node_properties(name) for one in self._of_property(name, own)]

    def _whole_type(self, name: str, kind: str) -> Guess:
        facts: set[Fact] = {(node,) for node in self._old.types[kind]}
        return Guess((p.Atom(kind, (X,)),), (X,), facts, 1 + unlikeness(name, kind))

    def _sets_of_nodes(self, name: str, wanted: set[Fact]) -> Iterator[Guess]:
        for kind in self._old.types:
            whole = self._whole_type(name, kind)
            yield whole
            for own in self._old.node_properties(kind):
                yield from self._by_property(whole, kind, own)
        for label, edges in self._old.labels.items():
            for end, term in enumerate((X, Y)):
                yield Guess((p.Atom(label, (X, Y)),), (term,), {(edge.ends[end],) for edge in edges}, _COST_OF_AN_END)
        yield from self._projections.of_tables(name, Relation(("id",), sorted(wanted, key=fact_order)))

    def _by_property(self, whole: Guess, kind: str, name: str) -> Iterator[Guess]:
        """The property's values as nodes, and for each value, the nodes of the type that have it."""
        held = self._old.properties[name]
        holders: dict[str, set[Fact]] = defaultdict(set)
        for node in self._old.types[kind] & held.keys():
            holders[held[node]].add((node,))
        body = (*whole.body, p.Property(name, (X, Y)))
        yield Guess(body, (Y,), {(value,) for value in holders}, _COST_OF_VALUES_AS_NODES)
        if len(holders) > MOST_KINDS:
            return
        for value in sorted(holders):
            if can_be_written(value) and len(holders[value]) > 1:
                yield whole.narrowed(p.Property(name, (X, p.Const(value))), holders[value])

    def _of_property(self, kind: str, name: str) -> Iterator[Explanation]:
        """What a node had under this name follows it, and needs no rule."""
        nodes, held, before = self._new.types[kind], self._new.properties[name], self._old.properties.get(name, {})
        wanted: set[Fact] = {(node, held[node]) for node in nodes if node in held}
        kept = Guess((), (X, Y), {(node, before[node]) for node in nodes if node in before}, 0)
        guesses = [kept]
        if kept.facts != wanted:
            guesses = self._pairs.explain(name, wanted, kept, self._constants(wanted))
        if guesses:
            rules = [rule_of(one.body, [p.Property(name, one.terms)]) for one in guesses if one is not kept]
            yield measured([f"{kind}.{name}"], rules, ["node", name], made_by(guesses), wanted)

    def _constants(self, wanted: set[Fact]) -> Iterator[Guess]:
        """Where types were joined, a property may say which one a node had."""
        for kind, nodes in self._old.types.items():
            counts = Counter(sorted(value for node, value in wanted if node in nodes and value))
            for value, count in counts.most_common(1):
                if can_be_written(value) and count > 1:
                    yield Guess(
                        (p.Atom(kind, (X,)),),
                        (X, p.Const(value)),
                        {(node, value) for node in nodes},
                        _COST_OF_A_CONSTANT,
                    )

    def of_label(self, label: str, edges: list[Element]) -> list[Explanation]:
        pairs = [edge.ends for edge in edges]
        guesses = self._pairs.explain(label, set(pairs))
        names = self._new.schema.properties_of(label)
        if names and not any(one.carrier for one in guesses) and (found := self._of_rows(label, names, edges)):
            return [found]

        def make(terms: tuple[p.Term, ...]) -> list[p.Literal]:
            return [p.Edge(label, (*terms, R))]

        properties = list(carried_properties(label, names, guesses, edges, make))
        sets_properties = any(one.rules for one in properties)
        has_identities = bool(names) or len(set(pairs)) < len(pairs)
        rules = []
        copies: list[Fact] = []  # an edge for each old edge or node, so that parallel ones stay apart
        merged: set[Fact] = set()  # an edge for each pair
        for guess in guesses:
            carrier, rule = guess.carrier, rule_of(guess.body, [p.Atom(label, guess.terms)])
            if carrier and (carrier.is_edge or has_identities or len(carrier.elements) == len(guess.facts)):
                copies += [one.ends for one in carrier.elements]
                if sets_properties or not carrier.is_edge or guess.body == carrier.body:
                    rule = rule_of(carrier.body, make(guess.terms))
            else:
                merged |= guess.facts
            rules.append(rule)
        declares_properties = any(one.owner == label for one in self._new.schema.properties)
        if not declares_properties and not any(map(_has_parallels, guesses)):
            copies, merged = [], made_by(guesses)
        explanation = measured([label], rules, ["source", "target"], [*copies, *merged], pairs)
        return [explanation, *properties] if guesses and explanation.is_close else []

    def _of_rows(self, label: str, names: tuple[str, ...], edges: list[Element]) -> Explanation | None:
        """An edge for each row of a table, whose other columns are its properties."""
        rows = [(*edge.ends, *map(edge.properties.get, names)) for edge in edges]
        wanted = Relation(("source", "target", *names), list(dict.fromkeys(rows)))
        guesses, _ = self._projections.explain(label, wanted)
        if not guesses or any(None in fact[:2] for fact in made_by(guesses)):
            return None
        rules = []
        for guess in guesses:
            held = [p.Property(name, (N, term)) for name, term in zip(names, guess.terms[2:], strict=True)]
            rules.append(rule_of(guess.body, [p.Edge(label, (*guess.terms[:2], N)), *held], [Invention(N)]))
        explained = [label, *(f"{label}.{name}" for name in names)]
        explanation = measured(explained, rules, wanted.names, made_by(guesses), rows)
        return explanation if explanation.is_close else None


def _has_parallels(guess: Guess) -> bool:
    carrier = guess.carrier
    return carrier is not None and carrier.is_edge and len(carrier.elements) > len(guess.facts)
