"""From a store's tables, properties and parallel edges to the engine's relations of numbers.

Numbering a column costs far more than joining it. So each atom over a table or a property gets a *view* of only
the columns that its rule joins or tests, and a value that merely moves is found again by the number of its row.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.data import values
from relsim_logic.data.contents import Contents, contents_of
from relsim_logic.data.repeats import value_codes
from relsim_logic.data.store import Store
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.values import numbered_texts, unused_prefix
from relsim_logic.logic import ids
from relsim_logic.logic.core import (
    NULL,
    AnyRule,
    Atom,
    Comparison,
    Constant,
    FreshVariables,
    Kind,
    Literal,
    Negation,
    Predicate,
    Term,
    Variable,
    edges_of,
    parts_of,
    scratch,
    stored,
)
from relsim_logic.operations.columns import (
    Piece,
    as_rules_see,
    distinct_rows,
    end_to_end,
    firsts,
    invented_looking,
    one_column,
    row_groups,
    rows_of,
)

PROPERTIES = (Kind.NODE_PROPERTY, Kind.EDGE_PROPERTY)
WITH_VALUES = (Kind.TABLE, *PROPERTIES)


@dataclass(frozen=True, eq=False)
class Cells:
    """A column of a table, or the values of a property, which has no `table`."""

    table: str
    field: pa.Field
    values: values.Column

    def piece(self, rows: Array) -> Piece:
        return Piece(rows_of(self.values, rows), self.field)

    def __str__(self) -> str:
        return f"the column {self.table}.{self.field.name}" if self.table else f"the property {self.field.name}"


@dataclass(frozen=True, eq=False)
class Owners:
    """The element that has each value of a property. Elements are the nodes, and then the edges with identities."""

    elements: Array


class Filler(NamedTuple):
    """Where a variable's value is: in these cells, at the row that `row` is bound to."""

    cells: Cells
    row: Variable


@dataclass(eq=False)
class _View:
    """`columns` has each column's origin. An array is the column itself, numbered for one join alone."""

    predicate: Predicate
    size: int
    columns: list[Cells | Owners | Array] = field(default_factory=list)
    rows: Array | None = None  # those that count, if not all do
    has_row_numbers: bool = False


_Place = tuple[int, Cells]  # an atom's position in a body, and one of its columns
_Numbered = Mapping[tuple[Term, Cells], Array]  # the columns that are numbered for one variable's join alone


class Loader:
    """Is first told what will be asked, and then makes the `database`. The `identified` labels get identities."""

    def __init__(self, store: Store, identified: Collection[str]) -> None:
        self.store = store
        self._identified = [label for label in store.edges if label in identified]
        self._origins: dict[Predicate, list[Cells | Owners]] = {}
        self._views: list[_View] = []
        self._rows = FreshVariables("row")
        self.element_codes = np.empty(0, np.int32)

    @cached_property
    def contents(self) -> Contents:
        return contents_of(self.store)

    @cached_property
    def edge_elements(self) -> dict[str, Array]:
        """For each label with identities, the element that each of its edges is."""
        elements, start = {}, len(self.contents.ids)
        for label in self._identified:
            elements[label] = start + np.arange(len(self.contents.edges[label].sources))
            start += len(elements[label])
        return elements

    def origins(self, predicate: Predicate) -> list[Cells | Owners]:
        """The columns of a table or a property."""
        if predicate not in self._origins:
            if predicate.kind is Kind.TABLE:
                table = self.store.tables[predicate.name]
                cells = [Cells(predicate.name, table.field(name), table[name]) for name in predicate.columns]
                self._origins[predicate] = [*cells]
            else:
                self._origins[predicate] = [*self.property(predicate.name, predicate.kind is Kind.EDGE_PROPERTY)]
        return self._origins[predicate]

    def property(self, name: str, of_edges: bool) -> tuple[Owners, Cells]:
        if of_edges:
            labels = self.edge_elements.items()
            holders = [(elements, self.contents.edges[label].columns) for label, elements in labels]
        else:
            holders = [(np.arange(len(self.contents.ids)), self.contents.node_columns)]
        owners, pieces = [np.empty(0, np.int64)], []
        for elements, columns in holders:
            if name in columns:
                rows = np.flatnonzero(values.present(columns[name]))
                owners.append(elements[rows])
                pieces.append(Piece(rows_of(columns[name], rows), pa.field(name, columns[name].type)))
        return Owners(np.concatenate(owners)), Cells("", *one_column(name, pieces))

    def cells(self) -> list[Cells]:
        """Every column that a rule has asked about."""
        return [one for origins in self._origins.values() for one in origins if isinstance(one, Cells)]

    def load_whole(self, predicate: Predicate) -> None:
        """Load a table or a property under its own predicate, for rules that add to it."""
        origins = self.origins(predicate)
        self._views.append(_View(predicate, _size(origins), [*origins]))

    def rule(self, rule: AnyRule, shown: Collection[Term] = ()) -> AnyRule:
        """A constraint or a definition over views. The values of the `shown` terms can be printed."""
        literals = [*rule.body, *(literal for head in rule.heads for literal in head.literals)]
        kept = {*shown, *_repeated(literals)}
        heads = [head._replace(atoms=tuple(self._atom(atom, kept, {}) for atom in head.atoms)) for head in rule.heads]
        return replace(rule, body=tuple(self._literal(one, kept, {}) for one in rule.body), heads=tuple(heads))

    def body(
        self, body: Sequence[Literal], shown: Collection[Term], moved: Mapping[Variable, tuple[str, str]]
    ) -> tuple[tuple[Literal, ...], dict[Variable, Filler]]:
        """A body over views, and the filler of each `moved` variable that has one. The others are bound as `shown`.

        `moved` gives the table and the column to which each goes. A filler of those names is preferred.
        """
        atoms = {at: one for at, one in enumerate(body) if isinstance(one, Atom) and one.predicate.kind in WITH_VALUES}
        places = self._places(atoms)
        # `x != null` is tested on the cells, so that x needs no number.
        not_null = {one: term for one in body for term in places if _says_not_null(one, term)}
        rest = [one for one in body if one not in not_null]
        kept = {*shown, *_repeated(rest), *(variable for variable in moved if variable not in places)}
        numbered = self._numbered_apart(rest, set(places) - set(shown))
        chosen = {variable: _likest(places[variable], goal) for variable, goal in moved.items() if variable in places}
        is_join = len(parts_of(rest).atoms) > 1
        literals: list[Literal] = []
        fillers: dict[Variable, Filler] = {}
        for at, literal in enumerate(body):
            if at in atoms:
                filled = {variable: cells for variable, (place, cells) in chosen.items() if place == at}
                row = self._rows.one() if filled else None
                atom = self._atom(atoms[at], kept, numbered, row)
                view = self._views[-1]
                required = [cells for term in not_null.values() for place, cells in places[term] if place == at]
                if required:
                    view.rows = np.flatnonzero(np.all([values.present(one.values) for one in required], axis=0))
                if row is not None:
                    fillers |= {variable: Filler(cells, row) for variable, cells in filled.items()}
                    if is_join:
                        self._keep_one_of_like_rows(view, atoms[at], {*kept, *filled, *not_null.values()})
                literals.append(atom)
            elif literal not in not_null:
                literals.append(self._literal(literal, kept, numbered))
        return tuple(literals), fillers

    def _places(self, atoms: Mapping[int, Atom]) -> dict[Term, list[_Place]]:
        """Where each variable stands for a value of a table or a property."""
        places: dict[Term, list[_Place]] = {}
        for at, atom in atoms.items():
            for term, origin in zip(atom.terms, self.origins(atom.predicate), strict=True):
                if isinstance(origin, Cells) and isinstance(term, Variable):
                    places.setdefault(term, []).append((at, origin))
        return places

    def cells_at(self, literal: Literal, position: int) -> Cells | None:
        """The cells that this term of the literal ranges over, if it is a value of a table or a property."""
        atom = literal.atom if isinstance(literal, Negation) else literal
        if not isinstance(atom, Atom) or atom.predicate.kind not in WITH_VALUES:
            return None
        origin = self.origins(atom.predicate)[position]
        return origin if isinstance(origin, Cells) else None

    def _numbered_apart(self, body: Sequence[Literal], free: set[Term]) -> _Numbered:
        """Numbers for the variables that only join columns of one type, which need no text to be matched."""
        joined: dict[Term, dict[Cells, None]] = {term: {} for term in _repeated(body) & free}
        for literal in body:
            for at, term in enumerate(literal.terms):
                origin = self.cells_at(literal, at)
                if origin is None:
                    joined.pop(term, None)
                elif term in joined:
                    joined[term][origin] = None
        numbered: dict[tuple[Term, Cells], Array] = {}
        for term, cells in joined.items():
            columns = [as_rules_see(one.values) for one in cells]
            if all(column.type == columns[0].type for column in columns):
                parts = np.split(value_codes(end_to_end(columns)), np.cumsum([len(one) for one in columns])[:-1])
                numbered |= {(term, one): part for one, part in zip(cells, parts, strict=True)}
        return numbered

    def _keep_one_of_like_rows(self, view: _View, atom: Atom, used: Collection[Term]) -> None:
        """Rows that differ only in idle columns would multiply the join, now that they have numbers."""
        origins = self.origins(atom.predicate)
        read = [one for one, term in zip(origins, atom.terms, strict=True) if _is_kept(term, used)]
        if len(read) < len(origins) and atom.predicate.kind is Kind.TABLE:
            rows = distinct_rows([one.values for one in read if isinstance(one, Cells)])
            if rows is not None:
                view.rows = rows if view.rows is None else np.intersect1d(rows, view.rows, assume_unique=True)

    def _literal(self, literal: Literal, kept: Collection[Term], numbered: _Numbered) -> Literal:
        if isinstance(literal, Negation):
            return Negation(self._atom(literal.atom, kept, numbered))
        return self._atom(literal, kept, numbered) if isinstance(literal, Atom) else literal

    def _atom(self, atom: Atom, kept: Collection[Term], numbered: _Numbered, row: Variable | None = None) -> Atom:
        """The atom over a new view, of the `kept` terms and the constants. `row` is bound to the row's number."""
        if atom.predicate.kind not in WITH_VALUES:
            return atom
        origins = self.origins(atom.predicate)
        terms: list[Term] = [row] if row else []
        columns: list[Cells | Owners | Array] = []
        for term, origin in zip(atom.terms, origins, strict=True):
            if _is_kept(term, kept):
                terms.append(term)
                columns.append(numbered.get((term, origin), origin) if isinstance(origin, Cells) else origin)
        predicate = scratch(f"view {len(self._views)} of {atom.predicate.name}", len(terms))
        self._views.append(_View(predicate, _size(origins), columns, has_row_numbers=row is not None))
        return Atom(predicate, tuple(terms))

    def database(self, engine: str = "vectorised") -> Database:
        if not self._views and not self._identified and self.store.loose_nodes is None:
            self.element_codes = np.arange(self.store.size, dtype=np.int32)
            return Database.of_graph(self.store, engine)
        cells = list(dict.fromkeys(one for view in self._views for one in view.columns if isinstance(one, Cells)))
        reduced = [_distinct_texts(one.values) for one in cells]
        names = arrays.chained([self.contents.ids, *self._identity_texts()])
        known, (self.element_codes, *codes) = numbered_texts([names, *(texts for texts, _ in reduced)])
        of_cells = {}
        for one, distinct_codes, (_, places) in zip(cells, codes, reduced, strict=True):
            of_cells[one] = distinct_codes[places]
        database = Database(known, engine)
        self._load_graph(database)
        for view in self._views:
            database.add(view.predicate, self._table(view, of_cells))
        return database

    def known_texts(self) -> list[pa.Array]:
        """The ids, and those values of the columns that rules read which could be taken for invented ones."""
        return [self.contents.ids, *(invented_looking(cells.values) for cells in self.cells())]

    def _identity_texts(self) -> list[pa.Array]:
        """An edge's identity is a value like any other, `_:LABEL#7`, so it may become a node."""
        if not self._identified:
            return []
        starts = {label: ids.escaped(label) + "#" for label in self._identified}
        prefix = unused_prefix(arrays.chained(self.known_texts()), starts.values())
        texts = []
        for label, elements in self.edge_elements.items():
            numbers = arrays.to_arrow(np.arange(1, len(elements) + 1)).cast(arrays.TEXT)
            texts.append(arrays.joined(prefix + starts[label], numbers))
        return texts

    def _load_graph(self, database: Database) -> None:
        codes = self.element_codes
        for label, rows in self.contents.edges.items():
            ends = [codes[rows.sources], codes[rows.targets]]
            if label in self.edge_elements:
                database.add(edges_of(label), Table([*ends, codes[self.edge_elements[label]]]))
            else:
                database.add(stored(label, 2), Table.of(ends))
        for name, nodes in self.contents.types.items():
            database.add(stored(name, 1), Table([codes[nodes]], ordered=True))

    def _table(self, view: _View, of_cells: Mapping[Cells, Array]) -> Table:
        columns = [np.arange(view.size, dtype=np.int32)] if view.has_row_numbers else []
        for origin in view.columns:
            if isinstance(origin, Owners):
                columns.append(self.element_codes[origin.elements])
            else:
                columns.append(of_cells[origin] if isinstance(origin, Cells) else origin)
        if view.rows is not None:
            columns = [column[view.rows] for column in columns]
        if view.has_row_numbers:
            return Table(columns, ordered=len(columns) < 3)
        return Table.of(columns, view.size if view.rows is None else len(view.rows))


def _size(origins: Sequence[Cells | Owners]) -> int:
    assert isinstance(origins[-1], Cells)
    return len(origins[-1].values)


def _repeated(literals: Sequence[Literal]) -> set[Term]:
    uses = Counter(term for literal in literals for term in literal.terms)
    return {term for term, times in uses.items() if times > 1}


def _is_kept(term: Term, kept: Collection[Term]) -> bool:
    return isinstance(term, Constant) or term in kept


def _says_not_null(literal: Literal, term: Term) -> bool:
    return isinstance(literal, Comparison) and literal.operator == "!=" and set(literal.terms) == {term, NULL}


def _likest(places: Sequence[_Place], destination: tuple[str, str]) -> _Place:
    """The first whose column has the destination's name, and then its table."""
    table, column = destination
    return min(places, key=lambda place: (place[1].field.name != column, place[1].table != table))


def _distinct_texts(column: values.Column) -> tuple[pa.Array, Array]:
    """The text of each distinct value, and each row's place among them."""
    groups = None if values.is_text(column.type) else row_groups([column])
    if groups is None:
        return values.as_text(column), np.arange(len(column))
    return values.as_text(values.taken(column, firsts(groups))), groups
