"""`schema`: a schema that covers all of a database."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from relsim_logic.base.errors import notify, plural
from relsim_logic.base.limits import Budget
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Declared
from relsim_logic.language.declarations import Columns, Foreign, Key
from relsim_logic.language.rules import Schema
from relsim_logic.mining.findings import Bar
from relsim_logic.mining.node_rules import NodeRules
from relsim_logic.mining.records import Records, can_state, declared_by, records_of


@dataclass(frozen=True)
class Description:
    """`str` gives a rules file, with a comment for each thing that is left out."""

    schema: Schema
    left_out: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"schema": str(self.schema), "left_out": list(self.left_out)}

    def __str__(self) -> str:
        *lines, closing = str(self.schema).split("\n")
        return "\n".join([*lines, *(f"  # Left out: {part}" for part in self.left_out), closing])


def schema_of(graph: Graph, *, name: str = "data") -> Schema:
    """The data's types, labels, properties and tables, with the keys and foreign keys that a database declares.

    The data obeys it. A notice names whatever had to be left out for that.
    """
    return describe(graph, name).schema


def describe(graph: Graph, name: str) -> Description:
    store = stored(graph)
    everything, left_out = records_of(store)
    nodes = NodeRules(store, Bar(1, 1.0), Budget.unlimited())
    signatures = tuple(signature for signature, _ in nodes.signatures())
    tables = {records.owner: records for records in everything if records.is_table}
    shorthands = []
    for declaration in declared_by(store):
        if objection := _objection(declaration, tables):
            left_out.append(f"{str(declaration).removesuffix('.')}: {objection}")
        else:
            shorthands.append(declaration)
    for part in left_out:
        notify(f"the schema leaves out {part}")
    schema = replace(
        Schema(name, tuple(store.edges), tuple(store.types), signatures),
        tables=tuple(_columns(records, store.declared.get(owner)) for owner, records in tables.items()),
        properties=tuple(_columns(records, None) for records in everything if not records.is_table),
        shorthands=tuple(shorthands),
    )
    return Description(schema, tuple(left_out))


def _columns(records: Records, declared: Declared | None) -> Columns:
    """A column that the database lets be null gets its `?` even if it has none today."""
    optional = {name for name in records.names if not records.present(name).all()}
    if declared:
        optional.update(name for name in records.names if name not in declared.required)
    return Columns(records.owner, records.names, frozenset(optional))


def _objection(declaration: Key | Foreign, tables: dict[str, Records]) -> str | None:
    if not can_state(declaration, tables):
        return "it names a table or a column that the data lacks"
    table = tables[declaration.owner]
    if isinstance(declaration, Foreign):
        faults = table.dangling(declaration, tables[declaration.table])
    else:
        faults = table.repeats(declaration.columns)
    if not len(faults):
        return None
    objection = f"it is broken by {plural(len(faults), 'row')}"
    is_about_nulls = not any(table.present(name)[faults].all() for name in declaration.columns)
    return f"{objection}, since null equals null here" if is_about_nulls else objection
