"""Cypher in place on graphs with properties and parallel edges, run on ArcadeDB."""

import csv
import gzip
from collections import Counter

import pytest

import relsim_logic as rl
from tests.arcade import arcade
from tests.conftest import EFFORT
from tests.export.test_cypher import in_place, small_mapping
from tests.support import shared

AIRPORTS = (
    "types Airport. labels TO: Airport -> Airport. properties Airport(code), TO(airline, delay?). key Airport(code)."
)
FLIGHTS = "types Airport, Flight. labels ORIGIN, DEST. properties Airport(code), Flight(airline, delay?)."
REIFY = small_mapping("(a, TO as r, b) -> Flight(r), (r, ORIGIN, a), (r, DEST, b).", AIRPORTS, FLIGHTS)
IN_PARTS = "(_, TO as r, _) -> Flight(r). (a, TO as r, _) -> (r, ORIGIN, a). (_, TO as r, b) -> (r, DEST, b)."
ROUTES = """(a:Airport {code: 'A'}), (b:Airport {code: 'B'}),
(a)-[:TO {airline: 'x'}]->(b), (a)-[:TO {airline: 'x'}]->(b),
(b)-[:TO {airline: 'y', delay: 2.5, id: 7, crew: ['p', 'q']}]->(b)"""
MOVIES = "types Movie. properties Movie(title, year?)."
YEARS = "types Movie, Year. labels IN. properties Movie(title), Year(value)."
TO_YEARS = small_mapping("m.year = y -> exists n = year(y): Year(n), n.value = y, (m, IN, n).", MOVIES, YEARS)
FROM_YEARS = small_mapping("(m, IN, n), n.value = y -> m.year = y.", YEARS, MOVIES)
VOTES = "labels V. properties V(kind, at)."
SPLIT = '(a, V as r, b), r.kind = "up" -> (a, UP as r, b). (a, V as r, b), r.kind != "up" -> (a, DOWN as r, b).'
SIDES = "labels UP, DOWN. properties UP(at), DOWN(at)."


def contents(database):
    """Every node and edge with all that it holds, counted."""
    rows = database.run("MATCH (n) RETURN labels(n) AS types, properties(n) AS own")
    rows += database.run(
        "MATCH (a)-[r]->(b) RETURN properties(a) AS a, type(r) AS label, properties(r) AS own, properties(b) AS b"
    )
    return Counter(repr(in_order(row)) for row in rows)


def in_order(value):
    return sorted((key, in_order(part)) for key, part in value.items()) if isinstance(value, dict) else value


def contents_of(data):
    with arcade() as database:
        database.run("CREATE " + data)
        return contents(database)


FLIGHT_NODES = """(a:Airport {code: 'A'}), (b:Airport {code: 'B'}),
(a)<-[:ORIGIN]-(:Flight {airline: 'x', _relsim_invented: true})-[:DEST]->(b),
(a)<-[:ORIGIN]-(:Flight {airline: 'x', _relsim_invented: true})-[:DEST]->(b),
(b)<-[:ORIGIN]-(:Flight {airline: 'y', delay: 2.5, id: 7, crew: ['p', 'q'], _relsim_invented: true})-[:DEST]->(b)"""
THERE_AND_BACK = {
    "reified": (REIFY, ROUTES, FLIGHT_NODES),
    "reified by three rules": (small_mapping(IN_PARTS, AIRPORTS, FLIGHTS), ROUTES, FLIGHT_NODES),
    "reversed": (
        small_mapping("(x, a, y) -> (y, c, x).", "labels a.", "labels c."),
        "(x {n: 1})-[:a {p: 1}]->(y {n: 2}), (x)-[:a]->(y), (x)-[:a]->(y)",
        "(x {n: 1})<-[:c {p: 1}]-(y {n: 2}), (x)<-[:c]-(y), (x)<-[:c]-(y)",
    ),
    "a property as a node": (
        TO_YEARS,
        "(:Movie {title: 'a', year: 1999}), (:Movie {title: 'b', year: 1999}), (:Movie {title: 'c'})",
        "(:Movie {title: 'a'})-[:IN]->(:Year {id: '_:year(1999)', value: 1999})<-[:IN]-(:Movie {title: 'b'}), "
        "(:Movie {title: 'c'})",
    ),
    "a value as a label": (
        small_mapping(
            SPLIT.replace('!= "up"', '= "down"'), VOTES + ' (_, V as r, _) -> r.kind = "up" or r.kind = "down".', SIDES
        ),
        "(x {n: 1})-[:V {kind: 'up', at: 1}]->(y), (x)-[:V {kind: 'up', at: 1}]->(y), "
        "(x)-[:V {kind: 'down', at: 2}]->(y)",
        "(x {n: 1})-[:UP {at: 1}]->(y), (x)-[:UP {at: 1}]->(y), (x)-[:DOWN {at: 2}]->(y)",
    ),
    "subdivided": (
        small_mapping("(x, p, y) -> exists z = f(x, y): (x, q, z), (z, q, y).", "labels p.", "labels q."),
        "({id: '1'})-[:p]->({id: '2'}), ({id: 'alone'}), ({id: '_:b', note: 1})",
        "({id: '1'})-[:q]->({id: '_:f(1,2)'})-[:q]->({id: '2'}), ({id: 'alone'}), ({id: '_:b', note: 1})",
    ),
}


@pytest.mark.parametrize("case", THERE_AND_BACK)
def test_there_and_back(case):
    mapping, before, after = THERE_AND_BACK[case]
    old, new = contents_of(before), contents_of(after)
    with arcade() as database:
        database.run("CREATE " + before)
        database.run(in_place(mapping))
        assert contents(database) == new
        database.run(in_place(rl.verify(mapping).inverse))
        assert contents(database) == old


@pytest.mark.parametrize(
    ("mapping", "key", "before", "after"),
    [
        (
            small_mapping("copy V.", VOTES, "labels V. properties V(at)."),
            "id",
            "(x)-[:V {kind: 1, at: 2, more: 3}]->(x)",
            "(x)-[:V {at: 2, more: 3}]->(x)",
        ),
        (
            small_mapping(SPLIT.replace('"up"', "2"), VOTES, SIDES),
            "id",
            "(x)-[:V {kind: 2.0, at: 1}]->(x), (x)-[:V {kind: '2', at: 2}]->(x), (x)-[:V {kind: 3, at: 3}]->(x)",
            "(x)-[:UP {at: 1}]->(x), (x)-[:UP {at: 2}]->(x), (x)-[:DOWN {at: 3}]->(x)",
        ),
        (
            small_mapping(
                '(x, V{kind = 2}/:Movie{title != "b"}/.year/^.year, y) -> (x, c, y).',
                f"{VOTES} {MOVIES}",
                f"labels c. {MOVIES}",
            ),
            "id",
            "(x {n: 1})-[:V {kind: 2.0, at: 1}]->(a:Movie {title: 'a', year: 7}), (:Movie {title: 'd', year: 7}), "
            "(x)-[:V {kind: 2, at: 1}]->(:Movie {title: 'b', year: 8}), "
            "(x)-[:V {kind: 3, at: 1}]->(:Movie {title: 'c', year: 9})",
            "(x {n: 1})-[:c]->(:Movie {title: 'a', year: 7}), (x)-[:c]->(:Movie {title: 'd', year: 7}), "
            "(:Movie {title: 'b', year: 8}), (:Movie {title: 'c', year: 9})",
        ),
        (
            small_mapping("(x, a as r, y) -> (x, c as r, y). (x, a as r, y), (y, b, _) -> (x, c as r, y)."),
            "id",
            "(x {n: 1})-[:a {p: 1}]->(y), (x)-[:a {p: 1}]->(y), (y)-[:b]->(x)",
            "(x {n: 1})-[:c {p: 1}]->(y), (x)-[:c {p: 1}]->(y)",
        ),
        (
            small_mapping(
                '(x, a, y), not (x, a, "no") -> exists n = f(x, y): (x, c, n).',
                "types P, M. labels a.",
                "types P, M. labels c.",
            ),
            "P=name,M=title",
            "(:P {name: 'ann'})-[:a]->(:M {title: 'up'}), (:P {name: 'bo'})-[:a]->(:M {title: 'no'})",
            "(:P {name: 'ann'})-[:c]->({id: '_:f(ann,up)'}), (:M {title: 'up'}), (:P {name: 'bo'}), (:M {title: 'no'})",
        ),
    ],
)
def test_one_way(mapping, key, before, after):
    expected = contents_of(after)
    with arcade() as database:
        database.run("CREATE " + before)
        database.run(in_place(mapping, key=key))
        assert contents(database) == expected


COLLAPSE = small_mapping("(f, ORIGIN, a), (f, DEST, b) -> (a, TO as f, b).", FLIGHTS, AIRPORTS)


@pytest.mark.parametrize(
    ("mapping", "data", "complaint"),
    [
        (REIFY, ROUTES + ", (a)-[:TO]->(b)", "violates TO has airline"),
        (REIFY, ROUTES + ", (:Airport {code: 'A'})", "violates key Airport(code)"),
        (REIFY, ROUTES + ", (:Airport)", "violates Airport has code"),
        (REIFY, ROUTES + ", ({code: 'C'})", "violates only Airport has code"),
        (REIFY, ROUTES + ", ({_relsim_done: '[1]'})", "a script that did not end"),
        (COLLAPSE, FLIGHT_NODES + ", (a)<-[:ORIGIN]-(f)-[:DEST]->(b), (f)-[:DEST]->(a)", "one identity"),
        (FROM_YEARS, "(:Year {value: 1})<-[:IN]-(:Movie {title: 'a'})-[:IN]->(:Year {value: 2})", "two values of year"),
        (FROM_YEARS, "(:Year {value: 1})<-[:IN]-(:Movie {title: 'a', year: 2})", "two values of year"),
        (small_mapping("copy a.", "labels a. key a(source, target)."), "(x)-[:a]->(y), (x)-[:a]->(y)", "key a(source"),
        (small_mapping("copy a.", "labels a, b. properties a(p)."), "(x)-[:b {p: 1}]->(x)", "only a has p"),
        (
            small_mapping("copy a.", "labels a. properties a(source). key a(source, target)."),
            "(x)-[:a {source: 'p'}]->(y), (x)-[:a {source: 'q'}]->(y)",
            "key a(source",
        ),
    ],
)
def test_a_guard_names_its_cause_before_any_change(mapping, data, complaint):
    with arcade() as database:
        database.run("CREATE " + data)
        before = contents(database)
        assert complaint in database.run_until_it_fails(in_place(mapping))
        assert contents(database) == before


@pytest.mark.parametrize("mapping", [REIFY, small_mapping("(x, TO/TO, y) -> (x, c, y).", AIRPORTS, "labels c.")])
def test_no_edge_is_deleted_without_its_replacement(mapping):
    statements = [one for one in in_place(mapping).split(";\n") if "CREATE" not in one and "MERGE" not in one]
    with arcade() as database:
        database.run("CREATE " + ROUTES)
        before = contents(database)
        assert "so no edge is deleted" in database.run_until_it_fails(";\n".join(statements))
        assert contents(database) == before


def test_a_mapping_without_a_yes_gets_a_warning(relsim, write):
    lossy = relsim("export", write("m.rules", small_mapping("copy a.").file_text()), "--to", "cypher", "--in-place")
    assert lossy.status == 0 and lossy.out.startswith("// WARNING") and "may lose data" in lossy.err
    safe = relsim("export", write("n.rules", REIFY.file_text()), "--to", "cypher", "--in-place")
    assert safe.out.startswith("// Run") and not safe.err


@pytest.mark.parametrize("key", ["Airport=", "=code", "Airprot=code", "Airport=a,Airport=b", "a,b,Airport=c"])
def test_a_bad_key_is_refused(key):
    with pytest.raises(rl.InputError, match="--key"):
        in_place(REIFY, key=key)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("m.year = y -> (m, IN, y).", "the value y becomes a node"),
        ("m.year = y -> m.title = y.", r"cannot write \.title"),
        ('m.year = y -> exists n = "y:{y}": (m, IN, n).', "the spelled id"),
    ],
)
def test_what_is_not_safe_is_refused_by_name(rule, cause):
    with pytest.raises(rl.LimitError, match=cause):
        in_place(small_mapping(rule, MOVIES, YEARS))


def test_the_flights_become_nodes_and_edges_again():
    columns = ["airline", "flightNumber", "date", "departure", "arrival"]
    with gzip.open(shared("data/flights/export.csv.gz"), "rt") as file:
        rows = list(csv.DictReader(file))
    codes = {row["_id"]: row["code"] for row in rows if row["_id"]}
    flights = [row for row in rows if row["_type"]][:: 1 if EFFORT > 1 else 10]
    declared = ", ".join(f"{column}?" for column in columns)
    schemas = (text.replace("airline, delay?", declared) for text in (AIRPORTS, FLIGHTS))
    mapping = small_mapping(str(REIFY.rules[0]), *schemas)
    expected = Counter(
        (codes[row["_start"]], codes[row["_end"]], *(row[c] or None for c in columns)) for row in flights
    )
    with arcade() as database:
        database.run("CREATE " + ", ".join(f"(:Airport {{code: '{code}'}})" for code in codes.values()))
        with database.database.transaction():
            for row in flights:
                own = ", ".join(f"{column}: ${column}" for column in columns if row[column])
                ends = "MATCH (a:Airport {code: $a}) MATCH (b:Airport {code: $b})"
                values = {"a": codes[row["_start"]], "b": codes[row["_end"]], **{c: row[c] for c in columns}}
                database.database.command("opencypher", f"{ends} CREATE (a)-[:TO {{{own}}}]->(b)", values)
        before = contents(database)
        database.run(in_place(mapping))
        shown = ", ".join(f"f.{column} AS {column}" for column in columns)
        nodes = database.run(f"MATCH (a)<-[:ORIGIN]-(f:Flight)-[:DEST]->(b) RETURN a.code AS a, b.code AS b, {shown}")
        assert Counter(tuple(row.get(c) for c in ("a", "b", *columns)) for row in nodes) == expected
        assert max(Counter(key[:2] for key in expected.elements()).values()) > 1
        assert not database.run("MATCH ()-[r:TO]->() RETURN r.airline AS airline")
        database.run(in_place(rl.verify(mapping).inverse))
        assert contents(database) == before and before.total() == len(codes) + len(flights)
