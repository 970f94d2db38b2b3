import re
import shutil
from urllib.parse import quote, unquote

import duckdb
import pyoxigraph as ox
import pytest

import relsim_logic as rl
from relsim_logic.data.iris import RDF_TYPE
from relsim_logic.language import patterns as p
from tests.arcade import arcade
from tests.conftest import EFFORT
from tests.mining.test_discovery import legal_databases
from tests.operations.test_constraints import random_schema, typed_facts
from tests.random_mappings import rules_text
from tests.reference.logic import image, nodes_in, same_up_to_invented
from tests.support import catalogue, facts_of, graph_of, only_mapping, plain_catalogue

BASE = "http://e.org/"


def on_duckdb(subject, facts):
    connection = duckdb.connect()
    connection.execute("CREATE TABLE edges (source TEXT, label TEXT, target TEXT)")
    connection.executemany("INSERT INTO edges VALUES (?, ?, ?)", sorted(facts))
    return set(connection.execute(rl.export_query(subject, "sql")).fetchall())


def on_oxigraph(subject, facts):
    def iri(name):
        return ox.NamedNode(BASE + quote(name, safe=""))

    def name(term):
        return unquote(term.value[len(BASE) :]) if term.value.startswith(BASE) else "_:" + term.value

    store = ox.Store()
    for s, label, t in facts:
        store.add(
            ox.Quad(iri(s), *((ox.NamedNode(RDF_TYPE), iri(label[1:])) if label[0] == ":" else (iri(label), iri(t))))
        )
    rows = store.query(rl.export_query(subject, "sparql", base=BASE))
    if isinstance(subject, rl.Schema):
        return {(title.value, unquote(nodes.value.replace(BASE, ""))) for title, nodes in rows}
    return {
        (name(s), ":" + name(o), name(s)) if p.value == RDF_TYPE else (name(s), name(p), name(o)) for s, p, o in rows
    }


def in_ladybug(schemas, facts):
    """Its tables give each node one label, so a node without a type is a `Node`."""
    ladybug = pytest.importorskip("ladybug")
    connection = ladybug.Connection(
        ladybug.Database(":memory:", buffer_pool_size=1 << 28, max_db_size=1 << 30, max_num_threads=1)
    )
    kinds = dict.fromkeys(nodes_in(facts), "Node") | {s: label[1:] for s, label, _ in facts if label[0] == ":"}
    tables = sorted({*kinds.values(), *(name for schema in schemas for name in schema.types)})
    for table in tables:
        connection.execute(f"CREATE NODE TABLE `{table}` (id STRING PRIMARY KEY)")
    for label in {label for schema in schemas for label in schema.labels}:
        ends = {
            (s, t)
            for schema in schemas
            for one in schema.signatures
            if one.label == label
            for s in one.sources
            for t in one.targets
        }
        pairs = ends or {(s, t) for s in tables for t in tables}
        connection.execute(f"CREATE REL TABLE `{label}` ({', '.join(f'FROM `{s}` TO `{t}`' for s, t in pairs)})")
    for node, kind in kinds.items():
        connection.execute(f"CREATE (:`{kind}` {{id: $id}})", {"id": node})
    for s, label, t in (fact for fact in facts if fact[1][0] != ":"):
        connection.execute(
            f"MATCH (s:`{kinds[s]}` {{id: $s}}), (t:`{kinds[t]}` {{id: $t}}) CREATE (s)-[:`{label}`]->(t)",
            {"s": s, "t": t},
        )
    return connection


def on_ladybug(subject, facts):
    connection = in_ladybug([getattr(subject, "source", subject)], facts)
    return set(map(tuple, connection.execute(rl.export_query(subject, "cypher")).get_all()))


def on_arcadedb(subject, facts):
    columns = ("name", "violation") if isinstance(subject, rl.Schema) else ("source", "label", "target")
    with arcade(facts) as database:
        return {tuple(row[column] for column in columns) for row in database.run(rl.export_query(subject, "cypher"))}


ENGINES = [on_duckdb, on_oxigraph, on_ladybug, on_arcadedb]


def mapping_called(name):
    """In Ladybug and ArcadeDB, a type and a label cannot share a name, as `area` does."""
    text = catalogue()[name].file_text()
    return only_mapping(re.sub(r"(?<=venue, )area|(?<=: )area", "topic", text))


def legal_facts(schema):
    return {tuple(part.replace("_:", "new") for part in fact) for fact in next(legal_databases(schema))}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", plain_catalogue())
def test_the_catalogue_gives_the_image_of_apply(engine, name):
    mapping = mapping_called(name)
    facts = legal_facts(mapping.source)
    expected = facts_of(rl.apply(mapping, graph_of(facts)))
    assert expected and same_up_to_invented(engine(mapping, facts), expected)


@pytest.mark.parametrize("name", ["dblp/DBLP2SIGM", "dblp/DBLP2SIGMX", "wsu/WSUC2ALCH", "biomed/BioMedT"])
def test_cypher_in_place_leaves_the_image(name):
    mapping = mapping_called(name)
    facts = legal_facts(mapping.source)
    connection = in_ladybug([mapping.source, mapping.target], facts)
    connection.execute(rl.export_query(mapping, "cypher", in_place=True))
    rows = connection.execute("MATCH (s)-[r]->(t) RETURN s.id, label(r), t.id").get_all()
    rows += connection.execute("MATCH (n) RETURN n.id, ':' + label(n), n.id").get_all()
    assert rows and sorted(map(tuple, rows)) == sorted(facts_of(rl.apply(mapping, graph_of(facts))))


@pytest.mark.parametrize("engine", ENGINES)
def test_random_mappings_and_constraints(engine):
    seeds = {on_ladybug: 14, on_arcadedb: 40}.get(engine, 60) * EFFORT
    compared = image_facts = violations = 0
    for seed in range(seeds):
        mapping, schema, facts = only_mapping(rules_text(seed)), random_schema(seed), typed_facts(seed)
        if engine is on_ladybug and "+" in f"{mapping}{schema}":  # it would list every walk round the cycles
            facts = {(min(s, t), label, max(s, t)) for s, label, t in facts if s != t or label[0] == ":"}
        try:
            assert same_up_to_invented(engine(mapping, facts), image(mapping, facts)), seed
            found = engine(schema, facts)
        except rl.LimitError as error:
            assert "cannot say" in str(error)
            continue
        for report in rl.check(schema, graph_of(facts)).constraints:
            assert sum(title == report.name for title, _ in found) == report.violations, seed
            violations += report.violations
        image_facts += len(image(mapping, facts))
        compared += 1
    assert compared > 0.7 * seeds and image_facts > 3 * seeds and violations > seeds


@pytest.mark.parametrize("engine", ENGINES)
def test_labels_and_constants_stay_text(engine):
    label, constant = 'it\'s "a" -- ; } >', "x'); DROP \\' \"y\""
    written, quoted = p.Label(label), p.Const(constant)
    mapping = only_mapping(
        f"schema s {{ labels {written}. }} mapping m: s -> s {{ (x, "
        f"{written}, {quoted}) -> ({quoted}, {written}, x). }}"
    )
    assert engine(mapping, {("1", label, constant), ("2", label, "3")}) == {(constant, label, "1")}


@pytest.mark.parametrize(("language", "pattern"), [("sparql", "(a/[a])+"), ("cypher", "(a/a)+")])
def test_what_a_language_cannot_say_is_refused_by_name(relsim, write, language, pattern):
    path = write("m.rules", f"schema s {{ labels a. }} mapping m: s -> s {{ (x, {pattern}, y) -> (x, a, y). }}")
    outcome = relsim("export", path, "--to", language, "--base", BASE)
    assert outcome.status == 3 and "cannot say" in outcome.err and not outcome.out


def test_names_stay_text_in_a_drawing():
    drawing = rl.draw(rl.Graph.from_edges([("1", '"]; x -> y [\\N&amp;', "2")], types={"1": "<b>"}))
    assert r'[label="\"]; x -> y [\\N&amp;amp;\n1"];' in str(drawing)
    if shutil.which("dot"):
        assert "&quot;]; x &#45;&gt; y [\\N&amp;amp;" in drawing.svg() and "&lt;b&gt;" in drawing.svg()


def test_schemas_and_mappings_are_drawn(relsim):
    assert relsim("draw", "example:wsu").out.count("subgraph") == 3
    assert relsim("draw", "example:wsu", "--schema", "wsu").out.count(" -> n0_") == 3


def test_cypher_in_place_stops_where_a_node_has_no_key():
    mapping = only_mapping(
        "schema s { labels a. } schema t { labels b. } mapping m: s -> t { (x, a, y) -> (x, b/b, y). }"
    )
    connection = in_ladybug([mapping.source, mapping.target], {("1", "a", "2")})
    connection.execute("ALTER TABLE Node ADD code STRING")
    guard = rl.export_query(mapping, "cypher", key="code", in_place=True).partition(";")[0]
    with pytest.raises(RuntimeError, match="an invented id needs the text property code"):
        connection.execute(guard)
