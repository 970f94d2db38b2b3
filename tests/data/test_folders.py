"""Folders and archives: each file is read, or named."""

import io
import shutil
import tarfile
import zipfile

import pytest

import relsim_logic as rl
from tests.data.dialect_support import node_rows, read
from tests.support import shared


def test_the_graph_of_splits_is_train(relsim, write):
    for name in ("wn-train", "wn-dev", "wn-test"):
        write(f"b/{name}.tsv", f"head\trelation\ttail\na\tr\t{name}\n")
    outcome = relsim("info", "b", "--json")
    assert (outcome.json["edges"], outcome.json["dialect"]) == (1, "splits")
    assert outcome.err.count("wn-dev.tsv, wn-test.tsv did not get read") == 1
    assert relsim("info", "b", "--format", "plain", "--json").json["edges"] == 3


@pytest.mark.parametrize(("name", "edges"), [("umls", 5216), ("wn18rr", 86_835)])
def test_benchmarks_as_published(name, edges):
    assert rl.Graph.read(shared(f"data/links/{name}")).info()["edges"] == edges


def test_files_beside_the_edges_are_named(relsim, write):
    for name in ("edges.csv", "more.csv", "old/edges.csv", "README.md"):
        write(f"g/{name}", f"source,label,target\na,r,{name}\n")
    outcome = relsim("info", "g", "--json")
    assert outcome.json["edges"] == 1 and "README.md, more.csv, old/edges.csv did not get read" in outcome.err


def test_parts_and_partitions(write, tmp_path):
    write("g/knows-part1.csv", "from,to\na,b\n")
    write("g/knows-part2.csv", "from,to\nb,c\n")
    write("g/likes/year=2020/part-00000-x.csv", "from,to\na,c\n")
    write("g/likes/year=2021/part-00000-x.csv", "from,to\nc,a\n")
    write("g/edges/label=is%20a/data_0.csv", "from,to\na,d\n")
    write("g/nodes/type=T/part-0.csv", "id\nd\n")
    graph = rl.Graph.read(tmp_path / "g")
    assert graph.info()["labels"] == {"is a": 1, "knows": 2, "likes": 2} and graph.nodes("T") == ["d"]
    assert rl.Graph.read(tmp_path / "g", where={"year": "2021"}).edges() == [("c", "likes", "a")]


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "bztar", "xztar"])
@pytest.mark.parametrize("top", [".", "g"])
def test_an_archive_is_read_as_its_folder(tmp_path, kind, top):
    graph = rl.Graph.read("example:bibliography")
    graph.write(f"{tmp_path}/in/g/")
    root = tmp_path / "in" if top == "g" else tmp_path / "in/g"
    assert rl.Graph.read(shutil.make_archive(tmp_path / "a", kind, root, top)) == graph


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def test_an_archive_of_one_file_or_of_tables(relsim, write):
    members = {"d/g.sif": "a r b\n", "d/README": "Hello", "__MACOSX/d/._g.sif": "x"}
    outcome = relsim("info", write("g.zip", zipped(members)), "--json")
    assert outcome.json["labels"] == {"r": 1} and "d/README did not get read" in outcome.err
    assert rl.Graph.read(write("t.zip", zipped({"db/tables/T.csv": "a\nx\n"}))).info()["tables"] == {"T": 1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"g.csv": "a,r,b\nb,r,c\nc,r\n"}), "g.zip/g.csv, line 3"),
        (zipped({"g.csv": "a,r,b\n"})[:-30], "damaged"),
        (zipped({"../g.csv": "a,r,b\n"}), "leads out of the archive"),
        (zipped({}), "has no edges file"),
    ],
    ids=["row", "cut", "name", "empty"],
)
def test_a_bad_archive_gets_its_cause(relsim, write, content, cause):
    outcome = relsim("info", write("g.zip", content))
    assert outcome.status == 2 and cause in outcome.err


def test_the_limit_on_size_holds_for_all_that_is_unpacked(relsim, write):
    path = write("g.zip", zipped({f"r{at}.csv": "a,b\n" * 100_000 for at in range(4)}))
    outcome = relsim("info", path, "--memory", "4M")
    assert outcome.status == 3 and "g.zip holds more than" in outcome.err


def test_a_link_in_an_archive_is_named_and_a_cut_one_is_refused(relsim, write):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w") as archive:
        archive.add(write("edges.csv", "a,r,b\n"), "edges.csv")
        link = tarfile.TarInfo("nodes.csv")
        link.type, link.linkname = tarfile.SYMTYPE, "edges.csv"
        cut = archive.offset
        archive.addfile(link)
    outcome = relsim("info", write("g.tar", data.getvalue()), "--json")
    assert outcome.json["nodes"] == 2 and "nodes.csv did not get read" in outcome.err
    assert "damaged" in relsim("info", write("g.tar", data.getvalue()[:cut])).err


SNAP = "# Undirected graph\n# FromNodeId\tToNodeId\n1\t2\n"
GEPHI = "Source,Target,Type\n1,2,Undirected\n"
ENDS = "source,target\n1,2\n"
KGX = "subject,predicate,object\n1,biolink:treats,2\n"


@pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
@pytest.mark.parametrize(
    ("files", "labels"),
    [
        ({"knows.txt": SNAP, "likes.csv": GEPHI}, {"knows": 2, "likes": 2}),
        ({"label=knows/part-0.csv": GEPHI}, {"knows": 2}),
        ({"train.txt": SNAP, "test.txt": SNAP}, {"edge": 2}),
        ({"has_node.csv": ENDS, "has_header.csv": ENDS}, {"has_header": 1, "has_node": 1}),
        ({"knows_header.csv": "source,target\n", "knows.csv": ENDS}, {"knows": 1}),
        (
            {"a_edges.csv": KGX, "a_nodes.csv": "id,category\n1,Drug\n", "more_triples.tsv": "1\tnear\t2\n"},
            {"biolink:treats": 1, "near": 1},
        ),
    ],
)
def test_each_table_keeps_its_label_and_its_dialect(write, files, labels):
    assert read(write, files).info()["labels"] == labels


def test_files_under_the_names_that_gephi_gives_them(write):
    graph = read(write, {"got [Edges].csv": GEPHI, "got [Nodes].csv": "Id,Label\n1,Arya\n2,Bran\n"})
    assert graph.info()["labels"] == {"edge": 2} and node_rows(graph) == {"1": {"name": "Arya"}, "2": {"name": "Bran"}}


def test_a_part_without_the_unusual_header_of_the_first_is_refused(write):
    parts = {"edges-part1.csv": "target,label,source\na,l,b\n", "edges-part2.csv": "c,l,d\n"}
    with pytest.raises(rl.InputError, match="part2.csv has no header"):
        read(write, parts)
    parts |= {"edges-part1.csv": "a,l,b\n", "edges_header.csv": "target,label,source\n"}
    assert read(write, parts).to_arrow()["source"].to_pylist() == ["b", "d"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_and_its_header_file_are_each_decoded(tmp_path, encoding):
    (tmp_path / "knows_header.csv").write_text("target,source\n", encoding)
    (tmp_path / "knows.csv").write_text("a,b\nb,c\n", encoding)
    assert rl.Graph.read(tmp_path).edges() == [("b", "knows", "a"), ("c", "knows", "b")]


@pytest.mark.parametrize("header", ["source,label,target", ":START_ID,:TYPE,:END_ID"])
def test_a_saved_graph_among_tables_of_edges_is_refused(write, header):
    folder = write("g/a.csv", f"{header}\nx,r,y\n").parent
    rl.Graph.from_edges([("a", "r", "b")]).write(folder / "edges2.txt", format="relsim")
    with pytest.raises(rl.InputError, match=r"edges2\.txt is a saved graph"):
        rl.Graph.read(folder)


def test_nodes_beside_a_saved_graph_are_named(relsim, write):
    folder = write("g/nodes.csv", "id,type\na,T\n").parent
    rl.Graph.from_edges([("a", "r", "b")]).write(folder / "edges.relsim")
    outcome = relsim("info", "g", "--json")
    assert outcome.json["edges"] == 1
    assert "nodes.csv did not get used" in outcome.err


@pytest.mark.parametrize("text", ["SOURCE,TARGET\na,b\n", '"source", "target"\na,b\n', "target,source\nb,a\n"])
def test_a_table_may_repeat_its_header_file_in_another_spelling(write, text):
    graph = read(write, {"knows_header.csv": "source,target\n", "knows.csv": text})
    assert graph.edges() == [("a", "knows", "b")]


@pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
@pytest.mark.parametrize("above", ["\n", ",\r\n", "sep=,\n", "# who knows whom\n"])
def test_a_repeated_header_need_not_be_in_the_first_line(write, above):
    graph = read(write, {"knows_header.csv": "source,target\n", "knows.csv": above + "target,source\nb,a\n"})
    assert graph.edges() == [("a", "knows", "b")]


def test_a_header_in_other_words_than_the_header_file_is_refused(write):
    with pytest.raises(rl.InputError, match="knows.csv starts with a header of its own"):
        read(write, {"knows_header.csv": "source,target\n", "knows.csv": "to,from\nb,a\n"})
