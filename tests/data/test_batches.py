"""Large files are read in batches and held as numbers. Here small ones are, with batches of a few bytes."""

import csv
import random
import warnings

import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.base import arrays
from relsim_logic.data import coded, delimited, numbering
from relsim_logic.data.headers import edge_layout
from tests.conftest import EFFORT

PLAIN_IDS = ["a", "b", "ab", "é", "\ufeffa", "a b", "x" * 40, "007", "7"]
QUOTED_IDS = [*PLAIN_IDS, 'say "a"', "two\nlines", "a,b", "a\r\nb"]


@pytest.fixture
def in_batches(monkeypatch):
    monkeypatch.setattr(delimited, "_BATCH_BYTES", 23)
    monkeypatch.setattr(delimited, "_BYTES_WORTH_CODING", 0)
    monkeypatch.setattr(numbering, "_TEXTS_AT_A_TIME", 3)
    monkeypatch.setattr(arrays, "_TEXTS_AT_A_TIME", 3)


def read(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rl.Notice)
        return rl.Graph.read(path, **options)


@pytest.mark.parametrize("ids", [PLAIN_IDS, PLAIN_IDS[:6], QUOTED_IDS])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\n\n"])
def test_batches_give_the_rows_that_were_written(in_batches, tmp_path, ids, ending):
    rng = random.Random(ending)
    for threads in (1, 2) * EFFORT:
        edges = [(rng.choice(ids), rng.choice("pqr"), rng.choice(ids)) for _ in range(70)]
        with open(tmp_path / "g.csv", "w", newline="", encoding="utf-8") as file:
            quoting = csv.QUOTE_ALL if ids is QUOTED_IDS else csv.QUOTE_MINIMAL
            writer = csv.writer(file, lineterminator=ending, quoting=quoting)
            writer.writerows([("source", "label", "target"), ("a", "p", "b"), *edges])
        with rl.limited(threads=threads):
            graph = read(tmp_path / "g.csv")
        assert sorted(graph.edges()) == sorted({("a", "p", "b"), *edges})
        assert graph.nodes() == sorted({end for source, _, target in edges for end in (source, target)} | {"a", "b"})


def test_numbers_are_those_of_a_dict():
    rng, table, expected = random.Random(0), numbering.Numbering(), {}
    for size in (0, 1, 5, 3000, 40_000):
        texts = [str(rng.randrange(20_000)) * rng.randrange(3) for _ in range(size)]
        numbers = table.numbers(arrays.texts(["before", *texts])[1:])
        assert numbers.tolist() == [expected.setdefault(text, len(expected)) for text in texts]
    assert table.texts().to_pylist() == list(expected)


def test_equal_hashes_are_not_equal_texts(monkeypatch):
    hashes = numbering._hashes
    monkeypatch.setattr(numbering, "_hashes", lambda *arguments: hashes(*arguments) | 0xFFFFFFFF)
    assert numbering.Numbering().numbers(arrays.texts(["ab", "ac", "a", "", "ac", "ab"])).tolist() == [0, 1, 2, 3, 1, 0]


def test_plain_edges_are_never_spelled_out_whole(in_batches, tmp_path, monkeypatch):
    (tmp_path / "g.tsv").write_text("source\tlabel\ttarget\n" + "".join(f"n{n}\tr\tn{n + 1}\n" for n in range(200)))
    sizes, spelled_out = [0], coded.spelled_out
    monkeypatch.setattr(coded, "spelled_out", lambda column: sizes.append(len(column)) or spelled_out(column))
    sheet = delimited.read_delimited((tmp_path / "g.tsv").read_bytes(), "g", edge_layout(), "\t")
    assert isinstance(sheet.table, coded.CodedTable)
    assert read(tmp_path / "g.tsv").info()["edges"] == 200
    assert max(sizes) < 200
    assert sheet.table["target"].type == arrays.TEXT
    assert pa.table(sheet.table).to_pylist()[7] == {"source": "n7", "label": "r", "target": "n8"}


def test_nodes_properties_and_filters_come_out_the_same(tmp_path, request):
    rows = "".join(f"n{n % 30}\t{'pq'[n % 2]}\tn{n % 70}\t{n % 5}\n" for n in range(300))
    (tmp_path / "edges.tsv").write_text("source\tlabel\ttarget\tweight\n" + rows)
    (tmp_path / "nodes.tsv").write_text("id\ttype\tname\n" + "".join(f"n{n}\tT\tN{n}\n" for n in range(60, 130)))
    choices = [{}, {"where": {"weight": "3"}}, {"where": {"label": "q"}}, {"where": {"label": "none"}}]
    whole = [read(tmp_path, **choice) for choice in choices]
    request.getfixturevalue("in_batches")
    assert [read(tmp_path, **choice) for choice in choices] == whole
    assert whole[0] != whole[1] != whole[2]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("a\tr\t\n", "line 102: the target is empty"),
        ("\n\n\tr\tb\n", "line 104: the source is empty"),
        ("a\tr\n", "line 102: expected 3 columns"),
        ('a\tr\t"b\nc\tr\td"\n', "line 102: a quote opens here"),
    ],
)
def test_a_fault_in_a_later_batch_has_its_line(in_batches, tmp_path, fault, message):
    (tmp_path / "g.tsv").write_text("source\tlabel\ttarget\n" + "a\tr\tb\n" * 100 + fault + "a\tr\tb\n" * 9)
    with pytest.raises(rl.InputError, match=message):
        read(tmp_path / "g.tsv")
