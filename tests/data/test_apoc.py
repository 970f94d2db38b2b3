"""Files written after APOC's manual, Export to CSV and Export to JSON."""

import json

import pytest

import relsim_logic as rl
from tests.data.dialect_support import edge_rows, node_rows

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
SHIP = {"type": "node", "id": "0", "labels": ["Old", "Ship"], "properties": {"name": "Ada", "masts": 3}}
PORT = {"type": "node", "id": "1", "labels": ["Port"]}
CALL = {
    "id": "0", "type": "relationship", "label": "AT", "properties": {"days": [1, 2], "source": "log"},
    "start": {"id": "0", "labels": ["Old", "Ship"]}, "end": {"id": "1", "labels": ["Port"]},
}  # fmt: skip


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(json.dumps, [SHIP, PORT, CALL, CALL])),
        json.dumps([SHIP, PORT, CALL, CALL]),
        json.dumps({"nodes": [SHIP, PORT], "rels": [CALL, CALL]}),
        json.dumps({"nodes": [SHIP, PORT], "rels": [CALL, CALL]}, indent=2),
        json.dumps({"nodes": {"0": SHIP, "1": PORT}, "rels": {"0": CALL, "1": CALL}}),
    ],
)
def test_each_json_format(write, text):
    graph = rl.Graph.read(write("all.json", text))
    assert node_rows(graph) == {"0": {"type": "Old|Ship", "name": "Ada", "masts": 3}, "1": {"type": "Port"}}
    assert graph.edges() == [("0", "AT", "1")] and [row["days"] for row in edge_rows(graph)] == [[1, 2]] * 2
    assert "log" in edge_rows(graph)[0].values()


def test_relationships_alone_tell_the_types_of_their_ends(write):
    assert rl.Graph.read(write("rels.json", json.dumps(CALL))).info()["types"] == {"Old": 1, "Port": 1, "Ship": 1}


def test_the_rows_of_a_query_are_refused(write):
    with pytest.raises(rl.InputError, match="line 1: expected a node"):
        rl.Graph.read(write("query.json", json.dumps({"ship": SHIP})))


def test_csv_with_types_and_another_delimiter(relsim, write):
    path = write(
        "all.csv",
        "_id:id;_labels:label;masts:long;type;_start:id;_end:id;_type:label;masts:double;label\n"
        "0;:Old:Ship;3;brig;;;;;\n1;;;;;;;;\n;;;;0;1;AT;0.5;x\n",
    )
    graph = rl.Graph.read(path)
    assert set(graph.info()["types"]) == {"Old", "Ship"} and graph.edges() == [("0", "AT", "1")]
    assert node_rows(graph)["0"]["masts"] == 3 and edge_rows(graph)[0]["masts"] == 0.5
    assert relsim("info", path, "--json").json["dialect"] == "apoc"


def test_a_property_called_type_is_no_type_in_a_plain_file(write):
    line = json.dumps({"source": "a", "type": "node", "target": "b", "properties": {"n": 1}})
    assert rl.Graph.read(write("g.jsonl", line)).edges() == [("a", "node", "b")]
