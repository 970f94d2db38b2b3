"""`link(x, y: ATOMS)` as a join.

Each atom becomes a chain of goals, one for each factor of its pattern. One more goal keeps `x` to the
nodes that are asked for. A join that is too large raises `StepTooLarge`, so the caller tries fewer nodes.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count, pairwise

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import existence_plan
from relsim_logic.data.store import Store
from relsim_logic.engine.joins.conjunctive import solve
from relsim_logic.engine.joins.goals import Constant, Goal, Slot
from relsim_logic.engine.joins.table import Table
from relsim_logic.language import patterns as p
from relsim_logic.logic import core
from relsim_logic.logic.equalities import solution
from relsim_logic.logic.lowering import term_of

MatrixOf = Callable[[m.Plan], exact.Matrix]


def link_rows(store: Store, matrix_of: MatrixOf, link: p.Link, nodes: Array) -> exact.Matrix:
    """The rows of the link's 0/1 matrix for these nodes, which are in order."""
    shape = len(nodes), store.size
    slot_of = _slots(store, link)
    if slot_of is None:
        return exact.zeros(*shape)
    source, target = slot_of[link.source], slot_of[link.target]
    goals = [Goal([Table([nodes.astype(np.int32)], ordered=True)], (source,))]
    stop_numbers = count()
    for atom in link.atoms:
        if pattern := p.as_pattern(atom):
            factors = m.factors(existence_plan(pattern)) or (m.IDENTITY,)
            stops = [f"stop {next(stop_numbers)}" for _ in factors[1:]]
            slots = [slot_of[atom.terms[0]], *stops, slot_of[atom.terms[-1]]]
            for factor, ends in zip(factors, pairwise(slots), strict=True):
                goals.append(Goal([_pairs(store, matrix_of, factor)], ends))
    sources, targets = solve(goals, [source, target], step=f"the step {link}").columns
    return exact.ones_at(nodes.searchsorted(sources), targets, shape)


def _slots(store: Store, link: p.Link) -> dict[p.Term, Slot] | None:
    """Each term's variable or node, once the equalities are solved. None if the link can hold nowhere."""
    equalities = [core.equal(*map(term_of, atom.terms)) for atom in link.atoms if p.is_equality(atom)]
    binding = solution(equalities)
    if binding is None:
        return None
    terms: list[p.Term] = []
    for atom in link.atoms:
        terms += [term for term in atom.terms if isinstance(term, p.Var) or p.as_pattern(atom)]
    slot_of: dict[p.Term, Slot] = {}
    for term in terms:
        (value,) = core.substituted_terms([term_of(term)], binding)
        if isinstance(value, core.Variable):
            slot_of[term] = value
        elif (node := store.id_list.find(value.value)) is not None:
            slot_of[term] = Constant(node)
        else:
            return None  # the link needs a node that the graph lacks
    return slot_of


def _pairs(store: Store, matrix_of: MatrixOf, plan: m.Plan) -> Table:
    """The pairs of nodes that the plan joins."""
    if isinstance(plan, m.Edge) and plan.label in store.edges:
        # Kept with the graph, so that the next query finds the table's indexes.
        if plan not in store.derived:
            ends = store.edges[plan.label]
            store.derived[plan] = Table(ends[::-1]) if plan.backward else Table(ends, ordered=True)
        return store.derived[plan]
    sources, targets, _ = exact.entries(matrix_of(m.Support(plan)))
    return Table([sources.astype(np.int32), targets.astype(np.int32)])
