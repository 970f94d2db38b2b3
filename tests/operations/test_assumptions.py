"""A round trip vouches only for what the stored image can really give back."""

import sqlite3
from contextlib import closing

import pytest

import relsim_logic as rl


def database(folder, script):
    with closing(sqlite3.connect(folder / "data.sqlite")) as connection:
        connection.executescript(script)
    return rl.Graph.read(folder / "data.sqlite")


def test_a_flag_that_only_constants_restore_is_a_number_again(tmp_path):
    mapping = rl.parse_rules("""
        schema s { table T(id, flag). T(_, f) -> f = 0 or f = 1. }
        schema u { table Yes(id), No(id). }
        mapping m: s -> u { T(i, 1) -> Yes(i). T(i, 0) -> No(i). }
    """).mapping()
    graph = database(tmp_path, "CREATE TABLE T(id integer, flag integer); INSERT INTO T VALUES (1, 1), (2, 0);")
    rl.apply(mapping, graph, round_trip=True).write(tmp_path / "image.sqlite")
    rl.apply(rl.verify(mapping).inverse, rl.Graph.read(tmp_path / "image.sqlite")).write(tmp_path / "back.sqlite")
    with closing(sqlite3.connect(tmp_path / "back.sqlite")) as connection:
        assert connection.execute("SELECT id, flag FROM T ORDER BY id").fetchall() == [(1, 1), (2, 0)]


def test_an_integer_that_lives_only_as_an_id_fails_the_round_trip(tmp_path):
    mapping = rl.parse_rules(
        "schema s { table T(x, y). } schema u { labels e. } mapping m: s -> u { T(x, y) -> (x, e, y). }"
    ).mapping()
    graph = database(tmp_path, "CREATE TABLE T(x integer, y integer); INSERT INTO T VALUES (1, 2);")
    with pytest.raises(rl.ViolationError, match="x = 1 as int64"):
        rl.apply(mapping, graph, round_trip=True)


def test_an_undeclared_table_must_not_refer_to_an_anonymous_column(tmp_path):
    mapping = rl.parse_rules("""
        schema s { open. table T(i, v). key T(i). key T(v). anonymous T(i). }
        schema u { open. table U(v). }
        mapping m: s -> u { T(i, v) -> U(v). }
    """).mapping()
    graph = database(
        tmp_path,
        """CREATE TABLE T(i integer PRIMARY KEY, v text); INSERT INTO T VALUES (1, 'a'), (2, 'b');
           CREATE TABLE Z(t integer REFERENCES T(i)); INSERT INTO Z VALUES (2);""",
    )
    assert "Z.t refers to the anonymous T.i" in rl.verify_data(mapping, graph).reason
    with pytest.raises(rl.ViolationError, match="that tie would be lost"):
        rl.apply(mapping, graph, round_trip=True)


def test_an_undeclared_property_is_not_taken_for_one_that_a_rule_sets(tmp_path):
    mapping = rl.parse_rules("""
        schema s { types P. properties P(n?). }
        schema u { types P. properties P(m?). }
        mapping m: s -> u { P(x) -> x.m = x.n. }
    """).mapping()
    (tmp_path / "nodes.csv").write_text("id,type,m\na,P,5\n")
    (tmp_path / "edges.csv").write_text("source,label,target\n")
    with pytest.raises(rl.ViolationError, match="already has the property m"):
        rl.apply(mapping, rl.Graph.read(tmp_path))


def test_a_value_that_has_two_types_gets_a_notice(tmp_path, relsim, write):
    database(tmp_path, "CREATE TABLE T(i, c); INSERT INTO T VALUES (1, 1), (2, '1'), ('x', 2);")
    write("m.rules", "schema s { table T(i, c). } schema u { table T(i, c). } mapping m: s -> u { copy T. }")
    assert '"1" do, in T.c;' in relsim("apply", "m.rules", "data.sqlite", "-o", "out.sqlite").err


def test_a_flag_stays_text_in_data_that_is_all_text(tmp_path):
    mapping = rl.parse_rules("""
        schema s { table T(id, flag). T(_, f) -> f = 0 or f = 1. }
        schema u { table Yes(id), No(id). }
        mapping m: s -> u { T(i, 1) -> Yes(i). T(i, 0) -> No(i). }
    """).mapping()
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/T.csv").write_text("id,flag\na,1\nb,0\n")
    assert rl.verify_data(mapping, rl.Graph.read(tmp_path))
