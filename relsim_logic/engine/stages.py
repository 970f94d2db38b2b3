"""The order in which a body with computations is matched: some joins, a computation, more joins, and so on.

An atom that holds a computed variable waits for its value. So `n(x), n(y), y = x + 1` looks each `y` up, and
does not try every pair.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Set
from typing import NamedTuple

from relsim_logic.engine.bodies import bound_by, bound_by_all, is_goal, needs, variables_of
from relsim_logic.logic.core import Computation, Literal, Variable

Body = Mapping[int, Literal]  # by position in the rule


class Stage(NamedTuple):
    """Join these literals to the rows so far, and then apply the computation, if there is one."""

    joined: tuple[int, ...]
    computed: int | None


def decidable(body: Body, bound: Collection[Variable], valued: Set[Variable]) -> dict[int, Literal]:
    """The literals that can be evaluated, sooner or later, from these variables."""
    known = set(bound)
    found: dict[int, Literal] = {}
    while ready := {at: one for at, one in body.items() if at not in found and needs(one, valued) <= known}:
        found |= ready
        known |= bound_by_all(ready.values())
    return dict(sorted(found.items()))


def next_stage(body: Body, bound: Collection[Variable], valued: Set[Variable]) -> Stage:
    pending = {at: one for at, one in body.items() if isinstance(one, Computation)}
    if not pending:
        return Stage(tuple(body), None)
    known = set(bound)
    atoms = {at: variables_of(one.terms) for at, one in body.items() if is_goal(one)}
    awaited = bound_by_all(pending.values()) - known
    wanted = {variable for one in pending.values() for variable in needs(one, valued)}
    joined: list[int] = []
    while True:
        free = [at for at, own in atoms.items() if not own & awaited]
        chosen = [at for at in free if atoms[at] & known or not atoms[at]]
        if not chosen:
            ready = [at for at, one in pending.items() if needs(one, valued) <= known]
            if ready:
                break
            # No value can be had yet. Stay with the rows so far if possible, and else go for an argument.
            missing = wanted - known
            chosen = [min(atoms, key=lambda at: (not atoms[at] & known, not atoms[at] & missing, at not in free))]
        for at in chosen:
            joined.append(at)
            known |= atoms.pop(at)
        awaited -= known
    tests = [at for at, one in body.items() if at not in pending and not is_goal(one) and needs(one, valued) <= known]
    # What only rules rows out goes before what adds values.
    computed = min(ready, key=lambda at: not bound_by(pending[at]) <= known)
    return Stage((*joined, *tests), computed)
