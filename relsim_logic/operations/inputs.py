"""The rows that a program starts from: its own facts, a folder of files, a graph, or tables."""

from __future__ import annotations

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


def given_rows(program: Program, data: Data, arities: Mapping[str, int]) -> list[tuple[str, Sheet]]:
    """Each relation's name with its rows. A graph may use one name for a label and a type."""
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
    return Graph.read(data) if holds_graph(data, relation_arities(program)) else data


def node_properties(graph: Graph, names: Collection[str]) -> dict[str, pa.Table]:
    """For each of these properties that some node has, the nodes and their values as text."""
    contents = contents_of(stored(graph))
    tables = {}
    for name, column in contents.node_columns.items():
        if name in names and (owners := np.flatnonzero(present(column))).size:
            texts = arrays.take(as_text(column), owners)
            tables[name] = pa.table({"node": arrays.take(contents.ids, owners), "value": texts})
    return tables


def _sheets(program: Program, data: Data, arities: Mapping[str, int]) -> list[tuple[str, Sheet]]:
    if isinstance(data, Graph):
        return _canonical(program, _of_graph(data, arities), arities)
    if isinstance(data, Mapping):
        sheets = [(name, _of_rows(name, rows, arities.get(name))) for name, rows in data.items()]
    elif data is not None and not _holds_inputs(program, data) and holds_graph(data, arities):
        return _canonical(program, _of_graph(Graph.read(data), arities), arities)
    elif program.inputs:
        folders = [Path(data)] if data else [Path(), Path(program.folder or "")]
        sheets = [(one.relation, read_input(one, folders, arities[one.relation])) for one in program.inputs]
    elif program.dialect and program.dialect.finds_own_files:
        folder = None if program.folder is None else Path(program.folder)
        relations = program.dialect.read(Path(data) if data else None, folder)
        return [(name, sheet_of_texts(name, rows, len(rows[0]) if rows else 0)) for name, rows in relations.items()]
    else:
        source = data or program.data
        sheets = list(read_folder(Path(source), arities).items()) if source else []
    for name, sheet in sheets:
        if len(sheet.table) and sheet.table.num_columns != arities.get(name, sheet.table.num_columns):
            raise sheet.error(0, f"found {sheet.table.num_columns} columns, and {name} has {arities[name]} arguments")
    return [(name, _with_numbers(program, name, sheet)) for name, sheet in _canonical(program, sheets, arities)]


def _holds_inputs(program: Program, data: FilePath) -> bool:
    """Is it the folder in which a dialect looks for its own files?"""
    if not program.dialect or not is_folder(data):
        return False
    return program.dialect.finds_own_files or any(Path(data, one.file).exists() for one in program.inputs)


def _canonical(
    program: Program, sheets: list[tuple[str, Sheet]], arities: Mapping[str, int]
) -> list[tuple[str, Sheet]]:
    if program.dialect is None:
        return sheets
    from relsim_logic.operations.canonical_values import with_canonical_values

    return [(name, with_canonical_values(program.dialect, name, sheet, name in arities)) for name, sheet in sheets]


def _with_numbers(program: Program, relation: str, sheet: Sheet) -> Sheet:
    for name, column in program.numeric:
        if name == relation and len(sheet.table):
            sheet = _as_numbers(sheet, column)
    return sheet


def holds_graph(path: FilePath, relations: Mapping[str, int]) -> bool:
    if not is_folder(path) or table_files.found_in(Path(path)):
        return True
    return "edges" not in relations and any(streams.split_name(f)[0].lower() == "edges" for f in Path(path).iterdir())


def _of_graph(graph: Graph, arities: Mapping[str, int]) -> list[tuple[str, Sheet]]:
    store = stored(graph)
    parts = [*store.edges.items(), *((name, (nodes,)) for name, nodes in store.types.items())]
    for name, ends in parts:
        if arities.get(name, len(ends)) != len(ends) and not (name in store.edges and name in store.types):
            raise InputError(f"{name} has {arities[name]} arguments in the program, and {len(ends)} in the graph")
    sheets = [
        (name, Sheet(pa.table({str(at): arrays.take(store.ids, end) for at, end in enumerate(ends)}), name))
        for name, ends in parts
    ]
    for name, table in store.tables.items():
        if arities.get(name, table.num_columns) != table.num_columns:
            cause = f"{name} has {arities[name]} arguments in the program, and {table.num_columns} columns in the data"
            raise InputError(cause, f"they are {', '.join(table.column_names)}")
        sheets.append((name, Sheet(pa.table([as_text(one) for one in table.columns], table.column_names), name)))
    return sheets


def _of_rows(name: str, rows: Any, arity: int | None) -> Sheet:
    if not isinstance(name, str):
        raise InputError(f"the name of a relation must be a text, not {name!r}")
    if hasattr(rows, "columns"):
        return _of_frame(name, rows)
    if not isinstance(rows, Iterable):
        raise InputError(f"{name}: expected a list of rows or a table, found {rows!r}")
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
    if not (fine := arrays.matching(column, r"^[-+]?\d+(\.\d+)?([eE][-+]?\d{1,3})?$")).all():
        row = int(fine.argmin())
        raise sheet.error(row, f"'{column[row]}' is not a number, and column {position + 1} is declared as one")
    if arrays.matching(column, r"^[-+]?0\d|^\+|^-0$|[.eE]").any():
        texts = column.to_pylist()
        column = arrays.texts(map({text: number_text(text) for text in set(texts)}.__getitem__, texts))
    return sheet.with_column(name, column)
