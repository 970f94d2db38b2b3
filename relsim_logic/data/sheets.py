"""Tables of text, as every reader gives them.

A `Sheet` has its columns named after their roles, and knows each row's place in its file, so that an
error can point there. `building.py` makes a store of sheets.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, limits
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, notify, plural
from relsim_logic.data import coded, values
from relsim_logic.data.headers import AS_A_TABLE, PROPERTY_MARK, Layout
from relsim_logic.data.spelled import Spelled, column_of, left_as_text

EDGE_ROLES = ("source", "label", "target")
DEFAULT_LABEL = "edge"


def _row_number(row: int) -> str:
    return f"row {row + 1}"


@dataclass(frozen=True)
class Sheet:
    """Columns of text without nulls. `locate` gives a row's place in its file, and `header` the file's titles.

    `typed` has some of the columns again, as the values of a format that has types. For a large file of
    edges, `table` is a `CodedTable`.
    """

    table: pa.Table
    name: str
    locate: Callable[[int], str] = field(default=_row_number)
    header: tuple[str, ...] = ()
    typed: dict[str, pa.Array] = field(default_factory=dict)

    def error(self, row: int, cause: str, hint: str = "") -> InputError:
        return InputError(f"{self.name}, {self.locate(int(row))}: {cause}", hint)

    def rows(self, keep: Array) -> Sheet:
        if keep.all():
            return self
        table = self.table.filter(arrays.to_arrow(keep))
        typed = {name: column.filter(arrays.to_arrow(keep)) for name, column in self.typed.items()}
        return replace(self, table=table, typed=typed, locate=lambda row: self.locate(int(np.flatnonzero(keep)[row])))

    def renamed(self, names: Sequence[str]) -> Sheet:
        pairs = zip(self.table.column_names, names, strict=True)
        typed = {new: self.typed[old] for old, new in pairs if old in self.typed}
        return replace(self, table=self.table.rename_columns(names), typed=typed)

    def with_role_as_property(self, role: str) -> Sheet:
        """A column that is called like this role, if there is one, no longer has it."""
        return self.renamed([name + PROPERTY_MARK if name == role else name for name in self.table.column_names])

    def first_row(self) -> list[str]:
        return [str(column[0]) for column in self.table.slice(0, 1).columns]

    def properties(self, layout: Layout, roles: Sequence[str]) -> dict[str, str]:
        """For each column beside the roles, the name of its property."""
        columns = [name for name in self.table.column_names if name not in roles]
        return dict(zip(columns, layout.property_names(columns), strict=True))

    def values_of(self, column: str) -> pa.Array:
        """A column as typed, with null where a value is absent."""
        return self.typed[column] if column in self.typed else values.null_for_blank(self.table[column])

    def title_of(self, column: str) -> str:
        """What the file calls a column."""
        return dict(zip(self.table.column_names, self.header, strict=False)).get(column, "")

    def laid_out(self, layout: Layout) -> Sheet:
        """The sheet with its columns named after their roles, and without its empty rows."""
        header = tuple(self.table.column_names)
        return replace(self.renamed(layout.column_names(header, self.name)), header=header).without_empty_rows()

    def without_empty_rows(self) -> Sheet:
        columns = coded.stored(self.table).columns
        if not columns or not coded.is_empty(columns[0]).any():
            return self
        return self.rows(~np.all([coded.is_empty(column) for column in columns], axis=0))

    def with_column(self, name: str, values: pa.Array) -> Sheet:
        columns = dict(zip(self.table.column_names, coded.stored(self.table).columns, strict=True))
        table = pa.table(columns | {name: values})
        return replace(self, table=coded.CodedTable(table) if isinstance(self.table, coded.CodedTable) else table)

    def require_filled(self, column: str) -> None:
        empty = coded.is_empty(coded.stored(self.table)[column])
        if empty.any():
            raise self.error(int(empty.argmax()), f"the {column} is empty")


Sheets = tuple[list[Sheet], list[Sheet]]  # of edges, and of nodes


def sheet_of_records(
    name: str, records: Sequence[dict[str, str]], layout: Layout, locate: Callable[[int], str]
) -> Sheet:
    if not records:
        return sheet_of(name, layout.required, [])
    titles = dict.fromkeys(title for record in records for title in record)
    limits.require_memory(8 * len(titles) * len(records), f"reading the {len(titles):,} columns of {name}")
    columns = [arrays.texts(record.get(title, "") for record in records) for title in titles]
    header = tuple(arrays.texts(titles).to_pylist())
    names, typed = layout.column_names(header, name), {}
    for title, column in zip(titles, names, strict=True):
        if not layout.is_role(column) and any(isinstance(record.get(title), Spelled) for record in records):
            typed[column] = typed_column([record.get(title, "") for record in records], title, name, locate)
    return Sheet(pa.table(columns, names), name, locate, header, typed).without_empty_rows()


def typed_column(cells: list[str], title: str, name: str, locate: Callable[[int], str]) -> pa.Array:
    """The values of cells that remember their types."""
    column = column_of(cells)
    if rows := left_as_text(cells, column):
        which = f"{plural(len(rows), 'value')} of {title}"
        notify(f"{name}, {locate(rows[0])}: read {which} as text, since no other type holds it unchanged")
    return column


def sheet_of_attributed_edges(
    name: str, records: Sequence[dict[str, str]], layout: Layout, locate: Callable[[int], str]
) -> Sheet:
    """Edges with `_start`, `_end` and attributes, of which none need be a label."""
    titles = list({title for record in records for title in record})
    if records and not layout.chosen and "label" not in layout.candidates(titles):
        if not layout.edge_label:
            notify(f"the edges of {name} have no label or type, so each got the label '{DEFAULT_LABEL}'")
        records = [record | {"label": layout.edge_label or DEFAULT_LABEL} for record in records]
    return sheet_of_records(name, records, layout, locate)


def sheet_of(name: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> Sheet:
    table = pa.table({column: arrays.texts(row[at] for row in rows) for at, column in enumerate(columns)})
    return Sheet(table, name)


def repeated_ids(nodes: Sequence[Sheet]) -> pa.Array:
    """Those that stand in several rows."""
    counts = pc.value_counts(arrays.chained(sheet.table["id"] for sheet in nodes))
    is_repeated = arrays.to_numpy(counts.field("counts")) > 1
    return counts.field("values").filter(arrays.to_arrow(is_repeated))


def warn_of_unknown_header(sheet: Sheet, layout: Layout) -> None:
    """A header that we do not know shows as a first row whose kind no other row has."""
    column = "label" if "label" in layout.required else "type"
    if column in sheet.table.column_names and len(sheet.table) > 2:
        kinds = sheet.table[column]
        if not arrays.to_numpy(pc.equal(kinds[1:], kinds[0])).any():
            cells = ", ".join(sheet.first_row())
            hint = "if it is a header, give --columns" + (f"; {AS_A_TABLE}" if column == "label" else "")
            notify(f"{sheet.name}: the first row ({cells}) was read as data; {hint}")
