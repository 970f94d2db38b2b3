"""The old dump's tables, labels and types as rows that a body binds, and the joins between them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from relsim_logic.base.names import unused_name
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import X, Y
from relsim_logic.mining.inference.dumps import Dump, Relation, Value
from relsim_logic.mining.inference.guesses import LEAST_CONFIDENCE, R

_RESERVED = ("x", "y", "r", "n")
_PLAIN_NAME = re.compile(r"[A-Za-z]\w*(-[A-Za-z]\w*)*")


@dataclass(frozen=True, eq=False)
class View:
    """Each row of `relation` is one match of the body, with a value for each of `variables`."""

    owner: str
    body: tuple[p.Literal, ...]
    variables: tuple[p.Var, ...]
    relation: Relation
    joins: int = 0


def views_of(dump: Dump) -> Iterator[View]:
    """A node or an edge brings the properties that it always has, since a body needs those that it names."""
    for name, table in dump.tables.items():
        variables = _variables(table.names)
        yield View(name, (p.Row(name, table.names, variables),), variables, table)
    required = {one.owner: one.required for one in dump.schema.properties}
    for label, edges in dump.labels.items():
        names = required.get(label, [])
        variables = _variables(names)
        edge = p.Edge(label, (X, Y, R)) if names else p.Atom(label, (X, Y))
        body = (edge, *(p.Property(name, (R, one)) for name, one in zip(names, variables, strict=True)))
        rows = [(*one.ends, *(one.properties[name] for name in names)) for one in edges]
        yield View(label, body, (X, Y, *variables), Relation(("source", "target", *names), rows))
    for kind, nodes in dump.types.items():
        names = [name for name in required.get(kind, []) if name in dump.node_properties(kind)]
        variables = _variables(names)
        held = [p.Property(name, (X, one)) for name, one in zip(names, variables, strict=True)]
        rows = [(node, *(dump.properties[name][node] for name in names)) for node in sorted(nodes, key=str)]
        yield View(kind, (p.Atom(kind, (X,)), *held), (X, *variables), Relation(("id", *names), rows))


def _variables(columns: Sequence[str], others: Sequence[p.Var] = ()) -> tuple[p.Var, ...]:
    taken = [*_RESERVED, *(one.name for one in others)]
    variables = []
    for column in columns:
        name = unused_name(column if _PLAIN_NAME.fullmatch(column) else "column", taken)
        taken.append(name)
        variables.append(p.Var(name))
    return tuple(variables)


def overlap(one: set[Value], other: set[Value], share: float) -> bool:
    """Is that share of the smaller set in the larger one? An empty set overlaps nothing."""
    fewest = min(len(one), len(other))
    return fewest > 0 and len(one & other) >= share * fewest


def join_columns(view: View, table: Relation) -> Iterator[dict[int, int]]:
    """For the columns of a key of the table, the view's columns that may refer to them."""
    own = view.relation
    for key in filter(table.is_key, range(len(table.names))):
        for at, held in enumerate(own.values):
            if overlap(held, table.values[key], LEAST_CONFIDENCE):
                yield {key: at}
    alike = {at: own.names.index(name) for at, name in enumerate(table.names) if name in own.names}
    if len(alike) > 1 and len(table.projected(list(alike)).rows) == len(table.rows):
        yield alike


def joined(view: View, name: str, table: Relation, on: dict[int, int]) -> tuple[View, View]:
    """The view's rows with their partners in the table, and those that have none."""
    fresh = _variables(table.names, p.variables(view.body))
    terms = tuple(view.variables[on[at]] if at in on else one for at, one in enumerate(fresh))
    rest = [at for at in range(len(table.names)) if at not in on]
    partners = {tuple(row[at] for at in on): tuple(row[at] for at in rest) for row in table.rows}
    paired, alone = [], []
    for row in view.relation.rows:
        partner = partners.get(tuple(row[at] for at in on.values()))
        if partner is None:
            alone.append(row)
        else:
            paired.append(row + partner)
    atom, names = p.Row(name, table.names, terms), view.relation.names
    wider = Relation((*names, *(table.names[at] for at in rest)), paired)
    return (
        View(view.owner, (*view.body, atom), (*view.variables, *(fresh[at] for at in rest)), wider, view.joins + 1),
        View(view.owner, (*view.body, p.Not(atom)), view.variables, Relation(names, alone), view.joins + 1),
    )
