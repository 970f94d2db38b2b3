"""`schema`, and what `discover` finds in tables and properties. DuckDB does the counting."""

import random
import sqlite3
from itertools import combinations

import duckdb
import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.data.contents import store_of_tables
from relsim_logic.language.declarations import Dependency, Foreign, Key
from tests.conftest import EFFORT
from tests.support import shared


def database(**tables):
    return rl.Graph(store_of_tables({name: pa.table(columns) for name, columns in tables.items()}))


def random_table(seed):
    rng = random.Random(seed)
    rows = set()
    for number in range(rng.choice([8, 30])):
        a, b = rng.choice([None, *range(5)]), rng.randrange(rng.choice([3, 9]))
        slip = seed % 2 and rng.random() < 0.1
        rows.add((a, b, (a or 0) % 3 + slip, ((a or 0) + b) % 4, number - slip if seed % 3 else rng.randrange(3)))
    return pa.table(dict(zip("abcde", zip(*sorted(rows, key=str), strict=True), strict=True)))


def closure(columns, shorthands):
    known = set(columns)
    for one in [*shorthands] * 5:
        if isinstance(one, Key) and known >= set(one.columns):
            known |= set("abcde")
        elif isinstance(one, Dependency) and known >= set(one.left):
            known |= set(one.right)
    return known


def test_keys_and_dependencies_agree_with_duckdb():
    kinds, connection = set(), duckdb.connect()
    for seed in range(12 * EFFORT):
        table = random_table(seed)
        connection.register("t", table)
        subsets = [part for size in (1, 2, 3) for part in combinations("abcde", size)]
        terms = [f"count(DISTINCT [{', '.join(part)}])" for part in subsets]
        counts = connection.sql(f"SELECT {', '.join(terms)} FROM t")
        distinct = {frozenset(): 1} | dict(zip(map(frozenset, subsets), counts.fetchall()[0], strict=True))
        found = rl.discover(database(T=table), min_support=1, min_confidence=0.8)
        exact = found.schema.shorthands
        assert rl.parse_rules(str(found)).schema() == found.schema
        assert found.schema.tables[0].optional == {name for name in "abcde" if table[name].null_count}
        for left in (frozenset(part) for part in subsets if len(part) < 3):
            determined = {name for name in "abcde" if distinct[left | {name}] == distinct[left]}
            constant = {name for name in "abcde" if distinct[frozenset(name)] == 1}
            assert closure(left, exact) | constant == determined, (seed, left)
        for one in exact:
            others = [other for other in exact if other != one]
            left, right = (one.columns, "abcde") if isinstance(one, Key) else (one.left, one.right)
            assert not closure(left, others) >= set(right)
            assert not any(closure(set(left) - {name}, exact) >= set(right) for name in left)
        for one in (one for one in found.constraints if isinstance(one.shorthand, Key | Dependency)):
            if isinstance(one.shorthand, Key):
                held, cases = distinct[frozenset(one.shorthand.columns)], len(table)
            else:
                left, (right,) = ", ".join(one.shorthand.left), one.shorthand.right
                sizes = f"SELECT {left}, count(*) AS n FROM t GROUP BY {left}, {right}"
                groups = f"SELECT max(n) AS most, sum(n) AS n FROM ({sizes}) GROUP BY {left}"
                query = f"SELECT sum(most - 1), sum(n - 1) FROM ({groups})"
                held, cases = connection.sql(query).fetchall()[0]
            assert (one.support, one.confidence, bool(one.examples)) == (held, held / cases, held < cases)
            kinds.add((type(one.shorthand), held < cases))
    assert len(kinds) == 4


def test_foreign_keys_and_their_near_misses():
    graph = database(
        City={"id": list(range(20)), "code": [f"c{n}" for n in range(20)]},
        Shop={
            "id": list(range(12)),
            "city_id": [n % 4 for n in range(11)] + [None],
            "floors": [n % 3 for n in range(12)],
            "depot": [f"c{n % 5}" for n in range(11)] + ["gone"],
        },
    )
    found = [one for one in rl.discover(graph).constraints if isinstance(one.shorthand, Foreign)]
    assert {(one.text, one.support, one.confidence, str(one.examples)) for one in found} == {
        ("foreign Shop(city_id) -> City(id).", 11, 1.0, "()"),
        ("foreign Shop(depot) -> City(code).", 11, 11 / 12, "({'depot': 'gone'},)"),
    }


def test_the_time_limit_names_the_tables_that_are_left():
    with rl.limited(timeout=1e-9):
        found = rl.discover(database(T=random_table(0)))
    assert "keys and dependencies of width 1 in T (--timeout)" in found.unsearched and not found.schema.shorthands


@pytest.fixture
def people(write):
    nodes = [f"p{n},Person,mail{n},{n % 2 or ''},{'x' if n else ''}" for n in range(12)]
    write("g.nodes.csv", "\n".join(["id,type,mail,age,town", *nodes]) + "\n")
    edges = [f"p{n % 3},paid,p{n % 3 + 1},{n}" for n in range(6)]
    return rl.Graph.read(write("g.csv", "\n".join(["source,label,target,receipt", *edges]) + "\n"))


def test_required_properties_and_their_keys(people):
    found = rl.discover(people)
    assert list(map(str, found.schema.properties)) == ["Person(mail, age?, town?)", "paid(receipt)"]
    assert found.schema.shorthands == (Key("Person", ("mail",)), Key("paid", ("receipt",)))
    (miss,) = (one for one in found.constraints if "town" in one.text)
    assert (miss.support, miss.examples) == (11, ({"(id)": "p0"},))
    assert rl.parse_rules(str(found)).schema() == found.schema and rl.check(found.schema, people)
    assert not rl.discover(people, properties=False).schema.properties


def test_a_variation_keeps_properties_and_parallel_edges(people):
    (varied,) = rl.variations(rl.schema_of(people), edge_to_node=True)
    forward, back = rl.parse_rules(str(varied)).mappings.values()
    assert rl.apply(forward, people).info()["types"] == {"Person": 12, "paid-edge": 6}
    assert not rl.diff(people, rl.apply(back, rl.apply(forward, people)), properties=True)


def test_expand_names_the_constraints_that_it_sets_aside():
    bare = "labels a, b. (x, a, y), (y, b, z), (w, b, z) -> (x, a, w)."
    more = "properties a(since). table T(p?, q?). key T(p). late: (x, a, y), x < y -> (x, b, y)."
    one, other = (
        rl.expand(rl.parse_rules(f"schema s {{ {text} }}").schema(), "a/b", filters=False)
        for text in (bare, bare + more)
    )
    assert one.count > 1 and list(one) == list(other)
    assert set(other.unused) == {"a has since", "key T(p)", "late"}


def test_a_declared_key_that_the_data_breaks_is_a_comment(relsim, tmp_path):
    connection = sqlite3.connect(tmp_path / "d.sqlite")
    connection.executescript("""
        CREATE TABLE a (id INTEGER PRIMARY KEY, code TEXT UNIQUE, "odd name" TEXT NOT NULL, spare TEXT);
        CREATE TABLE b (good INTEGER REFERENCES a(id), bad INTEGER REFERENCES a(id));
        INSERT INTO a VALUES (1, NULL, 'x', 's'), (2, NULL, 'y', 's');
        INSERT INTO b VALUES (1, 1), (NULL, 7);
    """)
    connection.close()
    outcome = relsim("schema", str(tmp_path / "d.sqlite"))
    assert set(outcome.out.splitlines()[1:-1]) == {
        '  table a(id, code?, "odd name", spare?).',
        "  table b(good?, bad?).",
        "  key a(id).",
        "  foreign b(good) -> a(id).",
        "  # Left out: key a(code): it is broken by 1 row, since null equals null here",
        "  # Left out: foreign b(bad) -> a(id): it is broken by 1 row",
    }
    assert rl.check(rl.parse_rules(outcome.out).schema(), rl.Graph.read(tmp_path / "d.sqlite"))


def test_a_property_of_a_node_without_a_type_is_left_out(write):
    write("g.nodes.csv", "id,type,name,size\n1,T,one,5\n2,,two,\n")
    graph = rl.Graph.read(write("g.csv", "source,label,target\n1,a,2\n"))
    with pytest.warns(rl.Notice, match="the property name: the node .?2"):
        schema = rl.schema_of(graph)
    assert list(map(str, schema.properties)) == ["T(size)"] and not schema.signatures and rl.check(schema, graph)


@pytest.mark.parametrize(("path", "columns"), [("chinook/chinook.sqlite", 64), ("flights/export.csv.gz", 6)])
def test_the_schema_of_public_data_passes_check(path, columns):
    graph = rl.Graph.read(shared(f"data/{path}"))
    schema = rl.parse_rules(str(rl.schema_of(graph))).schema()
    assert sum(len(one.names) for one in schema.tables + schema.properties) == columns and rl.check(schema, graph)
