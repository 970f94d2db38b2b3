"""`apply`, `check`, `repair`, `run` and `why` on tables, typed values, properties and parallel edges."""

import random
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.data.graph import stored
from tests.support import only_mapping

engines = pytest.mark.parametrize("engine", ["vectorised", "pydatalog"])
SPLIT = """
schema s { open. table Invoice(id, city?, country?, total). key Invoice(id). fd Invoice(city -> country). }
schema t { open. table Invoice(id, city?, total). table City(name?, country?). key Invoice(id). key City(name). }
mapping m: s -> t { Invoice(city = c, country = k, ..rest) -> Invoice(city = c, ..rest), City(name = c, country = k). }
"""
INVOICES = {
    "total": [Decimal("1.50"), Decimal("2.00"), Decimal("1.50")],
    "id": pa.array([1, 2, 3], pa.int16()),
    "city": ["Oslo", None, "Oslo"],
    "country": ["NO", "null", "NO"],
}
REIFY = """
schema s { labels TO. properties TO(airline). }
schema t { types Flight. labels FROM, INTO. properties Flight(airline). anonymous Flight. }
mapping m: s -> t { (a, TO as r, b) -> Flight(r), (r, FROM, a), (r, INTO, b). }
"""
FLIGHTS = {
    "source": ["a", "a", "b"], "label": ["TO"] * 3, "target": ["b", "b", "a"],
    "airline": ["x", "x", "y"], "delay": [5, 5, None],
}  # fmt: skip


def database(**tables):
    return rl.Graph.from_tables(tables)


def rows(graph, name):
    return [tuple(row.values()) for row in graph.table(name).to_pylist()]


def mapping(source, target, rules):
    return only_mapping(f"schema s {{ {source} }} schema t {{ {target} }} mapping m: s -> t {{ {rules} }}")


def schema(text):
    return rl.parse_rules(f"schema s {{ {text} }}").schema()


def edge_rows(graph):
    return graph.to_arrow(properties=True).to_pylist()


def mixed(numbers, texts):
    kinds = pa.array([0] * len(numbers) + [1] * len(texts), pa.int8())
    offsets = pa.array([*range(len(numbers)), *range(len(texts))], pa.int32())
    return pa.UnionArray.from_dense(kinds, offsets, [pa.array(numbers), pa.array(texts)])


@engines
def test_a_split_keeps_values_types_and_other_tables(engine):
    table = pa.table(INVOICES)
    table = table.cast(table.schema.set(2, table.field("city").with_metadata({"collation": "nocase"})))
    data = database(Invoice=table, Other={"day": [date(2020, 1, 2)]})
    result = rl.apply(only_mapping(SPLIT), data, round_trip=True, engine=engine)
    assert result.table("Invoice") == table.select(["id", "city", "total"])
    assert rows(result, "City") == [("Oslo", "NO"), (None, "null")]
    assert result.table("City").field("name").metadata == {b"collation": b"nocase"}
    assert result.table("Other") == data.table("Other")
    assert stored(result).declared["City"].keys == (("name",),)


@engines
def test_conditions_agree_with_plain_python(engine):
    chosen = mapping(
        "table R(a?, b?, c?). table S(b?, d?).",
        "table J(a?, d?). table N(a?, c?). table L(c?). table D(a?, b?).",
        """R(a, b, _), S(b, d), d != null -> J(a, d). R(a, b, c), not S(b, _) -> N(a, c).
        R(a, _, c), a < c -> L(c). R(a, b, 1), a != b -> D(a, b).""",
    )
    for seed in range(12):
        pick = random.Random(seed).choice
        r, s = ({tuple(pick([None, 1, 2, 10]) for _ in range(width)) for _ in range(9)} for width in (3, 2))
        tables = {
            name: {title: pa.array([row[at] for row in facts], pa.int64()) for at, title in enumerate(titles)}
            for name, facts, titles in (("R", r, "abc"), ("S", s, "bd"))
        }
        if seed % 2:  # a join by text
            tables["S"]["b"] = tables["S"]["b"].cast(pa.string())
        result = rl.apply(chosen, database(**tables), engine=engine)
        expected = {
            "J": {(a, d) for a, b, _ in r for other, d in s if b == other and d is not None},
            "N": {(a, c) for a, b, c in r if all(b != other for other, _ in s)},
            "L": {(c,) for a, _, c in r if None not in (a, c) and a < c},
            "D": {(a, b) for a, b, c in r if c == 1 and a != b},
        }
        for name, facts in expected.items():
            assert sorted(rows(result, name), key=str) == sorted(facts, key=str)


def test_values_of_several_types_stay_as_they_are():
    union = mapping("table A(v?). table B(v).", "table C(v?).", "A(v) -> C(v). B(v) -> C(v).")
    result = rl.apply(union, database(A={"v": [1, None, 2]}, B={"v": ["2", "x"]}))
    assert rows(result, "C") == [(1,), (None,), (2,), ("x",)]
    copied = rl.apply(mapping("table A(v).", "table A(v).", "copy A."), database(A={"v": mixed([42], ["42"])}))
    assert rows(copied, "A") == [(42,), ("42",)]
    constant = mapping("table A(v).", "table C(v).", "A(v) -> C(v), C(0).")
    assert rows(rl.apply(constant, database(A={"v": [7]})), "C") == [(7,), (0,)]


@engines
def test_parallel_edges_become_nodes_and_come_back(engine):
    result = rl.apply(only_mapping(REIFY), rl.Graph.from_arrow(pa.table(FLIGHTS)), round_trip=True, engine=engine)
    flights = [row for row in result.to_arrow("nodes", properties=True).to_pylist() if row["id"].startswith("_:")]
    assert [(row["airline"], row["delay"]) for row in flights] == [("x", 5), ("x", 5), ("y", None)]


def test_a_copy_keeps_parallels_and_another_rule_counts_what_it_leaves():
    graph = rl.Graph.from_arrow(pa.table(FLIGHTS))
    assert edge_rows(rl.apply(mapping("labels TO.", "labels TO.", "copy TO."), graph)) == edge_rows(graph)
    linked = mapping("labels TO.", "labels a, b.", "(x, TO, y) -> (x, a, y), (y, b, x).")
    with pytest.warns(rl.Notice, match="3 values of the edge property airline, 2 .* delay, 1 parallel edge of TO"):
        rl.apply(linked, graph)
    with pytest.raises(rl.ViolationError, match="the round trip loses 3 edges of TO"):
        rl.apply(linked, graph, round_trip=True)
    assert rl.apply(linked, graph, round_trip=True, drop_columns=True).info()["edges"] == 4


def test_invented_ids_avoid_values_that_only_move():
    chosen = mapping("table A(k?, v).", "table B(n, v).", "A(k, v) -> exists n = f(k): B(n, v).")
    result = rl.apply(chosen, database(A={"k": [1, None], "v": ["_:f(1)", "x"]}))
    assert rows(result, "B") == [("_:_f(1)", "_:f(1)"), ("_:_f(%null)", "x")]


@pytest.mark.parametrize(
    ("target", "rule", "cause"),
    [
        ("types N. properties N(p).", "A(k, v, _) -> N(k), k.p = v.", 'the node "1" would have two values of p'),
        ("labels e.", "A(k, v, _) -> (k, e as k, v).", "would have one identity"),
        ("labels e.", "A(k, _, w) -> (k, e, w).", "null would be an end of an edge e"),
        ("table B(w).", "A(_, _, w) -> B(w).", "1 row of B would have a null in the column w"),
        ("table B(n).", 'A(k, v, _) -> exists n = "n{k}{v}": B(n).', '"n111" is that of two different terms'),
        ("table B(n).", 'A(k, _, _) -> exists n = "u{k}": B(n).', '"u1" stands in the input already'),
        ("table B(k).", "A(k, _, w), k != 1, w < 3 -> B(k).", 'compares the column A.w, which holds "007", "u1"'),
    ],
)
def test_what_cannot_be_stored_or_compared_is_refused(target, rule, cause):
    data = database(A={"k": [1, 1, 11], "v": [11, 2, 1], "w": ["u1", "007", None]})
    with pytest.raises(rl.ViolationError, match=cause):
        rl.apply(mapping("table A(k, v, w?).", target, rule), data)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"Invoices": INVOICES}, "no table Invoice.*\n.*did you mean 'Invoices'"),
        ({"Invoice": {name.replace("city", "citi"): v for name, v in INVOICES.items()}}, "'city'.*\n.*'citi'"),
        ({"Invoice": INVOICES | {"note": [1, 2, 3]}}, "Invoice has the column 'note'"),
        ({"Invoice": INVOICES, "City": {"name": ["x"]}}, "already has the table City"),
    ],
)
def test_tables_that_do_not_fit_are_named(tables, cause):
    with pytest.raises(rl.RelsimError, match=cause):
        rl.apply(only_mapping(SPLIT), database(**tables), force=True)


def test_declared_constraints_agree_with_the_same_rules_written_out():
    tables = "table R(a?, b?, c?). table S(x?, y?)."
    declared = schema(f"{tables} key R(a, b). fd R(a -> c). foreign R(b, c) -> S(x, y).")
    written = schema(f"""{tables} R(a, b, c), R(a, b, d) -> c = d. R(a, _, c), R(a, _, d) -> c = d.
        R(_, b, c) -> S(b, c) or b = null or c = null.""")
    seen = set()
    for seed in range(40):
        pick = random.Random(seed).choice
        r, s = ({title: [pick([None, 1, 2]) for _ in range(4)] for title in titles} for titles in ("abc", "xy"))
        one, other = (rl.check(chosen, database(R=r, S=s)).constraints for chosen in (declared, written))
        assert [bool(report.violations) for report in one] == [bool(report.violations) for report in other]
        assert one[2].violations == other[2].violations
        seen |= {(at, bool(report.violations)) for at, report in enumerate(one)}
    assert len(seen) == 6


@pytest.mark.parametrize(
    ("value", "shown"),
    [("Köln ", '"Köln "'), ("", '""'), ("a\nb", r'"a\nb"'), ("a\u00a0b", r'"a\u00a0b"'), ("São Paulo", "São Paulo")],
)
def test_check_quotes_a_value_whose_fault_would_not_show(value, shown):
    report = rl.check(schema("table A(id, v). key A(id)."), database(A={"id": [1, 1], "v": [value, "x"]}))
    assert f"  id = 1, v = {shown}, v-2 = x" in str(report).splitlines()
    assert report.violated[0].examples[0]["v"] == value


def test_check_says_how_to_allow_other_tables():
    data = database(A={"id": [1, 1], "v": [1, 2]}, B={"z": [1]})
    assert "add `open.` to the schema" in str(rl.check(schema("table A(id, v)."), data))
    assert rl.check(schema("open. table A(id, v)."), data)
    assert "open." not in str(rl.check(schema("table A(id, v), B(z). key A(id)."), data))


def test_check_names_each_fault_with_its_place():
    data = database(A={"id": [1, 1, None], "v": ["1", "2", "x"]}, B={"z": [1]})
    report = rl.check(schema("table A(id, v). key A(id). A(_, v), v < 0 -> false."), data)
    assert [(one.name.split(",")[0], one.examples) for one in report.violated] == [
        ("undeclared table B", ()),
        ("A.id is not null", ({"id": "null", "v": "x"},)),
        ("key A(id)", ({"id": "1", "v": "1", "v-2": "2"},)),
        ("the column A.v holds numbers in their shortest spelling", ({"v": "x"},)),
    ]
    graph = rl.Graph.from_arrow(pa.table(FLIGHTS))
    report = rl.check(schema("labels TO, b. properties b(airline), TO(delay). key TO(source, target)."), graph)
    names = ["undeclared property airline of TO", "TO has delay", "key TO(source, target)"]
    assert [one.name for one in report.violated] == names


def test_a_round_trip_counts_repeated_rows_and_changed_types():
    copy = mapping("table A(v).", "table B(v).", "A(v) -> B(v).")
    with pytest.raises(rl.ViolationError, match="loses 1 repeated row of A"):
        rl.apply(copy, database(A={"v": [1, 1]}), round_trip=True)
    edges = mapping("table A(u, v).", "labels e.", "A(u, v) -> (u, e, v).")
    assert rl.apply(edges, database(A={"v": [1], "u": [0.5]})).edges() == [("0.5", "e", "1")]
    with pytest.raises(rl.ViolationError, match="u = 0.5 as double"):
        rl.apply(edges, database(A={"v": [1], "u": [0.5]}), round_trip=True)
    with pytest.raises(rl.ViolationError, match="loses 1 row of A"):
        rl.apply(edges, database(A={"u": ["a", "a"], "v": mixed([1], ["x"])}), round_trip=True)


def test_an_inverse_that_asks_what_is_invented_needs_a_source_without_such_ids():
    cut = mapping("labels p.", "labels q.", "(x, p, y) -> exists z: (x, q, z), (z, q, y).")
    assert rl.apply(cut, rl.Graph.from_edges([("a", "p", "b"), ("b", "p", "c")]), round_trip=True)
    with pytest.raises(rl.ViolationError, match='rests on `is invented`.*"_:b"'):
        rl.apply(cut, rl.Graph.from_edges([("a", "p", "_:b")]), round_trip=True)


def test_verify_data(relsim, write):
    rules = "m.rules"
    write("g.csv", "source,label,target,since\nx,a,y,1999\n")
    write("other.csv", "source,label,target\nx,z,y\n")
    text = "schema s { labels a. } schema t { labels b, c. } mapping m: s -> t { (x, a, y) -> (x, b, y)%s. }"
    write("m.rules", text % "")
    kept = relsim("verify", rules, "--data", "g.csv")
    assert kept.status == 0 and "Only the round trip covers the edge property since" in kept.out
    illegal = relsim("verify", rules, "--data", "other.csv")
    assert illegal.status == 1 and "undeclared label z" in illegal.out
    write("m.rules", text % ", (x, c, y)")
    lost = relsim("verify", rules, "--data", "g.csv", "--json")
    assert (lost.status, lost.json["verdict"], lost.json["data"]["verdict"]) == (1, "yes", "no")


def test_repair_adds_the_rows_that_a_foreign_key_needs():
    staff = schema("""table Sale(id, by?). table Staff(id, name, boss?). key Staff(id).
        foreign Sale(by) -> Staff(id). foreign Staff(boss) -> Staff(id).""")
    data = database(Sale={"id": [1, 2, 3], "by": [7, None, 8]}, Staff={"id": [7], "name": ["Ann"], "boss": [7]})
    result = rl.repair(staff, data)
    assert rows(result.graph, "Staff") == [(7, "Ann", 7), (8, "_:n1", None)]
    assert result.added == {"rows of Staff": 1} and result.graph.table("Sale") == data.table("Sale")
    with pytest.raises(rl.ViolationError, match="makes the constants"):
        rl.repair(schema("table A(k, v). key A(k)."), database(A={"k": [1, 1], "v": [2, 3]}), merge_nodes=True)


def test_repair_keeps_properties_and_parallels_through_a_merge():
    nodes = pa.table({"id": ["a", "b"], "type": ["P", "P"], "code": [1, 1], "age": [30, 40]})
    graph = rl.Graph.from_arrow(pa.table(FLIGHTS), nodes)
    rules = schema("types P. labels TO, near. properties P(code). key P(code). (x, TO, y) -> (x, near, y).")
    result = rl.repair(rules, graph, merge_nodes=True)
    assert (result.merged, result.added, result.invented) == ({"b": "a"}, {"near": 1}, 0)
    assert result.conflicts == ({"node": "b", "column": "age", "kept": "30", "dropped": "40"},)
    assert [row["delay"] for row in edge_rows(result.graph) if row["label"] == "TO"] == [5, 5, None]


@engines
def test_tables_are_relations_of_a_program(engine, tmp_path):
    database(Sale={"id": [1, 2, 3], "total": [5.0, None, 20.5]}).write(f"{tmp_path}/d/", format="parquet")
    program = rl.parse_rules("Sale(i, t), t > 10 -> big(i). Sale(i, t) -> amount(t).")
    model = rl.run(program, tmp_path / "d", engine=engine)
    assert model.rows("big") == [("3",)] and model.rows("amount") == [("20.5",), ("5",), (None,)]
    with pytest.warns(rl.Notice, match="amount.csv has empty text for 1 null"):
        model.write(tmp_path / "out")
    assert (tmp_path / "out" / "big.csv").read_text() == "3\n"
    assert "20.5" in str(rl.why(program, "big(3)", tmp_path / "d"))


def test_repeated_rows_get_advice_that_can_be_followed():
    with pytest.warns(rl.Notice, match="1 repeated row"):
        data = database(T={"a": [1, 1]})
    verdict = rl.verify_data(
        only_mapping("schema s { table T(a). } schema t { table T(a). } mapping m: s -> t { copy T. }"), data
    )
    assert not verdict and "tells them apart" in str(verdict) and "does not declare" not in str(verdict)
