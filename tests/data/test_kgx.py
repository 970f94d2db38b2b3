"""Files written after KGX's specification, and the ways of its TsvSource and TsvSink."""

import json
import tarfile

import pytest

import relsim_logic as rl
from tests.data.dialect_support import edge_rows, node_rows, read
from tests.support import facts_of

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
NODES = [{"id": "A:1", "category": ["Drug", "Thing"], "type": "salt"}, {"id": "B:1", "category": ["Ill"]}]
EDGES = [{"id": "e", "subject": "A:1", "predicate": "treats", "object": "B:1", "relation": "RO:1", "source": "db"}]
NODES_TSV = "type\tid\tcategory\nsalt\tA:1\tDrug|Thing\n\tB:1\tIll\n"
EDGES_TSV = "id\tsubject\tpredicate\tobject\trelation\tsource\ne\tA:1\ttreats\tB:1\tRO:1\tdb\n"
FACTS = {("A:1", "treats", "B:1"), ("A:1", ":Drug", "A:1"), ("A:1", ":Thing", "A:1"), ("B:1", ":Ill", "B:1")}


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize(
    "files",
    [
        {"x_nodes.tsv": NODES_TSV, "x_edges.tsv": EDGES_TSV},
        {"nodes.csv": NODES_TSV.replace("\t", ","), "edges.csv": EDGES_TSV.replace("\t", ",")},
        {"x_nodes.tsv": NODES_TSV, "x_edges.tsv": EDGES_TSV.replace("predicate", "edge_label")},
        {"x_nodes.tsv": NODES_TSV.replace("category", "Category"), "x_edges.tsv": EDGES_TSV.replace("sub", "Sub")},
        {"x_nodes.jsonl": lines(NODES), "x_edges.jsonl": lines(EDGES)},
        {"x_nodes.tsv": NODES_TSV, "x_edges.tsv": EDGES_TSV, "x_edges.jsonl": lines(EDGES)},
    ],
)
def test_each_serialisation(write, files):
    graph = read(write, files)
    assert facts_of(graph) == FACTS and "salt" in node_rows(graph)["A:1"].values()
    assert [(row["id"], row["relation"]) for row in edge_rows(graph)] == [("e", "RO:1")]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("whole", [{"nodes": NODES, "edges": EDGES}, {"v": {"n": 1}, "edges": EDGES, "nodes": NODES}])
def test_one_json_object(relsim, write, whole, indent):
    path = write("g.json", json.dumps(whole, indent=indent))
    assert facts_of(rl.Graph.read(path)) == FACTS and relsim("info", path, "--json").json["dialect"] == "kgx"


def test_an_archive(write, tmp_path):
    with tarfile.open(tmp_path / "kg.tar.gz", "w:gz") as archive:
        archive.add(write("x_nodes.tsv", NODES_TSV), "x_nodes.tsv")
        archive.add(write("x_edges.tsv", EDGES_TSV), "x_edges.tsv")
    assert facts_of(rl.Graph.read(tmp_path / "kg.tar.gz")) == FACTS


def test_bare_triples(write):
    graph = read(write, {"x_nodes.tsv": NODES_TSV, "x_edges.tsv": "object\tsubject\tpredicate\nB:1\tA:1\ttreats\n"})
    assert facts_of(graph) == FACTS


def test_edges_far_into_the_object(write):
    nodes = [{"id": f"N:{number}", "source": "x" * 100} for number in range(1000)]
    graph = rl.Graph.read(write("g.json", json.dumps({"nodes": nodes, "edges": EDGES})))
    assert graph.edges() == [("A:1", "treats", "B:1")]


def test_a_file_named_after_its_label_is_still_read(write):
    graph = read(write, {"x_nodes.tsv": NODES_TSV, "x_edges.tsv": EDGES_TSV, "likes.tsv": "source\ttarget\na\tb\n"})
    assert graph.info()["labels"] == {"likes": 1, "treats": 1}


def test_a_file_of_edges_and_its_nodes(write):
    edges, nodes = write("x_edges.tsv", EDGES_TSV), write("x_nodes.tsv", NODES_TSV)
    assert facts_of(rl.Graph.read(edges, nodes=nodes)) == FACTS
    with pytest.warns(rl.Notice, match="x_nodes.tsv was not read"):
        rl.Graph.read(edges)


def test_quotes_are_text_and_rows_may_be_short(write):
    nodes = 'id\tcategory\tname\tnote\nA:1\tDrug\t"5 prime\tend"\nB:1\tIll\t"odd\nC:1\tIll\t3"\nD:1\tIll\n'
    with pytest.warns(rl.Notice, match="missing from 3 rows, first in line 3"):
        graph = read(write, {"x_nodes.tsv": nodes, "x_edges.tsv": EDGES_TSV})
    assert [row.get("name") for row in node_rows(graph).values()] == ['"5 prime', '"odd', '3"', None]


def test_the_rows_of_one_node_are_merged(write):
    first, second = (
        "id\tcategory\tprovided_by\nA:1\tDrug\ta|b\n",
        [{"id": "A:1", "category": "Thing", "provided_by": ["c"]}],
    )
    with pytest.warns(rl.Notice, match="differ in provided_by"):
        graph = read(write, {"a_nodes.tsv": first, "b_nodes.jsonl": lines(second), "a_edges.tsv": EDGES_TSV})
    assert node_rows(graph)["A:1"] == {"type": "Drug|Thing", "provided_by": "a|b|c"}


def test_nodes_without_a_category_are_plain_ones(write):
    graph = read(write, {"nodes.tsv": "id\ttype\nA:1\tDrug\n", "edges.tsv": EDGES_TSV})
    assert graph.nodes("Drug") == ["A:1"]


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ([*EDGES, {"subject": "A:1", "object": "B:1"}], "item 2 of edges: the label is empty"),
        ([*EDGES, "e"], "item 2 of edges: expected an object"),
        ([{"subject": "A:1", "object": "B:1"}], "has no predicate"),
    ],
)
def test_refusals(write, edges, cause):
    with pytest.raises(rl.InputError, match=cause):
        rl.Graph.read(write("g.json", json.dumps({"nodes": NODES, "edges": edges})))
