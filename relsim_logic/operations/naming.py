"""The text of each value of a mapping's run, where an invented one spells out its term: `_:f(a,b)` or `user:7`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.errors import ViolationError
from relsim_logic.data.values import as_text, nulled
from relsim_logic.engine.chase import Chase
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.values import Values, unused_prefix
from relsim_logic.language.printing import quoted
from relsim_logic.logic import ids as spelling
from relsim_logic.logic.core import AnyRule, Kind, Predicate

Inventions = Sequence[tuple[Predicate, Table]]  # functions with some of their arguments and values, oldest first


def run_inventing(database: Database, rules: Sequence[AnyRule]) -> Inventions:
    """Chase the rules, and keep what each function invents."""
    inventions: list[tuple[Predicate, Table]] = []
    chase = Chase(database)
    chase.on_invention = lambda function, table: inventions.append((function, table))
    chase.run(rules)
    return inventions


def value_texts(values: Values, inventions: Inventions, also_known: Sequence[pa.Array] = ()) -> pa.Array:
    """By number, the text of each value, or null. No invented one is a text of the input, or one of `also_known`."""
    inventions = [(function, table) for function, table in inventions if function.kind is not Kind.IDENTITY]
    texts = values.texts()
    if values.find(None) is not None:
        texts = nulled(texts, values.is_null(np.arange(values.size)))
    if not inventions:
        return texts
    known = arrays.chained([values.known_texts(), *map(as_text, also_known)])
    skolem_names = {function.name for function, _ in inventions if function.kind is Kind.FUNCTION}
    prefix = unused_prefix(known, {spelling.opening(name, mark="") for name in skolem_names})
    # New texts are appended as chunks, and `position` says where each value's stands.
    chunks, spelled = [texts], []
    position, total = np.arange(values.size), values.size
    for function, table in inventions:
        *arguments, invented = table.columns
        is_nested = any(position[column].max() >= values.size for column in arguments)
        so_far = pa.chunked_array(chunks) if is_nested else texts
        columns = [arrays.whole(arrays.take(so_far, position[column])) for column in arguments]
        if function.kind is Kind.SPELLED:
            chunks.append(_spelled(function, columns))
            spelled.append(chunks[-1])
        else:
            chunks.append(_term(spelling.opening(function.name, prefix), columns))
        position[invented] = np.arange(total, total + table.size)
        total += table.size
    if spelled:
        _require_new(arrays.whole(arrays.chained(spelled)), known)
    return arrays.take(arrays.whole(pa.chunked_array(chunks)), position)


def _term(opening: str, arguments: Sequence[pa.Array]) -> pa.Array:
    texts = [_without_null(_escaped(column)) for column in arguments]
    inside = arrays.joined(*texts, separator=spelling.SEPARATOR) if texts else arrays.repeated("", 1)
    return arrays.joined(opening, inside, spelling.CLOSING)


def _spelled(function: Predicate, arguments: Sequence[pa.Array]) -> pa.Array:
    first, *later = spelling.pieces(function.name)
    parts: list[str | pa.Array] = [first]
    for column, piece in zip(arguments, later, strict=True):
        parts += [_without_null(column), piece]
    return arrays.joined(*parts) if arguments else arrays.repeated(first, 1)


def _without_null(texts: pa.Array) -> pa.Array:
    return pc.fill_null(texts, arrays.text(spelling.NULL)) if texts.null_count else texts


def _escaped(texts: pa.Array) -> pa.Array:
    for mark, escape in spelling.ESCAPES.items():
        texts = pc.replace_substring(texts, mark, escape)
    return texts


def _require_new(spelled: pa.Array, known: pa.ChunkedArray) -> None:
    """Proofs take each term for a value of its own, which does not look invented."""
    distinct, (codes,) = arrays.encode([spelled])
    looks_invented = arrays.to_numpy(pc.starts_with(distinct, spelling.MARK))
    faults = {
        "is that of two different terms": np.bincount(codes) > 1,
        "stands in the input already": arrays.to_numpy(pc.is_in(distinct, value_set=arrays.whole(known))),
        f"starts with {spelling.MARK}, as only invented ids do": looks_invented,
    }
    for fault, found in faults.items():
        if found.any():
            cause = f"the spelled id {quoted(distinct[int(found.argmax())].as_py())} {fault}"
            raise unstorable(cause, "spell it with a prefix of its own, and with separators that no value has")


def unstorable(cause: str, hint: str) -> ViolationError:
    return ViolationError(f"the image cannot be stored: {cause}", hint)
