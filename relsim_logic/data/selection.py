"""`--where` and `--undirected`, and the notice for columns that change what an edge means."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.data.sheets import Sheet
from relsim_logic.data.store import Store

Where = Mapping[str, str | Iterable[str]]

_TELLING_COLUMN = re.compile(r"(is[-_ ]?)?(negat(ed|ion|ive)|not|deleted|retracted)(:\w+)?|.*qualifiers?", re.I)
_SAYS_NOTHING = r"(?i)^(|false|f|no|n|0|none|null|na|nan)$"


def selected(sheets: list[Sheet], where: Where) -> list[Sheet]:
    """The rows that have one of the given values in each column; for `column!`, none of them."""
    total = sum(len(sheet.table) for sheet in sheets)
    for condition, values in where.items():
        wanted = (
            [str(values)] if isinstance(values, str) or not isinstance(values, Iterable) else list(map(str, values))
        )
        columns = [_column(sheet, condition.removesuffix("!").strip()) for sheet in sheets]
        if not any(columns):
            known = {title for sheet in sheets for title in sheet.table.column_names}
            raise InputError(
                f"the edges have no column '{condition.removesuffix('!')}'", did_you_mean(condition, known)
            )
        masks = (_among(sheet, column, wanted) for sheet, column in zip(sheets, columns, strict=True))
        sheets = [sheet.rows(mask != condition.endswith("!")) for sheet, mask in zip(sheets, masks, strict=True)]
    if where:
        notify(f"--where kept {sum(len(sheet.table) for sheet in sheets):,} of {total:,} rows")
    for sheet in sheets:
        for title in filter(_TELLING_COLUMN.fullmatch, sheet.table.column_names):
            if (marked := np.flatnonzero(~arrays.matching(sheet.table[title], _SAYS_NOTHING))).size:
                notify(
                    f"{sheet.name}: the column {title} changes what {len(marked):,} edges mean, yet they were read as "
                    f"plain ones; --where '{title}!={sheet.table[title][int(marked[0])]}' leaves such edges out"
                )
    return sheets


def _column(sheet: Sheet, wanted: str) -> str | None:
    titles = ((title, name) for name in sheet.table.column_names for title in (name, sheet.title_of(name)))
    return next((name for title, name in titles if title.casefold() == wanted.casefold()), None)


def _among(sheet: Sheet, column: str | None, values: list[str]) -> Array:
    if column is None:
        return np.full(len(sheet.table), "" in values)
    # Programs and spreadsheets each spell true and false in their own way.
    spellings = [
        s for v in values for s in ((v.lower(), v.upper(), v.title()) if v.lower() in ("true", "false") else [v])
    ]
    return arrays.to_numpy(pc.is_in(sheet.table[column], arrays.texts(spellings)))


def both_ways(store: Store, labels: Iterable[str]) -> Store:
    edges = {}
    for label in [labels] if isinstance(labels, str) else labels:
        store.require("label", label)
        ends = store.edges[label]
        edges[label] = arrays.unpack(
            arrays.sorted_distinct(np.concatenate([arrays.pack(*ends), arrays.pack(*ends[::-1])]))
        )
    return replace(store, edges=store.edges | edges) if edges else store
