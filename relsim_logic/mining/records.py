"""The rows of a table, the nodes of a type and the edges of a label, in one shape, as rules see them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.data import values
from relsim_logic.data.contents import contents_of
from relsim_logic.data.repeats import combined_codes, value_codes
from relsim_logic.data.store import Declared, Store
from relsim_logic.language.declarations import Foreign, Key
from relsim_logic.language.printing import name_text

ENDS = ("source", "target")


class Records:
    """`names` are the columns or the properties. `identity` has the columns that tell a node or an edge."""

    def __init__(
        self, owner: str, size: int, columns: dict[str, values.Column], identity: dict[str, pa.Array] | None = None
    ) -> None:
        self.owner, self.size, self.names = owner, size, tuple(columns)
        self.is_table, self.identity = identity is None, identity or {}
        self._columns = self.identity | columns
        self._texts: dict[str, pa.Array] = {}
        self._codes: dict[str, Array] = {}

    @property
    def key_candidates(self) -> tuple[str, ...]:
        """In a key of edges, `source` and `target` are their ends."""
        if tuple(self.identity) != ENDS:
            return self.names
        ambiguous = set(ENDS) & set(self.names)
        return tuple(name for name in (*ENDS, *self.names) if name not in ambiguous)

    def present(self, name: str) -> Array:
        return values.present(self._columns[name])

    def texts(self, name: str) -> pa.Array:
        if name not in self._texts:
            self._texts[name] = values.as_text(self._columns[name])
        return self._texts[name]

    def codes(self, name: str) -> Array:
        if name not in self._codes:
            self._codes[name] = value_codes(self.texts(name))
        return self._codes[name]

    def groups(self, names: Sequence[str]) -> Array:
        """A small number that records share if they agree on these. Null agrees with null."""
        return combined_codes([self.codes(name) for name in names])

    @cached_property
    def _distinct_rows(self) -> Array:
        """Rows that differ only in a value's type are one row to rules. That takes a column of mixed types."""
        if any(pa.types.is_union(column.type) for column in self._columns.values()):
            return np.sort(np.unique(self.groups(self.names), return_index=True)[1])
        return np.arange(self.size)

    def filled(self, names: Sequence[str]) -> Array:
        """The records that have a value for each of these."""
        rows = self._distinct_rows if self.is_table else np.arange(self.size)
        for name in names:
            rows = rows[self.present(name)[rows]]
        return rows

    def subjects(self, names: Sequence[str]) -> Array:
        """The records that a key on these speaks of: every row, but only the nodes and edges that have them."""
        return self.filled(() if self.is_table else names)

    def repeats(self, names: Sequence[str]) -> Array:
        """The subjects that agree on these with an earlier one."""
        rows = self.subjects(names)
        return np.delete(rows, np.unique(self.groups(names)[rows], return_index=True)[1])

    def dangling(self, foreign: Foreign, parent: Records) -> Array:
        """The rows that break the foreign key."""
        rows, parts = self.filled(foreign.columns), []
        for own, other in zip(foreign.columns, foreign.to_columns, strict=True):
            parts.append(value_codes(pa.concat_arrays([self.texts(own), parent.texts(other)])))
        codes = combined_codes(parts)
        return rows[~np.isin(codes[rows], codes[self.size :])]

    def holds_integers(self, name: str) -> bool:
        return bool(pc.all(pc.match_substring_regex(self.texts(name), r"^-?[0-9]+$")).as_py())

    def shown(self, row: int, names: Sequence[str]) -> dict[str, str | None]:
        return {name: self.texts(name)[int(row)].as_py() for name in names}


def records_of(store: Store) -> tuple[list[Records], list[str]]:
    """The tables, and the types and labels that need `properties`. Also what no schema can declare, and why."""
    for name in store.tables:
        if name in store.types or name in store.edges:
            raise InputError(f"{name} is both a table and a label or a type, which no schema can say", "rename one")
    ambiguous = store.types.keys() & store.edges.keys()
    of_nodes, node_omissions = _of_nodes(store, ambiguous)
    of_edges, edge_omissions = _of_edges(store, ambiguous)
    of_tables = [
        Records(name, len(table), dict(zip(table.column_names, table.columns, strict=True)))
        for name, table in store.tables.items()
    ]
    return [*of_nodes, *of_edges, *of_tables], [*node_omissions, *edge_omissions]


def _of_nodes(store: Store, ambiguous: set[str]) -> tuple[list[Records], list[str]]:
    """An `ambiguous` name is both a type and a label, and so can declare no properties."""
    contents, omissions = contents_of(store), []
    types = {name: nodes for name, nodes in contents.types.items() if name not in ambiguous}
    is_owned = np.zeros(len(contents.ids), bool)
    for nodes in types.values():
        is_owned[nodes] = True
    holders = {name: values.present(column) for name, column in contents.node_columns.items()}
    for name, is_held in list(holders.items()):
        if (strays := np.flatnonzero(is_held & ~is_owned)).size:
            node = name_text(contents.ids[int(strays[0])].as_py())
            omissions.append(f"the property {name_text(name)}: the node {node} has it, and no type that can declare it")
            del holders[name]

    found = []
    for owner, nodes in types.items():
        names = [name for name, is_held in holders.items() if is_held[nodes].any()]
        if names:
            columns = {name: values.taken(contents.node_columns[name], nodes) for name in names}
            found.append(Records(owner, len(nodes), columns, {"(id)": arrays.take(contents.ids, nodes)}))
    return found, omissions


def _of_edges(store: Store, ambiguous: set[str]) -> tuple[list[Records], list[str]]:
    found, omissions = [], []
    barred: set[str] = set()
    for label in sorted(ambiguous & store.edge_rows.keys()):
        barred.update(store.edge_rows[label].columns)
        omissions.append(f"the parallel edges and the edge properties of {name_text(label)}, which is also a type")
    for label, edges in store.edge_rows.items():
        if label not in ambiguous:
            ends = {"source": arrays.take(store.ids, edges.sources), "target": arrays.take(store.ids, edges.targets)}
            columns = {name: column for name, column in edges.columns.items() if name not in barred}
            found.append(Records(label, len(edges.sources), columns, ends))
    return found, omissions


def declared_by(store: Store) -> list[Key | Foreign]:
    """The keys and foreign keys that a database declares, table by table."""
    found: list[Key | Foreign] = []
    for name in store.tables:
        declared = store.declared.get(name, Declared())
        found += [Key(name, columns) for columns in declared.keys]
        found += [Foreign(name, one.columns, one.table, one.to_columns) for one in declared.references]
    return list(dict.fromkeys(found))


def can_state(declaration: Key | Foreign, tables: dict[str, Records]) -> bool:
    """Are its tables and columns there, each once?"""
    sides = [(declaration.owner, declaration.columns)]
    if isinstance(declaration, Foreign):
        sides.append((declaration.table, declaration.to_columns))
    for name, columns in sides:
        if name not in tables or not columns or len(columns) != len(declaration.columns):
            return False
        if len(set(columns)) < len(columns) or not set(columns) <= set(tables[name].names):
            return False
    return True
