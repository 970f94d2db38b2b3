"""The order in which rules run, so that `not` and aggregates see finished relations."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule
from relsim_logic.logic.lowering import relation_of

_Node = TypeVar("_Node", bound=Hashable)


def has_aggregate(rule: Rule) -> bool:
    return any(isinstance(term, p.Aggregate) for head in rule.heads for a in head.atoms for term in a.terms)


def written(rule: Rule) -> list[str]:
    return [atom.relation for head in rule.heads for atom in head.atoms if isinstance(atom, p.Atom)]


def read(rule: Rule) -> list[tuple[str, bool]]:
    """The relations of the body, each with whether it must be finished first."""
    whole = has_aggregate(rule)
    atoms = [(one.atom, True) if isinstance(one, p.Not) else (one, whole) for one in rule.body]
    return [(atom.relation, strict) for atom, strict in atoms if isinstance(atom, p.Atom)]


def dependencies(rules: Sequence[Rule]) -> dict[int | str, list[int | str]]:
    """For each rule's number, the relations that it reads; for each relation, the rules that write it."""
    needs: dict[int | str, list[int | str]] = defaultdict(list)
    for number, rule in enumerate(rules):
        needs[number] = [name for name, _ in read(rule)]
        for name in written(rule):
            needs[name].append(number)
    return needs


def stratify(rules: Sequence[Rule]) -> list[list[Rule]]:
    """Group rules into as few strata as will do, each in the order of their dependencies."""
    needs = dependencies(rules)
    level: dict[int | str, int] = {}
    strata: dict[int, list[Rule]] = defaultdict(list)
    for group in components(needs):
        numbers = sorted(member for member in group if isinstance(member, int))
        height = max((level.get(other, 0) for member in group for other in needs.get(member, ())), default=0)
        for number in numbers:
            for name in (name for name, strict in read(rules[number]) if strict):
                if name in group:
                    raise _cycle_error(rules[number], path(needs, name, number))
                height = max(height, level[name] + 1)
        level.update(dict.fromkeys(group, height))
        strata[height] += [rules[number] for number in numbers]
    return [strata[height] for height in sorted(strata) if strata[height]]


def _cycle_error(rule: Rule, cycle: Sequence[int | str]) -> InputError:
    names = [relation_of(step) or step.partition("~")[2] or step for step in cycle if isinstance(step, str)]
    kind = "an aggregate" if has_aggregate(rule) else "negation"
    shown = " <- ".join([names[-1], ("" if has_aggregate(rule) else "not ") + names[0], *names[1:]])
    hint = "a relation must be complete before it is negated or aggregated"
    return InputError(f"{kind} goes through a cycle: {shown}", hint, rule.place)


def components(edges: Mapping[_Node, Iterable[_Node]]) -> list[set[_Node]]:
    """Strongly connected components, each after all that it has edges to (Tarjan, without recursion)."""
    low: dict[_Node, int] = {}
    stack: list[_Node] = []
    found, done = [], len(edges) + sum(1 for targets in edges.values() for _ in targets)
    for root in list(edges):
        trail = [] if root in low else [(root, iter(edges[root]), len(stack))]
        if trail:
            low[root] = len(stack)
            stack.append(root)
        while trail:
            node, following, position = trail[-1]
            other = next(following, None)
            if other is None:
                trail.pop()
                if low[node] == position:
                    found.append(set(stack[position:]))
                    low.update(dict.fromkeys(stack[position:], done))
                    del stack[position:]
                elif trail:
                    low[trail[-1][0]] = min(low[trail[-1][0]], low[node])
            elif other in low:
                low[node] = min(low[node], low[other])
            else:
                low[other] = len(stack)
                trail.append((other, iter(edges.get(other, ())), len(stack)))
                stack.append(other)
    return found


def path(edges: Mapping[_Node, Iterable[_Node]], start: _Node, end: _Node) -> list[_Node]:
    """A shortest path, with both ends; empty if there is none."""
    before: dict[_Node, _Node | None] = {start: None}
    waiting = deque([start])
    while waiting and end not in before:
        node = waiting.popleft()
        for other in edges.get(node, ()):
            if other not in before:
                before[other] = node
                waiting.append(other)
    steps = [end] if end in before else []
    while steps and (previous := before[steps[-1]]) is not None:
        steps.append(previous)
    return steps[::-1]
