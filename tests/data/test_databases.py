"""What is written is looked at with the drivers alone, and what is read was made with them."""

import gzip
import sqlite3
import sys
import traceback
import warnings
from collections import Counter
from contextlib import closing
from datetime import UTC, date, datetime, time
from decimal import Decimal
from uuid import UUID

import duckdb
import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.data.contents import store_of_tables
from relsim_logic.data.graph import stored
from relsim_logic.data.store import Declared, Reference
from tests.postgres import PASSWORD, execute
from tests.support import shared

KINDS = ["sqlite", "duckdb", "postgresql"]
TEXT = pa.large_string()


@pytest.fixture
def new(request, tmp_path):
    """The place for a new database of a kind."""
    numbers = iter(range(100))

    def place(kind):
        if kind == "postgresql":
            return request.getfixturevalue("postgres")()
        return str(tmp_path / f"data{next(numbers)}.{kind}")

    return place


def sql(place, script):
    """The rows of a query, or nothing for other statements."""
    if place.startswith("postgresql:"):
        return execute(place, script)
    if place.endswith(".duckdb"):
        with closing(duckdb.connect(place)) as connection:
            return connection.execute(script).fetchall()
    with closing(sqlite3.connect(place)) as connection:
        return (connection.execute if script.startswith("SELECT") else connection.executescript)(script).fetchall()


def read(place):
    return stored(rl.Graph.read(place))


def notices_of(job):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        job()
    return "\n".join(str(notice.message) for notice in caught)


def put(place, tables, declared=None):
    return notices_of(lambda: rl.Graph(store_of_tables(tables, declared)).write(place))


def copy(source, target):
    return notices_of(lambda: rl.Graph.read(source).write(target))


def exact(tables):
    """`repr` tells 1 from 1.0, and 0.0 from -0.0."""
    return {
        name: ([(field.name, field.type) for field in table.schema], Counter(map(repr, table.to_pylist())))
        for name, table in tables.items()
    }


def constraints(store):
    return {name: (set(own.required), own.keys, set(own.references)) for name, own in store.declared.items()}


def is_absent(place, tmp_path):
    if place.startswith("postgresql:"):
        return not sql(place, "SELECT 1 FROM pg_tables WHERE schemaname = 'public'")
    return not list(tmp_path.glob(f"*{place.rpartition('/')[2]}*"))


COMMON = {
    "flag": (pa.bool_(), [True, False]),
    "small": (pa.int16(), [-(2**15), 7]),
    "medium": (pa.int32(), [2**31 - 1, 0]),
    "large": (pa.int64(), [2**53 + 1, -(2**63)]),
    "single": (pa.float32(), [0.1, float("-inf")]),
    "double": (pa.float64(), [1.0, 5e-324]),
    "money": (pa.decimal128(38, 10), [Decimal("1234567890123456789012345678.0000000001"), Decimal("1.5")]),
    "text": (TEXT, ["", '\ufeff007 "a",\r\n\\.\n\\N\té😀 ']),
    "bytes": (pa.large_binary(), [b"", b"\x00\xff"]),
    "uuid": (pa.uuid(), [UUID(int=0).bytes, UUID(int=2**127 + 5).bytes]),
    "day": (pa.date32(), [date(1, 1, 1), date(9999, 12, 31)]),
    "time": (pa.time64("us"), [time(0, 0), time(23, 59, 59, 999990)]),
    "moment": (pa.timestamp("us"), [datetime(1900, 1, 1), datetime(2024, 2, 29, 1, 2, 3, 4)]),
    "instant": (pa.timestamp("us", "UTC"), [datetime(1900, 1, 1, tzinfo=UTC), datetime(2024, 7, 1, 1, 2, 3, 40, UTC)]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_values_keep_their_types(new, kind):
    every = pa.table({name: pa.array([*cells, None], type) for name, (type, cells) in COMMON.items()})
    tables = {"every": every, "empty": every[:0], "nulls": every[2:], "lone": every.select(["text"])}
    place = new(kind)
    assert put(place, tables) == ""
    assert exact(read(place).tables) == exact(tables)
    assert sql(place, "SELECT large, \"double\" FROM every WHERE text = ''") == [(2**53 + 1, 1.0)]


@pytest.mark.parametrize("kind", KINDS)
def test_names_are_quoted(new, kind):
    table, key, column = 'a "b"; DROP TABLE c --', "select", "100%s ? $1 é.'"
    tables = {table: pa.table({key: [1, 2], column: [None, 1]})}
    declared = {table: Declared((key,), ((key,),), (Reference((column,), table, (key,)),))}
    place = new(kind)
    assert put(place, tables, declared) == ""
    assert exact(read(place).tables) == exact(tables) and read(place).declared == declared


SHOP = """
CREATE TABLE person (id INTEGER PRIMARY KEY, mail VARCHAR(20) NOT NULL UNIQUE, boss INTEGER REFERENCES PERSON);
CREATE TABLE sale (a INTEGER NOT NULL, b INTEGER NOT NULL, buyer INTEGER REFERENCES person (ID), PRIMARY KEY (b, a));
CREATE TABLE line (x INTEGER, y INTEGER, "the n" INTEGER NOT NULL, FOREIGN KEY (y, x) REFERENCES sale (b, a));
CREATE UNIQUE INDEX once ON line ("the n");
CREATE UNIQUE INDEX computed ON line ((x + y));
CREATE VIEW mails AS SELECT mail FROM person;
INSERT INTO person VALUES (3, 'c', NULL); INSERT INTO person VALUES (2, 'b', 3); INSERT INTO person VALUES (1, 'a', 2);
INSERT INTO sale VALUES (1, 2, 3); INSERT INTO line VALUES (1, 2, 1), (9, NULL, 2);
"""
SHOP_CONSTRAINTS = {
    "person": ({"id", "mail"}, (("id",), ("mail",)), {Reference(("boss",), "person", ("id",))}),
    "sale": ({"a", "b"}, (("b", "a"),), {Reference(("buyer",), "person", ("id",))}),
    "line": ({"the n"}, (("the n",),), {Reference(("y", "x"), "sale", ("b", "a"))}),
}


@pytest.mark.parametrize(("kind", "other"), list(zip(KINDS, KINDS[1:] + KINDS[:1], strict=True)))
def test_constraints_are_read_and_created(new, kind, other):
    source, target = new(kind), new(other)
    sql(source, SHOP)
    assert copy(source, target).endswith(": not read: the view mails")
    assert constraints(read(source)) == constraints(read(target)) == SHOP_CONSTRAINTS
    with pytest.raises(Exception, match="(?i)unique|duplicate"):
        sql(target, "INSERT INTO person VALUES (4, 'a', NULL)")


@pytest.mark.parametrize("kind", KINDS)
def test_constraints_that_the_rows_break_are_left_out(new, kind):
    tables = {"p": pa.table({"id": [1, 2], "n": [5, 5]}), "c": pa.table({"p": [1, 3, None], "u": [1, None, None]})}
    declared = {
        "p": Declared(("id",), (("id",), ("n",))),
        "c": Declared(("p",), (("u",),), (Reference(("p",), "p", ("id",)), Reference(("u",), "gone", ("id",)))),
    }
    place = new(kind)
    said = put(place, tables, declared)
    for left_out in ("key p(n)", "NOT NULL on c(p)", "c(p) -> p(id)", "c(u) -> gone(id)"):
        assert f"{left_out} was not created" in said
    assert "lets rows with a null repeat under the key c(u)" in said
    assert read(place).declared == {"p": Declared(("id",), (("id",),)), "c": Declared((), (("u",),))}
    assert exact(read(place).tables) == exact(tables)


def test_postgresql_keeps_nulls_from_repeating(postgres):
    place = postgres()
    assert put(place, {"t": pa.table({"u": [1, None]})}, {"t": Declared((), (("u",),))}) == ""
    with pytest.raises(Exception, match="duplicate"):
        sql(place, "INSERT INTO t VALUES (NULL)")


@pytest.mark.parametrize("kind", KINDS)
def test_foreign_keys_in_a_circle(new, kind):
    rows = pa.table({"id": [1, 2], "other": [2, 1]})
    targets = {"a": "b", "b": "c", "c": "b", "own": "own"}
    declared = {
        name: Declared(("id",), (("id",),), (Reference(("other",), to, ("id",)),)) for name, to in targets.items()
    }
    place = new(kind)
    said = put(place, dict.fromkeys(targets, rows), declared)
    lacking = [name for name, own in read(place).declared.items() if not own.references]
    assert lacking == (["b", "own"] if kind == "duckdb" else []) and said.count("in a circle") == len(lacking)


MIXED = """
CREATE TABLE t (n INTEGER PRIMARY KEY, v, price NUMERIC(10,2), twice AS (n * 2));
INSERT INTO t VALUES (1, 1, 2), (2, 1.0, 0.99), (3, '1', NULL), (4, x'31', 1), (5, NULL, 1), (6, 9007199254740993, 1);
CREATE TABLE u (v ANY) STRICT; INSERT INTO u VALUES ('007'), (7), (NULL);
CREATE TABLE w (v INTEGER PRIMARY KEY) WITHOUT ROWID; INSERT INTO w VALUES ('a'), (1);
"""


@pytest.mark.parametrize("between", ["sqlite", "duckdb"])
def test_each_value_keeps_its_storage_class(new, between):
    source, middle, target = new("sqlite"), new(between), new("sqlite")
    sql(source, MIXED)
    assert read(source).tables["t"]["v"].type.mode == "dense"
    copy(source, middle)
    copy(middle, target)
    for table in "tuw":
        before, after = (Counter(map(repr, sql(place, f"SELECT * FROM {table}"))) for place in (source, target))
        assert before == after and len(before) > 1
    assert sql(middle, "SELECT n FROM t WHERE v IS NULL") == [(5,)]


def test_a_stray_value_in_a_typed_sqlite_column_is_read_as_it_is(new):
    place = new("sqlite")
    put(place, {"t": pa.table({"day": [date(2020, 1, 2)], "flag": [True]})})
    sql(place, "INSERT INTO t VALUES ('soon', 2)")
    assert read(place).tables["t"].to_pydict() == {"day": ["2020-01-02", "soon"], "flag": [1, 2]}


OWN_TYPES = {
    "sqlite": {"NVARCHAR(40)": "'a'", "NUMERIC(10, 2)": "1.5", "DATETIME": "'2020-01-01'", "UNSIGNED BIG INT": "1"},
    "duckdb": {
        "HUGEINT": "170141183460469231731687303715884105727", "JSON": "'{\"a\":  1.00}'", "BIT": "'0101'",
        "TIMETZ": "'01:02:03+05:30'", "ENUM('a', 'it''s')": "'it''s'", "INTERVAL": "'1 month 30 days'",
        "DATE": "'infinity'", "TIMESTAMPTZ": "'-infinity'", "TIME": "'24:00:00'", "UTINYINT": "255",
        "TIMESTAMP_NS": "'2020-01-01 00:00:00.000000001'", "BOOLEAN[]": "[true, NULL]", "INTEGER[2]": "[1, 2]",
        "STRUCT(a UUID, \"b c\" HUGEINT)": "(uuid(), 5)", "MAP(VARCHAR, DOUBLE)": "MAP {'a': 'nan'}",
        "UNION(n INTEGER, s VARCHAR)": "'1'", "DOUBLE": "'-0.0'", "DECIMAL(4, 3)": "1.5",
        "interval": "'9000000 hours'",
    },
    "postgresql": {
        "numeric": "1.00", "numeric(5,2)": "'NaN'", "jsonb": "'{\"a\": 1.00000000000000000001}'", "char(4)": "'a'",
        "json": "'{\"a\":  1}'", "int[][]": "'{{1,2},{3,NULL}}'", "interval": "'1 month -30 days'",
        "timestamptz": "'infinity'", "date": "'0044-03-15 BC'", "time": "'24:00'", "timetz": "'01:02+05:30'",
        "point": "'(0.1,2)'", "inet": "'10.0.0.1/8'", "bit(3)": "'010'", "varchar(7)": "'a '", "float8": "'-0'",
        "real": "'NaN'", "timestamp(3)": "'12020-01-01 00:00:00.120'", "int4range": "'[1,5)'", "xml": "'<a/>'",
        "numeric(50,1)": "1e45",
    },
}  # fmt: skip
COLUMN_TYPES = {
    "sqlite": "SELECT type FROM pragma_table_info('t')",
    "duckdb": "SELECT data_type FROM duckdb_columns() WHERE table_name = 't' ORDER BY column_index",
    "postgresql": "SELECT atttypid, atttypmod FROM pg_attribute WHERE attrelid = 't'::regclass AND attnum > 0",
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_kind_of_database_gets_the_same_column_types(new, kind):
    source, target, types = new(kind), new(kind), OWN_TYPES[kind]
    columns = ", ".join(f"c{at} {name}" for at, name in enumerate(types))
    sql(source, f"CREATE TABLE t ({columns}); INSERT INTO t VALUES ({', '.join(types.values())})")
    sql(source, "INSERT INTO t (c0) VALUES (NULL)")
    assert copy(source, target) == ""
    as_text = "SELECT " + ", ".join(f"CAST(c{at} AS TEXT)" for at in range(len(types))) + " FROM t"
    for query in (as_text, COLUMN_TYPES[kind]):
        assert sql(source, query) == sql(target, query) and len(sql(source, query)) > 1


@pytest.mark.parametrize(
    ("sql_type", "text"),
    [
        ("INTERVAL[]", "['3000000:00:00']"),
        ("DATE[][1]", "[[infinity, 2020-01-01]]"),
        ("TIME_NS", "24:00:00"),
        ("MAP(TIME, INTEGER)", "{'24:00:00'=1}"),
        ('STRUCT("a b" TIMESTAMP[], c VARCHAR)', "{'a b': [-infinity], 'c': 'x, y'}"),
        ("HUGEINT[]", "[5]"),
    ],
)
def test_a_value_that_arrow_lacks_is_text_wherever_it_stands(new, tmp_path, sql_type, text):
    source, target, saved = new("duckdb"), new("duckdb"), tmp_path / "saved.relsim"
    sql(source, f"CREATE TABLE t (item {sql_type}); INSERT INTO t VALUES ($${text}$$)")
    copy(source, saved)
    assert read(saved).tables["t"].to_pydict() == {"item": [text]}
    copy(saved, target)
    assert sql(target, "SELECT typeof(item), CAST(item AS TEXT) FROM t") == [(sql_type, text)]


@pytest.mark.parametrize(
    ("sql_type", "cells"),
    [
        ('UNION("name" VARCHAR, age SMALLINT)', "('a'), (3::SMALLINT)"),
        ('UNION("name" VARCHAR, age SMALLINT)', "('a')"),
        ('UNION("integer" BIGINT, "real" DOUBLE)', "(2::BIGINT), (2.5::DOUBLE)"),
    ],
)
def test_a_mapping_keeps_a_union_and_its_tags(new, sql_type, cells):
    source, target = new("duckdb"), new("duckdb")
    sql(source, f"CREATE TABLE t (u {sql_type}); INSERT INTO t VALUES {cells}")
    rules = rl.parse_rules("schema a { table t(u). } schema b { table t(u). } mapping m: a -> b { copy t. }")
    rl.apply(rules.mapping(), rl.Graph.read(source), round_trip=True).write(target)
    query = "SELECT typeof(u), union_tag(u), u FROM t"
    assert sql(target, query) == sql(source, query) != []


def test_columns_that_were_merged_into_a_union_get_their_own_types_back(new):
    source, merged, back = new("duckdb"), new("duckdb"), new("duckdb")
    sql(source, "CREATE TABLE a AS SELECT 1::INTEGER AS n; CREATE TABLE b AS SELECT 2.5::DOUBLE AS n")
    rules = rl.parse_rules(
        """schema s { table a(n), b(n). } schema t { table u(n, k). }
        mapping there: s -> t { a(n) -> u(n, "a"). b(n) -> u(n, "b"). }
        mapping back: t -> s { u(n, "a") -> a(n). u(n, "b") -> b(n). }"""
    )
    said = notices_of(lambda: rl.apply(rules.mapping("there"), rl.Graph.read(source)).write(merged))
    assert "column n holds values of mixed types (int32, double)" in said
    notices_of(lambda: rl.apply(rules.mapping("back"), rl.Graph.read(merged)).write(back))
    assert sql(back, "SELECT typeof(a.n), typeof(b.n), * FROM a, b") == [("INTEGER", "DOUBLE", 1, 2.5)]


def test_a_variant_is_refused(new):
    place = new("duckdb")
    sql(place, "CREATE TABLE t (v VARIANT); INSERT INTO t VALUES (1)")
    with pytest.raises(rl.InputError, match="table t, column v: a VARIANT cannot be read"):
        read(place)


def test_a_type_that_the_target_lacks_is_written_as_text_with_a_notice(new):
    source = new("postgresql")
    sql(source, "CREATE TYPE mood AS ENUM ('ok'); CREATE DOMAIN age AS int; CREATE TABLE t (m mood, a age)")
    sql(source, "INSERT INTO t VALUES ('ok', 3)")
    for target in map(new, KINDS):
        assert "column m: PostgreSQL's type mood is written as its text" in copy(source, target)
        assert sql(target, "SELECT * FROM t") == [("ok", 3)]
    assert "column a: the type age is written as integer" in copy(source, new("postgresql"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("text", ["bigint, extra bigint", "bigint primary key", "bigint) --"])
def test_a_remembered_type_is_only_ever_a_type(new, kind, text):
    title = {"sqlite": "SQLite", "duckdb": "DuckDB", "postgresql": "PostgreSQL"}[kind]
    field = pa.field("n", pa.int64(), metadata={"relsim.database": title, "relsim.sql_type": text})
    place = new(kind)
    put(place, {"t": pa.table([[1]], pa.schema([field]))})
    assert sql(place, "SELECT * FROM t") == [(1,)] and read(place).declared == {"t": Declared()}


def remembering(title, sql_type, cells):
    field = pa.field("v", pa.array(cells).type, metadata={"relsim.database": title, "relsim.sql_type": sql_type})
    return pa.table([cells], pa.schema([field]))


NANOSECOND = pa.table({"v": pa.array([0, 1], pa.timestamp("ns", "UTC"))})
MIX = pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([1]), pa.array(["a"])], ["integer", "text"])


@pytest.mark.parametrize(
    ("kind", "table", "cause"),
    [
        ("sqlite", pa.table({"v": [1.0, float("nan")]}), "row 2: SQLite would change the value 'nan'"),
        ("sqlite", remembering("SQLite", "NUMERIC", ["a", "7"]), "row 2: SQLite would change the value '7'"),
        ("sqlite", pa.table({"v": [[1]]}), "SQLite has no type for values of the type list of int64"),
        ("duckdb", remembering("DuckDB", "DECIMAL(4,1)", [1.25]), "row 1: DuckDB would change the value '1.25'"),
        ("postgresql", NANOSECOND, "row 2: PostgreSQL would change the value '1970-01-01 00:00:00.000000001Z'"),
        ("postgresql", pa.table({"v": ["a", "\0"]}), "row 2: PostgreSQL cannot hold a text with"),
        ("postgresql", pa.table({"v": MIX}), "no type for values of mixed types (integer, text)"),
    ],
)
def test_a_value_that_would_change_is_refused_and_nothing_is_written(new, tmp_path, kind, table, cause):
    place = new(kind)
    with pytest.raises(rl.InputError) as refusal:
        put(place, {"fine": pa.table({"n": [1]}), "t": table})
    assert "table t, column v" in str(refusal.value) and cause in str(refusal.value)
    assert is_absent(place, tmp_path)


def test_a_wider_type_gets_a_notice_and_a_long_name_is_refused(postgres):
    said = put(postgres(), {"t": pa.table({"n": pa.array([-128], pa.int8())})})
    assert "column n: the values are the same, but int8 is read back as int16" in said
    with pytest.raises(rl.InputError, match="would cut"):
        put(postgres(), {"t": pa.table({"é" * 32: [1]})})


@pytest.mark.parametrize("kind", KINDS)
def test_tables_that_are_there_are_never_replaced(new, kind):
    place = new(kind)
    sql(place, "CREATE TABLE t (n INTEGER); INSERT INTO t VALUES (1), (1)")
    with pytest.raises(rl.InputError, match="never replaced"):
        put(place, {"a": pa.table({"n": [2]}), "t": pa.table({"n": [2]})})
    assert sql(place, "SELECT * FROM t") == [(1,), (1,)]
    assert list(read(place).tables) == ["t"] and read(place).repeated_rows == {"t": 1}
    if kind == "postgresql":
        assert "other tables, which stay as they are: t" in put(place, {"a": pa.table({"n": [2]})})


@pytest.mark.parametrize("kind", KINDS)
def test_nodes_and_edges_are_refused(relsim, new, tmp_path, kind):
    place = new(kind)
    done = relsim("convert", "example:bibliography", "-o", place)
    assert done.status == 2 and "has nodes or edges" in done.err and is_absent(place, tmp_path)


@pytest.mark.parametrize("kind", KINDS[:2])
def test_files_are_recognised_by_their_content(new, write, kind):
    place = new(kind)
    sql(place, "CREATE TABLE t (n INTEGER); INSERT INTO t VALUES (1)")
    with open(place, "rb") as file:
        data = file.read()
    copies = {"a.db": data, "b": data, "c #%20.csv": data, "d.db.gz": gzip.compress(data, 1)}
    for name, content in copies.items():
        assert read(write(name, content)).tables["t"].to_pydict() == {"n": [1]}


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_missing_or_damaged_file_is_named(relsim, new, write, tmp_path, kind):
    assert relsim("info", f"no.{kind}").status == 2 and not list(tmp_path.iterdir())
    place = new(kind)
    sql(place, SHOP)
    with open(place, "rb") as file:
        cut = file.read(5000)
    for content in (b"not a database at all" * 10, cut):
        done = relsim("info", write(f"bad.{kind}", content).name)
        assert done.status == 2 and done.err.startswith(f"error: bad.{kind}")


def test_rows_in_a_write_ahead_log_are_read(new):
    place = new("sqlite")
    with closing(sqlite3.connect(place)) as writer:
        writer.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (n); INSERT INTO t VALUES (1)")
        assert read(place).tables["t"].to_pydict() == {"n": [1]}


def test_a_missing_driver_names_its_extra(relsim, write, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "duckdb", None)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert "the 'duckdb' extra" in relsim("info", write("a.duckdb", "")).err
    assert "the 'postgresql' extra" in relsim("info", f"postgresql:///a?host={tmp_path}").err


def test_schemas_partitions_and_inheritance(postgres):
    place = postgres()
    script = """
    CREATE SCHEMA shop; CREATE TABLE public.other (n int); SET search_path = shop;
    CREATE TABLE whole (n int PRIMARY KEY) PARTITION BY RANGE (n); CREATE TABLE part PARTITION OF whole DEFAULT;
    CREATE TABLE base (n int); CREATE TABLE heir () INHERITS (base);
    INSERT INTO whole VALUES (1); INSERT INTO base VALUES (2); INSERT INTO heir VALUES (3)
    """
    sql(place, script)
    with pytest.warns(rl.Notice, match="not read: the table public.other"):
        tables = read(place + "?options=-csearch_path%3Dshop").tables
    assert {name: table["n"].to_pylist() for name, table in tables.items()} == {"whole": [1], "base": [2], "heir": [3]}
    with pytest.raises(rl.InputError, match="no schema"):
        read(place + "?options=-csearch_path%3Dmisspelt")


def test_rows_that_a_policy_hides_are_an_error(postgres):
    place = postgres()
    sql(place, f"CREATE ROLE guest LOGIN PASSWORD '{PASSWORD}'; CREATE TABLE t AS SELECT 1 AS n")
    sql(place, "GRANT SELECT ON t TO guest; ALTER TABLE t ENABLE ROW LEVEL SECURITY")
    with pytest.raises(rl.InputError, match="table t: .*row-level security"):
        read(place.replace("tester", "guest"))


@pytest.mark.parametrize("password", [PASSWORD, "s3cret", "a@s3cret", "s3cret/a", "a?s3cret", "s3cret%zz", "a s3cret"])
def test_a_password_is_never_shown_or_stored(relsim, postgres_server, tmp_path, password):
    folder = postgres_server.folder
    for address in (
        postgres_server.address("absent", password=password),
        f"postgres:///absent?host={folder}&port=5432&user=tester&password={password}",
    ):
        for arguments in (
            ["info", address, "--json"],
            ["info", "example:bibliography", address],
            ["info", "example:bibliography", "--nodes", address],
            ["info", "example:bibliography", "--memory", address],
            ["verify", address],
            ["run", "example:dblp", address],
            ["convert", "example:bibliography", "-o", address],
            ["simplify", "example:dblp", "--schema", "dblp", "-o", address],
            ["similar", "example:bibliography", "writes/^writes", "--all", f"--output={address}"],
        ):
            done = relsim(*arguments)
            assert done.status == 2 and done.err and "s3cret" not in done.out + done.err, arguments
        with pytest.raises(rl.InputError) as failure:
            read(address)
        assert "s3cret" not in "".join(traceback.format_exception(failure.value)) + repr(failure.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "address",
    [
        "postgresq://ada:s3cret@/shop/",
        "mysql://ada:s3cret@/shop.db",
        "jdbc:postgresql:///shop?password=s3cret",
        "dbname=shop user=ada password='a s3cret'",
        "Database=shop;Pwd=s3cret",
    ],
)
def test_an_address_that_we_cannot_open_is_refused_without_its_password(relsim, tmp_path, address):
    for arguments in (
        ["info", address],
        ["info", "example:bibliography", "--nodes", address],
        ["verify", address],
        ["convert", "example:bibliography", f"--output={address}"],
    ):
        done = relsim(*arguments)
        assert done.status == 2 and "kind of address is not supported" in done.err and "s3cret" not in done.err
    assert "s3cret" not in relsim("info", "example:bibliography", address).err
    with pytest.raises(rl.InputError) as failure:
        read(address)
    assert "s3cret" not in repr(failure.value) and not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_chinook_goes_through_the_others_and_back(relsim, new, kind):
    source = str(shared("data/chinook") / "chinook.sqlite")
    if kind == "postgresql":
        script = gzip.decompress((shared("data/chinook") / "chinook-postgresql.sql.gz").read_bytes()).decode()
        source = new(kind)
        sql(source, script.partition("\\c chinook;")[2])
    first, place = read(source), source
    assert sum(map(len, first.tables.values())) == 15607
    assert sum(len(own.references) for own in first.declared.values()) == 11
    expected = exact(first.tables)
    for target in map(new, [*(other for other in KINDS if other != kind), kind]):
        done = relsim("convert", place, "-o", target)
        assert (done.status, done.err) == (0, "")
        place, store = target, read(target)
        assert exact(store.tables) == expected and constraints(store) == constraints(first)
    for name in first.tables:
        before, after = (Counter(map(repr, sql(at, f'SELECT * FROM "{name}"'))) for at in (source, place))
        assert before == after
