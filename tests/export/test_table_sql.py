"""SQL over a user's tables, run in the three databases and held against `apply` and `check`."""

import json
import re
from itertools import count

import pytest
from sqlglot import exp

import relsim_logic as rl
from relsim_logic.data.databases.sql import quoted
from relsim_logic.export.table_sql import obstacle_queries, origins, table_query, violation_queries
from relsim_logic.export.table_types import column_types
from tests.conftest import EFFORT
from tests.random_databases import DIALECTS, case, made, opened, rows_of

LANGUAGES = {"sqlite": "sqlite", "duckdb": "sql", "postgres": "postgresql"}


class Databases:
    def __init__(self, dialect, folder, address):
        self.dialect, self._folder, self._address, self._numbers = dialect, folder, address, count()

    def new(self, script):
        return made(self.dialect, script, self._address or self._folder / f"{next(self._numbers)}.{self.dialect}")

    def image(self, mapping, place, is_typed):
        """The obstacles that have rows, or else the image."""
        dialect = self.dialect
        with opened(dialect, place) as database:
            old = [table.owner for table in mapping.source.tables]
            types = column_types(database, old) if is_typed else None
            checks = obstacle_queries(mapping, dialect, types=types)
            if found := [text for text, query in checks if database.rows(query.sql(dialect))]:
                return found
            for table in mapping.target.tables:
                query = table_query(mapping, table.owner, dialect, types=types)
                assert query.named_selects == list(table.names)
                database.connection.execute(f"CREATE TABLE {quoted('new ' + table.owner)} AS {query.sql(dialect)}")
            for name in old:
                database.connection.execute(f"DROP TABLE {quoted(name)}")
            for table in mapping.target.tables:
                database.connection.execute(
                    f"ALTER TABLE {quoted('new ' + table.owner)} RENAME TO {quoted(table.owner)}"
                )
        return rl.Graph.read(place)

    def assert_as_applied(self, mapping, script, is_typed):
        """Gives the number of rows that were compared."""
        place = self.new(script)
        try:
            expected = rl.apply(mapping, rl.Graph.read(place))
        except rl.ViolationError:
            assert isinstance(self.image(mapping, place, is_typed), list)
            return 0
        found = self.image(mapping, place, is_typed)
        assert not isinstance(found, list), found
        for table in mapping.target.tables:
            assert rows_of(found, table) == rows_of(expected, table), table.owner
        return sum(len(expected.table(table.owner)) for table in mapping.target.tables)

    def assert_as_checked(self, schema, script, is_typed):
        place, dialect = self.new(script), self.dialect
        expected = {report.name for report in rl.check(schema, rl.Graph.read(place)).violated}
        with opened(dialect, place) as database:
            types = column_types(database, [table.owner for table in schema.tables]) if is_typed else None
            checks = violation_queries(schema, dialect, types=types)
            found = {text: rows for text, query in checks if (rows := database.rows(query.sql(dialect)))}
        assert set(found) == expected
        return found


@pytest.fixture(params=DIALECTS)
def databases(request, tmp_path):
    if request.param == "duckdb":
        pytest.importorskip("duckdb")
    return Databases(
        request.param, tmp_path, request.getfixturevalue("postgres")() if request.param == "postgres" else None
    )


def mapping_of(source, target, rules):
    return rl.parse_rules(f"schema s {{ {source} }} schema t {{ {target} }} mapping m: s -> t {{ {rules} }}").mapping()


def filled(name, columns, rows):
    return f'CREATE TABLE "{name}" ({columns}); INSERT INTO "{name}" VALUES {", ".join(f"({row})" for row in rows)};'


def test_random_mappings_give_the_rows_of_apply(databases):
    compared = 0
    for seed in range(5 * EFFORT):
        is_typed = seed % 3 > 0
        one = case(seed, databases.dialect, one_type=not is_typed)
        try:
            compared += databases.assert_as_applied(one.mapping, one.script, is_typed)
        except rl.LimitError as error:
            assert databases.dialect != "sqlite" and "would have to hold both" in str(error)
        except Exception as error:
            raise AssertionError(f"seed {seed}\n{one.text}\n{one.script}") from error
    assert compared > 5


@pytest.mark.parametrize("is_typed", [True, False])
def test_equality_is_of_texts_and_null_equals_null(databases, is_typed):
    mapping = mapping_of(
        "table N(a?), T(a?).",
        "table Same(a?), Other(a?, b?), Only(a?), Seven(a).",
        """N(x), T(x) -> Same(x). N(x), T(y), x != y -> Other(x, y). T(x), not N(x) -> Only(x).
        N("007") -> Seven("no"). N(7) -> Seven("number"). T(7) -> Seven("text"). N("x") -> Seven("x").""",
    )
    script = filled("N", "a INTEGER", [7, 8, "NULL"]) + filled("T", "a TEXT", ["'007'", "'7'", "'8.0'", "''", "NULL"])
    assert databases.assert_as_applied(mapping, script, is_typed) == 20


@pytest.mark.parametrize("is_typed", [True, False])
def test_numbers_of_any_length_are_ordered_exactly(databases, is_typed):
    numbers = ["-10", "-9.5", "-9", "-0.25", "0", "0.25", "9", "10", "9" * 41, "9" * 41 + ".5"]
    mapping = mapping_of(
        "table T(a?), N(a).",
        "table Less(a, b), Most(a, b), Big(a).",
        "T(x), T(y), x < y -> Less(x, y). T(x), N(y), x >= y -> Most(x, y). N(x), x > 8.5 -> Big(x).",
    )
    script = filled("T", "a TEXT", [*map(repr, numbers), "NULL"]) + filled("N", "a INTEGER", [-9, 9])
    assert databases.assert_as_applied(mapping, script, is_typed) == 45 + 12 + 1


@pytest.mark.parametrize("is_typed", [True, False])
def test_ids_spell_each_type_as_apply_does(databases, is_typed):
    columns = {
        "a TEXT": ["'x,(%)'", "NULL", "''", "'é'"],
        "b DOUBLE PRECISION": ["1", "0.1", "1e15", "-2.5"],
        "c DECIMAL(10,2)": ["1.5", "10", "0", "-0.05"],
    }
    if databases.dialect != "sqlite":
        columns |= {
            "d DOUBLE PRECISION": ["'1.5e-7'", "'1e19'", "'1e20'", "'1e-10'"],
            "e REAL": ["'nan'", "'-inf'", "'-0.0'", "'0.1'"],
            "f BOOLEAN": ["true", "false", "NULL", "true"],
            "g TIMESTAMPTZ": ["'2020-01-01 10:00:00+02'", "'2020-01-01 10:00:10.5+00'", "NULL", "NULL"],
            "h TIMESTAMP": ["'2020-01-01 10:00:00'", "'2020-01-01 10:00:10.50'", "NULL", "NULL"],
            "i BYTEA": ["'a'", "''", r"'\xff'", "NULL"],
        }
    names = [column[0] for column in columns]
    listed = ", ".join(names)
    rule = f'T({listed}) -> exists m, n = "n:{"/".join(f"{{{name}}}" for name in names)}": U(m, n, {listed}).'
    optional = ", ".join(f"{name}?" for name in names)
    mapping = mapping_of(f"table T({optional}).", f"table U(m, n, {optional}).", rule)
    script = filled("T", ", ".join(columns), map(", ".join, zip(*columns.values(), strict=True)))
    assert databases.assert_as_applied(mapping, script, is_typed) == 4


@pytest.mark.parametrize(
    ("rule", "row", "obstacle"),
    [
        ("T(x, y), x < 3 -> U(y).", "'007', 'a'", "T.a holds numbers in their shortest spelling"),
        ("T(x, y) -> U(y).", "'1', NULL", "U.a gets no null"),
        ('T(x, y) -> exists n = "n{x}{y}": U(n).', "'12', '3'", "no two terms are spelled alike"),
        ('T(x, y) -> exists n = "n{x}": U(n).', "'2', 'n1'", "no spelled id stands in the input already"),
        ('T(x, y) -> exists n = "{x}:": U(n).', "'_', 'a'", "no spelled id starts with _:"),
        ("T(x, y) -> exists n = f(x): U(n).", "'2', '_:f(1)'", "no value starts with _:f("),
    ],
)
def test_an_obstacle_is_named(databases, rule, row, obstacle):
    place = databases.new(filled("T", "a TEXT, b TEXT", ["'1', '23'", row]))
    (found,) = databases.image(mapping_of("table T(a, b?).", "table U(a).", rule), place, is_typed=True)
    assert found.startswith(obstacle)


@pytest.mark.parametrize("is_typed", [True, False])
def test_violations_are_those_of_check(databases, is_typed):
    schema = rl.parse_rules("""schema s { table T(a?, b?, c), P(id).
      key T(a). key T(a, b, c). key T(a, c). key P(id). fd T(a -> b). fd T(b -> a). fd T(c -> a, b).
      foreign T(a) -> P(id). foreign T(c) -> P(id).
      T(x, _, z), z > 2 -> x = null or P(x). P(x), not T(_, _, x) -> x = 9.
      T(x, y, _) -> exists z: P(z), T(z, y, _), x = 1.
    }""").schema()
    rows = ["NULL, 'a', 1", "NULL, NULL, 2", "1, 'A', 3", "1, 'A', 3", "4, 'b', 4"]
    script = filled("T", "a INTEGER, b TEXT, c INTEGER", rows) + filled("P", "id TEXT", ["'1'", "'2'", "'3'", "'04'"])
    found = databases.assert_as_checked(schema, script, is_typed)
    assert set(found["key T(a)"]) == set(found["fd T(a -> b)"]) == {(None, "a", 1), (None, None, 2)}
    assert found["foreign T(a) -> P(id)"] == [(4, "b", 4)]


def test_a_column_may_get_only_nulls(databases):
    mapping = mapping_of("table T(a).", "table U(a, b?), Unwritten(c).", "T(x) -> U(x, null).")
    assert databases.assert_as_applied(mapping, filled("T", "a DOUBLE PRECISION", [0.5]), is_typed=True) == 1


def test_a_null_in_a_required_column_is_a_violation(databases):
    schema = rl.parse_rules("schema s { table T(a, b?). }").schema()
    found = databases.assert_as_checked(schema, filled("T", "a INTEGER, b TEXT", ["NULL, 'x'", "1, NULL"]), True)
    assert found == {"T.a is not null": [(None, "x")]}


def test_sqlite_keeps_each_storage_class(tmp_path):
    databases = Databases("sqlite", tmp_path, None)
    mapping = mapping_of("table N(a), T(a).", "table U(a).", "N(x) -> U(x). T(x) -> U(x). N(1) -> U(5).")
    script = filled("N", "a INTEGER", [1, 7]) + filled("T", "a", ["'007'", "'1'", "2", "2.0", "'2'"])
    place = databases.new(script)
    expected = rl.apply(mapping, rl.Graph.read(place)).table("U")["a"].to_pylist()
    found = databases.image(mapping, place, is_typed=True).table("U")["a"].to_pylist()
    assert sorted(map(repr, found)) == sorted(map(repr, expected)) == ["'007'", "'2'", "1", "2", "2.0", "5", "7"]


def test_the_exported_script_runs_whatever_the_names(databases):
    name, constant = 'a"; DROP TABLE\nb', "it's \\ -- %s"
    rule = f"{json.dumps(name)}(x, y), not t1(x), y != null -> U(x, {json.dumps(constant)})."
    mapping = mapping_of(f"table {json.dumps(name)}(text1, t1?), t1(a).", "table U(c, k).", rule)
    script = filled(name.replace('"', '""'), "text1 INTEGER, t1 TEXT", ["1, 'x'", "2, 'y'", "3, NULL"])
    place = databases.new(script + filled("t1", "a INTEGER", [2]))
    with opened(databases.dialect, place) as database:
        statements = re.split(r"(?<=;)\n\n", rl.export_query(mapping, LANGUAGES[databases.dialect]))
        assert [database.rows(one) for one in statements] == [[(1, constant)]]
        statements = re.split(r"(?<=;)\n\n", rl.export_query(mapping.source, LANGUAGES[databases.dialect]))
        assert [database.rows(one) for one in statements] == [[], []]


def test_a_table_may_be_stored_under_another_name(databases):
    mapping = mapping_of("table T(a).", "table U(a).", "T(x) -> U(x).")
    query = table_query(mapping, "U", databases.dialect, {"T": exp.table_("old T", quoted=True)})
    with opened(databases.dialect, databases.new(filled("old T", "a INTEGER", [1, 1]))) as database:
        assert database.rows(query.sql(databases.dialect)) == [(1,)]


def test_origins_prefer_the_column_of_the_same_name():
    mapping = mapping_of(
        "table A(x), B(id).", "table U(id, k, n).", 'A(v), B(v) -> exists n: U(v, "k", n). A(v) -> U(v, v, 1).'
    )
    assert origins(mapping, "U") == {"id": [("B", "id"), ("A", "x")], "k": [("A", "x")], "n": []}


def test_what_sql_cannot_say_is_refused_by_name():
    mapping = mapping_of("table A(x), B(y).", "table U(z).", "A(v) -> U(v). B(v), v != 1 -> U(v).")
    with pytest.raises(rl.LimitError, match="U.z would have to hold both A.x, of the type integer, and B.y"):
        table_query(mapping, "U", "postgres", types={"A": {"x": "integer"}, "B": {"y": "text"}})
    with pytest.raises(rl.LimitError, match="the text by which rules see B.y, of the type INTERVAL"):
        table_query(mapping, "U", "duckdb", types={"A": {"x": "INTERVAL"}, "B": {"y": "INTERVAL"}})
    with pytest.raises(rl.InputError, match="no table called 'V'"):
        table_query(mapping, "V", "sqlite")
    with pytest.raises(rl.LimitError, match="the label a of schema t"):
        table_query(mapping_of("table A(x).", "table U(z). labels a.", "A(v) -> U(v)."), "U", "sqlite")
    with pytest.raises(rl.LimitError, match="sqlite is for rules over tables"):
        rl.export_query(rl.load_rules("example:wsu").mapping(), "sqlite")
