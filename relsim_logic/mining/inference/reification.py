"""Nodes that only the new dump has. Each is known by its neighbours and its properties, since its id says nothing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Invention
from relsim_logic.mining.inference.carrying import carried_properties
from relsim_logic.mining.inference.dumps import Dump, Element, Fact, Relation, Value
from relsim_logic.mining.inference.guesses import Explanation, Guess, N, R, made_by, measured, rule_of
from relsim_logic.mining.inference.pairs import Pairs
from relsim_logic.mining.inference.projections import Projections

_Role = tuple[str, int]  # a label, and the end of it at which the new node stands


@dataclass(frozen=True)
class Group:
    """The new nodes of one type or, if they have none, those with the same roles."""

    kind: str | None
    nodes: list[Value]
    roles: list[_Role]

    @property
    def names(self) -> list[str]:
        return [self.kind, *self.labels] if self.kind else self.labels

    @property
    def labels(self) -> list[str]:
        return [label for label, _ in self.roles]

    def atoms(self, node: p.Var, neighbours: tuple[p.Term, ...]) -> list[p.Literal]:
        found: list[p.Literal] = [p.Atom(self.kind, (node,))] if self.kind else []
        for (label, end), other in zip(self.roles, neighbours, strict=False):
            found.append(p.Atom(label, (other, node) if end else (node, other)))
        return found


class Reification:
    def __init__(self, old: Dump, new: Dump, pairs: Pairs, projections: Projections) -> None:
        self._new, self._pairs, self._projections = new, pairs, projections
        self._around: dict[Value, dict[_Role, list[Value]]] = {node: {} for node in new.nodes - old.nodes}
        for label, edges in new.labels.items():
            for edge in edges:
                for end, node in enumerate(edge.ends):
                    if node in self._around:
                        self._around[node].setdefault((label, end), []).append(edge.ends[1 - end])

    def groups(self, kinds: list[str]) -> Iterator[Group]:
        for kind in kinds:
            if self._new.types[kind] <= self._around.keys():
                nodes = sorted(self._new.types[kind], key=str)
                yield Group(kind, nodes, sorted({role for node in nodes for role in self._around[node]}))
        untyped = defaultdict(list)
        for node in sorted(set(self._around).difference(*self._new.types.values()), key=str):
            untyped[tuple(sorted(self._around[node]))].append(node)
        yield from (Group(None, nodes, list(roles)) for roles, nodes in untyped.items() if len(roles) > 1)

    def explain(self, group: Group) -> list[Explanation]:
        names = self._new.node_properties(group.kind) if group.kind else ()
        links = {node: [self._around[node].get(role, [None]) for role in group.roles] for node in group.nodes}
        if any(prod(map(len, own)) > sum(map(len, own)) + 1 for own in links.values()):
            return []  # a node with many neighbours in two roles stands for no one fact
        if len(group.roles) == 2:
            elements = [
                Element(ends, self._new.properties_at(node)) for node, own in links.items() for ends in product(*own)
            ]
            if len(elements) == len(links) and (found := self._of_edges(group, names, elements)):
                return found
        rows = [
            (node, (*ends, *(self._new.properties[name].get(node) for name in names)))
            for node, own in links.items()
            for ends in product(*own)
        ]
        return self._of_rows(group, names, rows)

    def _of_edges(self, group: Group, names: tuple[str, ...], elements: list[Element]) -> list[Explanation]:
        """An edge's identity became the node, so parallels and properties follow."""
        pairs, owner = [one.ends for one in elements], group.names[0]
        guesses = self._pairs.explain(owner, set(pairs))
        carriers = [guess.carrier for guess in guesses if guess.carrier and guess.carrier.is_edge]
        if not guesses or len(carriers) < len(guesses):
            return []
        made = [one for carrier in carriers for one in carrier.elements]
        if not names and len(set(pairs)) == len(pairs) and not any(one.properties for one in made):
            return []  # a node for each pair says the same, and plainer
        rules = [rule_of(one.body, group.atoms(R, guess.terms)) for one, guess in zip(carriers, guesses, strict=True)]
        explanation = measured(group.names, rules, group.labels, [one.ends for one in made], pairs)
        properties = carried_properties(owner, names, guesses, elements, lambda terms: group.atoms(R, terms))
        return [explanation, *properties] if explanation.is_close else []

    def _of_rows(self, group: Group, names: tuple[str, ...], rows: list[tuple[Value, Fact]]) -> list[Explanation]:
        """The node is a term of its properties, of its neighbours, or of both: whichever tell it from the others."""
        links, owner = len(group.roles), group.names[0]
        wanted = Relation((*group.labels, *names), [fact for _, fact in rows])
        everything = list(range(len(wanted.names)))
        options = [everything, *([at] for at in range(links))]
        if links == 1 or len(rows) > len(group.nodes):
            options.insert(0, everything[links:])  # the properties alone
        key = next((places for places in options if places and _tells_apart(rows, places)), None)
        if key is None:
            return []
        guesses = self._pairs.explain(owner, wanted.facts) if len(everything) == 2 else []
        guesses = guesses or self._projections.explain(owner, wanted)[0]
        if not guesses or any(None in fact[:links] for fact in made_by(guesses)):
            return []
        rules = []
        for guess in guesses:
            values = zip(names, guess.terms[links:], strict=True)
            atoms = [*group.atoms(N, guess.terms), *(p.Property(name, (N, term)) for name, term in values)]
            is_whole = key == everything and len(guesses) == 1
            invention = Invention(N) if is_whole else _term(owner, guess, key, rows)
            rules.append(rule_of(guess.body, atoms, [invention]))
        explained = [*group.names, *(f"{owner}.{name}" for name in names)]
        return [measured(explained, rules, wanted.names, made_by(guesses), wanted.facts)]


def _tells_apart(rows: list[tuple[Value, Fact]], places: list[int]) -> bool:
    pairs = {(node, tuple(fact[at] for at in places)) for node, fact in rows}
    return len(pairs) == len({node for node, _ in pairs}) == len({key for _, key in pairs})


def _term(owner: str, guess: Guess, key: list[int], rows: list[tuple[Value, Fact]]) -> Invention:
    """If every id is one prefix and then the value, the term is spelled so."""
    arguments = tuple(guess.terms[at] for at in key)
    spellings = [(node or "", fact[key[0]] or "") for node, fact in rows]
    first_id, first_value = spellings[0]
    prefix = first_id.removesuffix(first_value)
    is_spelled = all(value and node == prefix + value for node, value in spellings) and not prefix.startswith("_:")
    if len(key) == 1 and isinstance(arguments[0], p.Var) and prefix and is_spelled:
        return Invention(N, prefix.replace("{", "{{").replace("}", "}}") + "{}", arguments, spelled=True)
    return Invention(N, owner, arguments)
