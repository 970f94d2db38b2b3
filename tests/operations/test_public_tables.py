"""Real databases go through a mapping and its inverse, and are compared without the product's own comparison."""

import csv
import gzip
from collections import Counter

import pytest

from tests.data.test_databases import KINDS, new, sql  # noqa: F401 (`new` is a fixture)
from tests.support import shared

CITIES = """
schema before {
  open.
  table Invoice(InvoiceId, CustomerId, InvoiceDate, BillingAddress?, BillingCity?, BillingState?, BillingCountry?,
    BillingPostalCode?, Total).
  key Invoice(InvoiceId).
  fd Invoice(BillingCity -> BillingCountry).
}
schema after {
  open.
  table Invoice(InvoiceId, CustomerId, InvoiceDate, BillingAddress?, BillingCity?, BillingState?,
    BillingPostalCode?, Total).
  table City(Name?, Country?).
  key Invoice(InvoiceId).
}
mapping split: before -> after {
  Invoice(BillingCity = c, BillingCountry = k, ..rest) -> Invoice(BillingCity = c, ..rest), City(c, k).
}
"""
FLIGHTS = """
schema before {
  types Airport.
  labels CONNECTED_TO: Airport -> Airport.
  properties Airport(code), CONNECTED_TO(airline, flightNumber, date, departure?, arrival?).
}
schema after {
  types Airport, Flight.
  labels ORIGIN, DEST.
  properties Airport(code), Flight(airline, flightNumber, date, departure?, arrival?).
  anonymous Flight.
}
mapping reify: before -> after { (a, CONNECTED_TO as r, b) -> Flight(r), (r, ORIGIN, a), (r, DEST, b). }
"""
TABLES = ["Album", "Artist", "Customer", "Employee", "Genre", "Invoice", "InvoiceLine", "MediaType", "Playlist"]
TABLES += ["PlaylistTrack", "Track"]
PROPERTIES = ["airline", "flightNumber", "date", "departure", "arrival"]


def there_and_back(relsim, rules, source, middle, end):
    for command in (
        ["verify", rules, "--write-inverse", "back.rules", "--data", source],
        ["apply", rules, source, "--round-trip", "-o", middle],
        ["apply", "back.rules", middle, "-o", end],
    ):
        outcome = relsim(*command)
        assert outcome.status == 0, outcome.err + outcome.out


@pytest.mark.parametrize("kind", KINDS)
def test_the_countries_of_chinook_move_to_cities_and_back(relsim, write, new, kind):  # noqa: F811
    source, middle, end = new(kind), new(kind), new(kind)
    assert relsim("convert", shared("data/chinook") / "chinook.sqlite", "-o", source).status == 0
    there_and_back(relsim, write("cities.rules", CITIES), source, middle, end)
    cities = sql(source, 'SELECT DISTINCT "BillingCity", "BillingCountry" FROM "Invoice"')
    assert sorted(sql(middle, 'SELECT * FROM "City"')) == sorted(cities)
    before, after = (
        Counter((name, repr(row)) for name in TABLES for row in sql(place, f'SELECT * FROM "{name}"'))
        for place in (source, end)
    )
    assert before == after and before.total() == 15607


def test_flights_become_nodes_and_the_same_edges_again(relsim, write, tmp_path):
    def read(path, opener=open):
        with opener(tmp_path / path, "rt") as file:
            return list(csv.DictReader(file, delimiter="," if opener is gzip.open else "\t"))

    def counted(rows, *ends):
        return Counter(tuple(row[name] for name in (*ends, *PROPERTIES)) for row in rows)

    source = shared("data/flights") / "export.csv.gz"
    there_and_back(relsim, write("flights.rules", FLIGHTS), source, "middle/", "end/")
    flights = [row for row in read(source, gzip.open) if row["_type"]]
    assert len(flights) == 10_000
    assert counted(row for row in read("middle/nodes.tsv") if row["type"] == "Flight") == counted(flights)
    assert counted(read("end/edges.tsv"), "source", "label", "target") == counted(flights, "_start", "_type", "_end")
