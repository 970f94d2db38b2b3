"""CSV and TSV as formats. The parsing is in `data/delimited.py`, which the relations of programs use too."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import IO

import pyarrow as pa

from relsim_logic.data.delimited import read_delimited, write_delimited
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.source import Source


def read_csv(source: Source) -> Sheets:
    return [read_delimited(source.data, source.name, source.layout, ",")], []


def read_tsv(source: Source) -> Sheets:
    return [read_delimited(source.data, source.name, source.layout, "\t")], []


def write_csv(file: IO[bytes], header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    write_delimited(file, header, tables, ",")


def write_tsv(file: IO[bytes], header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    write_delimited(file, header, tables, "\t")
