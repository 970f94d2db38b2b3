"""Finished sheets, from columns whose roles a dialect has settled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.data.headers import NODES, PROPERTY_MARK
from relsim_logic.data.sheets import EDGE_ROLES, Sheet


@dataclass(frozen=True)
class Column:
    name: str  # a role, or a property
    title: str  # as the file has it
    texts: pa.Array | pa.ChunkedArray
    typed: pa.Array | None = None

    @property
    def is_filled(self) -> bool:
        return bool(arrays.lengths(self.texts).any())

    def called(self, name: str) -> Column:
        return replace(self, name=name)


def columns_of(sheet: Sheet) -> list[Column]:
    """Each column, named by its title."""
    parts = zip(sheet.header, sheet.table.column_names, sheet.table.columns, strict=True)
    return [Column(title.strip(), title, texts, sheet.typed.get(name)) for title, name, texts in parts]


def constant(name: str, text: str, sheet: Sheet) -> Column:
    return Column(name, name, arrays.repeated(text, len(sheet.table)))


def edge_sheet(origin: Sheet, source: Column, label: Column, target: Column, properties: Sequence[Column]) -> Sheet:
    return _sheet(origin, dict(zip(EDGE_ROLES, (source, label, target), strict=True)), properties)


def node_sheet(origin: Sheet, ids: Column, types: Column | None, properties: Sequence[Column]) -> Sheet:
    return _sheet(origin, {"id": ids, "type": types or constant("type", "", origin)}, _with_name(properties))


def _with_name(properties: Sequence[Column]) -> list[Column]:
    """A property such as `title` serves as the name, and also stays under its own title."""
    columns = list(properties)
    if any(column.name == "name" for column in columns):
        return columns
    texts = [column.name if column.typed is None else "" for column in columns]
    if claims := NODES.candidates(texts).get("name"):
        chosen = columns[claims[0]]
        if chosen.name.lower() == "name":
            columns.pop(claims[0])
        columns.insert(0, chosen.called("name"))
    return columns


def _sheet(origin: Sheet, roles: dict[str, Column], properties: Sequence[Column]) -> Sheet:
    columns = {role: replace(column, typed=None) for role, column in roles.items()}
    for at, column in enumerate(properties, len(roles) + 1):
        if not column.name and not column.is_filled:  # a separator at the end of each line
            continue
        name = column.name or f"column {at}"
        while name in columns:
            name += PROPERTY_MARK
        columns[name] = column
    table = pa.table({name: column.texts for name, column in columns.items()})
    typed = {name: column.typed for name, column in columns.items() if column.typed is not None}
    return Sheet(table, origin.name, origin.locate, tuple(column.title for column in columns.values()), typed)
