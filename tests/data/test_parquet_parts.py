import uuid

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

EDGES = pa.table({"source": ["a", "b", "c"], "label": ["007", "is a/b", "007"], "target": ["b", "c", "a"]})
LINES = {"a\t007\tb", "b\tis a/b\tc", "c\t007\ta"}
WRITERS = {
    "pyarrow": lambda path: pq.write_to_dataset(EDGES, path, ["label"]),
    "pyarrow, two levels": lambda path: pq.write_to_dataset(EDGES, path, ["label", "source"]),
    "pyarrow, parts": lambda path: pq.write_to_dataset(EDGES, path, max_rows_per_file=1, row_group_size=1),
    "Polars": lambda path: pl.from_arrow(EDGES).write_parquet(path, partition_by="label"),
    "DuckDB": lambda path: duckdb.connect().from_arrow(EDGES).write_parquet(str(path), partition_by=["label"]),
}


def lines(outcome):
    assert outcome.status == 0, outcome.err
    return set(outcome.out.splitlines()[1:])


@pytest.mark.parametrize("writer", WRITERS)
def test_a_folder_of_parts_is_one_table(relsim, write, tmp_path, writer):
    WRITERS[writer](tmp_path / "g")
    write("g/_SUCCESS", "")
    write("g/notes.md", "")
    outcome = relsim("convert", "g", "-o", "-")
    assert lines(outcome) == LINES and "notes.md" in outcome.err and "_SUCCESS" not in outcome.err


def test_files_named_after_labels_are_no_parts(relsim, tmp_path):
    (tmp_path / "g").mkdir()
    for label in ("0", "part_of"):
        pq.write_table(pa.table({"source": ["a"], "target": ["b"]}), tmp_path / f"g/{label}.parquet")
    assert lines(relsim("convert", "g", "-o", "-")) == {"a\t0\tb", "a\tpart_of\tb"}


def test_one_label_may_be_a_folder_of_parts(relsim, tmp_path):
    pq.write_to_dataset(
        EDGES.drop_columns("label"), tmp_path / "g/likes.parquet", max_rows_per_file=2, row_group_size=2
    )
    pq.write_table(pa.table({"source": ["a"], "target": ["b"]}), tmp_path / "g/knows.parquet")
    assert lines(relsim("convert", "g", "-o", "-")) == {"a\tknows\tb", "a\tlikes\tb", "b\tlikes\tc", "c\tlikes\ta"}


def test_a_column_that_only_a_later_part_has_is_kept(relsim, tmp_path):
    (tmp_path / "g").mkdir()
    pq.write_table(EDGES[:1], tmp_path / "g/part-0.parquet")
    pq.write_table(EDGES[2:].append_column("weight", [[5]]), tmp_path / "g/part-1.parquet")
    assert lines(relsim("convert", "g", "-o", "-")) == {"a\t007\tb\t", "c\t007\ta\t5"}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [("part-1.parquet", "PAR1", "part-1.parquet: the Parquet data is cut short"), ("_delta_log/0.json", "", "Delta")],
)
def test_a_folder_that_would_be_misread_is_refused(relsim, write, tmp_path, name, content, message):
    write(f"g/{name}", content)
    pq.write_table(EDGES, tmp_path / "g/part-0.parquet")
    outcome = relsim("info", "g")
    assert outcome.status == 2 and message in outcome.err


def test_uuids_and_nested_values_may_be_ids(relsim):
    one = uuid.UUID(int=2**127 + 5)
    duckdb.connect().sql(f"select uuid '{one}' as source, 'r' as label, [{{'k': 1}}] as target").write_parquet(
        "g.parquet"
    )
    outcome = relsim("convert", "g.parquet", "-o", "-", "--output-format", "jsonl")
    assert outcome.json == {"source": str(one), "label": "r", "target": '[{"k":1}]'}
