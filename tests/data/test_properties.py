"""Properties, parallel edges and tables through the formats, read back by us and by others."""

import datetime as dt
import json
import tempfile
from decimal import Decimal

import duckdb
import networkx as nx
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relsim_logic as rl
from relsim_logic.data.contents import Contents, store_of
from relsim_logic.data.graph import stored
from relsim_logic.data.store import EdgeRows
from relsim_logic.data.writing import left_out
from tests.conftest import EFFORT
from tests.data.test_formats import texts
from tests.data.test_values import SPELLINGS, mixed
from tests.support import ROOT, shared

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
TYPED = [("g.jsonl", None), ("g.parquet", None), ("g.graphml", None), ("g.relsim", None)]
TYPED += [("g/", format) for format in ("jsonl", "parquet", "neo4j")]
UNTYPED = [("g.csv", None), ("g.tsv.gz", None), ("g.xlsx", None), ("g/", None), ("g/", "kgx")]
EDGES = {
    "source": ["a", "a", "a", "b"],
    "label": ["to", "to", "to", "near"],
    "target": ["b", "b", "b", "a"],
    "delay": [5, 5, None, None],
    "share": [1.0, 1.0, 0.25, None],
    "late": [True, True, None, False],
}
NODES = {"id": ["a", "b", "lone"], "type": ["Port", "Port", None], "gates": [3, None, 7], "code": ["007", None, "x"]}


def through(graph, folder, target, format):
    graph.write(f"{folder}/{target}", format=format)
    return rl.Graph.read(f"{folder}/{target}")


@pytest.mark.parametrize(("target", "format"), TYPED + UNTYPED)
def test_properties_parallels_and_lone_nodes_come_back(tmp_path, target, format):
    graph = rl.Graph.from_arrow(EDGES, NODES)
    back = through(graph, tmp_path, target, format)
    assert back.edges() == [("b", "near", "a"), ("a", "to", "b")] and back.nodes() == ["a", "b"]
    edges, nodes = (back.to_arrow(part, properties=True).to_pydict() for part in ("edges", "nodes"))
    assert nodes["id"] == NODES["id"] and nodes["code"] == ["007", "", "x"]
    is_typed = (target, format) in TYPED
    assert edges["delay"] == ([None, 5, 5, None] if is_typed else [None, "5", "5", None])
    assert nodes["gates"] == ([3, None, 7] if is_typed else ["3", "", "7"])
    assert bool(rl.diff(graph, back, properties=True)) != is_typed
    assert bool(left_out(stored(graph), f"{tmp_path}/{target}", format)) != is_typed


@pytest.mark.parametrize(("target", "format"), TYPED + UNTYPED)
def test_parallel_edges_without_properties_come_back(tmp_path, target, format):
    graph = rl.Graph.from_networkx(nx.MultiDiGraph([(1, 2, {"label": "a"}), (1, 2, {"label": "a"})]))
    assert through(graph, tmp_path, target, format).to_networkx(properties=True).number_of_edges() == 2


@pytest.mark.parametrize(("target", "format"), TYPED + UNTYPED)
def test_a_property_may_have_the_name_of_a_role(tmp_path, target, format):
    names = ["id", "type", "Name", "label", "source", "from", "subject", "category", "_id", "_start", "_parallel"]
    columns = {name: pa.array([name]) for name in [*names, "type (property)", "x (property)", ":LABEL", "a:IGNORE"]}
    ends = stored(rl.Graph.from_edges([("a", "l", "a")])).edges["l"]
    graph = rl.Graph(store_of(Contents(pa.array(["a"]), {}, {"l": EdgeRows(*ends, columns)}, columns)))
    assert not rl.diff(graph, through(graph, tmp_path, target, format), properties=True)


@pytest.mark.parametrize(("target", "format"), TYPED)
def test_exactly_the_types_that_a_format_changes_are_owned_up_to(tmp_path, target, format):
    columns = {f"c{at}": pa.array([cells[0], None], kind) for at, (kind, cells, _) in enumerate(SPELLINGS) if cells[0]}
    columns |= {"mixed": mixed(1, "1"), "nan": pa.array([float("nan"), 1.0])}
    graph = rl.Graph.from_arrow(EDGES, {"id": ["a", "b"], **columns})
    lost = rl.diff(graph, through(graph, tmp_path, target, format), properties=True).changes.lost
    owned = left_out(stored(graph), f"{tmp_path}/{target}", format)
    assert {f"the type of {change.name}" for change in lost} == set(owned)
    assert bool(owned) == (target != "g.relsim")


def test_networkx_reads_our_graphml_with_its_types(tmp_path):
    graph = rl.Graph.from_arrow(EDGES, NODES)
    graph.write(tmp_path / "g.graphml")
    for theirs in (nx.read_graphml(tmp_path / "g.graphml"), graph.to_networkx(properties=True)):
        assert theirs.nodes["lone"]["gates"] == 7 and theirs.number_of_edges("a", "b") == 3
        assert theirs["a"]["b"][0] == {"label": "to", "delay": 5, "share": 1.0, "late": True}
        assert not rl.diff(graph, rl.Graph.from_networkx(theirs), properties=True)


@pytest.mark.parametrize(
    ("value", "text"),
    [('{"a": 1, "b": ["1", 2.50, null]}', '{"a": 1, "b": ["1", 2.50, null]}'), ("1e400", "1e400"), ('[1, "a"]', "1|a")],
)
def test_a_json_value_that_no_type_holds_is_text_with_a_notice(write, value, text):
    lines = [f'{{"source": 1, "label": "a", "target": {at}, "n": {n}}}' for at, n in enumerate(['"x"', value, 2])]
    with pytest.warns(rl.Notice, match="line 2: read 1 value of n as text"):
        graph = rl.Graph.read(write("g.jsonl", "\n".join(lines)))
    assert graph.to_arrow(properties=True)["n"].to_pylist() == ["x", text, 2]


def test_a_number_that_its_type_would_change_stays_text(write):
    rows = [f'{{"source": 1, "label": "a", "target": 2, "n": {n}}}' for n in ("1.50", 10**30, "0.1" + "0" * 20 + "1")]
    edges = rl.Graph.read(write("g.jsonl", "\n".join(rows))).to_arrow(properties=True)
    assert edges["n"].to_pylist() == [1.5, str(10**30), "0.1" + "0" * 20 + "1"]
    edges = rl.Graph.read(write("g.csv", ":START_ID,:TYPE,:END_ID,n:int,m:int\n1,a,2,007,7")).to_arrow(properties=True)
    assert edges.to_pylist() == [{"source": "1", "label": "a", "target": "2", "n:int": "007", "m": 7}]


def test_an_edge_that_is_read_both_ways_has_its_properties_both_ways():
    edges = rl.Graph.from_arrow(EDGES, undirected=["to"]).to_arrow(properties=True).to_pydict()
    assert edges["source"][1:] == [*"aaabbb"] and edges["delay"][1:] == [5, 5, None] * 2


@pytest.mark.parametrize("target", ["g.sif", "g.nt"])
def test_a_format_without_edge_columns_needs_them_dropped(tmp_path, target):
    graph = rl.Graph.from_arrow(EDGES)
    with pytest.raises(rl.InputError, match="(?s)column delay.*2 parallel edges.*--drop-columns"):
        graph.write(tmp_path / target, base="urn:")
    assert not list(tmp_path.iterdir())
    graph.write(tmp_path / target, base="urn:", drop_columns=True)
    assert len((tmp_path / target).read_text().splitlines()) == 2


def test_what_a_format_would_lose_is_refused(tmp_path):
    with pytest.raises(rl.InputError, match="CSV cannot hold the table T"):
        rl.Graph.from_tables({"T": {"a": [1]}}).write(tmp_path / "g.csv", drop_columns=True)
    with pytest.raises(rl.InputError, match="table T: the column a has values of several types"):
        rl.Graph.from_tables({"T": {"a": mixed(1, "x")}}).write(f"{tmp_path}/g/", format="parquet")
    blank = rl.Graph(store_of(Contents(pa.array(["a"]), node_columns={"p": pa.array([""])})))
    with pytest.raises(rl.InputError, match="p is empty text"):
        blank.write(tmp_path / "g.parquet")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("target", "format"), [("g/", "parquet"), ("g.relsim", None)])
def test_tables_keep_their_types(tmp_path, target, format):
    tables = {
        f"../{at}.%41": {"v": pa.array([cells[0], None], kind)}
        for at, (kind, cells, _) in enumerate(SPELLINGS)
        if format is None or not pa.types.is_interval(kind)
    }
    graph = rl.Graph.from_tables(tables | {"Empty": {"v": pa.array([], pa.int8())}})
    back = through(graph, tmp_path, target, format)
    assert not rl.diff(graph, back, properties=True) and back.table("Empty").schema.types == [pa.int8()]


@pytest.mark.parametrize("format", ["csv", "tsv"])
def test_any_table_of_text_comes_back_or_is_refused(format):
    kept = []

    @settings(max_examples=40 * EFFORT)
    @given(st.lists(texts, min_size=1, max_size=2, unique=True), st.data())
    def write_and_read(titles, data):
        rows = data.draw(st.lists(st.tuples(*[st.sampled_from([None, ""]) | texts] * len(titles)), unique=True))
        table = pa.table({title: pa.array([row[at] for row in rows], pa.string()) for at, title in enumerate(titles)})
        with tempfile.TemporaryDirectory() as folder:
            try:
                rl.Graph.from_tables({"T": table}).write(f"{folder}/g/", format=format)
            except rl.InputError as error:
                assert "ambiguous in TSV" in str(error) or "\\x00" in str(error)
            else:
                assert rl.Graph.read(f"{folder}/g").table("T").to_pydict() == table.to_pydict()
                kept.append(rows)

    write_and_read()
    assert len(kept) > 10


def test_duckdb_and_we_read_each_other(tmp_path):
    table = pa.table({"a": ["", None, " x ", 'q"\n,'], "b": [None, None, "007", "NA"]})
    rl.Graph.from_tables({"T": table}).write(f"{tmp_path}/g/", format="csv")
    path = tmp_path / "g/tables/T.csv"
    theirs = duckdb.sql(f"from read_csv('{path}', header=true, all_varchar=true, allow_quoted_nulls=false)")
    assert theirs.fetchall() == list(zip(*table.to_pydict().values(), strict=True))
    theirs.write_csv(str(path.with_stem("U")))
    assert rl.Graph.read(tmp_path / "g").table("U").to_pydict() == table.to_pydict()


@pytest.mark.parametrize(
    "content",
    [
        "a;b\r\n1;\r\n",
        "a ,b \n1,\n",
        "a,b\n  \n1,\n",
        "sep=|\na|b\n1|",
        'a , "b"\n1 , \n',
        "a,b,\n\n1,,\n",
        "\n\na,b\n1,".encode("utf-16"),
        "a\tb\n1\t",
    ],
)
def test_tables_as_people_save_them(write, tmp_path, content):
    write("g/tables/T.csv", content)
    assert rl.Graph.read(tmp_path / "g").table("T").to_pylist() == [{"a": "1", "b": None}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('a,b\n"1\n",2\n\n3\n', "T.csv, line 5: expected 2 columns, found 1"),
        ("Title\na,b\n1,2", "remove any title"),
        ("Title,\na,b\n1,2", "line 1: column 2 has no name"),
        ("a,a\n1,2", "two columns are called 'a'"),
        ("", "T.csv is empty"),
        (",a\n0,x\n", "without its index"),
        ("name;price, net\nx;1,5\n", "both ',' and ';' could separate the columns"),
    ],
)
def test_a_broken_table_gets_its_place_and_cause(relsim, write, content, message):
    write("g/tables/T.csv", content)
    outcome = relsim("info", "g")
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.parametrize(
    ("content", "titles"),
    [
        ("name;price, net\nx;1,5\ny;2\n", ["name", "price, net"]),
        ('name;"price, net"\nx;1,5\n', ["name", "price, net"]),
        ("name\tprice, net\nx\t1,5\n", ["name", "price, net"]),
        ('name,net;gross\nx,"1,5"\n', ["name", "net;gross"]),
    ],
)
def test_a_title_may_hold_another_separator(write, tmp_path, content, titles):
    write("g/tables/T.csv", content)
    assert rl.Graph.read(tmp_path / "g").table("T").to_pylist()[0] == dict(zip(titles, ["x", "1,5"], strict=True))


def test_a_header_that_looks_like_data_gets_a_notice(relsim, write):
    write("g/tables/T.csv", "1,Ada\n2,Bo\n")
    assert "the first row (1, Ada) was read as the header" in relsim("info", "g").err


def test_a_text_that_no_csv_holds_is_named_with_its_column(tmp_path):
    with pytest.raises(rl.InputError, match="the table T: in the column b, 'x.*cannot stand in a text file"):
        rl.Graph.from_tables({"T": {"a": ["x"], "b": ["x\0"]}}).write(f"{tmp_path}/g/")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("content", ["id,name\n1,a\n", "id,name,city\n1,a,x\n2,b,y\n"])
@pytest.mark.parametrize("path", ["shop", "shop/customers.csv"])
def test_a_table_outside_the_folder_for_tables_is_told_where_it_belongs(relsim, write, content, path):
    write("shop/customers.csv", content)
    assert "DIR/tables/NAME.csv" in relsim("info", path).err


def test_info_diff_and_rewriting_a_folder_of_tables(relsim, write, tmp_path):
    write("g/tables/T.csv", "a\n1\n2\n1\n")
    outcome = relsim("info", "g", "--json")
    assert outcome.json["tables"] == {"T": 2} and "1 repeated row" in outcome.err and "empty" not in outcome.err
    typed, other = rl.Graph.from_tables({"T": {"a": [2, 1]}}), rl.Graph.from_tables({"T": {"a": [1, 3]}})
    assert typed == rl.Graph.read(tmp_path / "g") != other
    typed.write(tmp_path / "typed.relsim")
    assert relsim("diff", "g", "typed.relsim", "--json").json["compared"] == ["edges", "types", "rows"]
    assert [relsim("diff", "g", "typed.relsim", *flags).status for flags in ([], ["--properties"])] == [0, 1]
    write("g/notes.md", "stays")
    other.write(tmp_path / "g", format="csv")
    lost = json.loads(relsim("diff", "g", "typed.relsim", "--json").out)["lost"]
    assert lost == [{"kind": "row", "name": "T", "count": 1, "examples": ['a = "3"']}]
    assert (tmp_path / "g/notes.md").exists()
    with pytest.raises(rl.InputError, match="already holds tables/T.csv"):
        rl.Graph.from_tables({"U": {"a": [1]}}).write(tmp_path / "g", format="csv")


def test_the_stored_graph_of_version_2_opens_and_only_what_needs_it_gets_it(write, tmp_path):
    graph = rl.Graph.read(ROOT / "tests/stored/v2.relsim")
    assert graph.table("Fare").to_pylist() == [{"day": dt.date(2020, 1, 10), "price": Decimal("1.50"), "note": None}]
    assert stored(graph).declared["Fare"].keys == (("day",),)
    lost = rl.diff(graph, rl.Graph.from_arrow(EDGES, NODES), properties=True).changes.lost
    assert [change.counted() for change in lost] == ["1 table Fare", "1 row of Fare"]
    rl.Graph.read(ROOT / "tests/stored/v1.relsim").write(tmp_path / "g.relsim")
    assert (tmp_path / "g.relsim").read_bytes() == (ROOT / "tests/stored/v1.relsim").read_bytes()
    data = (ROOT / "tests/stored/v2.relsim").read_bytes()
    for at in range(8, len(data), 41):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 3]) + data[at + 1 :]):
            with pytest.raises(rl.InputError, match="saved graph|format version"):
                rl.Graph.read(write("damaged.relsim", damaged))


@pytest.mark.parametrize(("target", "format"), [one for one in TYPED + UNTYPED if one[0] not in ("g.xlsx", "g/")])
def test_ten_thousand_flights_come_back(tmp_path, target, format):
    graph = rl.Graph.read(shared("data/flights/export.csv.gz"))
    back = through(graph, tmp_path, target, format)
    assert back.info()["edges"] == 822 and len(back.to_arrow(properties=True)) == 10_000
    assert not rl.diff(graph, back, properties=True)


def test_a_property_that_apoc_gives_to_nodes_and_edges_keeps_its_name(write):
    rows = "_id,_labels,name,_start,_end,_type,name\n1,:A,Ada,,,,\n,,,1,1,KNOWS,self\n"
    graph = rl.Graph.read(write("all.csv", rows))
    assert graph.name("1") == "Ada" and graph.to_arrow(properties=True)["name"].to_pylist() == ["self"]
