"""Columns of SQLite's storage classes, as Python values and as Arrow arrays. Several classes make a dense union."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base.arrays import TEXT

CLASSES = {"integer": pa.int64(), "real": pa.float64(), "text": TEXT, "blob": pa.large_binary()}
_CLASS_NAMES = {int: "integer", float: "real", str: "text", bytes: "blob"}


def array_of(cells: Sequence[Any], if_all_null: pa.DataType) -> pa.Array:
    found = set(map(type, cells))
    classes = [kind for kind in _CLASS_NAMES if kind in found]
    names = [_CLASS_NAMES[kind] for kind in classes]
    if len(names) < 2:
        return pa.array(cells, CLASSES[names[0]] if names else if_all_null)
    code_of = {kind: code for code, kind in enumerate(classes)} | {type(None): 0}
    codes = np.array([code_of[type(cell)] for cell in cells], np.int8)
    offsets = np.empty(len(cells), np.int32)
    members = []
    for code, name in enumerate(names):
        rows = np.flatnonzero(codes == code)
        offsets[rows] = np.arange(len(rows))
        members.append(pa.array([cells[row] for row in rows.tolist()], CLASSES[name]))
    return pa.UnionArray.from_dense(pa.array(codes), pa.array(offsets), members, names)


def is_mix_of_classes(kind: pa.DataType) -> bool:
    plain = (*CLASSES.values(), pa.string(), pa.binary())
    return pa.types.is_union(kind) and all(member.type in plain for member in kind)
