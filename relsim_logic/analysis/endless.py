"""Rules whose first invention starts a chase that cannot end. `termination.py` shows only that one may not.

Say that a value in some column always calls for a younger invented value in that column, through rules of one atom
each. Once an invented value stands there, none can be the youngest, so no finite chase satisfies the rules.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from relsim_logic.base.digraphs import reachable
from relsim_logic.logic.core import AnyRule, Atom, Head, Predicate, Term, Variable, parts_of

_Column = tuple[Predicate, int]


def endless_rules(rules: Sequence[AnyRule]) -> list[AnyRule]:
    """The rules have at most one head, and no functions."""
    heads = [head for rule in rules for head in rule.heads]
    written = {atom.predicate for head in heads for atom in head.atoms}
    for rule in rules:
        equates = any(head.equalities for head in rule.heads)
        if equates and any(atom.predicate in written for atom in parts_of(rule.body).atoms):
            return []  # a merge might close the chain
    # Values that are invented at once may be given their ages in either order.
    found = [*_on_cycles(rules, heads, last_is_youngest=False), *_on_cycles(rules, heads, last_is_youngest=True)]
    return list(dict.fromkeys(found))


def _on_cycles(rules: Sequence[AnyRule], heads: list[Head], last_is_youngest: bool) -> list[AnyRule]:
    calls_for: dict[_Column, list[_Column]] = defaultdict(list)
    inventions = []
    for rule in filter(_applies_to_every_fact, rules):
        body = rule.body[0]
        assert isinstance(body, Atom)
        steps = _steps_to_younger(rule.head, heads, last_is_youngest)
        for start, value in enumerate(body.terms):
            younger = reachable([value], steps.__getitem__)
            for predicate, terms in rule.head.atoms:
                for at, term in enumerate(terms):
                    if term not in younger:
                        continue
                    calls_for[body.predicate, start].append((predicate, at))
                    if term != value:
                        inventions.append((rule, (body.predicate, start), (predicate, at)))
    return [rule for rule, start, end in inventions if start in reachable([end], calls_for.__getitem__)]


def _applies_to_every_fact(rule: AnyRule) -> bool:
    if len(rule.body) != 1 or len(rule.heads) != 1 or not isinstance(rule.body[0], Atom):
        return False
    terms = rule.body[0].terms
    return len({term for term in terms if isinstance(term, Variable)}) == len(terms)


def _steps_to_younger(head: Head, heads: list[Head], last_is_youngest: bool) -> dict[Term, list[Term]]:
    """Pairs of a head's terms in two columns of which every rule fills the second with the younger value."""
    steps: dict[Term, list[Term]] = defaultdict(list)
    for predicate, terms in head.atoms:
        writings = []
        for other in heads:
            writings += [_ages(other, atom, last_is_youngest) for atom in other.atoms if atom.predicate is predicate]
        for old, term in enumerate(terms):
            steps[term] += [terms[new] for new in range(len(terms)) if all(ages[new] < ages[old] for ages in writings)]
    return steps


def _ages(head: Head, atom: Atom, last_is_youngest: bool) -> list[int]:
    """What the body gave is older than all that the head invents."""
    invented: list[Term] = [*head.invented]
    if last_is_youngest:
        invented.reverse()
    return [invented.index(term) if term in invented else len(invented) for term in atom.terms]
