"""Each file is written after its maker's exporter."""

import networkx as nx
import pytest

import relsim_logic as rl
from relsim_logic.base.errors import Notice

YWORKS = 'xmlns:y="http://www.yworks.com/xml/graphml"'


def graphml(keys, body, namespaces="", default="directed"):
    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns" {namespaces}>{keys}\n'
        f'<graph id="G" edgedefault="{default}">\n{body}</graph></graphml>'
    )


def key(kind, name, value_type="string", more=""):
    return f'<key id="{name}" for="{kind}" attr.name="{name}" attr.type="{value_type}" {more}/>'


def data(**values):
    return "".join(f'<data key="{name}">{value}</data>' for name, value in values.items())


def rows(table):
    return [{title: value for title, value in row.items() if value not in (None, "")} for row in table.to_pylist()]


def contents(path):
    """The edges, and the nodes by id, each without its absent properties."""
    graph = rl.Graph.read(path)
    edges = sorted(rows(graph.to_arrow("edges", properties=True)), key=lambda row: list(row.values())[:3])
    return edges, {row.pop("id"): row for row in rows(graph.to_arrow("nodes", properties=True))}


def ends(edges):
    return [" ".join(list(edge.values())[:3]) for edge in edges]


TINKERPOP = graphml(
    key("node", "labelV") + key("node", "category") + key("edge", "labelE") + key("edge", "subject")
    + key("edge", "relation") + key("edge", "weight", "double"),
    f'<node id="1">{data(labelV="person::admin", category="x")}</node><node id="2">{data(labelV="ex:tool")}</node>'
    f'<edge id="7" source="1" target="2">{data(labelE="made", weight=0.5, subject="s", relation="r")}</edge>'
    f'<edge id="8" source="2" target="1">{data(weight=1.5)}</edge>',
)  # fmt: skip
APOC = graphml(
    key("node", "labels") + key("node", "rank", "long") + key("node", "tags", more='attr.list="string"')
    + key("node", "TYPE") + key("edge", "label") + key("edge", "rank") + key("edge", "TYPE"),
    '<node id="n0" labels=":A:B">' + data(TYPE=":A:B", rank=3, tags='["x","y"]') + "</node>"
    f'<node id="n1">{data(type="private")}</node>'
    f'<edge source="n0" target="n1" label="HAS">{data(label="HAS", TYPE="HAS", rank="07")}{data(label="own")}</edge>',
)  # fmt: skip
GEPHI = graphml(
    key("node", "label") + '<key id="edgelabel" for="edge" attr.name="Edge Label" attr.type="string"/>'
    + key("edge", "relation") + key("node", "r", "integer"),
    f'<node id="a">{data(label="Ann", r=153)}</node><node id="b"/><node id="c"/>'
    f'<edge source="a" target="b" type="directed">{data(edgelabel="pays", relation="x")}</edge>'
    '<edge source="b" target="c"/>',
    default="undirected",
)  # fmt: skip
YED = graphml(
    '<key for="node" id="d6" yfiles.type="nodegraphics"/><key for="edge" id="d9" yfiles.type="edgegraphics"/>',
    """<node id="n0" yfiles.foldertype="group"><data key="d6"><y:ProxyAutoBoundsNode><y:Realizers active="1">
      <y:GroupNode><y:NodeLabel>Folder 1</y:NodeLabel></y:GroupNode>
      <y:GroupNode><y:NodeLabel>Team</y:NodeLabel></y:GroupNode></y:Realizers></y:ProxyAutoBoundsNode></data>
      <graph edgedefault="directed" id="n0:"><node id="n0::n0"><data key="d6"><y:ShapeNode>
        <y:NodeLabel hasText="false"/><y:NodeLabel>Ann<y:LabelModel> <y:SmartNodeLabelModel/> </y:LabelModel>
        </y:NodeLabel><y:NodeLabel>boss</y:NodeLabel></y:ShapeNode></data></node></graph></node>
    <node id="n1"/>
    <edge source="n0::n0" target="n1"><data key="d9"><y:BezierEdge><y:Arrows source="none" target="standard"/>
      <y:EdgeLabel>knows<y:PreferredPlacementDescriptor/></y:EdgeLabel></y:BezierEdge></data></edge>
    <edge source="n1" target="n0"><data key="d9"><y:PolyLineEdge><y:Arrows source="none" target="none"/>
      </y:PolyLineEdge></data></edge>""",
    YWORKS,
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("dialect", "text"),
    {"tinkerpop": TINKERPOP, "apoc-graphml": APOC, "gephi-graphml": GEPHI, "yed": YED}.items(),
    ids=lambda value: value[:13],
)
def test_info_names_the_dialect(relsim, write, dialect, text, encoding):
    assert relsim("info", write("g.graphml", text.encode(encoding)), "--json").json["dialect"] == dialect


def test_tinkerpop(write):
    edges, nodes = contents(write("g.graphml", TINKERPOP))
    assert ends(edges) == ["1 made 2", "2 edge 1"]
    assert (edges[0]["weight"], edges[0]["subject (property)"], edges[0]["relation"]) == (0.5, "s", "r")
    assert nodes == {"1": {"type": "admin|person", "category": "x"}, "2": {"type": "ex:tool"}}


def test_apoc(write):
    edges, nodes = contents(write("g.graphml", APOC))
    assert edges == [{"source": "n0", "label": "HAS", "target": "n1", "label (property)": "own", "rank": "07"}]
    assert nodes == {"n0": {"type": "A|B", "rank": 3, "tags": ["x", "y"]}, "n1": {"type (property)": "private"}}


def test_apoc_with_ends_named_by_a_property_is_refused(write):
    with pytest.raises(rl.InputError, match="line 3: this edge names its ends by a property"):
        rl.Graph.read(write("g.graphml", APOC.replace('source="n0"', 'source="Ann" sourceType="string"')))


def test_gephi(write):
    with pytest.warns(Notice, match="1 edge with no label"):
        edges, nodes = contents(write("g.graphml", GEPHI))
    assert ends(edges) == ["a pays b", "b edge c", "c edge b"] and nodes["a"] == {"name": "Ann", "r": 153}


def test_yed(write):
    with pytest.warns(Notice, match="1 edge from source to target, though drawn"):
        edges, nodes = contents(write("g.graphml", YED))
    assert ends(edges) == ["n0::n0 knows n1", "n1 edge n0"]
    assert nodes == {"n0": {"name": "Team"}, "n0::n0": {"name": "Ann", "caption": "boss", "group": "n0"}, "n1": {}}


def test_yed_live_and_a_property_that_is_the_label(write):
    body = """<edge source="a" target="b"><data key="d"><x:List><y:Label><y:Label.Text>likes</y:Label.Text></y:Label>
        </x:List></data></edge>
        <edge source="b" target="c"><data key="relation">pays</data><data key="d"><y:Label Text="$5"/></data></edge>"""
    namespaces = 'xmlns:y="http://www.yworks.com/xml/yfiles-common/3.0" xmlns:x="urn:x"'
    edges, _ = contents(write("g.graphml", graphml(key("edge", "relation"), body, namespaces)))
    assert ends(edges) == ["a likes b", "b pays c"] and edges[1]["caption"] == "$5"


def test_our_own_file_is_no_dialect_whatever_its_properties_are(tmp_path):
    theirs = nx.MultiDiGraph([("a", "b", {"label": "r", "labelE": "x", "Edge Label": "y"})])
    rl.Graph.from_networkx(theirs).write(tmp_path / "g.graphml")
    assert contents(tmp_path / "g.graphml")[0] == [
        {"source": "a", "label": "r", "target": "b", "labelE": "x", "Edge Label": "y"}
    ]


def test_unknown_xml_in_a_value_gets_a_notice(write):
    body = '<edge source="a" target="b" label="r"><data key="art"><node id="z"/></data></edge>'
    with pytest.warns(Notice, match="art that hold XML"):
        assert list(contents(write("g.graphml", graphml("", body)))[1]) == ["a", "b"]


def test_an_undirected_edge_keeps_each_id_in_its_space(write):
    path = write(
        "g.graphml", '<graphml><graph edgedefault="undirected"><edge source="1" target="2"/></graph></graphml>'
    )
    with pytest.warns(rl.Notice, match="--undirected LABEL"):
        edges = rl.Graph.read(path, id_spaces="user,film").to_arrow()
    assert edges.to_pylist() == [{"source": "user:1", "label": "edge", "target": "film:2"}]
