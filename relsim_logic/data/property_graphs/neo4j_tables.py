"""What a table under Neo4j's header means: only the title's kind gives a column a role, never its name."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, notify
from relsim_logic.data.flat import NEO4J_TYPES
from relsim_logic.data.property_graphs.columns import Column, columns_of, constant, edge_sheet, node_sheet
from relsim_logic.data.property_graphs.neo4j_fields import ROLES, Field, as_property, field_of
from relsim_logic.data.sheets import Sheet, Sheets

_ONLY_A_FULL_IMPORT = "such a file changes a database; apply it in Neo4j, and export the result"


@dataclass(frozen=True)
class ImportTable:
    """A sheet with Neo4j's titles as its header."""

    sheet: Sheet
    array_separator: str = ";"

    def of_kind(self, *kinds: str) -> list[tuple[Field, Column]]:
        fields = [(field_of(column.title), column) for column in columns_of(self.sheet)]
        return [(field, column) for field, column in fields if field.kind in kinds]

    def as_edges(self, default_label: Column, id_separator: str = "") -> Sheet:
        """`default_label` stands where Neo4j would take the type from its command line."""
        self._refuse_changes()
        types = self.of_kind("type")
        if len(types) > 1:
            raise InputError(f"{self.sheet.name} has {len(types)} :TYPE columns", "keep one")
        label = default_label
        if types:
            _, own = types[0]
            is_blank = pc.equal(own.texts, arrays.text(""))
            label = replace(own, texts=pc.if_else(is_blank, default_label.texts, own.texts))
        source, target = self._ids("start_id", id_separator), self._ids("end_id", id_separator)
        return edge_sheet(self.sheet, source, label, target, self._properties("id", "label", "+label"))

    def as_nodes(self, id_separator: str = "") -> Sheet:
        self._refuse_changes()
        labels = [column.texts for _, column in self.of_kind("label", "+label")]
        properties = self._properties("type")
        keys = self.of_kind("id")
        for field, column in keys:
            if "label" in field.options:
                labels.append(constant("type", field.options["label"], self.sheet).texts)
            if field.name and (field.name.lower() != "id" or len(keys) > 1):
                kind = field.options.get("id-type", "").lower()
                stored = as_property(column, Field(field.name, kind)) if kind in NEO4J_TYPES else column
                properties.append(stored.called(field.name))
        types = None
        if labels:
            types = Column("type", ":LABEL", pc.replace_substring(arrays.joined(*labels, separator="|"), ";", "|"))
        return node_sheet(self.sheet, self._ids("id", id_separator), types, properties)

    def _ids(self, kind: str, separator: str) -> Column:
        """Several columns make one id."""
        keys = self.of_kind(kind)
        if len({field.space for field, _ in keys}) > 1:
            raise InputError(f"{self.sheet.name}: its :{kind.upper()} columns name different id spaces")
        _, first = keys[0]
        if len(keys) == 1:
            return first
        parts = [column.texts for _, column in keys]
        ids = arrays.joined(*parts, separator=separator)
        if pc.count_distinct(ids) != pc.count_distinct(arrays.joined(*parts, separator="\0")):
            raise InputError(f"{self.sheet.name}: its :{kind.upper()} columns, once joined, give two nodes one id")
        return replace(first, texts=ids)

    def _properties(self, *misplaced_roles: str) -> list[Column]:
        """A role that this kind of file does not have, such as an edge's `:LABEL`, stays under its whole title."""
        properties = []
        for column in columns_of(self.sheet):
            field = field_of(column.title)
            if field.kind in misplaced_roles:
                properties.append(column)
            elif field.kind not in ROLES:
                properties.append(as_property(column, field, self.array_separator))
        return properties

    def _refuse_changes(self) -> None:
        for field, column in self.of_kind("action", "-label", "-property"):
            changes = ~arrays.matching(column.texts, "(?i)^(|c|create)$" if field.kind == "action" else "^$")
            if changes.any():
                row = int(changes.argmax())
                cause = f"its {column.title} is '{column.texts[row]}', but only rows that create can be read"
                raise self.sheet.error(row, cause, _ONLY_A_FULL_IMPORT)


def with_spaces_apart(edges: list[Sheet], nodes: list[Sheet]) -> Sheets:
    """Ids stay as they are, unless two id spaces share one. The space without a name is one of its own."""
    declared = {space for sheet in nodes for space in _spaces(sheet).values()}
    used = {space for sheet in edges for space in _spaces(sheet).values()}
    ids = _ids_by_space([*edges, *nodes]) if len(declared | used) > 1 else {}
    # Where only the nodes or only the edges leave the space unnamed, they can mean nothing but the others' space.
    only_edges_omit = bool(declared) and "" in used - declared
    only_nodes_omit = declared == {""} and "" not in used
    if only_edges_omit or only_nodes_omit:
        ids.pop("", None)
    if not _share_an_id(list(ids.values())):
        return edges, nodes
    if only_edges_omit or only_nodes_omit:
        sheet = next(sheet for sheet in (*edges, *nodes) if "" in _spaces(sheet).values())
        cause = f"{sheet.name} names no id space for its ids, and several spaces use the same ids"
        raise InputError(cause, "name it in the header, as in :START_ID(Person) or :ID(Person)")
    if _share_an_id([_behind(space, own) for space, own in ids.items()]):
        raise InputError("an id is the same as another one behind its space's name", "rename the id space")
    notify("several id spaces use the same ids, so each id was put behind its space's name, as in Person:1")
    return list(map(_qualified, edges)), list(map(_qualified, nodes))


def _spaces(sheet: Sheet) -> dict[str, str]:
    roles = ("source", "target") if field_of(sheet.title_of("source")).kind == "start_id" else ("id",)
    fields = {role: field_of(sheet.title_of(role)) for role in roles}
    return {role: field.space for role, field in fields.items() if field.kind in ("id", "start_id", "end_id")}


def _ids_by_space(sheets: list[Sheet]) -> dict[str, pa.Array]:
    columns: dict[str, list[pa.ChunkedArray]] = {}
    for sheet in sheets:
        for role, space in _spaces(sheet).items():
            columns.setdefault(space, []).append(sheet.table[role])
    return {space: pc.unique(arrays.chained(parts)) for space, parts in columns.items()}


def _share_an_id(spaces: list[pa.Array]) -> bool:
    return len(spaces) > 1 and len(pc.unique(arrays.chained(spaces))) < sum(map(len, spaces))


def _behind(space: str, ids: pa.Array) -> pa.Array:
    return arrays.joined(f"{space}:", ids) if space else ids


def _qualified(sheet: Sheet) -> Sheet:
    for role, space in _spaces(sheet).items():
        sheet.require_filled(role)
        sheet = sheet.with_column(role, _behind(space, arrays.whole(sheet.table[role])))
    return sheet


def warn_of_unlisted(edges: list[Sheet], nodes: list[Sheet]) -> None:
    if not edges or not nodes:
        return
    listed = arrays.whole(arrays.chained(sheet.table["id"] for sheet in nodes))
    ends = pc.unique(arrays.chained(sheet.table[role] for sheet in edges for role in ("source", "target")))
    unlisted = ends.filter(pc.invert(pc.is_in(ends, listed)))
    if len(unlisted):
        notify(
            f"{len(unlisted):,} nodes, such as '{unlisted[0]}', "
            f"have edges but no row of their own, so they have no type"
        )
