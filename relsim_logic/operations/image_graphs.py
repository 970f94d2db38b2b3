"""The nodes and edges of an image, with the properties that rules set and those that follow by themselves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import plural
from relsim_logic.data import values
from relsim_logic.data.contents import Contents
from relsim_logic.data.store import EdgeRows, Store
from relsim_logic.language.printing import quoted
from relsim_logic.language.rules import Mapping
from relsim_logic.logic.core import Kind, Side
from relsim_logic.logic.mappings import carried_identity, identified_labels
from relsim_logic.operations.columns import Piece, first_places, narrowed, one_column, rows_of
from relsim_logic.operations.conclusions import Conclusions, Part
from relsim_logic.operations.fit import Names
from relsim_logic.operations.naming import unstorable

_NONE = np.empty(0, np.int32)


class ImageGraph:
    """Until `contents` is asked for, a node or an identity is its number in the run.

    `left_behind` counts what the source schema does not declare, and what could not follow.
    """

    def __init__(self, mapping: Mapping, run: Conclusions, passed: Names, like: Store) -> None:
        self._mapping, self._run, self._like = mapping, run, like
        self._source, self._codes = run.loader.contents, run.loader.element_codes
        self._size = run.database.values.size
        self._edges: dict[str, EdgeRows] = {}
        self._identities: dict[str, Array] = {}
        self._read_edges(passed.labels)
        self._of_nodes, self._of_edges = self._set_by_rules(Kind.NODE_PROPERTY), self._set_by_rules(Kind.EDGE_PROPERTY)
        self._types = self._read_types(passed.types)
        owners = [part.owners for parts in self._of_nodes.values() for part in parts]
        self._is_node = self._marked([*_ends(self._edges), *self._types.values(), *owners])
        self._require_ids()
        self.left_behind: list[str] = []
        self._follow()

    def _marked(self, columns: Sequence[Array]) -> Array:
        marks = np.zeros(self._size, bool)
        for column in columns:
            marks[column] = True
        return marks

    def _read_edges(self, passed: Sequence[str]) -> None:
        for label in self._mapping.target.labels:
            columns = self._run.database.table(self._run.target.predicate(label, 2)).columns
            if len(columns) > 2:
                order = np.lexsort(columns[::-1])
                columns = tuple(column[order] for column in columns)
                self._identities[label] = columns[2]
            self._edges[label] = EdgeRows(columns[0], columns[1])
        self._require_one_edge_each()
        for label in passed:
            rows = self._source.edges[label]
            self._edges[label] = EdgeRows(self._codes[rows.sources], self._codes[rows.targets], rows.columns)

    def _require_one_edge_each(self) -> None:
        uses = np.bincount(np.concatenate([_NONE, *self._identities.values()]), minlength=1)
        if uses.max() > 1:
            one, other, *_ = self._edges_named(int(uses.argmax()))
            raise unstorable(f"{one} and {other} would have one identity", "what stands after `as` names one edge")

    def _edges_named(self, identity: int) -> list[str]:
        found = []
        for label, identities in self._identities.items():
            rows = self._edges[label]
            for at in np.flatnonzero(identities == identity)[:2]:
                source, target = self._shown(rows.sources[at]), self._shown(rows.targets[at])
                found.append(f"the edge ({source}, {label}, {target})")
        return found

    def _shown(self, code: int) -> str:
        text = self._run.texts[int(code)].as_py()
        return "null" if text is None else quoted(text)

    def _set_by_rules(self, kind: Kind) -> dict[str, list[Part]]:
        found = defaultdict(list)
        for predicate in self._run.properties(kind):
            for part in self._run.parts(predicate):
                # A null sets nothing. One gets here only from data that breaks its schema.
                found[predicate.name].append(_some_of(part, np.flatnonzero(values.present(part.pieces[0].values))))
        return found

    def _read_types(self, passed: Sequence[str]) -> dict[str, Array]:
        mapping, run = self._mapping, self._run
        types = {name: self._codes[nodes] for name, nodes in self._source.types.items()}
        kept = {name: types[name] for name in passed}
        if mapping.keeps_annotations:  # they follow each node but those whose edges are all gone
            old_ends = [self._codes[end] for end in _ends(self._source.edges)]
            stays = self._marked(_ends(self._edges)) | ~self._marked(old_ends)
            kept = {name: nodes[stays[nodes]] for name, nodes in types.items()} | kept
        for name in (*mapping.target.fact_types, *mapping.carried_types):
            kept[name] = run.database.table(run.target.predicate(name, 1)).columns[0]
        return kept

    def _require_ids(self) -> None:
        is_unfit = self._is_node & (arrays.lengths(values.blank_for_null(self._run.texts)) == 0)
        if not is_unfit.any():
            return
        code = int(is_unfit.argmax())
        places = [
            f"an end of an edge {label}"
            for label, rows in self._edges.items()
            if code in rows.sources or code in rows.targets
        ]
        places += [f"a node of the type {name}" for name, nodes in self._types.items() if code in nodes]
        cause = f"{self._shown(code)} would be {places[0] if places else 'a node with a property'}"
        raise unstorable(cause, f"let the rule ask for a value that is != {self._shown(code)}")

    def _follow(self) -> None:
        """An undeclared property goes wherever its node or edge does, as a node or as an edge."""
        run, schema = self._run, self._mapping.source
        _, origins, identities = run.database.table(carried_identity(Side.TARGET)).columns
        has_followed = self._is_node | self._marked([origins])
        on_edges = [name for label in run.loader.edge_elements for name in self._source.edges[label].columns]
        for of_edges, names in ((False, list(self._source.node_columns)), (True, on_edges)):
            for name in dict.fromkeys(names):
                if name not in schema.property_names(of_edges):
                    owners = self._carry(name, of_edges, origins, identities)
                    if lost := int((~has_followed[owners]).sum()):
                        kind = "edge" if of_edges else "node"
                        self.left_behind.append(f"{plural(lost, 'value')} of the {kind} property {name}")
        self._count_parallels(has_followed)
        self._count_types()

    def _carry(self, name: str, of_edges: bool, origins: Array, identities: Array) -> Array:
        """Set a property on its owners that are nodes now, and on the edges that they became. Returns all owners."""
        given, cells = self._run.loader.property(name, of_edges)
        owners = self._codes[given.elements]
        whole = Part(owners, [Piece(cells.values, cells.field)])
        self._of_nodes[name].append(_some_of(whole, np.flatnonzero(self._is_node[owners])))
        rows = first_places(owners, self._size)[origins]
        has_value = rows >= 0
        self._of_edges[name].append(Part(identities[has_value], [cells.piece(rows[has_value])]))
        return owners

    def _count_parallels(self, has_followed: Array) -> None:
        declared, _ = identified_labels(self._mapping)
        for label, elements in self._run.loader.edge_elements.items():
            rows, stays = self._source.edges[label], ~has_followed[self._codes[elements]]
            pairs = arrays.pack(rows.sources[stays], rows.targets[stays])
            if label not in declared and (lost := len(pairs) - len(arrays.sorted_distinct(pairs))):
                self.left_behind.append(f"{plural(lost, 'parallel edge')} of {label}")

    def _count_types(self) -> None:
        if self._mapping.source.types:
            return
        for name, nodes in self._source.types.items():
            has_type = self._marked([self._types.get(name, _NONE)])
            lost = int((~has_type[self._codes[nodes]]).sum())
            if lost and name not in self._mapping.source.fact_types:
                self.left_behind.append(f"the type {name} of {plural(lost, 'node')}")

    def contents(self) -> Contents:
        nodes = np.flatnonzero(self._is_node)
        numbers = first_places(nodes, self._size)
        node_columns = {}
        for name, parts in self._of_nodes.items():
            places, column = self._property(name, parts, of_edges=False)
            node_columns[name] = values.taken(column, places[nodes])
        edges = {
            label: EdgeRows(numbers[rows.sources], numbers[rows.targets], dict(rows.columns))
            for label, rows in self._edges.items()
        }
        for name, parts in self._of_edges.items():
            places, column = self._property(name, parts, of_edges=True)
            for label, identities in self._identities.items():
                edges[label].columns[name] = narrowed(values.taken(column, places[identities]))
        types = {name: numbers[members] for name, members in self._types.items()}
        return Contents(arrays.take(self._run.texts, nodes), types, edges, node_columns)

    def _property(self, name: str, parts: Sequence[Part], of_edges: bool) -> tuple[Array, values.Column]:
        """A property's values, and for each node or identity the place of its own among them, or -1."""
        _, column = one_column(name, [part.pieces[0] for part in parts], self._field_like(name, of_edges))
        owners = np.concatenate([part.owners for part in parts])
        places = first_places(owners, self._size)
        later = np.flatnonzero(places[owners] != np.arange(len(owners)))
        first, again = (values.as_text(values.taken(column, rows)) for rows in (places[owners[later]], later))
        if not first.equals(again):
            at = int(arrays.to_numpy(pc.not_equal(first, again)).argmax())
            owner = int(owners[later[at]])
            subject = self._edges_named(owner)[0] if of_edges else f"the node {self._shown(owner)}"
            both = f"{quoted(first[at].as_py())} and {quoted(again[at].as_py())}"
            cause = f"{subject} would have two values of {name}, {both}"
            raise unstorable(cause, "a property has one value; edges or a table hold several")
        return places, column

    def _field_like(self, name: str, of_edges: bool) -> pa.Field | None:
        holders = [rows.columns for rows in self._like.edge_rows.values()] if of_edges else [self._like.typed_columns]
        return next((pa.field(name, columns[name].type) for columns in holders if name in columns), None)


def _ends(edges: dict[str, EdgeRows]) -> list[Array]:
    return [end for rows in edges.values() for end in (rows.sources, rows.targets)]


def _some_of(part: Part, rows: Array) -> Part:
    (piece,) = part.pieces
    return Part(part.owners[rows], [piece._replace(values=rows_of(piece.values, rows))])
