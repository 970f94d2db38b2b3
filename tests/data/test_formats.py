import bz2
import datetime
import gzip
import io
import lzma
import sys
import tempfile
from pathlib import Path

import networkx as nx
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relsim_logic as rl
from tests.conftest import EFFORT
from tests.support import ROOT, facts_of, public_graph, shared

EDGES = [("007", "likes", "NA"), ("café", "likes", "7")]
CLEAN = "source,label,target\n007,likes,NA\ncafé,likes,7\n"
AWKWARD = [
    "NA",
    "007",
    "7",
    "null",
    'say "hi"',
    '"',
    "a\tb",
    "a\nb",
    "a\r\nb",
    " a",
    "a,b",
    "a;b",
    "=1+1",
    "日本",
    "source",
    "#c",
    "1e3",
    "<&>",
    "_:b",
    "\ufeffa",
    "a\\n",
    "ex:a",
    '"x"@en',
    "sep=;",
    "{}",
]
TARGETS = [
    "g.tsv",
    "g.csv",
    "g.csv.gz",
    "g.jsonl",
    "g.parquet",
    "g.xlsx",
    "g.sif",
    "g.graphml",
    "g.relsim",
    "g.nt",
    "dir/",
]
texts = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=4)


@pytest.mark.parametrize("target", TARGETS)
def test_every_format_keeps_every_fact_or_refuses(target):
    kept = []
    names = texts
    if target == "g.nt":  # RDF refuses nearly every plain name
        iris = st.sampled_from(["ex:a", "ex:b", "http://e/日本"])
        names = st.integers(0, 9).flatmap(lambda draw: texts if draw == 9 else iris)

    @settings(max_examples=40 * EFFORT)
    @given(
        edges=st.lists(st.tuples(names, names, names), max_size=3),
        types=st.dictionaries(names, st.sampled_from(["t", "a b", "ex:t"]), max_size=2),
    )
    def write_and_read(edges, types):
        graph = rl.Graph.from_edges(edges, types=types)
        with tempfile.TemporaryDirectory() as folder:
            try:
                graph.write(f"{folder}/{target}")
            except rl.InputError:
                assert target not in ("g.jsonl", "g.parquet", "g.relsim")
                assert not [file for file in Path(folder).rglob("*") if file.is_file()]
            else:
                assert not rl.diff(rl.Graph.read(f"{folder}/{target}", rdf_types=True), graph)
                kept.append(bool(edges))

    write_and_read()
    assert sum(kept) >= 3


@pytest.mark.parametrize("target", [*TARGETS, "g.tsv.bz2", "g.TSV.xz", "g.tsv.zst", "g.ttl.gz"])
def test_a_typed_graph_with_names_comes_back(tmp_path, target):
    graph = rl.Graph.read("example:bibliography")
    graph.write(f"{tmp_path}/{target}", base="urn:x:")
    back = rl.Graph.read(f"{tmp_path}/{target}", rdf_types=True)
    assert {tuple(part.replace("urn:x:", "") for part in fact) for fact in facts_of(back)} == facts_of(graph)
    assert ".nt" in target or ".ttl" in target or back.name("db") == "Databases"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.txt", CLEAN.replace(",", "\t")),
        ("g.csv", CLEAN.replace(",", ";")),
        ("G.CSV", "sep=|\n" + CLEAN.replace(",", "|")),
        ("g.csv", CLEAN.encode("utf-8-sig")),
        ("g.txt", CLEAN.encode("utf-16")),
        ("g.csv", CLEAN.encode("cp1252")),
        ("g.csv", CLEAN.replace("\n", "\r\n")),
        ("g.csv", "My graph,,\n\n" + CLEAN.replace("\n", "\n,,\n")),
        ("g.csv", CLEAN.replace(",", " , ")),
        ("g.csv", "Object,PREDICATE,subject\nNA,likes,007\n7,likes,café"),
        ("g.csv", CLEAN.partition("\n")[2]),
        ("g.csv.gz", gzip.compress(CLEAN.encode(), mtime=0)),
        ("g.csv", bz2.compress(CLEAN.encode())),
        ("g.csv.xz", lzma.compress(CLEAN.encode())),
        ("g.csv.zst", pa.compress(CLEAN.encode(), "zstd", asbytes=True)),
        ("g.json", '[\r{"from": "007", "type": "likes", "to": "NA"},\r{"from": "café", "type": "likes", "to": 7}]'),
        ("g.sif", "007 likes NA\n\ncafé  likes 7\n"),
        ("g.jsonl", '{"target": "NA", "source": "007", "label": "likes"}\r\n\n["café", "likes", 7]'),
    ],
)
def test_files_as_people_save_them(write, name, content):
    assert rl.Graph.read(write(name, content)).edges() == EDGES


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.tsv", "source\tlabel\ttarget\n1\ta\t2\n\n1\ta\t2\t3\n", "line 4: expected 3 columns, found 4"),
        ("g.csv", CLEAN + "1,,2\n", "line 4: the label is empty"),
        ("g.csv", "from,source,label,to\n1,2,a,3", "could be the source"),
        ("g.csv.gz", gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        ("g.jsonl", '["1", "a", "2"]\n{"source": ', "line 2"),
        ("g.sif", "1 a 2\n1 a\n", "line 2"),
        ("g.ttl", "<a> <b> <c> .\n<a> <b> .", "line 2"),
        ("g.graphml", "<graphml>\n<graph>", "line 2"),
        ("g.parquet", "PAR1", "damaged"),
        ("g.xlsx", "no", "damaged"),
        ("g.graphml", '<!DOCTYPE x [<!ENTITY e "e">]><graphml/>', "entity"),
        ("g.relsim", "source", "saved graph"),
    ],
)
def test_a_broken_file_gets_its_line_and_cause(relsim, write, name, content, message):
    outcome = relsim("info", write(name, content))
    assert outcome.status == 2 and name in outcome.err and message in outcome.err


def test_quotes_that_do_not_wrap_a_field_are_text(write):
    assert rl.Graph.read(write("g.tsv", '"Bob" Smith\ta\t"x\n1\ta\t2\n')).edges() == [
        ('"Bob" Smith', "a", '"x'),
        ("1", "a", "2"),
    ]


def test_standard_input(relsim, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode()))))
    assert relsim("convert", "-", "-o", "-").out == CLEAN.replace(",", "\t")


def test_sif_lines_have_many_targets(write):
    assert rl.Graph.read(write("g.sif", "a b\tpp\tc\td\nalone\n")).edges() == [("a b", "pp", "c"), ("a b", "pp", "d")]


def test_workbooks(tmp_path):
    rl.Graph.from_edges([("=1+1", "a", "007")]).write(tmp_path / "g.xlsx")
    book = openpyxl.load_workbook(tmp_path / "g.xlsx")
    page = book["edges"]
    assert (page["A2"].value, page["A2"].data_type) == ("=1+1", "s")
    page.insert_rows(1, 2)
    page["A1"], page["A4"] = "A title", 5.0
    page["A4"].number_format = "000"
    book.remove(book["nodes"])
    book.save(tmp_path / "g.xlsx")
    assert rl.Graph.read(tmp_path / "g.xlsx").edges() == [("005", "a", "007")]
    page["C4"] = datetime.date(2020, 9, 2)
    page["C4"].number_format = "d-mmm"
    book.save(tmp_path / "g.xlsx")
    with pytest.raises(rl.InputError, match="row 4: the target is a date"):
        rl.Graph.read(tmp_path / "g.xlsx")


def test_rdf_terms(write):
    path = write("g.ttl", "@prefix : <http://e/> . :a a :T ; :p 007, 'x'@en, [ :q _:named ] .")
    graph = rl.Graph.read(path, rdf_types=True)
    assert graph.nodes() == [
        '"007"^^<http://www.w3.org/2001/XMLSchema#integer>',
        '"x"@en',
        "_:anon1",
        "_:named",
        "http://e/a",
    ]
    assert graph.nodes("http://e/T") == ["http://e/a"] and rl.Graph.read(path).info()["edges"] == 5
    xml = '<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://e/"><r:Description r:about="http://e/a"><p>x</p></r:Description></r:RDF>'
    assert rl.Graph.read(write("g.rdf", xml)).edges() == [("http://e/a", "http://e/p", '"x"')]


def test_prefixes_serve_patterns_and_nodes(relsim, write):
    path = write("g.nt", "<http://e/a> <http://e/p> <http://e/b> .")
    assert relsim("count", path, "e:p", "--prefix", "e=http://e/", "--node", "e:a", "--json").json == {
        "counts": [["http://e/a", "http://e/b", 1]]
    }


def test_graphml_from_and_to_networkx(tmp_path):
    theirs = nx.Graph([(1, 2, {"relation": "knows"})])
    theirs.nodes[1].update(type="person", label="One")
    nx.write_graphml(theirs, tmp_path / "g.graphml")
    graph = rl.Graph.read(tmp_path / "g.graphml")
    assert (
        facts_of(graph) == {("1", "knows", "2"), ("2", "knows", "1"), ("1", ":person", "1")}
        and graph.name("1") == "One"
    )
    assert graph == rl.Graph.from_networkx(theirs)
    graph.write(tmp_path / "ours.graphml")
    assert rl.Graph.from_networkx(nx.read_graphml(tmp_path / "ours.graphml")) == graph


FILMS = {("1", "ACTED_IN", "2"), ("1", ":Person", "1"), ("1", ":Actor", "1"), ("2", ":Film", "2")}


def test_neo4j_bulk_import(write, tmp_path):
    write("db/people.csv", "personId:ID(P),name:string,:LABEL\n1,Ada,Person;Actor\n")
    write("db/films_header.csv", ":ID(F),:LABEL\n")
    write("db/films-part1.csv", "2,Film\n")
    write("db/roles.csv", ":START_ID(P),x:IGNORE,:END_ID(F),:TYPE\n1,y,2,ACTED_IN\n")
    graph = rl.Graph.read(tmp_path / "db")
    assert facts_of(graph) == FILMS and graph.name("1") == "Ada"
    graph.write(f"{tmp_path}/out/", format="neo4j")
    assert rl.Graph.read(tmp_path / "out") == graph
    write("db/films-part2.csv", "1,Film\n")
    assert rl.Graph.read(tmp_path / "db").nodes() == ["F:1", "F:2", "P:1"]


def test_neo4j_apoc(write):
    rows = (
        '"_id","_labels","name","_start","_end","_type","name"\n"1",":Person:Actor","Ada",,,,\n'
        '"2",":Film","",,,,\n,,,"1","2","ACTED_IN",""\n'
    )
    graph = rl.Graph.read(write("all.csv", rows))
    assert facts_of(graph) == FILMS and graph.name("1") == "Ada"


def test_kgx_and_its_negated_edges(relsim, write):
    write("kg/my_nodes.tsv", "id\tcategory\tname\nA:1\tbiolink:Drug|biolink:Thing\tOne\n")
    write(
        "kg/my_edges.tsv",
        "id\tsubject\tpredicate\tobject\trelation\tnegated\ne\tA:1\tbiolink:treats\tB:1\tRO:1\t\nf\tA:1\tbiolink:treats\tB:2\tRO:1\tTrue\n",
    )
    assert "the column negated changes what 1 edges mean" in relsim("info", "kg").err
    kept = relsim("info", "kg", "--where", "negated!=true", "--json")
    assert kept.json["labels"] == {"biolink:treats": 1} and len(kept.json["types"]) == 2 and "changes" not in kept.err
    assert "--drop-columns" in relsim("convert", "kg", "-o", "out.sif").err


def test_a_file_for_each_label(write, tmp_path):
    write("g/likes.csv", "from,to\n007,NA\n")
    write("g/knows.tsv", "1\t2\n")
    assert rl.Graph.read(tmp_path / "g").edges() == [("1", "knows", "2"), ("007", "likes", "NA")]


@pytest.mark.parametrize("library", ["arrow", "pandas", "polars"])
def test_frames(library):
    graph = rl.Graph.read("example:bibliography")
    export = getattr(graph, f"to_{library}")
    back = getattr(rl.Graph, f"from_{library}")(export(), export("nodes"))
    assert back == graph and back.name("db") == "Databases"


def test_frames_with_numbers_and_gaps():
    frame = pd.DataFrame({"head": [1.0, 2.0], "relation": pd.Categorical(["a", "a"]), "tail": [3, "x"]})
    assert rl.Graph.from_pandas(frame).edges() == [("1", "a", "3"), ("2", "a", "x")]
    with pytest.raises(rl.InputError, match="row 2: the source is empty"):
        rl.Graph.from_pandas(frame.assign(head=[1, None]))


def test_networkx_and_scipy():
    graph = rl.Graph.read("example:bibliography")
    assert rl.Graph.from_networkx(graph.to_networkx()) == graph
    assert rl.Graph.from_scipy(*graph.to_scipy()).edges() == graph.edges()
    assert rl.Graph.from_scipy({"a": [[0, 1]]}, ["x"], ["y", "z"]).edges() == [("x", "a", "z")]


def test_notebook_views_escape_users_text():
    graph = rl.Graph.from_edges([("<b>", "<i>", "x"), ("<u>", "<i>", "x")])
    verdict = rl.implies(rl.parse_rules('schema s { labels "<i>". }').schema(), '(x, "<i>", y) -> x = y')
    for shown in (graph, rl.Similarity(graph, '"<i>"/^"<i>"').top("<b>"), rl.explain(graph, '"<i>"'), verdict):
        assert "&lt;" in shown._repr_html_() and not any(tag in shown._repr_html_() for tag in ("<i>", "<u>"))


def test_the_stored_graph_of_each_version_opens():
    for file in (ROOT / "tests/stored/v1.relsim",):
        graph = rl.Graph.read(file)
        assert facts_of(graph) == {*EDGES, ("007", ":spy", "007")} and graph.name("café") == "日本"


def test_any_cut_or_changed_byte_of_a_saved_graph_is_refused(write):
    data = (ROOT / "tests/stored/v1.relsim").read_bytes()
    changed = (data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :] for at in range(len(data)))
    for damaged in (*(data[:at] for at in range(len(data))), *changed, data + b"\0"):
        with pytest.raises(rl.InputError, match="saved graph|format version"):
            rl.Graph.read(write("g.relsim", damaged))


def test_hetionet_as_published():
    graph = rl.Graph.read(shared("data/hetionet/as-published-sample.sif.gz"))
    assert len(graph.info()["labels"]) == 24 and "Gr>G" in graph.info()["labels"]
    assert public_graph("hetionet").info()["edges"] == 33_870
    assert len(rl.count(rl.Graph.read(shared("data/hetionet"), undirected=["resembles"]), "resembles/^treats")) == 3602


def test_neo4j_properties_keep_their_titles(write, tmp_path):
    write("db/films.csv", "filmId:ID,title,type,:LABEL\n1,Up,cartoon,Film\n")
    write("db/sequels.csv", ":START_ID,:END_ID,:TYPE\n1,9,AFTER\n")
    with pytest.warns(rl.Notice, match="such as '9', have edges but no row"):
        rl.Graph.read(tmp_path / "db").write(f"{tmp_path}/out/", format="neo4j")
    row = pd.read_csv(tmp_path / "out/nodes.csv", dtype=str).iloc[0].to_dict()
    assert row == {"id:ID": "1", ":LABEL": "Film", "name": "Up", "type": "cartoon", "filmId": "1", "title": "Up"}


def test_columns_by_role_and_values_that_are_not_text():
    frame = pd.DataFrame({"source": ["1", "2"], "label": "a", "target": "3", "ok": [True, False]})
    graph = rl.Graph.from_pandas(frame, columns={"source": "target", "target": "source"}, where={"ok": True})
    assert graph.edges() == [("3", "a", "1")]


@pytest.mark.parametrize(("content", "notice"), [(CLEAN + "1,LIKES,2", "look alike"), ("", "the graph is empty")])
def test_what_may_be_a_slip_gets_a_notice(write, content, notice):
    with pytest.warns(rl.Notice, match=notice):
        rl.Graph.read(write("g.csv", content))
