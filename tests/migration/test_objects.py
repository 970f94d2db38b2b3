"""What belongs to a table is kept, or refused by name."""

import sqlite3
import warnings

import duckdb
import pytest

import relsim_logic as rl
from tests.data.test_databases import KINDS, new, sql  # noqa: F401
from tests.migration.support import SALES, SPLIT, made, migrate, session, state

AUDIT = {
    "sqlite": "CREATE TRIGGER audit_{0} AFTER {0} ON sale BEGIN INSERT INTO log VALUES ({1}); END;",
    "postgresql": "CREATE FUNCTION f_{0}() RETURNS trigger LANGUAGE plpgsql AS"
    " 'BEGIN INSERT INTO log VALUES ({1}); RETURN NULL; END';"
    " CREATE TRIGGER audit_{0} AFTER {0} ON sale FOR EACH ROW EXECUTE FUNCTION f_{0}();",
}


def there_and_back(place, rules=SPLIT):
    before = state(place)
    migrate(place, rules)
    assert state(place) != before
    migrate(place, rules, undo=True)
    assert state(place) == before


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_children_indexes_checks_collations_and_triggers_stay(new, kind):  # noqa: F811
    collation = {"sqlite": "NOCASE", "postgresql": '"POSIX"'}[kind]
    script = SALES.replace("total INTEGER", "total INTEGER /* a, b) */ DEFAULT 1 CHECK (total > 0)")
    script = script.replace("country TEXT", f"country TEXT COLLATE {collation} DEFAULT 'NO'")
    script += """
    CREATE TABLE line (sale INTEGER REFERENCES sale (id) ON DELETE CASCADE); INSERT INTO line VALUES (2), (3);
    CREATE INDEX large ON sale (total) WHERE total > 5; CREATE VIEW totals AS SELECT total FROM sale;
    CREATE TABLE log (entry TEXT);
    """ + "".join(AUDIT[kind].format(event, 1) for event in ("insert", "update", "delete"))
    place = made(new(kind), script)
    there_and_back(place)
    assert sql(place, "SELECT count(*) FROM totals") == [(4,)] and not sql(place, "SELECT * FROM log")
    with pytest.raises(Exception, match="(?i)check"):
        sql(place, "UPDATE sale SET total = 0")
    sql(place, "PRAGMA foreign_keys = ON; " * (kind == "sqlite") + "DELETE FROM sale WHERE id = 2")
    assert sql(place, "SELECT * FROM line") == [(3,)] and len(sql(place, "SELECT * FROM log")) == 1
    if kind == "sqlite":
        assert len(sql(place, "SELECT id FROM sale WHERE country = 'No'")) == 2


@pytest.mark.parametrize("kind", KINDS)
def test_what_needs_a_column_that_goes_is_refused_until_it_is_given_up(new, kind):  # noqa: F811
    script = SALES.replace("country TEXT", "country TEXT, CHECK (length(country) < total)")
    script += "CREATE INDEX by_country ON sale (total, country); CREATE VIEW everything AS SELECT * FROM sale;"
    script += 'CREATE VIEW quoted AS SELECT "country" FROM sale; CREATE VIEW above AS SELECT 1 AS one FROM quoted;'
    names = ["by_country", "everything", "quoted", "above", "sale_check" if kind == "postgresql" else "sale.check1"]
    if kind in AUDIT:
        script += "CREATE TABLE log (entry TEXT);" + AUDIT[kind].format("insert", "new.country")
        names.append("audit_insert")
    place = made(new(kind), script)
    before = state(place)
    with pytest.raises(rl.InputError) as refusal:
        migrate(place)
    assert all(f"--drop-object {name}" in refusal.value.hint for name in names) and state(place) == before
    assert migrate(place, drop_objects=names).after == {"sale": 4, "city": 3}
    sql(place, "INSERT INTO sale VALUES (9, 'Oslo', 1)")


def test_sqlite_keeps_rowids_and_a_full_text_index_on_them(new):  # noqa: F811
    script = SALES.replace("id INTEGER", "id INT") + """
    DELETE FROM sale WHERE rowid IN (1, 4);
    CREATE VIRTUAL TABLE words USING fts5(city, content = 'sale'); INSERT INTO words (words) VALUES ('rebuild');
    """  # fmt: skip
    place = made(new("sqlite"), script)
    there_and_back(place)
    assert sql(place, "SELECT rowid, id FROM sale ORDER BY 1") == [(2, 3), (3, 5)]
    assert sql(place, "SELECT rowid, city FROM words('oslo')") == [(2, "Oslo"), (3, "oslo")]


def test_sqlite_does_not_give_out_an_id_again(new):  # noqa: F811
    place = made(new("sqlite"), SALES.replace("KEY", "KEY AUTOINCREMENT") + "DELETE FROM sale WHERE id = 7")
    there_and_back(place)
    sql(place, "INSERT INTO sale (total) VALUES (1)")
    assert sql(place, "SELECT max(id) FROM sale") == [(8,)]


@pytest.mark.parametrize("kind", KINDS)
def test_a_generated_column_stays_generated(new, kind):  # noqa: F811
    column = f"country TEXT, twice INTEGER GENERATED ALWAYS AS (total * 2) {'STORED' * (kind != 'duckdb')}"
    place = made(
        new(kind),
        SALES.replace("country TEXT", column).replace("sale VALUES", "sale (id, city, total, country) VALUES"),
    )
    there_and_back(place, SPLIT.replace("total", "total, twice"))
    sql(place, "UPDATE sale SET total = 50")
    assert sql(place, "SELECT DISTINCT twice FROM sale") == [(100,)]


@pytest.mark.parametrize(
    ("kind", "sql_type", "one", "other"),
    [
        ("sqlite", "", "1", "1.0"),
        ("sqlite", "", "7", "'7'"),
        ("sqlite", "TEXT COLLATE NOCASE", "'a'", "'A'"),
        ("duckdb", "TEXT COLLATE NOCASE", "'a'", "'A'"),
        ("duckdb", "DOUBLE", "'0.0'", "'-0.0'"),
        ("duckdb", "INTERVAL", "'1 month'", "'30 days'"),
        ("postgresql", "numeric", "1.0", "1.00"),
        ("postgresql", "jsonb", "'1.0'", "'1.00'"),
        ("postgresql", "json", "'[1]'", "'[ 1]'"),
    ],
)
def test_values_that_sql_takes_as_equal_are_not_merged(new, kind, sql_type, one, other):  # noqa: F811
    script = f"CREATE TABLE sale (id INTEGER, city TEXT, total INTEGER, country {sql_type});"
    place = made(new(kind), script + f"INSERT INTO sale VALUES (1, 'Oslo', 1, {one}), (2, 'Oslo', 1, {other})")
    before = state(place)
    with pytest.raises(rl.RelsimError, match="break `|way back|UNIQUE"):
        migrate(place)
    assert state(place) == before
    sql(place, "UPDATE sale SET city = 'Rome' WHERE id = 2")
    there_and_back(place)


def test_sqlite_does_not_merge_the_two_zeros(new):  # noqa: F811
    script = "CREATE TABLE sale (id INTEGER PRIMARY KEY, city TEXT, total INTEGER, country);"
    place = made(new("sqlite"), script + "INSERT INTO sale VALUES (1, 'Oslo', 1, 0.0), (2, 'Oslo', 1, -0.0)")
    if sql(place, "SELECT sqlite_compileoption_used('ENABLE_MATH_FUNCTIONS')") != [(1,)]:
        pytest.skip("this SQLite lacks its mathematical functions")
    with pytest.raises(rl.ViolationError, match="way back would not give"):
        migrate(place)


def test_the_script_for_sqlite_stops_where_foreign_keys_are_on(new):  # noqa: F811
    place = made(new("sqlite"))
    statements, connection = migrate(place, dry_run=True).statements, session(place)
    connection.execute("PRAGMA foreign_keys = ON")
    with pytest.raises(sqlite3.IntegrityError, match="foreign_keys is not off"):
        connection.executescript(";".join(["BEGIN", *statements]))
    connection.close()


def test_duckdb_remakes_children_and_a_parent_can_still_lose_a_row(new):  # noqa: F811
    script = """
    CREATE TABLE amount (value INTEGER PRIMARY KEY); INSERT INTO amount VALUES (5), (6), (7), (8), (9);
    """ + SALES.replace("total INTEGER NOT NULL", "total INTEGER DEFAULT 5 CHECK (total > 0) REFERENCES amount (value)")
    script += """
    CREATE TABLE line (id INTEGER PRIMARY KEY, sale INTEGER REFERENCES sale (id), part_of INTEGER REFERENCES line (id));
    INSERT INTO line VALUES (3, 2, NULL); INSERT INTO line VALUES (2, 2, 3); INSERT INTO line VALUES (1, 3, 2);
    CREATE INDEX by_total ON sale (total); COMMENT ON COLUMN sale.total IS 'in ''kroner''';
    CREATE TABLE log (entry INTEGER);
    """
    if int(duckdb.__version__.partition(".")[0]) >= 2:
        script += "CREATE TRIGGER audit AFTER INSERT ON sale FOR EACH STATEMENT INSERT INTO log VALUES (1)"
    place = made(new("duckdb"), script)
    there_and_back(place)
    sql(place, "DELETE FROM amount WHERE value = 9; DELETE FROM sale WHERE id = 7; INSERT INTO sale (id) VALUES (8)")
    assert len(sql(place, "SELECT * FROM log")) == ("TRIGGER" in script)
    with pytest.raises(Exception, match="foreign key"):
        sql(place, "DELETE FROM sale WHERE id = 2")


def test_postgresql_keeps_keys_grants_policies_and_counters_in_another_schema(postgres):
    place = made(postgres(), "CREATE SCHEMA shop") + "?options=-csearch_path%3Dshop"
    script = SALES.replace("PRIMARY KEY", "GENERATED BY DEFAULT AS IDENTITY (START 20) PRIMARY KEY")
    script += """
    ALTER TABLE sale ADD UNIQUE (total), ENABLE ROW LEVEL SECURITY;
    GRANT SELECT ON sale TO PUBLIC; CREATE POLICY small ON sale USING (total < 7);
    """
    there_and_back(made(place, script))
    assert sql(place, "INSERT INTO sale (total) VALUES (1) RETURNING id") == [(20,)]


def test_a_row_that_a_policy_hides_is_an_error(postgres, postgres_server):
    script = """
    DROP ROLE IF EXISTS migrator; CREATE ROLE migrator LOGIN PASSWORD 'x'; GRANT ALL ON SCHEMA public TO migrator;
    ALTER TABLE sale OWNER TO migrator, ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE POLICY small ON sale USING (total < 7);
    """
    place = made(postgres(), SALES + script)
    before = state(place)
    with pytest.raises(rl.InputError, match="row-level security"):
        migrate(postgres_server.address(place.rpartition("/")[2], "migrator", "x"))
    assert state(place) == before


@pytest.mark.parametrize(
    ("kind", "query"),
    [
        ("sqlite", "SELECT /* each */ * FROM sale"),
        ("sqlite", "SELECT -- each\n * FROM sale"),
        ("duckdb", "SELECT #4 FROM sale"),
        ("duckdb", "SELECT d FROM sale AS s(a, b, c, d)"),
        ("duckdb", "SELECT sale FROM sale"),
        ("duckdb", "SELECT CAST(s AS text) FROM sale s"),
    ],
)
def test_a_view_that_uses_columns_without_their_names_is_refused(new, kind, query):  # noqa: F811
    harmless = "CREATE VIEW totals AS SELECT s.id, total FROM sale s"
    place = made(new(kind), f"{SALES} CREATE VIEW unnamed AS {query}; {harmless}")
    with pytest.raises(rl.InputError, match="unnamed may use all columns of sale") as refusal:
        migrate(place)
    assert "totals" not in str(refusal.value)


def test_a_new_name_may_not_hide_another_column_in_a_view(new):  # noqa: F811
    rules = """
    schema before { table sale(id, city?, total, country?). }
    schema after { table sale(id, city?, total, land?). }
    mapping rename: before -> after { sale(i, c, t, k) -> sale(i, c, t, k). }
    """
    view = "CREATE VIEW known AS SELECT land FROM other WHERE EXISTS (SELECT 1 FROM sale WHERE city = land)"
    place = made(new("sqlite"), f"{SALES} CREATE TABLE other (land); INSERT INTO other VALUES ('Oslo'); {view}")
    with pytest.raises(rl.InputError, match="known may use the column sale.land"):
        migrate(place, rules)
    assert sql(place, "SELECT * FROM known") == [("Oslo",)]


@pytest.mark.parametrize("kind", KINDS)
def test_a_notice_names_what_a_column_would_not_get_back(new, kind):  # noqa: F811
    rules = """
    schema before { table sale(id, city, town, place?). key sale(id). sale(i, c, t, p) -> c = t, c = p. }
    schema after { table sale(id, city). key sale(id). }
    mapping once: before -> after { sale(i, c, t, p) -> sale(i, c). }
    """
    script = "CREATE TABLE sale (id INTEGER PRIMARY KEY, city TEXT, town TEXT DEFAULT 'Oslo', place TEXT NOT NULL)"
    with pytest.warns(rl.Notice) as notices:
        migrate(made(new(kind), script), rules, dry_run=True)
    town, place = (str(notice.message) for notice in notices if "come back" in str(notice.message))
    assert "town" in town and "without DEFAULT" in town and "'Oslo'" in town and town.endswith("and with NOT NULL")
    assert "place" in place and place.endswith("would come back without NOT NULL")


@pytest.mark.parametrize("kind", KINDS)
def test_a_column_that_comes_back_whole_gets_no_notice(new, kind):  # noqa: F811
    place = made(new(kind), SALES.replace("country TEXT", "country TEXT DEFAULT 'NO'"))
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        there_and_back(place)
    assert not [notice for notice in notices if "come back" in str(notice.message)]


@pytest.mark.parametrize("kind", ["sqlite", "duckdb"])
def test_a_view_of_a_column_does_not_stop_the_undo_of_a_table_of_that_name(new, kind):  # noqa: F811
    place = made(new(kind), SALES + "CREATE VIEW places AS SELECT s.city, upper(city) AS loud FROM sale s")
    there_and_back(place)
    assert sql(place, "SELECT count(*) FROM places") == [(4,)]


@pytest.mark.parametrize(
    ("kind", "condition"),
    [
        ("sqlite", "city IN (SELECT name FROM city)"),
        ("sqlite", "(city, 'NO') IN city"),
        ("duckdb", "city IN (SELECT name FROM query_table('city'))"),
    ],
)
def test_a_view_of_both_the_column_and_the_table_stops_the_undo(new, kind, condition):  # noqa: F811
    place = made(new(kind))
    migrate(place)
    sql(place, f"CREATE VIEW places AS SELECT city FROM sale WHERE {condition}")
    with pytest.raises(rl.InputError, match="places may use the table city"):
        migrate(place, undo=True)


def test_a_notice_names_the_options_of_a_sqlite_table_that_goes(new):  # noqa: F811
    rules = """
    schema before { table sale(id, city, total). key sale(id). }
    schema after { table place(id, city), price(id, total). }
    mapping apart: before -> after { sale(i, c, t) -> place(i, c), price(i, t). }
    """
    columns = "id INT NOT NULL, city TEXT NOT NULL ON CONFLICT IGNORE, total INT NOT NULL"
    place = made(new("sqlite"), f"CREATE TABLE sale ({columns}, PRIMARY KEY (id) ON CONFLICT REPLACE) STRICT")
    with pytest.warns(rl.Notice, match="without STRICT, `NOT NULL ON CONFLICT IGNORE`.*ON CONFLICT REPLACE"):
        migrate(place, rules, dry_run=True)
