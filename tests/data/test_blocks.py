"""Rows are read alike wherever the parser's blocks end."""

import pytest

from relsim_logic.data import table_text
from relsim_logic.data.delimited import read_delimited
from relsim_logic.data.headers import ROWS


@pytest.mark.parametrize("cell", ["x" * 400_000, "x\n" * 200_000, "x\r\n" * 50, "x\n" * 50], ids=range(4))
def test_cells_that_cross_blocks_are_read_whole(cell):
    rows = [(str(at), cell if len(cell) < 1000 or at == 70 else "y") for at in range(6000)]
    data = "".join(f'{key},"{value}"\n' for key, value in rows).encode()
    table = read_delimited(data, "file", ROWS, ",").table
    assert list(zip(*(column.to_pylist() for column in table.columns), strict=True)) == rows


def test_a_quoted_line_break_at_the_end_of_a_block_is_kept():
    last = "x" * 1020 + "\r\ny"
    data = (f'k,"{"x" * 1019}"\n' * 4095 + f'k,"{last}"\n').encode()
    assert data.index(b"\r\n") == (4 << 20) - 1
    assert read_delimited(data, "file", ROWS, ",").table.column(1)[-1].as_py() == last


def test_a_named_table_keeps_a_quoted_line_break_at_the_end_of_a_block():
    last = "x" * 1019 + "\r\ny"
    rows = (f'k,"{"x" * 1019}"\n' * 4095 + f'k,"{last}"\n').encode()
    assert rows.index(b"\r\n") == (4 << 20) - 2  # the parser is given one byte before the rows
    assert table_text.read(b"a,b\n" + rows, "file", ",")["b"][-1].as_py() == last
