"""Cytoscape's SIF: a source, a label and any number of targets on each line, or a node alone."""

from __future__ import annotations

from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError
from relsim_logic.data.headers import edge_layout
from relsim_logic.data.sheets import EDGE_ROLES, Sheet, Sheets
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store
from relsim_logic.data.streams import lines_of


def read(source: Source) -> Sheets:
    data, name, layout = source.data, source.name, source.layout
    lines = pc.ascii_rtrim(lines_of(data, name), " \t")
    numbers = np.flatnonzero(arrays.lengths(lines))
    lines = arrays.take(lines, numbers)
    has_tabs = arrays.matching(lines, "\t").any()
    rows = pc.split_pattern(lines, "\t") if has_tabs else pc.ascii_split_whitespace(pc.ascii_ltrim(lines, " "))
    if len(rows) and layout.is_header(first := rows[0].as_py()):
        if layout.column_names(first, name) != list(EDGE_ROLES):
            raise InputError(f"{name}: in SIF, the columns are source, label and targets", "give --format tsv")
        rows, numbers = rows[1:], numbers[1:]
    cells, widths = pc.ascii_trim(rows.flatten(), " "), arrays.to_numpy(pc.list_value_length(rows))
    if (widths == 2).any():
        raise InputError(f"{name}, line {numbers[(widths == 2).argmax()] + 1}: a source and a label, but no target")
    starts = np.cumsum(widths) - widths
    owners, targets = arrays.spans(starts + 2, np.maximum(widths - 2, 0))
    columns = [arrays.take(cells, places) for places in (starts[owners], starts[owners] + 1, targets)]
    edges = Sheet(pa.table(columns, EDGE_ROLES), name, lambda row: f"line {numbers[owners[row]] + 1}")
    return [edges], [Sheet(pa.table({"id": arrays.take(cells, starts[widths == 1])}), name)]


def write(file: IO[bytes], store: Store, base: str | None) -> None:
    for number, table in enumerate(store.edge_batches()):
        columns = [arrays.whole(column) for column in table.columns]
        for column in columns:
            arrays.refuse_matching(column, "[\t\r\n\0]|^[ \ufeff]| $", "SIF, which has no quotes")
        if number == 0 and edge_layout().is_header([column[0].as_py() for column in columns]):
            raise InputError("in SIF, the first edge would be taken for a header", "write CSV")
        file.write(arrays.raw_bytes(arrays.joined(arrays.joined(*columns, separator="\t"), "\n")))
