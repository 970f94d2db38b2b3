"""The order in which rules run, so that `not` and aggregates see finished relations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from relsim_logic.base.digraphs import components, shortest_path
from relsim_logic.base.errors import InputError
from relsim_logic.logic.core import Aggregation, AnyRule, Literal, Predicate, parts_of, without_computations
from relsim_logic.logic.lifting import shown

Dependencies = dict[int | Predicate, list[int | Predicate]]


def written(rule: AnyRule) -> list[Predicate]:
    return [atom.predicate for atom in rule.conclusions()]


def read(rule: AnyRule) -> list[Predicate]:
    return _read_by(rule.body)


def _read_by(body: Sequence[Literal]) -> list[Predicate]:
    atoms, negated, _comparisons = parts_of(without_computations(body))
    return [*(atom.predicate for atom in (*atoms, *negated)), *_folded(body)]


def _folded(body: Sequence[Literal]) -> list[Predicate]:
    return [predicate for one in body if isinstance(one, Aggregation) for predicate in _read_by(one.body)]


def read_whole(rule: AnyRule) -> list[Predicate]:
    """The predicates that must be finished before the rule runs."""
    if rule.aggregates:
        return read(rule)
    negated = parts_of(without_computations(rule.body)).negated
    return [*(atom.predicate for atom in negated), *_folded(rule.body)]


def dependencies(rules: Sequence[AnyRule]) -> Dependencies:
    """For each rule's number, the predicates that it reads; for each predicate, the rules that write it."""
    needs: Dependencies = defaultdict(list)
    for number, rule in enumerate(rules):
        needs[number] += read(rule)
        for predicate in written(rule):
            needs[predicate].append(number)
    return needs


def stratify(rules: Sequence[AnyRule]) -> list[list[AnyRule]]:
    """Group rules into as few strata as will do, each in the order of their dependencies."""
    needs = dependencies(rules)
    level: dict[int | Predicate, int] = {}
    strata: dict[int, list[AnyRule]] = defaultdict(list)
    for group in components(needs):
        numbers = sorted(member for member in group if isinstance(member, int))
        height = max((level.get(other, 0) for member in group for other in needs.get(member, ())), default=0)
        for number in numbers:
            for predicate in read_whole(rules[number]):
                if predicate in group:
                    raise _cycle_error(rules[number], shortest_path(needs, predicate, number))
                height = max(height, level[predicate] + 1)
        level.update(dict.fromkeys(group, height))
        strata[height] += [rules[number] for number in numbers]
    return [strata[height] for height in sorted(strata) if strata[height]]


def _cycle_error(rule: AnyRule, cycle: Sequence[int | Predicate]) -> InputError:
    names = [step.name or shown(step) for step in cycle if isinstance(step, Predicate)]
    is_aggregate = rule.aggregates or cycle[0] in _folded(rule.body)
    kind, first = ("an aggregate", names[0]) if is_aggregate else ("negation", f"not {names[0]}")
    hint = "a relation must be complete before it is negated or aggregated"
    steps = " <- ".join([names[-1], first, *names[1:]])
    return InputError(f"{kind} goes through a cycle: {steps}", hint, rule.place)
