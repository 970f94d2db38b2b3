"""What the database or `--undo` would refuse is found first, and is named."""

import pytest

import relsim_logic as rl
from tests.data.test_databases import KINDS, new, sql  # noqa: F401
from tests.migration.support import SALES, SPLIT, made, migrate, state
from tests.migration.test_objects import AUDIT, there_and_back

LOOSE = [
    ("sqlite", "TEXT COLLATE NOCASE", "'a'", "'A'"),
    ("duckdb", "DOUBLE", "'0.0'", "'-0.0'"),
    ("postgresql", "numeric", "1.0", "1.00"),
]
APART = """
schema before { table sale(id, city, total). key sale(id). }
schema after { table place(id, city), price(id, total). }
mapping apart: before -> after { sale(i, c, t) -> place(i, c), price(i, t). }
"""


@pytest.mark.parametrize(("kind", "sql_type", "one", "other"), LOOSE)
def test_values_that_a_key_would_confuse_are_named(new, kind, sql_type, one, other):  # noqa: F811
    script = f"CREATE TABLE sale (id INTEGER, city {sql_type}, total INTEGER, country TEXT);"
    place = made(new(kind), script + f"INSERT INTO sale VALUES (1, {one}, 1, 'x'), (2, {other}, 1, 'y')")
    with pytest.raises(rl.ViolationError, match=r"new key city\(name\) would take these .*\n  name = .*\n  name ="):
        migrate(place)
    script = f"DROP TABLE sale; CREATE TABLE sale (id {sql_type}, city TEXT, total INTEGER);"
    before = state(made(place, script + f"INSERT INTO sale VALUES ({one}, 'x', 1), ({other}, 'y', 2)"))
    with pytest.raises(rl.ViolationError, match=r"--undo's key sale\(id\) would take"):
        migrate(place, APART)
    assert state(place) == before
    sql(place, "DELETE FROM sale WHERE total = 2")
    assert migrate(place, APART).after and migrate(place, APART, undo=True).after == {"sale": 1}


@pytest.mark.parametrize(
    ("kind", "statement", "clash"),
    [
        ("sqlite", "CREATE TABLE CITY (x)", "table CITY"),
        ("sqlite", "CREATE INDEX City ON sale (total)", "index City"),
        ("duckdb", "CREATE VIEW City AS SELECT 1", "view City"),
        ("postgresql", "CREATE SEQUENCE city", "sequence city"),
        ("postgresql", "CREATE TYPE city AS ENUM ('Oslo')", "type city"),
    ],
)
def test_a_dry_run_foresees_a_clash_of_names(new, kind, statement, clash):  # noqa: F811
    with pytest.raises(rl.InputError, match=f"new table city would clash with the {clash}"):
        migrate(made(new(kind), SALES + statement), dry_run=True)


@pytest.mark.parametrize(("kind", "name"), [("sqlite", "COUNTRY"), ("postgresql", "xmin")])
def test_a_dry_run_foresees_a_clash_of_columns(new, kind, name):  # noqa: F811
    with pytest.raises(rl.InputError, match="new column .* would clash with"):
        migrate(made(new(kind)), SPLIT.replace("name", name), dry_run=True)


@pytest.mark.parametrize(("kind", "sql_type"), [("duckdb", "INTEGER[]"), ("postgresql", "json")])
def test_a_key_that_the_database_cannot_have_is_left_out(new, kind, sql_type):  # noqa: F811
    script = f"CREATE TABLE sale (id INTEGER NOT NULL, city {sql_type}, total INTEGER NOT NULL, country TEXT);"
    place = made(new(kind), script + "INSERT INTO sale VALUES (1, '[1]', 1, 'x'), (2, '[2]', 1, 'y')")
    with pytest.warns(rl.Notice, match=r"key city\(name\) is left out"):
        there_and_back(place)


@pytest.mark.parametrize("kind", AUDIT)
def test_a_trigger_on_a_column_does_not_stop_the_undo_of_a_table_of_that_name(new, kind):  # noqa: F811
    place = made(new(kind), f"{SALES} CREATE TABLE log (entry TEXT); {AUDIT[kind].format('insert', 'new.city')}")
    if kind == "sqlite":
        body = "INSERT INTO past (city) VALUES (old.city); DELETE FROM past WHERE city IS NULL;"
        sql(place, f"CREATE TABLE past (city); CREATE TRIGGER moved AFTER UPDATE OF city ON sale BEGIN {body} END")
    there_and_back(place)
    migrate(place)
    sql(place, AUDIT[kind].format("update", "(SELECT max(name) FROM city WHERE name = new.city)"))
    with pytest.raises(rl.InputError, match="audit_update may use the table city"):
        migrate(place, undo=True)


@pytest.mark.parametrize("kind", KINDS)
def test_new_rows_that_break_a_key_are_named(new, kind):  # noqa: F811
    rules = SPLIT.replace("key city(name).", "key city(name). key city(country).")
    place = made(new(kind), SALES + "INSERT INTO sale VALUES (9, 'Bergen', 1, 'NO')")
    with pytest.raises(rl.ViolationError, match=r"would break `key city\(country\)`.*\n  country = 'NO'$"):
        migrate(place, rules)


def test_a_text_is_not_cut_to_fit(postgres):
    rules = """
    schema before { table a(id, code), b(id, code), seen(code). seen(c) -> a(code = c). }
    schema after { table a(id, code), b(id, code), seen(code), first(code). }
    mapping m: before -> after { copy a. copy b. seen(c) -> first(c), seen(c). b(_, c) -> seen(c). }
    """
    script = "CREATE TABLE a (id int, code varchar(3)); CREATE TABLE b (id int, code text);"
    place = made(postgres(), script + "CREATE TABLE seen (code varchar(3)); INSERT INTO b VALUES (1, 'longer')")
    with pytest.raises(rl.ViolationError, match="(?s)too long for seen.code.*'longer'"):
        migrate(place, rules)


@pytest.mark.parametrize("kind", ["duckdb", "postgresql"])
def test_a_column_of_several_integer_types_gets_the_widest(new, kind):  # noqa: F811
    rules = """
    schema before { table a(v), b(v). } schema after { table a(v), b(v), c(v). }
    mapping m: before -> after { copy a. copy b. a(v) -> c(v). b(v) -> c(v). }
    """
    script = "CREATE TABLE a (v int); CREATE TABLE b (v bigint); INSERT INTO a VALUES (1); INSERT INTO b VALUES (1e10)"
    migrate(place := made(new(kind), script), rules)
    assert sql(place, "SELECT v FROM c ORDER BY 1") == [(1,), (10**10,)]


def test_a_constant_in_a_decimal_column_is_undone(postgres):
    rules = """
    schema before { table a(v). } schema after { table a(v), b(v). }
    mapping m: before -> after { copy a. a(v) -> b(v), b(1). }
    """
    there_and_back(made(postgres(), "CREATE TABLE a (v numeric(10,2)); INSERT INTO a VALUES (2.5)"), rules)
