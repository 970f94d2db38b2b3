"""Files written after the chapter Import of Neo4j's Operations Manual."""

import datetime
import gzip

import pyarrow as pa
import pytest

import relsim_logic as rl
from tests.data.dialect_support import edge_rows, node_rows, read

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
PORTS = ":ID,:LABEL\na,Port\nb,Port\n"
ROUTE = ":START_ID,:END_ID,:TYPE\na,b,TO\n"


def test_every_kind_of_property(write):
    header = ':ID,:LABEL,built:date,open:Boolean,berths:int[],tags:string[],at:point,seen:datetime,"v:vector{%s}"\n'
    row = 'a,Port,1901-02-03,true,1;2,x;y,"{x:1, y:2}",2020-01-02T03:04,1.5;2\n'
    graph = read(write, {"ports.csv": header % "coordinateType:double,dimensions:2" + row, "r.csv": ROUTE})
    assert node_rows(graph)["a"] == {
        "type": "Port", "built": datetime.date(1901, 2, 3), "open": True, "berths": [1, 2], "tags": ["x", "y"],
        "at": "{x:1, y:2}", "seen": "2020-01-02T03:04", "v": [1.5, 2.0],
    }  # fmt: skip


def test_lists_are_written_as_arrays(tmp_path):
    edges = {
        "source": ["a", "b"],
        "label": ["l", "l"],
        "target": ["b", "a"],
        "n": [[1, 2], None],
        "t": [["x|y"], ["z"]],
    }
    graph = rl.Graph.from_arrow(edges)
    graph.write(f"{tmp_path}/out/", format="neo4j")
    assert (tmp_path / "out/edges.csv").read_text().split()[:2] == [
        ":START_ID,:TYPE,:END_ID,n:long[],t:string[]",
        "a,l,b,1;2,x|y",
    ]
    assert not rl.diff(graph, rl.Graph.read(tmp_path / "out"), properties=True)


def test_a_default_that_the_values_lack_keeps_its_title(write, tmp_path):
    title = "at:time{timezone:+02:00}"
    graph = read(write, {"n.csv": f":ID,:LABEL,{title}\na,Port,10:30\n", "r.csv": ROUTE})
    assert node_rows(graph)["a"][title] == "10:30"
    graph.write(f"{tmp_path}/out/", format="neo4j")
    assert (tmp_path / "out/nodes.csv").read_text().splitlines()[0].endswith(title)


@pytest.mark.parametrize("name", ["a:int", "a:datetime", "a:string[]", "a:action", ":-LABEL", "a:id"])
def test_a_property_named_like_a_field_survives_writing(tmp_path, name):
    edges = pa.table({"source": ["a"], "label": ["l"], "target": ["b"], name: ["1"]})
    graph = rl.Graph.from_arrow(edges, columns="source,label,target")
    graph.write(f"{tmp_path}/out/", format="neo4j")
    assert edge_rows(rl.Graph.read(tmp_path / "out")) == edges.to_pylist()


def test_labels_come_from_every_label_column_and_the_header(write):
    nodes = "code:ID(P){label:Place, id-type:int},:LABEL,more:+LABEL,type,kind\n7,Port;Town,Old,deep,x\n"
    graph = read(write, {"n.csv": nodes, "r.csv": ":START_ID(P):int,:END_ID(P),:TYPE,label\n7,7,TO,l\n"})
    assert set(graph.info()["types"]) == {"Place", "Port", "Town", "Old"} and graph.edges() == [("7", "TO", "7")]
    assert node_rows(graph)["7"]["code"] == 7 and "deep" in node_rows(graph)["7"].values()


@pytest.mark.parametrize(
    ("edges", "edge"),
    [
        (":START_ID,:TYPE,:END_ID\nde1,TO,fr1\n", ("de1", "TO", "fr1")),
        (":START_ID,:START_ID,:TYPE,:END_ID,:END_ID\nde,1,TO,fr,1\n", ("de:1", "TO", "fr:1")),
    ],
)
def test_ids_of_several_columns(write, edges, edge):
    graph = read(write, {"n.csv": "land:ID,number:ID,:LABEL\nde,1,Port\nfr,1,Port\n", "r.csv": edges})
    assert graph.edges() == [edge] and graph.nodes("Port") == [edge[0], edge[2]]
    assert node_rows(graph)[edge[0]] == {"type": "Port", "land": "de", "number": "1"}


def test_the_unnamed_id_space_is_one_of_its_own(write):
    ships = ":ID(Ship),:LABEL\na,Ship\n"
    graph = read(write, {"p.csv": PORTS, "s.csv": ships, "r.csv": ":START_ID(Ship),:END_ID,:TYPE\na,a,AT\n"})
    assert graph.edges() == [("Ship:a", "AT", "a")] and graph.nodes("Port") == ["a", "b"]


def test_id_spaces_reach_a_file_given_as_nodes(write):
    edges = write("r.csv", ":START_ID(S),:END_ID(P),:TYPE\n1,1,AT\n")
    graph = rl.Graph.read(edges, nodes=write("ships.csv", ":ID(S){label:Ship}\n1\n"))
    assert graph.edges() == [("S:1", "AT", "P:1")] and graph.nodes("Ship") == ["S:1"]


@pytest.mark.parametrize(
    "files",
    [
        {"TO_header.csv": ":START_ID,:END_ID", "TO.csv": "a,b\n", "TO-part2.csv.gz": gzip.compress(b"b,a\n")},
        {"header-TO.tsv": ":START_ID\t:END_ID\n", "TO1.tsv": "a\tb\n", "TO2.tsv": "b\ta\n"},
        {"TO-part1.csv": ":START_ID|:END_ID\na|b\n", "TO-part2.csv": "b|a\n"},
        {"TO-header.csv": ":START_ID,:END_ID\n", "TO-1.csv": ":START_ID,:END_ID\na,b\n", "TO-2.csv": "b,a\n"},
        {"TO/header.csv": ":START_ID,:END_ID\n", "TO/part-00000-c0.csv": "a,b\n", "TO/part-00001-c0.csv": "b,a\n"},
        {"x.relationships.TO.csv": '":START_ID",":END_ID",":TYPE"\n"a","b","TO"\n"b","a","TO"\n'},
    ],
)
def test_headers_and_parts(write, files):
    graph = read(write, {"ports.csv": PORTS} | files)
    assert graph.edges() == [("a", "TO", "b"), ("b", "TO", "a")] and graph.nodes("Port") == ["a", "b"]


@pytest.mark.parametrize(
    ("nodes", "name"),
    [
        (":ID,name,:LABEL\n'a','St John''s, \"old\"',Port\n", 'St John\'s, "old"'),
        ("':ID';'name';':LABEL'\n'a';'Hull';'Port'\n", "Hull"),
        (":ID,name,:LABEL\na,'s-Hertogenbosch,Port\nb,'Hull',Port\n", "'s-Hertogenbosch"),
        (':ID,name,:LABEL\na,"The \\"Pool\\" east",Port\n', 'The "Pool" east'),
        (':ID,name,:LABEL\na,"C:\\",Port\n', "C:\\"),
        (':ID,name,:LABEL\r\na,"two\nlines",Port\r\n', "two\nlines"),
        (":ID,:LABEL,name,note\na,Port,Hull\n", "Hull"),
    ],
)
def test_quotes_and_short_rows(write, nodes, name):
    graph = read(write, {"ports.csv": nodes, "r.csv": ROUTE})
    assert graph.name("a") == name and "a" in graph.nodes("Port")


@pytest.mark.parametrize("first", ["id", "schema:id"])
def test_a_part_may_start_like_a_header(write, first):
    graph = read(write, {"n-header.csv": ":ID,name,:LABEL\n", "n.csv": f"a,{first},Port\n", "r.csv": ROUTE})
    assert graph.name("a") == first


def test_plain_nodes_with_chosen_columns(write):
    nodes = write("ports.csv", "code,sort\na,Port\n")
    assert rl.Graph.read(write("r.csv", ROUTE), nodes=nodes, node_columns="code,sort,").nodes("Port") == ["a"]


def test_single_quotes_that_we_wrote_are_text(tmp_path):
    graph = rl.Graph.from_edges([("'a'", "l", "'b'")])
    graph.write(f"{tmp_path}/out/", format="neo4j")
    assert rl.Graph.read(tmp_path / "out") == graph


def test_arrays_where_semicolons_separate_cells(write):
    graph = read(write, {"n.csv": ":ID;tags:string[];:LABEL\na;'x|y; z';Port|Town\n", "r.csv": ROUTE})
    assert node_rows(graph)["a"] == {"type": "Port|Town", "tags": ["x", "y; z"]}


def test_an_empty_type_takes_the_edge_label(write):
    edges = write("r.csv", ":ACTION,:START_ID,:END_ID,:TYPE\nC,a,b,TO\n,b,a,\n")
    assert rl.Graph.read(edges, edge_label="BACK").info()["labels"] == {"BACK": 1, "TO": 1}
    with pytest.raises(rl.InputError, match="line 3: the label is empty"):
        rl.Graph.read(edges)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"r.csv": ":ACTION,:START_ID,:END_ID,:TYPE\nC,a,b,TO\nU,a,b,TO\n"}, "r.csv, line 3: its :ACTION is 'U'"),
        ({"n.csv": ":ID,:-LABEL\na,Port\n"}, "n.csv, line 2: its :-LABEL is 'Port'"),
        ({"n.csv": ":ID,:-PROPERTY\na,age\n"}, "its :-PROPERTY is 'age'"),
        ({"n.csv": ":ID,:ID\n1,11\n11,1\n"}, "give two nodes one id"),
        ({"n.csv": ":ID(A)\na\n", "m.csv": ":ID(B)\na\n"}, "r.csv names no id space"),
        ({"n-header.csv": ":ID,:LABEL\n", "n.csv": "a,P\nb,P,x\n"}, "n.csv, line 2: expected 2 columns, found 3"),
        ({"n-header.csv": ":ID,:LABEL\n", "n.csv": "a,P,x\n"}, "n.csv, line 1: expected 2 columns, found 3"),
    ],
)
def test_refusals(write, files, cause):
    with pytest.raises(rl.InputError, match=cause):
        read(write, {"r.csv": ROUTE} | files)


def test_what_is_not_read_or_not_typed_is_named(relsim, write):
    files = {
        "r.csv": ROUTE,
        "n.csv": ":ID\na\na\n",
        "lost-header.csv": ":ID\n",
        "stray.csv": "a,b\n",
        "old/r.csv": ROUTE,
    }
    for name, text in files.items():
        write(f"db/{name}", text)
    done = relsim("info", "db", "--json")
    assert (done.json["dialect"], done.json["edges"]) == ("neo4j", 1)
    for notice in ("old/r.csv, stray.csv", "lost-header.csv is a header", "have no :LABEL", "stand in several rows"):
        assert notice in done.err


def test_a_data_frame_under_these_titles():
    edges = {":START_ID(P)": [1], ":END_ID": [1], ":TYPE": ["AT"], "n:int": ["3"], "x:IGNORE": ["y"]}
    graph = rl.Graph.from_arrow(edges, {":ID(P){label:Ship}": [1]})
    assert graph.nodes("Ship") == ["1"] and edge_rows(graph) == [{"source": "1", "label": "AT", "target": "1", "n": 3}]


def test_plain_files_beside_its_own_are_read(write):
    files = {"p.csv": PORTS, "r.csv": ROUTE, "likes.csv": "from,to\nb,a\n", "more_edges.tsv": "a\tnear\tb\n"}
    files |= {"c_nodes.csv": "id,type\nc,City\n", "d_nodes.csv": "id,type\nd,Dock\n"}
    graph = read(write, files)
    assert graph.dialect == "neo4j" and graph.info()["labels"] == {"TO": 1, "likes": 1, "near": 1}
    assert graph.info()["types"] == {"City": 1, "Dock": 1, "Port": 2}


def test_a_plain_file_called_edges_stays_the_graph(write):
    graph = read(write, {"edges.csv": "source,label,target\na,near,b\n", "nodes.csv": PORTS, "old.csv": ROUTE})
    assert graph.info()["labels"] == {"near": 1}


def test_nodes_with_no_id_are_no_part_of_others(write):
    with pytest.warns(rl.Notice, match="p2.csv did not get read"):
        graph = read(write, {"p.csv": PORTS, "p2.csv": "name,:LABEL\nHull,City\n", "r.csv": ROUTE})
    assert set(node_rows(graph)) == {"a", "b"}


@pytest.mark.parametrize("header", [":Start Id(P),:End Id(Q),:Type", ":START_ID (P),:end-id (Q),: TYPE"])
def test_titles_as_people_type_them(write, header):
    graph = read(write, {"p.csv": "id: ID (P),: Label\n1,Port\n", "r.csv": header + "\n1,1,TO\n"})
    assert edge_rows(graph) == [{"source": "P:1", "label": "TO", "target": "Q:1"}]
    assert graph.info()["types"] == {"Port": 1}


def test_ends_without_their_colons_are_no_row(write):
    with pytest.raises(rl.InputError, match="nearly Neo4j's title"):
        rl.Graph.read(write("r.csv", "START_ID(P),END_ID(Q),TYPE\n1,1,TO\n"))


def test_where_takes_a_list_as_the_file_has_it(write):
    path = write("r.csv", ":START_ID,:END_ID,:TYPE,via:string[]\na,b,TO,x;y\na,c,TO,x\n")
    assert [row["target"] for row in edge_rows(rl.Graph.read(path, where={"via:string[]": "x;y"}))] == ["b"]


def test_node_columns_that_go_unused_get_a_notice(write):
    with pytest.warns(rl.Notice, match="--node-columns was not used"):
        read(write, {"p.csv": ":ID,nick\na,A\n", "r.csv": ROUTE}, node_columns=":ID,nick")


def test_further_edges_beside_a_file_called_edges_are_named(write):
    with pytest.warns(rl.Notice, match="old.csv were read along with edges.csv"):
        graph = read(write, {"nodes.csv": PORTS, "edges.csv": ROUTE, "old.csv": ROUTE.replace("TO", "WAS")})
    assert graph.info()["labels"] == {"TO": 1, "WAS": 1}
