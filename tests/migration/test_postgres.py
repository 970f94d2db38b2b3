"""What only PostgreSQL has, and would lose or change without an error."""

import pytest

import relsim_logic as rl
from tests.migration.support import SALES, SPLIT, made, migrate, state
from tests.migration.test_objects import there_and_back
from tests.postgres import execute

APART = """
schema before { table sale(id, city?, total, country?). key sale(id). }
schema after { table place(id, city?, country?), price(id, total). }
mapping apart: before -> after { sale(i, c, t, k) -> place(i, c, k), price(i, t). }
"""
RENAME = """
schema before { table sale(id, city?, total, country?). }
schema after { table deal(id, city?, total, country?). }
mapping rename: before -> after { sale(..all) -> deal(..all). }
"""
SHOWN = """
schema before { table item(id, code?). key item(id). }
schema after { table item(id, code?), shown(id, code). }
mapping show: before -> after { copy item. item(i, c), c != null -> shown(i, c). item(i, null) -> shown(i, "none"). }
"""


def assert_refused(place, cause, rules=SPLIT, error=rl.InputError):
    before = state(place)
    with pytest.raises(error, match=cause):
        migrate(place, rules)
    assert state(place) == before


@pytest.mark.parametrize(
    "script",
    [
        "CREATE TABLE archive (old sale); INSERT INTO archive SELECT s FROM sale s",
        "CREATE TABLE archive AS SELECT array_agg(s) AS old FROM sale s",
        "CREATE DOMAIN past AS sale; CREATE TYPE entry AS (day date, was past); CREATE TABLE archive (old entry[])",
    ],
)
def test_rows_that_another_table_stores_whole_do_not_lose_a_column(postgres, script):
    place = made(postgres(), SALES + script)
    assert_refused(place, "archive.old needs the column sale.country")
    there_and_back(place, RENAME)


@pytest.mark.parametrize(
    "script",
    [
        "CREATE VIEW whole AS SELECT to_jsonb(s) FROM sale s",
        "ALTER TABLE sale ADD CONSTRAINT whole CHECK (to_jsonb(sale) ? 'country')",
        "CREATE POLICY whole ON sale USING (to_jsonb(sale) ->> 'country' = 'NO')",
        "CREATE INDEX whole ON sale (total) WHERE sale IS NOT NULL",
        "CREATE FUNCTION whole(s sale) RETURNS text LANGUAGE plpgsql AS 'BEGIN RETURN s.country; END'",
    ],
)
def test_a_use_of_whole_rows_is_refused_until_it_is_given_up(postgres, script):
    place = made(postgres(), f"{SALES} CREATE VIEW counted AS SELECT count(*) FROM sale; {script}")
    assert_refused(place, r"whole may use (all columns of sale|the column sale\.country)")
    assert migrate(place, drop_objects=["whole"]).after == {"sale": 4, "city": 3}


def test_a_key_does_not_go_silently_with_a_column_that_it_includes(postgres):
    script = SALES.replace("PRIMARY KEY", "") + "ALTER TABLE sale ADD PRIMARY KEY (id) INCLUDE (country)"
    assert_refused(made(postgres(), script), "sale_pkey needs the column sale.country")


def test_a_deferrable_key_is_not_taken_for_the_one_that_the_rules_declare(postgres):
    place = made(postgres(), SALES.replace("PRIMARY KEY", "PRIMARY KEY DEFERRABLE"))
    assert_refused(place, "deferrable key sale_pkey needs the table sale", APART)
    assert migrate(place, APART, drop_objects=["sale_pkey"]).after == {"place": 4, "price": 4}


def test_views_of_one_name_in_two_schemas_are_both_named(postgres):
    views = "CREATE VIEW lands AS SELECT country FROM sale; CREATE VIEW reports.lands AS SELECT country FROM sale"
    place = made(postgres(), f"{SALES} CREATE SCHEMA reports; {views}")
    assert_refused(place, "(?s)the view lands needs.*the reports schema's view lands needs")


def test_a_table_stays_in_its_publication(postgres):
    place = made(postgres(), SALES + "CREATE PUBLICATION feed FOR TABLE sale")
    there_and_back(place)
    assert execute(place, "SELECT pubname, tablename FROM pg_publication_tables") == [("feed", "sale")]
    assert_refused(place, "publication feed needs the table sale", APART)


@pytest.mark.parametrize("part", ["(id, country)", "WHERE (country = 'NO')"])
def test_a_column_that_a_publication_names_does_not_go(postgres, part):
    if execute(place := postgres(), "SELECT current_setting('server_version_num')::integer < 150000") == [(True,)]:
        pytest.skip("a publication takes columns and conditions from PostgreSQL 15 on")
    made(place, f"{SALES} CREATE PUBLICATION feed FOR TABLE sale {part}")
    assert_refused(place, "publication feed needs the column sale.country")


@pytest.mark.parametrize(
    "script",
    [
        SALES.replace("TEXT);", "TEXT) PARTITION BY RANGE (id); CREATE TABLE rest PARTITION OF sale DEFAULT;"),
        SALES + "CREATE TABLE special () INHERITS (sale); INSERT INTO special VALUES (9, 'Rome', 1, 'IT')",
        SALES + "CREATE TABLE base (total INTEGER); ALTER TABLE sale INHERIT base",
    ],
    ids=["partitioned", "parent", "child"],
)
def test_a_table_with_partitions_or_inheritance_is_refused(postgres, script):
    assert_refused(made(postgres(), script), "sale: a table with partitions or inheritance")


def test_a_padded_text_keeps_its_type_and_its_padding(postgres):
    place = made(postgres(), SALES.replace("country TEXT", "country char(4)"))
    there_and_back(place)
    migrate(place)
    assert execute(place, "SELECT country FROM city WHERE name = 'Oslo'") == [("NO  ",)]


def test_texts_that_differ_only_in_padding_are_not_merged(postgres):
    script = SALES.replace("country TEXT", "country bpchar").replace("6, 'NO'", "6, 'NO '")
    place = made(postgres(), script)
    assert execute(place, "SELECT count(DISTINCT country) FROM sale WHERE city = 'Oslo'") == [(1,)]
    assert_refused(place, "break `fd", error=rl.ViolationError)
    execute(place, "UPDATE sale SET city = 'Bergen' WHERE id = 3")
    there_and_back(place)


@pytest.mark.parametrize("sql_type", ["varchar(3)", "char(3)", "short"])
def test_a_constant_is_not_cut_to_fit_its_column(postgres, sql_type):
    script = f"CREATE DOMAIN short AS varchar(3); CREATE TABLE item (id integer PRIMARY KEY, code {sql_type});"
    place = made(postgres(), script + "INSERT INTO item VALUES (1, 'abc'), (2, NULL)")
    assert_refused(place, "can hold the constant none", SHOWN, rl.ViolationError)
    migrate(place, SHOWN.replace("none", "n/a"))
    assert sorted(execute(place, "SELECT * FROM shown")) == [(1, "abc"), (2, "n/a")]


@pytest.mark.parametrize(
    ("sql_type", "changed", "fitting"),
    [
        ("timestamp(0)", "2020-01-01 00:00:00.5", "2020-01-01 00:00:01"),
        ("bit(3)", "01011", "010"),
        ("interval day", "01:00:00", "2 days"),
        ("char(3)", "a", "a  "),
    ],
)
def test_a_constant_is_not_rounded_or_padded(postgres, sql_type, changed, fitting):
    place = made(postgres(), f"CREATE TABLE item (id integer, code {sql_type}); INSERT INTO item VALUES (1, NULL)")
    assert_refused(
        place, f"can hold the constant {changed} as it is", SHOWN.replace("none", changed), rl.ViolationError
    )
    migrate(place, SHOWN.replace("none", fitting))
    assert execute(place, "SELECT concat(code) FROM shown") == [(fitting,)]


MERGE = """
schema before {
  table item(id, kind), retired(id, kind).
  item(_, k) -> k = "new". retired(_, k) -> k = "old".
}
schema after { table item(id, kind). }
mapping merge: before -> after { copy item. retired(i, k) -> item(i, k). }
"""
OWN_SEQUENCE = "bigint NOT NULL DEFAULT nextval('\"it''s\"')"


@pytest.mark.parametrize(
    ("counter", "staying", "coming", "following"),
    [
        ("serial", "DEFAULT", 7, 8),
        ("serial", "999999", 1, 2),
        ("serial", "DEFAULT", -4, 2),
        ("integer GENERATED ALWAYS AS IDENTITY", "DEFAULT", 7, 8),
        ("integer GENERATED ALWAYS AS IDENTITY (START 50)", "3", 7, 50),
        ("integer GENERATED ALWAYS AS IDENTITY (INCREMENT 10)", "DEFAULT", 27, 31),
        ("integer GENERATED ALWAYS AS IDENTITY (INCREMENT -1)", "DEFAULT", -7, -8),
        ("integer GENERATED ALWAYS AS IDENTITY (MAXVALUE 5)", "DEFAULT", 7, 2),
        (OWN_SEQUENCE, "DEFAULT", 7, 8),
    ],
)
def test_a_counter_moves_past_the_rows_that_come(postgres, counter, staying, coming, following):
    script = f"""
        CREATE SEQUENCE "it's"; CREATE TABLE item (id {counter} PRIMARY KEY, kind text NOT NULL);
        CREATE TABLE retired (LIKE item); INSERT INTO retired VALUES ({coming}, 'old');
        INSERT INTO item OVERRIDING SYSTEM VALUE VALUES ({staying}, 'new')"""
    place = made(postgres(), script)
    assert migrate(place, MERGE).after == {"item": 2}
    assert execute(place, "INSERT INTO item (kind) VALUES ('new') RETURNING id") == [(following,)]
