"""Edge lists, in files that follow their makers' descriptions, and the flags that say how to read them."""

import gzip
import io
import random
import re
import sys

import networkx as nx
import pandas as pd
import pytest

import relsim_logic as rl
from tests.support import facts_of, shared

PAIRS = [("1", "edge", "2"), ("2", "edge", "3")]


def rows_of(graph):
    return [{key: value for key, value in row.items() if value} for row in graph.to_arrow(properties=True).to_pylist()]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.txt", "1 2\n2 3\n"),
        ("g.edges", "  1   2 \r\n2\t3\r\n"),
        ("g.csv", "1;2\n2;3"),
        ("g.csv", "node_1,node_2\n1,2\n2,3\n"),
        ("g.csv", "sep=;\nMy graph;\nTo;From\n2;1\n3;2\n"),
        ("g.txt", "source target weight\n1 2 5\n2 3 1\n"),
        ("g.txt", "% made by a tool\n#\n1 2\n2 3\n"),
        ("g.txt", "1\t2\n2\t3\n".encode("utf-16")),
        pytest.param("g.txt", "# a long story\n" * 80 + "1 2\n2 3\n", id="many comments"),
        ("g.jsonl", '{"source": 1, "target": 2}\n{"source": 2, "target": 3}'),
    ],
)
def test_edges_with_no_label(write, name, content):
    assert rl.Graph.read(write(name, content)).edges() == PAIRS
    assert rl.Graph.read(write(name, content), edge_label="to").info()["labels"] == {"to": 2}


def test_edges_with_no_label_in_frames_and_pipes(relsim, monkeypatch, tmp_path):
    frame = pd.DataFrame({"src": [1, 2], "dst": [2, 3], "weight": [0.5, 2]})
    frame.to_parquet(tmp_path / "g.parquet")
    assert rl.Graph.from_pandas(frame).edges() == rl.Graph.read(tmp_path / "g.parquet").edges() == PAIRS
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((tmp_path / "g.parquet").read_bytes())))
    assert relsim("info", "-", "--edge-label", "to", "--json").json["labels"] == {"to": 2}


def test_names_with_spaces_are_two_columns(write):
    assert rl.Graph.read(write("g.csv", "Ann Lee,Bo Kim\n")).edges() == [("Ann Lee", "edge", "Bo Kim")]


def test_a_hashtag_is_no_comment(write):
    assert rl.Graph.read(write("g.tsv", "#a\tnear\t#b\nc\tnear\t#a\n")).info()["edges"] == 2


def test_an_error_below_comments_names_its_line(write):
    with pytest.raises(rl.InputError, match="line 6: expected 3 columns"):
        rl.Graph.read(write("g.tsv", "# one\n\n# two\na\tr\tb\nb\tr\tc\nc\tr\n"))


def test_two_chosen_columns_leave_a_label_as_a_property(write):
    graph = rl.Graph.read(write("g.csv", "a,label,b\n1,x,2\n"), columns="b,a", edge_label="to")
    assert rows_of(graph) == [{"source": "2", "label": "to", "target": "1", "label (property)": "x"}]


def test_an_edge_label_that_is_not_used_gets_a_notice(write):
    with pytest.warns(rl.Notice, match="--edge-label was not used"):
        rl.Graph.read(write("g.csv", "a,r,b\n"), edge_label="to")


@pytest.mark.parametrize(
    "content",
    [
        "1 2 5\n1 3 4\n2 3 5\n",
        "ann\tup\t5\nbo\theat\t3\ncy\tjaws\t3\n",
        "1::10::5::97830\n2::10::3::97831\n",
        "a,b,knows\nb,c,knows\nc,a,pays\n",
        "a b {}\nc d {}\n",
        "a r b 1\nb r c 2\n",
        "2\n0 1 7\n1 2 7\n",
    ],
)
def test_a_guess_is_refused_with_flags_that_work(relsim, write, content):
    outcome = relsim("info", write("g.txt", content))
    readings = re.findall(r"(?m)^  (--.*?) for ", outcome.err)
    assert outcome.status == 2 and len(readings) >= 4
    for flags in readings:
        assert relsim("info", "g.txt", *flags.split(), "--json").json["edges"] >= 2


def test_an_unknown_title_between_the_ends_is_refused(write):
    with pytest.raises(rl.InputError, match="--columns from,how,to"):
        rl.Graph.read(write("g.csv", "from,how,to\na,knows,b\n"))
    with pytest.warns(rl.Notice, match="--columns from,how,to"):
        rl.Graph.read(write("g.csv", "from,to,how\na,b,knows\n"))


@pytest.mark.parametrize("labels", [["0", "1", "2"], ["_hypernym", "_part"]])
def test_triples_of_numbered_nodes_are_no_guess(write, labels):
    rng = random.Random(1)
    triples = {(str(rng.randrange(50)), rng.choice(labels), str(rng.randrange(50))) for _ in range(200)}
    assert set(rl.Graph.read(write("g.txt", "\n".join(map(" ".join, triples)))).edges()) == triples


RATINGS = "userId,movieId,rating\n1,1,4.0\n2,1,3.5\n"
MOVIES = 'movieId,title,genres\n1,"Up, Up",Comedy|Drama\n'
RATED = {("user:1", "r", "movie:1"), ("user:2", "r", "movie:1"), ("movie:1", ":movie", "movie:1")} | {
    (user, ":user", user) for user in ("user:1", "user:2")
}


@pytest.mark.parametrize("columns", [None, "userId,movieId", "1,2"])
@pytest.mark.parametrize("node_columns", [None, "movieId,title", "1,2", {"id": "movieId", "name": "title"}])
def test_id_spaces(write, columns, node_columns):
    graph = rl.Graph.read(
        write("r.csv", RATINGS), nodes=write("m.csv", MOVIES), columns=columns, node_columns=node_columns,
        id_spaces="user,movie", edge_label="r",
    )  # fmt: skip
    assert facts_of(graph) == RATED and graph.name("movie:1") == "Up, Up"
    assert rows_of(graph)[0]["rating"] == "4.0"


def test_id_spaces_in_a_folder_and_in_frames(write, tmp_path):
    ratings, movies = write("ml/r.csv", RATINGS), write("ml/movies.csv", MOVIES)
    assert facts_of(rl.Graph.read(tmp_path / "ml", id_spaces=["user", "movie"])) == RATED
    graph = rl.Graph.from_pandas(
        pd.read_csv(ratings), pd.read_csv(movies), columns="userId,movieId", node_columns="movieId,genres,title",
        id_spaces="user,movie", edge_label="r",
    )  # fmt: skip
    assert graph.info()["types"] == {"Comedy": 1, "Drama": 1, "movie": 1, "user": 2}


def test_nodes_of_an_unknown_space_are_refused(write):
    ratings = write("r.csv", RATINGS)
    with pytest.raises(rl.InputError, match="does not say whether its ids are of user or of movie"):
        rl.Graph.read(ratings, nodes=write("n.csv", "id,name\n1,Up\n"), id_spaces="user,movie")
    graph = rl.Graph.read(ratings, nodes=write("n.csv", "id,type,name\n1,movie,Up\n1,user,Al"), id_spaces="user,movie")
    assert (graph.name("movie:1"), graph.name("user:1")) == ("Up", "Al")


def test_movielens_as_published():
    graph = rl.Graph.read(shared("data/movielens"), id_spaces="user,movie")
    assert graph.info()["labels"] == {"ratings": 100_836} and graph.info()["types"] == {"movie": 9742, "user": 610}
    assert graph.name("movie:1") == "Toy Story (1995)"


@pytest.mark.parametrize(
    "flags",
    ["--columns a", "--columns a,a", "--id-spaces user", "--id-spaces a:b,c", "--node-columns ,a", "--node-columns id"],
)
def test_bad_flags_are_named(relsim, write, flags):
    outcome = relsim("info", write("g.csv", "1,2\n"), *flags.split())
    assert outcome.status == 2 and flags.split()[0] in outcome.err


def test_snap_undirected_against_networkx(write):
    theirs = nx.gnm_random_graph(20, 40, seed=1)
    lines = "\r\n".join(f"{one}\t{other}" for one, other in theirs.edges)
    content = f"# Undirected graph: a.txt\r\n# Nodes: 20 Edges: 40\r\n# FromNodeId\tToNodeId\r\n{lines}\r\n# end"
    graph = rl.Graph.read(write("a.txt.gz", gzip.compress(content.encode())))
    assert graph.dialect == "snap"
    assert set(graph.edges()) == {(str(one), "edge", str(other)) for one, other in theirs.to_directed().edges}


def test_snap_with_signs_and_too_few_rows(relsim, write):
    path = write("s.txt", "# Directed graph: s\n# Nodes: 3 Edges: 3\n# FromNodeId\tToNodeId\tSign\n0\t1\t-1\n1\t2\t1\n")
    assert rl.Graph.read(path, where={"Sign": "1"}).edges() == [("1", "edge", "2")]
    outcome = relsim("info", path)
    assert "dialect\tsnap" in outcome.out and "says that it has 3 edges, but has 2" in outcome.err
    assert relsim("info", write("bare.txt", "1 2 9\n"), "--format", "snap", "--json").json["labels"] == {"edge": 1}


def test_konect(write, tmp_path):
    path = write("k/out.k", "% bip weighted\n% 2 2 1\n1 1  4 900\n2 1\t3 901 \n")
    write("k/meta.k", "name: K\n")
    with pytest.warns(rl.Notice, match="meta.k did not get read"):
        graph = rl.Graph.read(tmp_path / "k")
    assert graph.dialect == "konect" and graph.info()["types"] == {"left": 2, "right": 1}
    assert rows_of(graph)[1] == {
        "source": "left:2",
        "label": "edge",
        "target": "right:1",
        "weight": "3",
        "timestamp": "901",
    }
    assert rl.Graph.read(path, id_spaces="u,m").nodes() == ["m:1", "u:1", "u:2"]
    assert rl.Graph.read(write("out.s", "% sym unweighted\n1 2\n3 3\n")).info()["edges"] == 3
    assert rl.Graph.read(write("out.a", "% asym unweighted\n1 2\n2 3\n")).edges() == PAIRS
    with pytest.raises(rl.InputError, match="line 3: .* removes an edge"):
        rl.Graph.read(write("out.d", "% asym dynamic\n1 2 +1 5\n1 2 -1 6\n"))


def test_gephi(write, tmp_path):
    rows = "a;b;undirected;mail;0;;1\na;c;Directed;mail;1;pays;2\nc;c;Undirected;;2;;1\n"
    path = write("g/edges.csv", "Source;Target;Type;Kind;Id;Label;Weight\n" + rows)
    write("g/nodes.csv", "Id;Label\na;Ann\n")
    graph = rl.Graph.read(tmp_path / "g")
    assert graph.edges() == [("c", "edge", "c"), ("a", "mail", "b"), ("b", "mail", "a"), ("a", "pays", "c")]
    assert (graph.dialect, graph.name("a"), len(rows_of(graph))) == ("gephi", "Ann", 4)
    graph.write(tmp_path / "copy.csv")
    assert not rl.diff(rl.Graph.read(tmp_path / "copy.csv"), graph, properties=True)
    path = write("t.csv", "Source,Target,Type\na,b,Undirected\n")
    assert rl.Graph.read(path).info()["labels"] == {"edge": 2}
    assert rl.Graph.read(path, format="plain").info()["labels"] == {"Undirected": 1}
    assert rl.Graph.read(write("t.csv", "source,target,type\na,b,directed\n")).edges() == [("a", "directed", "b")]


def test_openke(write, tmp_path):
    train = write("b/train2id.txt", "2\n0 1 1\n1 2 0\n")
    write("b/test2id.txt", "1\n2 0 0\n")
    write("b/entity2id.txt", "3\nNew York\t0\nUSA\t1\nEarth\t2\n")
    write("b/relation2id.txt", "2\non\t0\nin\t1\n")
    assert rl.Graph.read(train).edges() == [("1", "0", "2"), ("0", "1", "1")]
    with pytest.warns(rl.Notice, match="test2id.txt did not get read"):
        assert rl.Graph.read(tmp_path / "b").edges() == [("New York", "in", "USA"), ("USA", "on", "Earth")]
    for content, cause in (("3\n0 1 1\n", "says 3 rows, but it has 1"), ("1\n0 7 1\n", "line 2: 7 is not in")):
        write("b/train2id.txt", content)
        with pytest.raises(rl.InputError, match=cause):
            rl.Graph.read(tmp_path / "b")


def test_half_a_header_is_no_edge(write):
    with pytest.raises(rl.InputError, match="found no source column"):
        rl.Graph.read(write("g.csv", "Origin,Target\na,b\n"))


def test_directions_in_a_frame_get_a_notice():
    with pytest.warns(rl.Notice, match="Undirected edges were read one way"):
        rl.Graph.from_arrow({"Source": ["a"], "Target": ["b"], "Type": ["Undirected"], "Label": ["r"]})


def test_a_tools_titles_count_first_only_together(write, tmp_path):
    mails = rl.Graph.read(write("g.csv", "from,to,subject,type\nann,bo,Hello,mail\n"))
    assert mails.edges() == [("ann", "mail", "bo")]
    claims = rl.Graph.read(write("g.csv", "source,subject,predicate,object\nWiki,a,r,b\n"))
    assert claims.edges() == [("a", "r", "b")]
    both = rl.Graph.read(write("g.csv", "x,y,subject,object\n1,2,a,b\n"), columns="x,y")
    both.write(tmp_path / "copy.csv")
    assert rows_of(rl.Graph.read(tmp_path / "copy.csv")) == rows_of(both)


@pytest.mark.parametrize(("weight", "edges"), [("NA", 2), ("", 2), ("miles", 1)])
def test_a_missing_number_makes_no_header(relsim, write, weight, edges):
    outcome = relsim("info", write("g.csv", f"here,there,{weight}\nthere,back,5\n"), "--columns", "1,2", "--json")
    assert outcome.json["edges"] == edges and ("read as a header" in outcome.err) == (edges == 1)


def test_lines_that_are_no_edges_are_not_read_as_such(relsim, write):
    assert "the graph is empty" in relsim("info", write("g.txt", "# only\n"), "--columns", "1,2").err
    matrix = write("g.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 5\n")
    assert relsim("info", matrix, "--columns", "1,2").status == 2


def workbook(path, **pages):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_gephis_table_in_a_workbook(tmp_path):
    edges = [("Source", "Target", "Type", "Label"), (1, 2, "Undirected", "knows"), (2, 3, "Directed")]
    graph = rl.Graph.read(workbook(tmp_path / "g.xlsx", Edges=edges, Nodes=[("Id", "Label"), (1, "Ann")]))
    assert graph.dialect == "gephi" and graph.to_arrow("nodes")["name"][0].as_py() == "Ann"
    assert set(facts_of(graph)) == {("1", "knows", "2"), ("2", "knows", "1"), ("2", "edge", "3")}


def test_node_columns_reach_a_workbooks_nodes(tmp_path):
    path = workbook(tmp_path / "g.xlsx", edges=[("from", "to"), ("a", "b")], nodes=[("code", "group"), ("a", "Port")])
    assert rl.Graph.read(path, node_columns="code,group,").info()["types"] == {"Port": 1}


def test_numbered_node_columns_under_a_known_header(write):
    nodes = write("n.csv", "id,nick\na,Ann\n")
    graph = rl.Graph.read(write("g.csv", "from,to\na,a\n"), nodes=nodes, node_columns="1,2")
    assert graph.to_arrow("nodes")["name"].to_pylist() == ["Ann"]


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("1 2\n2 3\n# more\n3 4\n", "line 3: this looks like a comment"),
        ("% asym unweighted\n% 5 3 3\n1 2\n2 3\n", "says that it has 5 edges, but has 2"),
        ("source,target,type\n" + "".join(f"a,{n},directed\n" for n in range(60)) + "a,b,undirected\n", "one way"),
        ("from,to\na,b\n" * 2, "line 3: this row repeats the header"),
        (":START_ID(A),:END_ID(B),:TYPE\n1,1,r\n" * 2, "line 3: this row repeats the header"),
    ],
    ids=["comment", "cut short", "late direction", "joined files", "joined files with id spaces"],
)
def test_a_doubtful_reading_gets_a_notice(relsim, write, content, notice):
    assert notice in relsim("info", write("g.txt", content)).err


def test_konect_may_name_no_weights(write):
    assert ("left:1", "edge", "right:1") in facts_of(rl.Graph.read(write("out.g", "% bip\n1 1\n")))


@pytest.mark.parametrize(
    "content",
    ["Source,Target,Type\n1,2,Undirected\n", "# Undirected graph\n# FromNodeId\tToNodeId\n1\t2\n", "% sym x\n1 2\n"],
)
def test_a_way_back_keeps_each_id_in_its_space(write, content):
    with pytest.warns(rl.Notice, match="--undirected LABEL"):
        graph = rl.Graph.read(write("g.txt", content), id_spaces="user,film", undirected=["edge"])
    assert {(row["source"], row["target"]) for row in rows_of(graph)} == {("user:1", "film:2"), ("film:2", "user:1")}
