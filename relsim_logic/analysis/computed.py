"""Which computations may feed their own arguments without end, as the `+` of `n(x) -> n(x + 1)` does.

Values flow from a column to a variable, through computations, and on to a column of the head. A computation that
lies on no cycle of that flow sees only finitely many arguments.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence, Set

from relsim_logic.analysis.acyclicity import recursions
from relsim_logic.base.digraphs import components
from relsim_logic.language.patterns import ORDER_OPERATORS, is_number
from relsim_logic.logic.core import (
    AnyRule,
    Comparison,
    Computation,
    Computed,
    Constant,
    Term,
    computations,
    readings,
    variables,
)


def unbounded_computations(rules: Sequence[AnyRule]) -> list[tuple[AnyRule, Computation]]:
    if not any(computations(rule.body) for rule in rules):
        return []
    return [found for group in recursions(rules) for found in _in_recursion(group)]


def _in_recursion(rules: Sequence[AnyRule]) -> Iterator[tuple[AnyRule, Computation]]:
    recursive = {atom.predicate for rule in rules for atom in rule.conclusions()}
    flows: dict[Hashable, list[Hashable]] = defaultdict(list)
    suspects = []
    for number, rule in enumerate(rules):
        atoms = list(readings(rule.body).values())
        matched = set(variables(atoms))
        finite = set(variables(atom for atom in atoms if atom.predicate not in recursive))
        for atom in atoms:
            for at, term in enumerate(atom.terms):
                if term in matched - finite:
                    flows[atom.predicate, at].append((number, term))
        for computation in computations(rule.body):
            results = [one for one in variables([computation]) if one in computation.results and one not in matched]
            steps = [((number, one), (number, result)) for one in computation.arguments for result in results]
            for argument, result in steps:
                flows[argument].append(result)
            if not _steps_towards_a_bound(computation, rule, finite):
                suspects.append((rule, computation, steps))
        for head in rule.heads:
            for variable in rule.frontier():
                flows[number, variable] += [(number, invented) for invented in head.invented]
            for atom in head.atoms:
                for at, term in enumerate(atom.terms):
                    flows[number, term].append((atom.predicate, at))
    cycle_of = {member: cycle for cycle, members in enumerate(components(flows)) for member in members}
    for rule, computation, steps in suspects:
        if any(cycle_of[argument] == cycle_of[result] for argument, result in steps):
            yield rule, computation


def _steps_towards_a_bound(computation: Computation, rule: AnyRule, finite: Set[Term]) -> bool:
    """Is it like `y = x + 1` beside `x < 10`? Steps of fixed sizes between fixed bounds reach finitely many numbers."""
    if not isinstance(computation, Computed) or not computation.function.integer:
        return False
    match computation.function.integer.operation, computation.arguments:
        case ("+", (start, Constant(step))) | ("+", (Constant(step), start)) if is_number(step):
            rises = not step.startswith("-")
        case "-", (start, Constant(step)) if is_number(step):
            rises = step.startswith("-")
        case _:
            return False
    for lesser, greater in _orders(rule):
        moving, bound = (lesser, greater) if rises else (greater, lesser)
        if moving in (start, *computation.results) and (isinstance(bound, Constant) or bound in finite):
            return True
    return False


def _orders(rule: AnyRule) -> Iterator[tuple[Term, ...]]:
    """The lesser and the greater term of each `<`, `<=`, `>` and `>=`."""
    for literal in rule.body:
        if isinstance(literal, Comparison):
            operator: str = literal.operator
        elif isinstance(literal, Computed) and literal.function.integer:
            operator = literal.function.integer.operation
        else:
            continue
        if operator in ORDER_OPERATORS:
            yield literal.terms if operator.startswith("<") else literal.terms[::-1]
