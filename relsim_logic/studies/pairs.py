"""Reading the pairs and triples that a study asks about, and checking them against a graph's nodes."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, did_you_mean, listed, notify, plural
from relsim_logic.base.files import FilePath, display_name, is_folder
from relsim_logic.data import values
from relsim_logic.data.dialects import splits
from relsim_logic.data.frames import rows_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.headers import PAIRS, edge_layout
from relsim_logic.data.listing import Folder
from relsim_logic.data.reading import read_sheet
from relsim_logic.data.selection import Where
from relsim_logic.data.sheets import Sheet, sheet_of
from relsim_logic.data.store import Store
from relsim_logic.studies.numbering import ENDS, positions

_RIGHT = {"1", "+1", "1.0", "true", "yes"}
_WRONG = {"0", "-1", "0.0", "-1.0", "false", "no"}


def is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def read_pairs(store: Store, given: Any, name: str) -> Sheet:
    """A `source` and a `target`, with a file's other columns. A node's name gives way to its id."""
    if is_path(given):
        sheet = _under_its_header(store, read_sheet(given, PAIRS))
    else:
        sheet = sheet_of(name, ENDS, [list(map(str, row)) for row in rows_of(given, 2, name)])
    for end in ENDS:
        sheet.require_filled(end)
        sheet = sheet.with_column(end, _ids(store, sheet, end))
    return sheet


def _under_its_header(store: Store, sheet: Sheet) -> Sheet:
    """A first row that names no node is a header with titles of its own."""
    if sheet.header or len(sheet.table) < 2:
        return sheet
    first = [column[0].as_py() for column in sheet.table.columns]
    titles = [*ENDS, *first[2:]]
    if not all(first) or len(set(titles)) < len(titles):
        return sheet
    ends = arrays.texts(first[:2])
    names = store.annotations.get("name", store.ids)
    if any((positions(ends, known) >= 0).any() for known in (store.ids, names)):
        return sheet
    notify(f"{sheet.name}: read the first row as a header, since {first[0]} and {first[1]} are no nodes")
    titled = replace(sheet.renamed(titles), header=tuple(first))
    return titled.rows(np.arange(len(sheet.table)) > 0)


def _ids(store: Store, sheet: Sheet, end: str) -> pa.Array:
    column = arrays.whole(sheet.table[end])
    if "name" not in store.annotations:
        return column
    is_name = (positions(column, store.ids) < 0) & (positions(column, store.annotations["name"]) >= 0)
    cells = column.to_pylist()
    ids: dict[str, str] = {}
    for row in np.flatnonzero(is_name).tolist():
        name = cells[row]
        if name not in ids:
            try:
                ids[name] = store.id_list[store.node(name)]
            except InputError as error:
                raise sheet.error(row, error.cause, error.hint) from None
        cells[row] = ids[name]
    return arrays.texts(cells)


def read_answers(store: Store, given: Any, where: Where) -> tuple[pa.Table, str]:
    """The pairs that are right answers, and the name of their file."""
    sheet = read_pairs(store, given, "the answers")
    titles = sheet.table.column_names
    for condition, wanted in where.items():
        title = condition.removesuffix("!")
        if title not in titles:
            raise InputError(f"{sheet.name} has no column '{title}'", did_you_mean(title, titles))
        texts = arrays.texts(map(str, wanted if isinstance(wanted, list | tuple | set) else [wanted]))
        matches = positions(sheet.table[title], texts) >= 0
        sheet = sheet.rows(~matches if condition.endswith("!") else matches)
    _warn_of_verdicts(sheet.name, {title: sheet.table[title] for title in titles if title not in ENDS})
    pairs = pa.table({end: sheet.table[end] for end in ENDS})
    repeats = len(pairs) - len(set(zip(*(pairs[end].to_pylist() for end in ENDS), strict=True)))
    if repeats:
        notify(f"{sheet.name} has {plural(repeats, 'repeated row')}: a pair counts once")
    return pairs, sheet.name


def read_triples(given: Any, name: str, where: Where, reading: Mapping[str, Any]) -> tuple[pa.Table, str]:
    """The distinct triples of a file, a graph or some rows, and their name for messages."""
    if is_path(given):
        name, graph = display_name(given), _read_as_the_graph(given, where, reading)
    elif where:
        raise InputError("answers_where is for the columns of a file", "give only the rows that are right")
    elif isinstance(given, Graph):
        graph = given
    else:
        graph = Graph.from_edges(rows_of(given, 3, name))
    store = stored(graph)
    for rows in store.edge_rows.values():
        _warn_of_verdicts(name, {title: values.cell_text(column) for title, column in rows.columns.items()})
    if store.parallel_count:
        notify(f"{name} has {plural(store.parallel_count, 'repeated row')}: a triple counts once")
    return store.edge_table(), name


def _read_as_the_graph(path: FilePath, where: Where, reading: Mapping[str, Any]) -> Graph:
    """A split has the columns of the graph's own file; any other file is plain triples."""
    try:
        return Graph.read(path, where=where, **reading)
    except InputError as error:
        if not any(reading.values()):
            raise
        try:
            return Graph.read(path, where=where)
        except InputError:
            raise error from None


def _warn_of_verdicts(name: str, columns: Mapping[str, Any]) -> None:
    for title, column in columns.items():
        spellings = {text.strip().lower(): text for text in pc.unique(column).to_pylist() if text}
        wrong = sorted(spellings.keys() & _WRONG)
        if wrong and spellings.keys() <= _RIGHT | _WRONG:
            right = sorted(spellings.keys() & _RIGHT)
            condition = f"{title}={spellings[right[0]]}" if right else f"{title}!={spellings[wrong[0]]}"
            notify(
                f"{name}: the column '{title}' seems to tell right answers from wrong ones, yet every row counts "
                f"as right; --answers-where {shlex.quote(condition)} keeps the right ones"
            )


def splits_in(path: object) -> tuple[Path, list[Path]] | None:
    """The test file and the validation files, if this is the folder of a benchmark."""
    if not isinstance(path, str | os.PathLike) or not is_folder(path):
        return None
    folder = Folder(Path(path), str(path), edge_layout())
    if not splits.is_folder(folder):
        return None
    tests, validations = splits.held_out_files(folder)
    if len(tests) != 1:
        found = listed(file.name for file in tests) or "none"
        raise InputError(f"{path} should have one file called test, and has {found}", "name a file with --test")
    return tests[0], validations


def judge_unknown_nodes(store: Store, pairs: pa.Table, name: str) -> None:
    """Some nodes may be new. Where most are, the file spells its ids in another way than the graph."""
    cells = arrays.whole(arrays.chained([pairs[end] for end in ENDS]))
    is_unknown = positions(cells, store.ids) < 0
    if not is_unknown.any():
        return
    example, hint = cells[int(is_unknown.argmax())].as_py(), ""
    try:
        store.node(example)
    except InputError as error:
        hint = error.hint
    if is_unknown.mean() > 1 / 2:
        cause = f"{name}: {is_unknown.sum():,} of {len(cells):,} ids are no nodes of the graph, such as '{example}'"
        raise InputError(cause, hint or f"the graph's ids look like {listed(store.id_list.pick(range(store.size)), 3)}")
    lacks_source, lacks_target = np.split(is_unknown, 2)
    count = int((lacks_source | lacks_target).sum())
    lacking = f"the graph lacks a node of {plural(count, 'pair')}, such as '{example}'"
    notify(f"{name}: {lacking}, so the score there is 0" + (f"; {hint}" if hint else ""))


def turned(triples: pa.Table, labels: Iterable[str]) -> pa.Table:
    """The triples of these labels, from target to source."""
    chosen = triples.filter(pc.is_in(triples["label"], arrays.texts(labels)))
    return pa.table({"source": chosen["target"], "label": chosen["label"], "target": chosen["source"]})
