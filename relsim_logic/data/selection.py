"""`--where` and `--undirected`, and the notice for columns that change what an edge means."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.data.sheets import Sheet
from relsim_logic.data.store import EdgeRows, Store

Where = Mapping[str, str | Iterable[str]]

_TELLING_COLUMN = re.compile(r"(is[-_ ]?)?(negat(ed|ion|ive)|not|deleted|retracted)(:\w+)?|.*qualifiers?", re.I)
_SAYS_NOTHING = r"(?i)^(|false|f|no|n|0|none|null|na|nan)$"


def selected(sheets: list[Sheet], where: Where) -> list[Sheet]:
    """The rows that have one of the given values in each column; for `column!`, none of them."""
    total = sum(len(sheet.table) for sheet in sheets)
    for condition, values in where.items():
        sheets = _meeting(sheets, condition, values)
    if where:
        notify(f"--where kept {sum(len(sheet.table) for sheet in sheets):,} of {total:,} rows")
    for sheet in sheets:
        _warn_of_telling_columns(sheet)
    return sheets


def _meeting(sheets: list[Sheet], condition: str, values: str | Iterable[str]) -> list[Sheet]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    wanted = [str(value) for value in values]
    title, is_negated = condition.removesuffix("!"), condition.endswith("!")
    columns = [_column(sheet, title.strip()) for sheet in sheets]
    if not any(columns):
        known = {name for sheet in sheets for name in sheet.table.column_names}
        raise InputError(f"the edges have no column '{title}'", did_you_mean(condition, known))
    kept = []
    for sheet, column in zip(sheets, columns, strict=True):
        matches = _among(sheet, column, wanted)
        kept.append(sheet.rows(~matches if is_negated else matches))
    return kept


def _warn_of_telling_columns(sheet: Sheet) -> None:
    for title in filter(_TELLING_COLUMN.fullmatch, sheet.table.column_names):
        marked = np.flatnonzero(~arrays.matching(sheet.table[title], _SAYS_NOTHING))
        if len(marked):
            notify(
                f"{sheet.name}: the column {title} changes what {len(marked):,} edges mean, yet they were read as "
                f"plain ones; --where '{title}!={sheet.table[title][int(marked[0])]}' leaves such edges out"
            )


def _column(sheet: Sheet, wanted: str) -> str | None:
    for name in sheet.table.column_names:
        if wanted.casefold() in (name.casefold(), sheet.title_of(name).casefold()):
            return name
    return None


def _among(sheet: Sheet, column: str | None, values: list[str]) -> Array:
    if column is None:
        return np.full(len(sheet.table), "" in values)
    spellings = []
    for value in values:
        if value.lower() in ("true", "false"):  # programs and spreadsheets each spell these in their own way
            spellings += [value.lower(), value.upper(), value.title()]
        else:
            spellings.append(value)
    if column in sheet.typed and pa.types.is_list(sheet.typed[column].type):  # Neo4j's files join items with ;
        spellings += [value.replace(";", "|") for value in values]
    return arrays.to_numpy(pc.is_in(sheet.table[column], arrays.texts(spellings)))


def both_ways(store: Store, labels: Iterable[str]) -> Store:
    edges, edge_rows = {}, {}
    if isinstance(labels, str):
        labels = [labels]
    for label in labels:
        store.require("label", label)
        sources, targets = store.edges[label]
        keys = np.concatenate([arrays.pack(sources, targets), arrays.pack(targets, sources)])
        edges[label] = arrays.unpack(arrays.sorted_distinct(keys))
        if label in store.edge_rows:
            edge_rows[label] = _with_ways_back(store.edge_rows[label])
    return replace(store, edges=store.edges | edges, edge_rows=store.edge_rows | edge_rows) if edges else store


def _with_ways_back(rows: EdgeRows) -> EdgeRows:
    """An edge that has no way back gets one, with the same properties."""
    has_way_back = np.isin(arrays.pack(rows.targets, rows.sources), arrays.pack(rows.sources, rows.targets))
    back = np.flatnonzero(~has_way_back)
    origins = np.concatenate([np.arange(len(rows.sources)), back])
    return EdgeRows(
        np.concatenate([rows.sources, rows.targets[back]]),
        np.concatenate([rows.targets, rows.sources[back]]),
        {name: arrays.take(column, origins) for name, column in rows.columns.items()},
    )
