"""`repair`'s chase where there are tables, properties or parallel edges.

It adds rows, edges and properties, and may merge nodes. It never changes or merges a value, or an edge's identity.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import ViolationError
from relsim_logic.data import values
from relsim_logic.data.contents import Contents, store_of
from relsim_logic.data.store import EdgeRows, Store
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.strata import read, written
from relsim_logic.language.printing import quoted
from relsim_logic.language.rules import Schema, without_negation
from relsim_logic.logic import ids
from relsim_logic.logic.core import NULL, AnyRule, Kind, Predicate, Variable, property_of, substituted, table_of
from relsim_logic.logic.lowering import Lowering
from relsim_logic.operations.columns import Piece, first_places, narrowed, one_column
from relsim_logic.operations.fit import require_tables, source_lowering
from relsim_logic.operations.loading import WITH_VALUES, Loader
from relsim_logic.operations.naming import value_texts
from relsim_logic.operations.programs import prepared_chase

_NONE = np.empty(0, np.int32)


class Mending:
    """The chased `store`, and what has changed, as in a `Repair`."""

    def __init__(self, schema: Schema, store: Store, merge_nodes: bool) -> None:
        require_tables(schema, store)
        self._lowering = source_lowering(schema, store, set(store.edge_rows))
        self._loader = Loader(store, self._lowering.identified)
        own = list(_chaseable(schema, self._lowering))
        rules = [*self._lowering.definition_rules(), *own]
        used = dict.fromkeys(one for rule in rules for one in (*read(rule), *written(rule)) if one.kind in WITH_VALUES)
        for predicate in used:
            self._loader.load_whole(predicate)
        self._database = self._loader.database()
        self._given = {predicate: self._database.table(predicate) for predicate in used}
        self._becomes = np.arange(self._database.values.size, dtype=np.int32)
        self._chase(rules, merge_nodes)
        self._codes = self._becomes[self._loader.element_codes]
        self._texts = value_texts(self._database.values, [])
        self.added: Counter[str] = Counter()
        self.conflicts: list[dict[str, str]] = []
        self.invented = 0
        self.store = replace(store_of(self._contents()), declared=store.declared)

    def _chase(self, rules: list[AnyRule], merge_nodes: bool) -> None:
        def follow(mapping: Array) -> None:
            self._becomes = mapping[self._becomes]

        unfilled = {rule: _optional_blanks(rule, self._lowering) for rule in rules}
        chase = prepared_chase(self._database, [_with_nulls(rule, unfilled[rule]) for rule in rules])
        chase.merge_constants, chase.on_merge, chase.unfilled = merge_nodes, follow, unfilled
        if merge_nodes:
            codes, nodes = self._loader.element_codes, self._loader.contents.ids
            fixed = [codes[len(nodes) :]]
            for predicate, table in self._given.items():
                fixed += table.columns if predicate.kind is Kind.TABLE else table.columns[1:]
            chase.fixed = np.unique(np.concatenate(fixed)).tolist()
            # Of two merged nodes, one whose id starts with _: is the one to go.
            self._database.values.mark_invented(arrays.matching(self._database.values.given, "^" + ids.MARK))
        try:
            chase.run(rules)
        except ViolationError as error:
            raise type(error)(error.cause, "mend the data", error.place) from None

    @property
    def merged(self) -> dict[str, str]:
        nodes = self._loader.contents.ids
        moved = np.flatnonzero((self._codes != self._loader.element_codes)[: len(nodes)])
        gone, kept = arrays.take(nodes, moved), arrays.take(self._texts, self._codes[moved])
        return dict(zip(gone.to_pylist(), kept.to_pylist(), strict=True))

    def _contents(self) -> Contents:
        source, schema = self._loader.contents, self._lowering.schema
        edges = {label: self._edges(label) for label in dict.fromkeys([*source.edges, *schema.labels])}
        types = {name: self._members(name) for name in dict.fromkeys([*source.types, *schema.fact_types])}
        names = dict.fromkeys([*source.node_columns, *schema.property_names(of_edges=False)])
        properties = {name: self._property(name, of_edges=False) for name in names}
        is_node = np.zeros(len(self._texts), bool)
        for column in (*(end for table in edges.values() for end in table.columns[:2]), *types.values()):
            is_node[column] = True
        for places, _ in properties.values():
            is_node |= places >= 0
        nodes = np.flatnonzero(is_node)
        if (arrays.lengths(values.blank_for_null(arrays.take(self._texts, nodes))) == 0).any():
            raise ViolationError("the constraints would make a node of a null or of an empty text", "mend the data")
        self.invented = len(np.setdiff1d(nodes, self._codes))
        numbers = first_places(nodes, len(is_node))
        return Contents(
            arrays.take(self._texts, nodes),
            {name: numbers[members] for name, members in types.items()},
            self._edge_rows(edges, numbers),
            {name: values.taken(column, places[nodes]) for name, (places, column) in properties.items()},
            source.tables | {one.owner: self._table(table_of(one)) for one in schema.tables},
        )

    def _edges(self, label: str) -> Table:
        table = self._database.table(self._lowering.predicate(label, 2))
        rows = self._loader.contents.edges.get(label, EdgeRows(_NONE, _NONE))
        if table.arity > 2:  # edges with identities stay apart, though their ends merge
            before = len(rows.sources)
        else:
            before = Table.of([self._codes[rows.sources], self._codes[rows.targets]]).size
        self.added[label] = table.size - before
        order = np.lexsort(table.columns[::-1])
        return Table([column[order] for column in table.columns])

    def _members(self, name: str) -> Array:
        (nodes,) = self._database.table(self._lowering.predicate(name, 1)).columns
        before = self._codes[self._loader.contents.types.get(name, _NONE)]
        self.added[":" + name] = len(nodes) - len(np.unique(before))
        return nodes

    def _edge_rows(self, edges: dict[str, Table], numbers: Array) -> dict[str, EdgeRows]:
        identities = {label: table.columns[2] for label, table in edges.items() if len(table.columns) > 2}
        if np.bincount(np.concatenate([_NONE, *identities.values()]), minlength=1).max() > 1:
            raise ViolationError("the constraints would give two edges one identity", "mend the data")
        rows = {label: EdgeRows(numbers[one.columns[0]], numbers[one.columns[1]]) for label, one in edges.items()}
        declared = self._lowering.schema.property_names(of_edges=True)
        for name in dict.fromkeys([*self._loader.store.edge_columns, *declared]):
            places, column = self._property(name, of_edges=True)
            for label, own in identities.items():
                rows[label].columns[name] = narrowed(values.taken(column, places[own]))
        return rows

    def _new_rows(self, predicate: Predicate) -> Table:
        table = self._database.table(predicate)
        if predicate not in self._given:
            return table
        given = Table.of([self._becomes[column] for column in self._given[predicate].columns])
        return table.where(~given.holds(table.columns, table.size))

    def _extended(self, field: pa.Field, column: values.Column, codes: Array) -> tuple[pa.Field, values.Column]:
        """The column with these values after its own. They take its type, except that an invented one is text."""
        is_invented = self._database.values.is_invented(codes)
        later = [Piece(arrays.take(self._texts, codes[chosen])) for chosen in (~is_invented, is_invented)]
        field, whole = one_column(field.name, [Piece(column, field), *later])
        known_first = np.argsort(is_invented, kind="stable")  # the order of the codes in `whole`
        places = len(column) + np.argsort(known_first)
        return field, values.taken(whole, np.concatenate([np.arange(len(column)), places]))

    def _table(self, predicate: Predicate) -> pa.Table:
        table, new = self._loader.store.tables[predicate.name], self._new_rows(predicate)
        if not new.size:
            return table
        self.added[f"rows of {predicate.name}"] = new.size
        codes = dict(zip(predicate.columns, new.columns, strict=True))
        extended = [self._extended(field, table[field.name], codes[field.name]) for field in table.schema]
        return pa.table([column for _, column in extended], schema=pa.schema([field for field, _ in extended]))

    def _property(self, name: str, of_edges: bool) -> tuple[Array, values.Column]:
        """A property's values, and the place of each owner's: its own, or that of the first node merged into it."""
        given, cells = self._loader.property(name, of_edges)
        new = self._new_rows(property_of(name, of_edges))
        new = new.where(~self._database.values.is_null(new.columns[1]))
        self.added[f"values of {name}"] += new.size
        _, column = self._extended(cells.field, cells.values, new.columns[1])
        before = np.concatenate([self._loader.element_codes[given.elements], new.columns[0]])
        owners = np.concatenate([self._codes[given.elements], new.columns[0]])
        by_precedence = np.argsort(before != owners, kind="stable")
        firsts = first_places(owners[by_precedence], len(self._texts))
        places = np.append(by_precedence, -1)[firsts]  # -1, for no value, stays -1
        later = np.flatnonzero(places[owners] != np.arange(len(owners)))
        kept, dropped = (values.as_text(values.taken(column, rows)) for rows in (places[owners[later]], later))
        for at in np.flatnonzero(arrays.to_numpy(pc.not_equal(kept, dropped))).tolist():
            row = later[at]
            owner, one, other = self._texts[int(before[row])].as_py(), kept[at].as_py(), dropped[at].as_py()
            is_derived = max(row, places[owners[row]]) >= len(given.elements)
            if is_derived:
                cause = f"the constraints would give {quoted(owner)} two values of {name}"
                raise ViolationError(f"{cause}: {quoted(one)}, {quoted(other)}", "mend the data")
            self.conflicts.append({"node": owner, "column": name, "kept": one, "dropped": other})
        return places, column


def _chaseable(schema: Schema, lowering: Lowering) -> Iterator[AnyRule]:
    """The constraints that say exactly what to add. `... or x = null`, as in `foreign`, asks it of other values."""
    for rule in schema.narrow_constraints:
        lowered = lowering.rule(without_negation(rule))
        if lowered is None:
            continue
        body, heads = list(lowered.body), []
        for head in lowered.heads:
            says_null = not head.atoms and len(head.equalities) == 1 and NULL in head.equalities[0].terms
            if says_null and len(lowered.heads) > 1:
                body.append(head.equalities[0]._replace(operator="!="))
            else:
                heads.append(head)
        if len(heads) < 2 and all(predicate.is_stored for predicate in written(lowered)):
            yield replace(lowered, body=tuple(body), heads=tuple(heads), origin=rule)


def _optional_blanks(rule: AnyRule, lowering: Lowering) -> set[Variable]:
    """The variables after `exists` that only fill one column that may be null. There, null is what to add."""
    if not rule.heads:
        return set()
    uses = Counter(rule.head.terms())
    optional = [
        term
        for predicate, terms in rule.head.atoms
        for at, term in enumerate(terms)
        if lowering.allows_null(predicate, at)
    ]
    return {one.variable for one in rule.head.exists if uses[one.variable] == 1 and one.variable in optional}


def _with_nulls(rule: AnyRule, blanks: set[Variable]) -> AnyRule:
    if not blanks:
        return rule
    atoms = tuple(substituted(atom, dict.fromkeys(blanks, NULL)) for atom in rule.head.atoms)
    exists = tuple(one for one in rule.head.exists if one.variable not in blanks)
    return replace(rule, heads=(rule.head._replace(atoms=atoms, exists=exists),))
