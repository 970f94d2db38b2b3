"""`link(x, y: ATOMS)` as a join.

Each atom becomes a chain of goals, one for each factor of its pattern. One more goal keeps `x` to the
nodes that are asked for. A join that is too large raises `StepTooLarge`, so the caller tries fewer nodes.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count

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
from relsim_logic.logic.lowering import unify

MatrixOf = Callable[[m.Plan], exact.Matrix]


def link_rows(store: Store, matrix_of: MatrixOf, link: p.Link, nodes: Array) -> exact.Matrix:
    """The rows of the link's 0/1 matrix for these nodes, which are in order."""
    shape = len(nodes), store.size
    terms = {term for atom in link.atoms for term in atom.terms}
    constants = {term: store.id_list.find(term.value) for term in terms if isinstance(term, p.Const)}
    binding, clashes = unify((atom.terms for atom in link.atoms if p.is_equality(atom)), p.variables(link.atoms))
    used = {binding.get(term, term) for term in terms if isinstance(term, p.Var)}
    used.update(term for atom in link.atoms if not p.is_equality(atom) for term in atom.terms)
    if clashes or any(constants[term] is None for term in used if isinstance(term, p.Const)):
        return exact.zeros(*shape)

    def slot(term: p.Term) -> Slot:
        value = binding.get(term, term) if isinstance(term, p.Var) else term
        if not isinstance(value, p.Const):
            return value
        node = constants[value]
        assert node is not None  # a link that needs an absent node has no rows, as found above
        return Constant(node)

    goals = [Goal([Table([nodes.astype(np.int32)], ordered=True)], (slot(link.source),))]
    stops = count()
    for atom in link.atoms:
        if pattern := p.as_pattern(atom):
            factors = m.factors(existence_plan(pattern)) or (m.IDENTITY,)
            slots = [slot(atom.terms[0]), *(f"stop {next(stops)}" for _ in factors[1:]), slot(atom.terms[-1])]
            for at, factor in enumerate(factors):
                goals.append(Goal([_pairs(store, matrix_of, factor)], (slots[at], slots[at + 1])))
    sources, targets = solve(goals, [slot(link.source), slot(link.target)], step=f"the step {link}").columns
    return exact.from_entries(nodes.searchsorted(sources), targets, np.ones(len(sources), np.int64), shape)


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
