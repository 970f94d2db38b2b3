"""The CSV files of LDBC's Social Network Benchmark, from its Hadoop and Spark generators.

A name says what a table holds: `person_0_0.csv` or `Person/part-0.csv` has nodes, and `person_knows_person_0_0.csv`
has edges. Ids are unique only within a type, so each is put behind its type, as in `Person:933`.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError
from relsim_logic.data import streams
from relsim_logic.data.dialects import titled
from relsim_logic.data.dialects.ldbc_schema import ForeignKey, foreign_key, is_entity, type_of
from relsim_logic.data.listing import Folder
from relsim_logic.data.property_graphs.columns import Column, columns_of, constant, edge_sheet, node_sheet
from relsim_logic.data.property_graphs.neo4j_tables import warn_of_unlisted
from relsim_logic.data.sheets import Sheet, Sheets
from relsim_logic.data.source import Source

_NAME = re.compile(r"([A-Za-z]+)(?:_([A-Za-z]+)_([A-Za-z]+))?(?:_\d+){0,2}")
_REFERENCE = re.compile(r"([A-Za-z]+?)[12]?(?:(?i:\.id)(?:\.1)?|Id)")  # Person.id, PersonId or Person1Id
_UPDATE_FOLDERS = {"inserts", "deletes"}


@dataclass(frozen=True)
class _Table:
    path: Path
    header: titled.Header
    subject: str
    verb: str | None  # a table of nodes has none
    object: str | None

    @property
    def references(self) -> list[int]:
        return _references(self.header.titles)

    @property
    def ends(self) -> list[int]:
        """The columns of the source and the target. Their order settles it only where both have one type."""
        first, second = self.references
        of_source = type_of(self.subject)
        is_swapped = self.type_at(first) != of_source and self.type_at(second) == of_source
        return [second, first] if is_swapped else [first, second]

    def type_at(self, column: int) -> str:
        return type_of(_REFERENCE.sub(r"\1", self.header.titles[column]))

    @property
    def holds_edges(self) -> bool:
        return self.verb is not None and len(self.references) == 2


def is_file(source: Source) -> bool:
    table = _table_of(source)
    return table is not None and table.holds_edges and _has_ldbcs_marks(table)


def read_file(source: Source) -> Sheets:
    """A file of edges tells the types of its ends too."""
    table = _table_of(source)
    if table is None or not table.holds_edges:
        hint = "name the folder, or a file such as person_knows_person_0_0.csv"
        raise InputError(f"{source.name} is not named and headed as LDBC's files of edges are", hint)
    edges = _edges(table, _sheet(table, source))
    ends = []
    for role, word in (("source", table.subject), ("target", str(table.object))):
        ids = Column("id", "id", edges.table[role])
        ends.append(node_sheet(edges, ids, constant("type", type_of(word), edges), []))
    return [edges], ends


def is_folder(folder: Folder) -> bool:
    if folder.called("edges"):
        return False
    return any(map(_has_ldbcs_marks, _tables(folder)))


def read_folder(folder: Folder) -> Sheets:
    tables = _tables(folder)
    if not tables:
        raise InputError(f"{folder.name} has no file that is named and headed as LDBC's are, such as person_0_0.csv")
    _require_one_data_set(folder, tables)
    edges, nodes, lists = [], [], defaultdict(list)
    for table in tables:
        sheet = _sheet(table, folder.source(table.path))
        if table.holds_edges:
            edges.append(_edges(table, sheet))
        elif table.verb:
            lists[type_of(table.subject), table.header.titles].append(sheet)
        else:
            merged_edges, own_nodes = _nodes_and_their_edges(type_of(table.subject), sheet)
            edges += merged_edges
            nodes.append(own_nodes)
    warn_of_unlisted(edges, nodes)
    return edges, nodes + [_listed_property(type, parts) for (type, _), parts in lists.items()]


def _tables(folder: Folder) -> list[_Table]:
    """Batches of updates are left out, so the graph is the first snapshot."""
    tables = []
    for file in folder.files:
        is_update = not _UPDATE_FOLDERS.isdisjoint(file.relative_to(folder.path).parts)
        if not is_update and titled.is_text_table(file) and (table := _table_of(folder.peek(file))):
            tables.append(table)
    return tables


def _table_of(source: Source) -> _Table | None:
    path = Path(source.path)
    stem = streams.split_name(path).stem
    name = _NAME.fullmatch(path.parent.name if re.match(r"part[-_]", stem) else stem)
    if not name:
        return None
    subject, verb, object = name.groups()

    def is_header(titles: Sequence[str]) -> bool:
        if verb:
            return len(_references(titles)) in (1, 2)
        return "id" in map(str.lower, titles)

    header = titled.header_in(source.start, is_header)
    return _Table(path, header, subject, verb, object) if header else None


def _references(titles: Sequence[str]) -> list[int]:
    return [at for at, title in enumerate(titles) if _REFERENCE.fullmatch(title)]


def _has_ldbcs_marks(table: _Table) -> bool:
    """Edges whose titles name the types that the file's name does, or a foreign key of the social network."""
    titles = table.header.titles
    if not table.holds_edges:
        is_social = table.verb is None and table.header.separator == "|" and is_entity(table.subject)
        return is_social and any(foreign_key(type_of(table.subject), title) for title in titles)
    if table.header.separator != "|" and not is_entity(table.subject):
        return False
    named = [table.type_at(at) for at in table.ends]
    return named == [type_of(table.subject), type_of(str(table.object))]


def _require_one_data_set(folder: Folder, tables: list[_Table]) -> None:
    first: dict[tuple[str, str | None, str], Path] = {}
    for table in tables:
        other = first.setdefault((type_of(table.subject), table.verb, (table.object or "").lower()), table.path)
        if other.parent != table.path.parent:
            cause = f"{folder.shown(other)} and {folder.shown(table.path)} belong to different data sets"
            raise InputError(cause, "name the folder of one")


def _sheet(table: _Table, source: Source) -> Sheet:
    rows = titled.below(table.header, source.data, source.name)
    return titled.sheet_of_uneven_rows(table.header, rows, source.name, has_quoting=table.header.separator != "|")


def _ids(type: str, column: Column, sheet: Sheet) -> Column:
    empty = arrays.lengths(column.texts) == 0
    if empty.any():
        raise sheet.error(int(empty.argmax()), f"the {column.title} is empty")
    return replace(column, texts=arrays.joined(f"{type}:", column.texts))


def _edges(table: _Table, sheet: Sheet) -> Sheet:
    columns = columns_of(sheet)
    start, end = table.ends
    source = _ids(type_of(table.subject), columns[start], sheet)
    target = _ids(type_of(str(table.object)), columns[end], sheet)
    properties = [column for at, column in enumerate(columns) if at not in (start, end)]
    return edge_sheet(sheet, source, constant("label", str(table.verb), sheet), target, properties)


def _nodes_and_their_edges(type: str, sheet: Sheet) -> tuple[list[Sheet], Sheet]:
    edges, properties = [], []
    for at, column in enumerate(columns_of(sheet)):
        if key := foreign_key(type, column.name):
            edges.append(_merged_edges(type, sheet.rows(arrays.lengths(column.texts) > 0), at, key))
        elif column.name.lower() != "id":
            properties.append(column)
    return edges, node_sheet(sheet, _own_ids(type, sheet), constant("type", type, sheet), properties)


def _own_ids(type: str, sheet: Sheet) -> Column:
    return _ids(type, next(column for column in columns_of(sheet) if column.name.lower() == "id"), sheet)


def _merged_edges(type: str, sheet: Sheet, at: int, key: ForeignKey) -> Sheet:
    source, target = _own_ids(type, sheet), _ids(key.other, columns_of(sheet)[at], sheet)
    if key.is_incoming:
        source, target = target, source
    return edge_sheet(sheet, source, constant("label", key.label, sheet), target, [])


def _listed_property(type: str, parts: list[Sheet]) -> Sheet:
    """`person_speaks_language` has a row for each value. `;` joins them, as in the composite layouts."""
    first = parts[0]
    [owner_at] = _references(first.header)
    value_places = [at for at, title in enumerate(first.header) if title and at != owner_at]
    # The Spark generator repeats the owner's dates in each row.
    value_at = value_places[-1] if value_places else owner_at
    values = defaultdict(list)
    for sheet in parts:
        owners = _ids(type, columns_of(sheet)[owner_at], sheet).texts
        for owner, value in zip(owners.to_pylist(), sheet.table.column(value_at).to_pylist(), strict=True):
            values[owner].append(value)
    title = first.header[value_at]
    ids = Column("id", "id", arrays.texts(values))
    types = Column("type", "type", arrays.repeated(type, len(values)))
    joined = Column(title, title, arrays.texts(";".join(own) for own in values.values()))
    return node_sheet(Sheet(first.table, first.name), ids, types, [joined])
