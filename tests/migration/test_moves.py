import gzip
import re
import shutil
from collections import Counter

import pytest

import relsim_logic as rl
from relsim_logic.data.graph import stored
from relsim_logic.language.printing import quoted
from tests.data.test_databases import KINDS, new, sql  # noqa: F401
from tests.migration.support import SALES, SPLIT, made, migrate, state
from tests.operations.test_public_tables import CITIES
from tests.support import shared

pytestmark = pytest.mark.parametrize("kind", KINDS)
ORDERS = """
CREATE TABLE "Order" (id INTEGER NOT NULL PRIMARY KEY,
  city TEXT NOT NULL, country TEXT NOT NULL, total INTEGER NOT NULL);
INSERT INTO "Order" VALUES (1, 'Oslo', 'NO', 5), (2, 'Oslo', 'NO', 100), (4, 'Rome', 'IT', 700);
"""
PEOPLE = """
CREATE TABLE "Person" (id INTEGER NOT NULL PRIMARY KEY, name TEXT NOT NULL, fax TEXT);
INSERT INTO "Person" VALUES (1, 'Ann', NULL), (2, 'Bo', '007');
"""
PAYMENTS = """
CREATE TABLE "Card" (id INTEGER NOT NULL, amount INTEGER NOT NULL, number TEXT NOT NULL);
CREATE TABLE "Transfer" (id INTEGER NOT NULL, amount INTEGER NOT NULL, account TEXT NOT NULL);
INSERT INTO "Card" VALUES (1, 2, '3'); INSERT INTO "Transfer" VALUES (1, 2, '03');
"""


def chinook(place, kind):
    source = shared("data/chinook")
    if kind == "sqlite":
        shutil.copyfile(source / "chinook.sqlite", place)
    elif kind == "duckdb":
        rl.Graph.read(source / "chinook.sqlite").write(place)
        sql(place, "CREATE INDEX by_customer ON Invoice (CustomerId); CREATE INDEX by_track ON InvoiceLine (TrackId)")
    else:
        script = gzip.decompress((source / "chinook-postgresql.sql.gz").read_bytes()).decode()
        sql(place, script.partition("\\c chinook;")[2])


def test_chinook_is_normalised_and_restored(relsim, write, new, kind):  # noqa: F811
    def spelled(text):
        for word in ("Id", "Date", "Address", "City", "State", "Country", "Postal", "Code"):
            text = re.sub(rf"(?<=[a-z]){word}", f"_{word}", text) if kind == "postgresql" else text
        return text.lower() if kind == "postgresql" else text

    place, rules = new(kind), write("cities.rules", spelled(CITIES))
    chinook(place, kind)
    before = state(place)
    cities = sql(place, spelled("SELECT DISTINCT BillingCity, BillingCountry FROM Invoice"))
    outcome = relsim("migrate", rules, place)
    assert outcome.out == spelled("table\tbefore\tafter\nInvoice\t412\t412\nCity\t\t53\n"), outcome.err
    assert sorted(sql(place, "SELECT * FROM City")) == sorted(cities)
    assert len(sql(place, "SELECT * FROM Invoice")[0]) == 8
    assert relsim("migrate", rules, place, "--undo").status == 0
    assert state(place) == before and before.total() > 15607

    sql(place, spelled("UPDATE Invoice SET BillingCountry = 'atlantis' WHERE InvoiceId = 404"))
    before, outcome = state(place), relsim("migrate", rules, place)
    assert outcome.status == 1 and "= 404" in outcome.err and "atlantis" in outcome.err
    assert state(place) == before


@pytest.mark.parametrize(
    ("name", "script"),
    [
        ("split", ORDERS),
        ("partition", ORDERS),
        ("lookup-table", ORDERS),
        ("side-table", PEOPLE),
        ("discriminator", PAYMENTS),
    ],
    ids=["split", "partition", "lookup", "side", "discriminator"],
)
def test_a_refactoring_leaves_what_apply_writes_and_is_undone(new, kind, name, script):  # noqa: F811
    place, mapping = made(new(kind), script), rl.load_rules("example:tables").mapping(name)
    before, image = state(place), rl.apply(mapping, rl.Graph.read(place))
    rl.migrate(mapping, place)
    for table, rows in stored(image).tables.items():
        found = stored(rl.Graph.read(place)).tables[table].select(rows.column_names)
        assert Counter(map(repr, found.to_pylist())) == Counter(map(repr, rows.to_pylist()))
    rl.migrate(mapping, place, undo=True)
    assert state(place) == before


def test_odd_names_are_only_names_and_are_renamed(new, kind):  # noqa: F811
    name = 'a"; DROP TABLE b; --%s'
    odd = quoted(name)
    rules = f"""
    schema before {{ open. table sale(id, city?, total, country?). }}
    schema after {{ open. table {odd}(id, {odd}?, total, country?). }}
    mapping rename: before -> after {{ sale(city = c, ..all) -> {odd}({odd} = c, ..all). }}
    """
    place = made(new(kind), SALES + "CREATE TABLE b (x INTEGER); INSERT INTO b VALUES (1)")
    before, done = state(place), migrate(place, rules)
    assert done.after == {name: 4} and sum(" RENAME " in one for one in done.statements) == 2
    migrate(place, rules, undo=True)
    assert state(place) == before


def test_rows_go_and_come_in_a_table_that_stays(new, kind):  # noqa: F811
    rules = """
    schema before { table sale(id, city?, total, country?). key sale(id). }
    schema after { table sale(id, city?, total, country?), big(id, city?, total, country?). }
    mapping archive: before -> after {
      sale(total = t, ..r), t < 7 -> sale(total = t, ..r).  sale(total = t, ..r), t >= 7 -> big(total = t, ..r).
    }"""
    place = made(new(kind))
    before = state(place)
    assert migrate(place, rules).after == {"sale": 2, "big": 2}
    migrate(place, rules, undo=True)
    assert state(place) == before
    sql(place, "CREATE TABLE line (sale INTEGER REFERENCES sale (id)); INSERT INTO line VALUES (7)")
    with pytest.raises(rl.InputError, match="unseen by the foreign key line"):
        migrate(place, rules)


def test_the_printed_script_checks_and_migrates(relsim, write, new, kind):  # noqa: F811
    place, other = made(new(kind)), made(new(kind))
    before, script = state(place), relsim("migrate", write("split.rules", SPLIT), place, "--dry-run").out
    assert state(place) == before
    sql(place, "INSERT INTO sale VALUES (9, 'Oslo', 1, 'SE')")
    with pytest.raises(Exception, match=r"break `fd sale\(city -> country\)`"):
        sql(place, script)
    sql(place, "DELETE FROM sale WHERE id = 9")
    assert state(place) == before
    sql(place, script)
    migrate(other)
    assert state(place) == state(other) != before


def test_an_undo_explains_a_row_that_the_old_tables_cannot_hold(new, kind):  # noqa: F811
    place = made(new(kind))
    migrate(place)
    sql(place, "INSERT INTO city VALUES ('Quito', 'EC')")
    before = state(place)
    with pytest.raises(rl.ViolationError, match="Quito") as refusal:
        migrate(place, undo=True)
    assert "since the migration" in refusal.value.hint and state(place) == before
    sql(place, "DELETE FROM city WHERE name = 'Quito'")
    assert migrate(place, undo=True).after == {"sale": 4}


def test_repeated_rows_are_not_lost(new, kind):  # noqa: F811
    place = made(new(kind), SALES.replace("PRIMARY KEY", "") + "INSERT INTO sale VALUES (2, 'Oslo', 5, 'NO')")
    before = state(place)
    with pytest.raises(rl.ViolationError, match="(?s)way back would not give the rows of sale.*id = 2.*lost"):
        migrate(place)
    assert state(place) == before


def test_what_does_not_fit_is_refused(new, kind):  # noqa: F811
    place = made(new(kind))
    with pytest.raises(rl.ViolationError, match="not invertible"):
        migrate(place, SPLIT.replace("fd sale(city -> country).", ""))
    with pytest.raises(rl.InputError, match="has no table city|does not declare country"):
        migrate(place, undo=True)
    with pytest.raises(rl.InputError, match="nothing called typo"):
        migrate(place, drop_objects=["typo"])
    sql(place, "CREATE TABLE city (x INTEGER)")
    with pytest.raises(rl.InputError, match="already has a table city"):
        migrate(place)
