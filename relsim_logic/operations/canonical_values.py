"""Given rows, with each value spelled in the one way that a program's dialect has for it."""

from __future__ import annotations

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, notify
from relsim_logic.data.sheets import Sheet
from relsim_logic.language.dialect import Dialect

_INTEGER_TYPES = {"int32": pa.int32(), "uint32": pa.uint32()}


def with_canonical_values(dialect: Dialect, relation: str, sheet: Sheet, is_in_program: bool) -> Sheet:
    """A null passes only in a table that the program does not name, and in a column that needs no rewriting."""
    for position, title in enumerate(sheet.table.column_names):
        column = sheet.table.column(position)
        machine_type = dialect.machine_type(relation, position)
        is_canonical = _is_canonical(column, machine_type)
        if column.null_count and (is_in_program or not is_canonical):
            raise InputError(f"{sheet.name} has a null in {title}, and this program's language has none")
        if is_canonical:
            continue
        distinct, (codes,) = arrays.encode([column])
        texts = []
        for code, text in enumerate(distinct.to_pylist()):
            try:
                texts.append(dialect.canonical(relation, position, text))
            except InputError as error:
                raise sheet.error(int((codes == code).argmax()), error.cause, error.hint) from None
        if machine_type == "float32":
            _warn_of_rounding(f"column {position + 1} of {relation}", distinct.to_pylist(), texts)
        sheet = sheet.with_column(title, arrays.take(arrays.texts(texts), codes))
    return sheet


def _warn_of_rounding(column: str, given: list[str], kept: list[str]) -> None:
    for before, after in zip(given, kept, strict=True):
        if float(before) != float(after):
            notify(f"{column} is a float, which has 32 bits as in Soufflé, so {before} becomes {after}")
            return


def _is_canonical(column: pa.ChunkedArray, machine_type: str | None) -> bool:
    """A quick test for the usual column, which spares a call for each of its values."""
    if machine_type not in _INTEGER_TYPES:
        return machine_type == "text"
    try:
        integers = pc.converted(column, _INTEGER_TYPES[machine_type])
    except pa.ArrowInvalid:
        return False
    return bool(pc.converted(integers, column.type).equals(column))
