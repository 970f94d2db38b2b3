"""Data that breaks its schema goes there with `--exceptions`, and comes back whole with `--patch`."""

import datetime
import random
import shutil
from collections import Counter
from decimal import Decimal

import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.data import patches
from relsim_logic.operations import exceptions
from tests.data.test_databases import new, sql  # noqa: F401 (`new` is a fixture)
from tests.operations.test_public_tables import CITIES, TABLES
from tests.support import ROOT, shared

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")

SPLIT = """
schema before { table Invoice(id, city?, country?, total). key Invoice(id). fd Invoice(city -> country). }
schema after { table Invoice(id, city?, total?), City(name?, country?). key City(name). }
mapping split: before -> after {
  Invoice(city = c, country = k, ..rest) -> Invoice(city = c, ..rest), City(name = c, country = k).
}
"""
BACK = """
schema before { table Invoice(id, city?, country?, total). }
schema after { table Invoice(id, city?, total?), City(name?, country?). key City(name). }
mapping back: after -> before { Invoice(i, c, t), City(c, k) -> Invoice(i, c, k, t). }
"""
REIFY = """
schema before { types Airport. labels TO: Airport -> Airport. properties TO(delay?). }
schema after { types Airport, Flight. labels ORIGIN, DEST. properties Flight(delay?). anonymous Flight. }
mapping reify: before -> after { (a, TO as r, b) -> Flight(r), (r, ORIGIN, a), (r, DEST, b). }
"""
UNREIFY = """
schema before {
  types Airport, Flight. labels ORIGIN: Flight -> Airport, DEST: Flight -> Airport.
  properties Flight(delay?). anonymous Flight.
  Flight(f) -> exists a, b: (f, ORIGIN, a), (f, DEST, b).
  (f, ORIGIN, a), (f, ORIGIN, b) -> a = b.
  (f, DEST, a), (f, DEST, b) -> a = b.
  disjoint Airport, Flight.
}
schema after { types Airport. labels TO. properties TO(delay?). }
mapping unreify: before -> after { (f, ORIGIN, a), (f, DEST, b) -> (a, TO as f, b). }
"""
INVOICES = {
    "id": pa.array([1, 2, 3], pa.int32()),
    "city": ["Paris", "Paris", None],
    "country": ["France", "USA", ""],
    "total": [Decimal("1.50"), Decimal("2.00"), None],
}
THERE = ("apply", "split.rules", "in.relsim", "--exceptions", "odd.patch", "-o")


def typed_rows(table):
    return Counter(repr(sorted((k, v) for k, v in row.items() if v is not None)) for row in table.to_pylist())


def everything(graph):
    tables = {name: (graph.table(name).schema.types, typed_rows(graph.table(name))) for name in graph.info()["tables"]}
    return tables, [typed_rows(graph.to_arrow(part, properties=True)) for part in ("edges", "nodes")]


@pytest.fixture
def source(relsim, write):
    write("split.rules", SPLIT)
    write("back.rules", BACK)
    graph = rl.Graph.from_tables({"Invoice": INVOICES, "Log": {"day": [datetime.date(2020, 1, 2)]}})
    graph.write("in.relsim")
    return graph


@pytest.mark.parametrize("middle", ["middle/", "middle.relsim", "duckdb", "postgresql"])
def test_the_file_has_just_the_difference_and_restores_the_types(relsim, source, new, middle):  # noqa: F811
    middle = middle if middle.startswith("middle") else new(middle)
    outcome = relsim(*THERE, middle)
    assert outcome.status == 0, outcome.err
    assert "lose 1 row of the table Log and gain 2 rows of the table Invoice" in outcome.err
    patch = patches.read_patch("odd.patch")
    assert {name.name: len(rows) for name, rows in patch.lost.items()} == {"Invoice": 0, "Log": 1}
    gained = patch.gained["table", "Invoice"].to_pylist()
    assert sorted((row["id"], row["country"]) for row in gained) == [(1, "USA"), (2, "France")]
    outcome = relsim("apply", "back.rules", middle, "--patch", "odd.patch", "-o", "end.relsim")
    assert outcome.status == 0, outcome.err
    assert everything(rl.Graph.read("end.relsim")) == everything(source)


def test_the_stored_file_of_version_1_still_patches(source):
    image = rl.apply(rl.parse_rules(SPLIT).mapping(), source, force=True)
    back = rl.apply(rl.parse_rules(BACK).mapping(), image, patch=ROOT / "tests/stored/v1.exceptions")
    assert everything(back) == everything(source)


def test_chinook_with_a_row_that_breaks_the_dependency_comes_back_whole(relsim, write, new):  # noqa: F811
    source, middle, end = (new("sqlite") for _ in range(3))
    assert relsim("convert", shared("data/chinook") / "chinook.sqlite", "-o", source).status == 0
    sql(source, """UPDATE "Invoice" SET "BillingCountry" = 'Atlantis' WHERE "InvoiceId" = 1""")
    rules = write("cities.rules", CITIES)
    assert relsim("verify", rules, "--write-inverse", "back.rules").status == 0
    refused = relsim("apply", rules, source, "-o", middle)
    assert refused.status == 1 and "Atlantis" in refused.err
    outcome = relsim("apply", rules, source, "--exceptions", "odd.patch", "-o", middle)
    assert outcome.status == 0 and "would gain 7 rows of the table Invoice;" in outcome.err, outcome.err
    outcome = relsim("apply", "back.rules", middle, "--patch", "odd.patch", "-o", end)
    assert outcome.status == 0, outcome.err
    before, after = (
        Counter((name, repr(row)) for name in TABLES for row in sql(place, f'SELECT * FROM "{name}"'))
        for place in (source, end)
    )
    assert before == after and before.total() == 15607


def test_values_of_mixed_types_keep_each_its_own(relsim, source, new):  # noqa: F811
    first, middle, end = (new("sqlite") for _ in range(3))
    sql(first, "CREATE TABLE Invoice(id, city, country, total)")
    sql(first, "INSERT INTO Invoice VALUES (1, 7, 1, 1.0), (2, '7', '1', 1), (2, 7.0, x'00', NULL), (3, 'a', 2, '1')")
    assert relsim("apply", "split.rules", first, "--exceptions", "odd.patch", "-o", middle).status == 0
    assert relsim("apply", "back.rules", middle, "--patch", "odd.patch", "-o", end).status == 0
    before, after = (sorted(map(repr, sql(place, "SELECT * FROM Invoice"))) for place in (first, end))
    assert before == after


@pytest.mark.parametrize("rules", [REIFY, UNREIFY], ids=["reify", "unreify"])
def test_random_graphs_come_back_with_types_properties_and_parallels(tmp_path, rules):
    mapping = rl.parse_rules(rules).mapping()
    inverse, exceptional = rl.verify(mapping).inverse, 0
    for seed in range(4):
        pick = random.Random(seed).choice
        ends = [(pick("ab"), pick(["TO", "TO", "other"]), pick("abc")) for _ in range(9)]
        if rules is UNREIFY:
            ends += [(flight, label, pick("ab")) for flight in "fgh" for label in ("ORIGIN", "DEST")]
        edges = dict(zip(("source", "label", "target"), zip(*ends, strict=True), strict=True))
        edges["delay"] = [pick([None, 1, 2]) if label == "TO" else None for _, label, _ in ends]
        edges["weight"] = [pick([None, 0.0, -0.0]) for _ in ends]
        nodes = {"id": list("abfgz"), "type": ["Airport", pick(["Airport", "Town"]), "Flight", "Flight", None]}
        nodes["size"] = [pick([None, 1, 2**60 + 1]) for _ in range(4)] + [5]
        graph = rl.Graph.from_arrow(pa.table(edges), pa.table(nodes))
        file = tmp_path / f"{seed}.patch"
        image = rl.apply(mapping, graph, exceptions=file)
        exceptional += any(map(len, patches.read_patch(file).lost.values()))
        links = image.to_arrow(properties=True)
        reordered = rl.Graph.from_arrow(links[::-1], image.to_arrow("nodes", properties=True))
        assert everything(rl.apply(inverse, reordered, patch=file)) == everything(graph)
    assert exceptional == 4


def test_a_patch_fits_neither_other_data_nor_another_inverse(relsim, write, source, tmp_path):
    assert relsim(*THERE, "middle/").status == 0
    write("wrong.rules", BACK.replace("Invoice(i, c, k, t)", "Invoice(i, k, c, t)"))
    outcome = relsim("apply", "wrong.rules", "middle", "--patch", "odd.patch", "-o", "end.relsim")
    assert outcome.status == 1 and "do not restore the table Invoice" in outcome.err
    cities = tmp_path / "middle/tables/City.tsv"
    text = cities.read_text()
    for changed in (text.replace("USA", "Peru"), text + "Paris\tUSA\n"):
        cities.write_text(changed)
        outcome = relsim("apply", "back.rules", "middle", "--patch", "odd.patch", "-o", "end.relsim")
        assert outcome.status == 1 and "does not fit this data" in outcome.err and "City" in outcome.err
    assert not (tmp_path / "end.relsim").exists()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data[:-9], "is damaged"),
        (lambda data: data.replace(b"USA", b"USB"), "is damaged"),
        (lambda data: data.replace(b"exceptions 1", b"exceptions 2"), "format version 2"),
        (lambda data: b"", "not a file of exceptions"),
    ],
)
def test_a_damaged_file_is_refused(relsim, write, source, damage, words):
    write("bad", damage((ROOT / "tests/stored/v1.exceptions").read_bytes()))
    outcome = relsim("apply", "back.rules", "in.relsim", "--patch", "bad", "-o", "end.relsim")
    assert outcome.status == 2 and words in outcome.err


def test_no_image_is_ever_without_its_exceptions(relsim, write, source, tmp_path, monkeypatch):
    write("file", "")
    assert relsim("apply", "split.rules", "in.relsim", "--exceptions", "file/x", "-o", "middle/").status == 2
    assert not (tmp_path / "middle").exists()
    assert relsim(*THERE, "file/middle/").status == 2
    assert not (tmp_path / "odd.patch").exists()
    seen, write_store = [], exceptions.write_store

    def watched(store, path, *others):
        seen.append((path, (tmp_path / "odd.patch").exists()))
        write_store(store, path, *others)

    monkeypatch.setattr(exceptions, "write_store", watched)
    assert relsim(*THERE, "middle/").status == 0 and seen[-1] == ("middle/", True)
    assert relsim(*THERE, "middle/").status == 0
    kept = (tmp_path / "odd.patch").read_bytes()
    rl.Graph.from_tables({"Invoice": pa.table(INVOICES)[:1]}).write("in.relsim")
    shutil.rmtree("middle")
    assert "is there already" in relsim(*THERE, "middle/").err
    assert (tmp_path / "odd.patch").read_bytes() == kept and not (tmp_path / "middle").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-"], "cannot go to a stream"),
        (["odd.patch"], "named for two outputs"),
        (["out.csv"], "out.csv: CSV cannot hold"),
        (["out/", "--round-trip"], "do not go together"),
        (["out/", "--patch", "other"], "do not go together"),
    ],
)
def test_what_cannot_be_done_is_refused_before_anything_is_written(relsim, source, tmp_path, arguments, words):
    before = set(tmp_path.iterdir())
    outcome = relsim(*THERE, *arguments)
    assert outcome.status == 2 and words in outcome.err and set(tmp_path.iterdir()) == before


def test_repeated_rows_and_an_output_that_loses_types_are_refused(relsim, write, source, tmp_path):
    write("twice/tables/Invoice.csv", "id,city,country,total\n1,a,b,2\n1,a,b,2\n")
    outcome = relsim("apply", "split.rules", "twice", "--exceptions", "odd.patch", "-o", "out/")
    assert outcome.status == 1 and "repeated rows of Invoice" in outcome.err
    rl.Graph.from_arrow(pa.table({"source": ["a"], "label": ["TO"], "target": ["b"], "delay": [1]})).write("g.relsim")
    outcome = relsim("apply", write("reify.rules", REIFY), "g.relsim", "--exceptions", "odd.patch", "-o", "out/")
    assert outcome.status == 1 and "would not keep the property delay" in outcome.err
    assert not (tmp_path / "odd.patch").exists() and not (tmp_path / "out").exists()
