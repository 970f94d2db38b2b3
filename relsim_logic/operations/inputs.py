"""The rows that a program starts from: its own facts, a folder of files, a graph, or tables."""

from __future__ import annotations

import reprlib
from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError
from relsim_logic.base.files import FilePath, is_folder
from relsim_logic.data import streams, table_files
from relsim_logic.data.contents import contents_of
from relsim_logic.data.frames import as_table, rows_of, text_sheet
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.sheets import Sheet
from relsim_logic.data.values import as_text, present
from relsim_logic.language.printing import number_text
from relsim_logic.language.rules import Program
from relsim_logic.language.syntax.validation import relation_arities
from relsim_logic.operations.relation_files import read_folder, read_input, sheet_of_texts

Data = Graph | FilePath | Mapping[str, Any] | None
_Given = list[tuple[str, Sheet]]  # a graph may use one name for a label and a type
_NUMBER = r"^[-+]?\d+(\.\d+)?([eE][-+]?\d{1,3})?$"
_MAY_HAVE_SHORTER_SPELLING = r"^[-+]?0\d|^\+|^-0$|[.eE]"


def given_rows(program: Program, data: Data, arities: Mapping[str, int]) -> _Given:
    """Each relation's name with its rows."""
    sheets = _sheets(program, data, arities)
    if dialect := program.dialect:
        return [(dialect.given_into(name), sheet) for name, sheet in sheets]
    return sheets


def require_data(data: object) -> None:
    if data is not None and not isinstance(data, Graph | Mapping | str | PathLike):
        cause = f"cannot read a {type(data).__name__} as a program's data"
        raise InputError(cause, 'give a graph, a path, or rows by relation, as in {"edge": rows}')


def read_if_graph(program: Program, data: Data) -> Data:
    """For a caller that needs more of a graph than its rows."""
    if data is None or isinstance(data, Graph | Mapping) or program.dialect or program.sizes:
        return data
    return Graph.read(data) if _holds_graph(data, relation_arities(program)) else data


def node_properties(graph: Graph, names: Collection[str]) -> dict[str, pa.Table]:
    """For each of these properties that some node has, the nodes and their values as text."""
    contents = contents_of(stored(graph))
    tables = {}
    for name, column in contents.node_columns.items():
        if name not in names:
            continue
        owners = np.flatnonzero(present(column))
        if owners.size:
            texts = arrays.take(as_text(column), owners)
            tables[name] = pa.table({"node": arrays.take(contents.ids, owners), "value": texts})
    return tables


def _sheets(program: Program, data: Data, arities: Mapping[str, int]) -> _Given:
    if isinstance(data, Mapping):
        sheets = [(name, _of_rows(name, rows, arities.get(name))) for name, rows in data.items()]
        return _as_declared(program, sheets, arities)
    if isinstance(data, Graph):
        return _canonical(program, _of_graph(data, arities), arities)
    if data is not None and not _holds_inputs(program, data) and _holds_graph(data, arities):
        return _canonical(program, _of_graph(Graph.read(data), arities), arities)
    folder = Path(data) if data else None
    if program.dialect and program.dialect.finds_own_files:
        own_folder = None if program.folder is None else Path(program.folder)
        relations = program.dialect.read(folder, own_folder)
        return [(name, sheet_of_texts(name, rows, len(rows[0]) if rows else 0)) for name, rows in relations.items()]
    return _as_declared(program, _of_files(program, folder, arities), arities)


def _of_files(program: Program, folder: Path | None, arities: Mapping[str, int]) -> _Given:
    if program.inputs:
        folders = [folder] if folder else [Path(), Path(program.folder or "")]
        return [(one.relation, read_input(one, folders, arities[one.relation])) for one in program.inputs]
    source = folder or program.data
    return list(read_folder(Path(source), arities).items()) if source else []


def _holds_inputs(program: Program, path: FilePath) -> bool:
    """Is it the folder in which a dialect looks for its own files?"""
    if not program.dialect or not is_folder(path):
        return False
    return program.dialect.finds_own_files or any(Path(path, one.file).exists() for one in program.inputs)


def _holds_graph(path: FilePath, relations: Collection[str]) -> bool:
    if not is_folder(path) or table_files.found_in(Path(path)):
        return True
    stems = (streams.split_name(file)[0].lower() for file in Path(path).iterdir())
    return "edges" not in relations and "edges" in stems


def _as_declared(program: Program, sheets: _Given, arities: Mapping[str, int]) -> _Given:
    """Rows must have their relation's arity, and each value gets the spelling that its column's type calls for."""
    for name, sheet in sheets:
        width = sheet.table.num_columns
        if len(sheet.table) and name in arities and width != arities[name]:
            raise sheet.error(0, f"found {width} columns, and {name} has {arities[name]} arguments")
    return [(name, _with_numbers(program, name, sheet)) for name, sheet in _canonical(program, sheets, arities)]


def _canonical(program: Program, sheets: _Given, arities: Mapping[str, int]) -> _Given:
    if program.dialect is None:
        return sheets
    from relsim_logic.operations.canonical_values import with_canonical_values

    return [(name, with_canonical_values(program.dialect, name, sheet, name in arities)) for name, sheet in sheets]


def _with_numbers(program: Program, relation: str, sheet: Sheet) -> Sheet:
    for name, column in program.numeric:
        if name == relation and len(sheet.table):
            sheet = _as_numbers(sheet, column)
    return sheet


def _of_graph(graph: Graph, arities: Mapping[str, int]) -> _Given:
    store = stored(graph)
    members = [(name, (nodes,)) for name, nodes in store.types.items()]
    sheets = []
    for name, ends in [*store.edges.items(), *members]:
        is_label_and_type = name in store.edges and name in store.types
        if name in arities and arities[name] != len(ends) and not is_label_and_type:
            raise InputError(f"{name} has {arities[name]} arguments in the program, and {len(ends)} in the graph")
        columns = {str(at): arrays.take(store.ids, end) for at, end in enumerate(ends)}
        sheets.append((name, Sheet(pa.table(columns), name)))
    for name, table in store.tables.items():
        if name in arities and arities[name] != table.num_columns:
            cause = f"{name} has {arities[name]} arguments in the program, and {table.num_columns} columns in the data"
            raise InputError(cause, f"they are {', '.join(table.column_names)}")
        texts = pa.table([as_text(column) for column in table.columns], table.column_names)
        sheets.append((name, Sheet(texts, name)))
    return sheets


def _of_rows(name: str, rows: Any, arity: int | None) -> Sheet:
    if not isinstance(name, str):
        raise InputError(f"the name of a relation must be a text, not {name!r}")
    if hasattr(rows, "columns"):
        return _of_frame(name, rows)
    if isinstance(rows, str | bytes | dict) or not isinstance(rows, Iterable):
        raise InputError(f"{name}: expected a list of rows or a table, found {reprlib.repr(rows)}")
    rows = list(rows)
    if arity is None:
        arity = len(rows[0]) if rows and isinstance(rows[0], list | tuple) else 1
    texts = [list(map(str, row)) for row in rows_of(rows, arity, name)]
    return sheet_of_texts(name, texts, arity)


def _of_frame(name: str, frame: Any) -> Sheet:
    table = as_table(frame, name)
    sheet = text_sheet(table, name)
    for title, column in zip(table.column_names, table.columns, strict=True):
        if column.null_count:
            raise sheet.error(int(present(column).argmin()), f"the {title} is empty")
    # Only the order of the columns counts, and two of them may have one title.
    return sheet.renamed([str(at) for at in range(table.num_columns)])


def _as_numbers(sheet: Sheet, position: int) -> Sheet:
    """In a column that is declared a number, `007` and `7.0` are `7`."""
    name, column = sheet.table.column_names[position], sheet.table.column(position)
    is_number = arrays.matching(column, _NUMBER)
    if not is_number.all():
        row = int(is_number.argmin())
        raise sheet.error(row, f"'{column[row]}' is not a number, and column {position + 1} is declared as one")
    if arrays.matching(column, _MAY_HAVE_SHORTER_SPELLING).any():
        texts = column.to_pylist()
        shortest = {text: number_text(text) for text in set(texts)}
        column = arrays.texts(shortest[text] for text in texts)
    return sheet.with_column(name, column)
