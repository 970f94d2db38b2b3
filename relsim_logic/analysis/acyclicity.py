"""Cycles among rules, found directly: most chases are weakly acyclic, and are spared loading `termination.dl`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from relsim_logic.base.digraphs import components
from relsim_logic.engine.strata import dependencies
from relsim_logic.logic.core import AnyRule, Atom, Predicate, Term, Variable

_Position = tuple[Predicate, int]


def recursions(rules: Sequence[AnyRule]) -> list[list[AnyRule]]:
    """The groups of rules that feed each other, or themselves."""
    found = []
    for group in components(dependencies(rules)):
        if len(group) > 1:  # it holds the numbers of its rules, and the predicates between them
            numbers = sorted(member for member in group if isinstance(member, int))
            found.append([rules[number] for number in numbers])
    return found


def is_plainly_acyclic(rules: Sequence[AnyRule]) -> bool:
    """Are these rules of atoms alone, in which no invented value can reach a place that helped to invent it?"""
    flows: dict[_Position, list[_Position]] = defaultdict(list)
    inventions: list[tuple[_Position, _Position]] = []
    for rule in rules:
        body = [literal for literal in rule.body if isinstance(literal, Atom)]
        if len(body) < len(rule.body) or len(rule.heads) != 1 or rule.aggregates:
            return False
        if rule.head.equalities or any(one.function for one in rule.head.exists):
            return False
        sources, targets = _positions(body), _positions(rule.head.atoms)
        invented = [position for variable in rule.head.invented for position in targets.get(variable, ())]
        for variable in sources.keys() & targets.keys():
            for source in sources[variable]:
                flows[source] += [*targets[variable], *invented]
                inventions += [(source, position) for position in invented]
    component = {position: at for at, group in enumerate(components(flows)) for position in group}
    return all(component[source] != component[target] for source, target in inventions)


def _positions(atoms: Iterable[Atom]) -> dict[Term, list[_Position]]:
    found: dict[Term, list[_Position]] = defaultdict(list)
    for atom in atoms:
        for at, term in enumerate(atom.terms):
            if isinstance(term, Variable):
                found[term].append((atom.predicate, at))
    return found
