"""KGX lets a node stand in several rows, as it does when each source of a merged graph describes it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.errors import listed, notify
from relsim_logic.data.sheets import Sheet, repeated_ids


def with_repeats_merged(sheets: list[Sheet]) -> list[Sheet]:
    """Where a node's rows differ in a property, each gets all of its values, joined by `|` as KGX's lists are."""
    repeated = repeated_ids(sheets)
    if not len(repeated):
        return sheets
    repeats = [sheet.rows(arrays.to_numpy(pc.is_in(sheet.table["id"], repeated))) for sheet in sheets]
    names = dict.fromkeys(name for sheet in sheets for name in sheet.table.column_names if name not in ("id", "type"))
    merged = {name: texts for name in names if (texts := _merged_values(repeats, name))}
    for name, texts in merged.items():
        sheets = [_with_values(sheet, name, texts) for sheet in sheets]
    if merged:
        nodes = sorted({node for texts in merged.values() for node in texts})
        notify(
            f"{len(nodes):,} nodes, such as '{nodes[0]}', have several rows that differ in {listed(merged)}; "
            f"the values were joined by |, as text"
        )
    return sheets


def _merged_values(sheets: list[Sheet], name: str) -> dict[str, str]:
    """For each node that has several values of this property, all of their items."""
    cells: dict[str, list[str]] = defaultdict(list)
    for sheet in sheets:
        if name in sheet.table.column_names:
            for node, cell in zip(sheet.table["id"].to_pylist(), sheet.table[name].to_pylist(), strict=True):
                if cell:
                    cells[node].append(cell)
    return {node: _distinct_items(own) for node, own in cells.items() if len(set(own)) > 1}


def _distinct_items(cells: list[str]) -> str:
    return "|".join(dict.fromkeys(item for cell in cells for item in cell.split("|")))


def _with_values(sheet: Sheet, name: str, texts: dict[str, str]) -> Sheet:
    if name not in sheet.table.column_names:
        return sheet
    is_merged = arrays.to_numpy(pc.is_in(sheet.table["id"], arrays.texts(texts)))
    nodes = arrays.take(sheet.table["id"], np.flatnonzero(is_merged)).to_pylist()
    merged = arrays.texts(texts[node] for node in nodes)
    column = pc.replace_with_mask(arrays.whole(sheet.table[name]), arrays.to_arrow(is_merged), merged)
    typed = {other: cells for other, cells in sheet.typed.items() if other != name}
    return replace(sheet.with_column(name, column), typed=typed)
