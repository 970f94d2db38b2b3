"""The text of typed values, and the way back."""

import datetime as dt
import random
import uuid
from decimal import Decimal

import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.data.contents import store_of_tables
from relsim_logic.data.values import as_text, from_text

NOON = dt.datetime(2020, 1, 10, 12, 0, 0)
SPELLINGS = [
    (pa.int8(), [42, -1], ["42", "-1"]),
    (pa.uint64(), [2**64 - 1], ["18446744073709551615"]),
    (pa.float64(), [42.0, 0.1, 1e15, 1e-7, 1e300, -0.0], ["42", "0.1", "1" + "0" * 15, "0.0000001", "1e+300", "-0"]),
    (pa.float32(), [0.1, float("inf")], ["0.1", "inf"]),
    (pa.decimal128(20, 10), [Decimal("1.50"), Decimal(100), Decimal(0)], ["1.5", "100", "0"]),
    (pa.decimal128(9, 0), [Decimal(100)], ["100"]),
    (pa.bool_(), [True, False], ["true", "false"]),
    (pa.string(), ["", "007"], ["", "007"]),
    (pa.dictionary(pa.int8(), pa.string()), ["a", "a"], ["a", "a"]),
    (pa.date32(), [NOON.date()], ["2020-01-10"]),
    (pa.timestamp("us"), [NOON, NOON.replace(microsecond=500)], ["2020-01-10 12:00:00", "2020-01-10 12:00:00.0005"]),
    (pa.timestamp("s", "+02:00"), [NOON.replace(tzinfo=dt.UTC)], ["2020-01-10 12:00:00Z"]),
    (pa.time64("us"), [dt.time(1, 2, 30)], ["01:02:30"]),
    (pa.duration("s"), [90], ["90"]),
    (pa.month_day_nano_interval(), [(1, 2, 3)], ["1 months 2 days 3 ns"]),
    (pa.binary(), [b"\xff\0", b""], ["\\xff00", "\\x"]),
    (pa.uuid(), [uuid.UUID(int=1).bytes], ["00000000-0000-0000-0000-000000000001"]),
    (pa.list_(pa.int32()), [[1, None], []], ["[1,null]", "[]"]),
    (pa.list_(pa.string()), [['a"', "null"]], ['["a\\"","null"]']),
    (pa.struct([("a", pa.bool_()), ("b", pa.list_(pa.float64()))]), [{"a": True, "b": [1.0]}], ['{"a":true,"b":[1]}']),
    (pa.map_(pa.string(), pa.int8()), [[("k", 1)]], ['[{"key":"k","value":1}]']),
]


def mixed(*cells):
    """Integers and texts in one column."""
    codes = [int(isinstance(cell, str)) for cell in cells]
    members = [[cell for cell, code in zip(cells, codes, strict=True) if code == wanted] for wanted in (0, 1)]
    offsets = [codes[:at].count(code) for at, code in enumerate(codes)]
    children = [pa.array(members[0], pa.int64()), pa.array(members[1], pa.string())]
    return pa.UnionArray.from_dense(pa.array(codes, pa.int8()), pa.array(offsets, pa.int32()), children)


@pytest.mark.parametrize(("kind", "cells", "texts"), SPELLINGS, ids=[str(row[0]) for row in SPELLINGS])
def test_a_value_has_its_shortest_text_and_comes_back_from_it(kind, cells, texts):
    column = pa.array([None, *cells, None], kind)[1:]
    assert as_text(column).to_pylist() == [*texts, None]
    back = from_text(as_text(column), kind)
    assert (back.type, back.to_pylist()) == (kind, column.to_pylist())


def test_a_column_of_mixed_types_has_texts_but_no_way_back():
    column = mixed(0, 42, "42", None, "x")[1:]
    assert as_text(column).to_pylist() == ["42", "42", None, "x"]
    with pytest.raises(rl.InputError, match="mixed types"):
        from_text(as_text(column), column.type)


@pytest.mark.parametrize("text", ["007", "x", "300", "1.5", ""])
def test_a_text_that_no_value_has_is_named(text):
    with pytest.raises(rl.InputError, match=f"'{text}' is not the text"):
        from_text(pa.array(["1", None, text, "2"]), pa.int8())


@pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
@pytest.mark.parametrize("seed", range(20))
def test_the_first_of_equal_rows_is_kept(seed):
    pick, spread = random.Random(seed).choice, [None, *range(1 + 5 * seed)]
    rows = [(pick(spread), pick([None, "", "a"]), pick([1, "1", None]), pick([0.5, None])) for _ in range(200)]
    numbers, texts, either, floats = zip(*rows, strict=True)
    table = pa.table({"t": texts, "n": pa.array(numbers, pa.int16()), "e": mixed(*either), "f": floats})
    store = store_of_tables({"T": table})
    assert [(row["n"], row["t"], row["e"], row["f"]) for row in store.tables["T"].to_pylist()] == [*dict.fromkeys(rows)]
    assert store.repeated_rows.get("T", 0) == len(rows) - len(set(rows))
