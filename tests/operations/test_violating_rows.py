"""`check --violations` lists every violating row, as brute force finds them."""

import csv
import json
import random

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import relsim_logic as rl

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")

TABLES = """
schema s {
  table T(id, a?, b?), U(a?).
  key T(id). fd T(a -> b). foreign T(a) -> U(a).
  T(_, a, b), T(_, a, c) -> b = c.
  T(i, _, 2) -> U(i).
  T(_, null, 1) -> false.
}
"""
GRAPH = """
schema s {
  types P. labels knows: P -> P, hates. properties P(code), knows(since).
  key P(code).
  (_, hates, _) -> false.
  P(x), x.code = c, c > 5 -> false.
}
"""
TEXTS = ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", " =1", "007", "1e5", "1.50", "1-2", "2020-01-02", "SEPT2", "TRUE"]
TEXTS += ["'a", "", "12345678901234567890"]
HARMLESS = ["Paris", "42", "-1.5", "8 Rue Hanovre", 'a,"b"\nc']


def listed(rules, graph, path, **options):
    report = rl.check(rl.parse_rules(rules).schema(), graph, violations=path, **options)
    assert report == rl.check(rl.parse_rules(rules).schema(), graph)
    rows = pq.read_table(path).to_pylist()
    groups = {}
    for row in rows:
        groups.setdefault(row["constraint"], {}).setdefault(row["violation"], []).append(row)
    assert {name: len(found) for name, found in groups.items()} == {one.name: one.violations for one in report.violated}
    return {name: [row for rows in found.values() for row in rows] for name, found in groups.items()}, report


@pytest.mark.parametrize("seed", range(10))
def test_the_rows_of_tables_are_those_that_brute_force_finds(tmp_path, seed):
    pick = random.Random(seed).choice
    rows = {(pick([None, *"123456"]), pick([None, *"123"]), pick([None, *"12"])) for _ in range(9)}
    columns = [pa.array([one and int(one) for one in column], pa.int64()) for column in zip(*rows, strict=True)]
    graph = rl.Graph.from_tables({"T": pa.table(columns, ["id", "a", "b"]), "U": {"a": ["1"]}})
    found, report = listed(TABLES, graph, tmp_path / "v.parquet")
    split = {row for row in rows for other in rows if row[1] == other[1] and row[2] != other[2]}
    expected = [
        {row for row in rows if row[0] is None},
        {row for row in rows for other in rows if row[0] == other[0] and row != other},
        split,
        {row for row in rows if row[1] not in (None, "1")},
        split,
        {row for row in rows if row[2] == "2" and row[0] != "1"},
        {row for row in rows if row[1:] == (None, "1")},
    ]
    got = [{(row["id"], row["a"], row["b"]) for row in found.get(one.name, [])} for one in report.constraints]
    assert got == expected and any(expected)


def test_nodes_edges_and_what_is_undeclared_are_listed_too(tmp_path):
    edges = [("a", "knows", "z"), ("a", "hates", "b"), ("b", "hates", "c"), *(("a", "likes", n) for n in "bcdefgh")]
    edges = pa.table(list(zip(*edges, strict=True)), ["source", "label", "target"])
    nodes = pa.table({"id": list("abcd"), "type": ["P"] * 4, "code": ["1", "1", "x", None]})
    found, _ = listed(GRAPH, rl.Graph.from_arrow(edges, nodes), tmp_path / "v.parquet", examples=5)

    def cells(words):
        (rows,) = (rows for name, rows in found.items() if words in name)
        return sorted(sorted(filter(None, list(row.values())[3:])) for row in rows)

    assert cells("undeclared label likes") == [["a", node] for node in "bcdefgh"]
    assert cells("hates") == [["a", "b"], ["b", "c"]]
    assert cells("key P") == [["1", "a", "b"]] * 2
    assert cells("shortest spelling") == [["x"]]


@pytest.fixture
def odd(relsim, write):
    write("s.rules", "schema s { }")
    rl.Graph.from_tables({"T": {"table": [*TEXTS, *HARMLESS, None], "=x": range(22)}}).write("in.relsim")
    return lambda file: relsim("check", "s.rules", "in.relsim", "--violations", file)


def test_text_stays_text_in_a_spreadsheet(odd):
    assert odd("v.xlsx").status == odd("v.csv").status == odd("v.jsonl").status == 1
    page = openpyxl.load_workbook("v.xlsx").active
    shown = [{" =1": '" =1"', "": '""'}.get(text, text) for text in TEXTS]
    assert [cell.value for cell in page["D"]] == ["table-2", *shown, *HARMLESS, None]
    assert {cell.data_type for row in page for cell in row if cell.value is not None} == {"s"}
    with open("v.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["constraint", "violation", "table", "table-2", "'=x"]
    assert [row[3] for row in rows] == [*("'" + text for text in TEXTS), *HARMLESS, ""]
    with open("v.jsonl") as file:
        assert [json.loads(line).get("table-2") for line in file] == [*TEXTS, *HARMLESS, None]


def test_a_text_that_no_cell_can_hold_is_spelled_as_in_json(tmp_path):
    texts = ["Paris ", "a\r\x00", "_x0041_", '"a"']
    rl.check(
        rl.parse_rules("schema s { }").schema(),
        rl.Graph.from_tables({"T": {"a": texts}}),
        violations=tmp_path / "v.xlsx",
    )
    assert [json.loads(cell.value) for cell in openpyxl.load_workbook(tmp_path / "v.xlsx").active["D"][1:]] == texts


@pytest.mark.parametrize("file", ["-", "v.pdf", "in.relsim"])
def test_an_unfit_file_is_refused(odd, file):
    assert odd(file).status == 2 and len(rl.Graph.read("in.relsim").table("T")) == 22


@pytest.mark.parametrize("extension", ["csv", "xlsx", "parquet", "jsonl"])
def test_a_clean_check_leaves_no_stale_rows(odd, write, extension):
    write("s.rules", "schema s { open. }")
    file = write(f"v.{extension}", "stale")
    assert odd(file).status == 0 and b"stale" not in file.read_bytes()
