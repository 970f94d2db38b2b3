"""Holding a verdict, its evidence and the output of `apply` against brute force."""

import pytest

import relsim_logic as rl
from tests.reference.tables.equality import anonymous_ids_apart, same_up_to_anonymous, same_up_to_invented
from tests.reference.tables.graphs import database_of, graph_of
from tests.reference.tables.images import (
    UnstorableError,
    forgetting_identities,
    image,
    round_trip,
    source_identities,
    without_parallels,
)
from tests.reference.tables.legality import legal
from tests.reference.tables.matching import NotANumberError
from tests.reference.tables.sql import image_by_sql


def shown(database):
    return sorted(database, key=repr)


def from_evidence(schema, rows):
    """The database that the rows of a counterexample stand for."""
    database = set()
    tables = {f"{table.owner}/{len(table.names)}": table.owner for table in schema.tables}
    edges = [row for row in rows if len(row) == 4 and row[0] not in tables]
    named, identities = {edge[:3] for edge in edges}, {edge[3] for edge in edges}
    for row in rows:
        if row[0] in tables:
            database.add(("row", tables[row[0]], *row[1:]))
        elif row[1].startswith(":"):
            database.add(("type", row[1][1:], row[0]))
        elif row[1].startswith("."):
            database.add(("edge property" if row[0] in identities else "property", row[1][1:], row[0], row[2]))
        elif len(row) == 4:
            database.add(("edge", row[1], row[0], row[2], row[3]))
        elif row not in named:
            database.add(("edge", row[1], row[0], row[2], f"_:{row}"))
    return forgetting_identities(database, "given ")


def comes_back(mapping, inverse, database, identities):
    try:
        return same_up_to_anonymous(mapping.source, round_trip(mapping, inverse, database, identities), database)
    except (UnstorableError, NotANumberError):  # an inverse that cannot be run brings nothing back
        return False


def _image_or_none(make, mapping, database):
    try:
        return make(mapping, database)
    except UnstorableError:
        return None


def assert_yes(mapping, result, databases):
    replayed = rl.recheck(result.proof)
    assert replayed, f"the proof is refused: {replayed.reason}"
    inverse = rl.parse_rules(result.inverse.file_text()).mapping()
    for database in databases:
        assert comes_back(mapping, inverse, database, source_identities(mapping)), f"wrong yes: {shown(database)}"


def _legal_evidence(mapping, rows, identities):
    database = from_evidence(mapping.source, rows)
    assert legal(mapping.source, database), f"the evidence is not legal: {rows}"
    assert without_parallels(database, identities) == database, f"the evidence has parallels in a set: {rows}"
    return database


def _have_one_image(mapping, first, second):
    if same_up_to_invented(image(mapping, first), image(mapping, second)):
        return True
    return same_up_to_invented(*(image(mapping, anonymous_ids_apart(mapping.source, one)) for one in (first, second)))


def assert_no(mapping, result, inverse=None):
    identities = source_identities(mapping, inverse)
    first = _legal_evidence(mapping, result.counterexample, identities)
    if inverse:
        assert not comes_back(mapping, inverse, first, identities), f"wrong no: {shown(first)} comes back"
    elif result.other is None:
        there = _image_or_none(image, mapping, first)
        # A type that both schemas declare carries over, so every mapping back gains it on a node that lacked it.
        carried = {fact for fact in there or () if fact[0] == "type" and fact[1] in mapping.source.types}
        always_gains = not mapping.source.anonymous_types and not carried <= set(first)
        assert there is None or always_gains, f"wrong no: the image of {shown(first)} can be stored"
    else:
        second = _legal_evidence(mapping, result.other, identities)
        assert not same_up_to_anonymous(mapping.source, first, second), f"wrong no: both are {shown(first)}"
        assert _have_one_image(mapping, first, second), f"wrong no: {shown(first)} and {shown(second)} are no twins"


def assert_target(mapping, result, databases):
    if result.target == "yes":
        for database in databases:
            there = _image_or_none(image, mapping, database)
            assert there is None or legal(mapping.target, there), f"wrong yes for the target: {shown(database)}"
    elif result.target == "no":
        database = from_evidence(mapping.source, result.target_counterexample)
        assert legal(mapping.source, database), f"the evidence for the target is not legal: {shown(database)}"
        there = _image_or_none(image, mapping, database)
        assert there is None or not legal(mapping.target, there), f"wrong no for the target: {shown(database)}"


def assert_sql_agrees(mapping, database):
    """Gives the image, or None where it cannot be stored."""
    expected, by_sql = (_image_or_none(make, mapping, database) for make in (image, image_by_sql))
    assert (expected is None) == (by_sql is None), f"the two references differ on {shown(database)}"
    assert expected is None or same_up_to_invented(expected, by_sql), f"the two references differ on {shown(database)}"
    return expected


def assert_applied(mapping, database, inverse=None):
    """`apply` gives the image or refuses it, as SQL does, and a proved inverse brings the data back."""
    expected, graph = assert_sql_agrees(mapping, database), graph_of(mapping.source, database)
    if expected is None:
        with pytest.raises((rl.InputError, rl.ViolationError)):
            rl.apply(mapping, graph)
        return
    there = rl.apply(mapping, graph)
    found = database_of(mapping.target, there)
    assert same_up_to_invented(found, expected), f"apply makes {shown(found)} of {shown(database)}"
    if inverse:
        back = database_of(mapping.source, rl.apply(inverse, there, force=True))
        back = without_parallels(back, source_identities(mapping))
        assert same_up_to_anonymous(mapping.source, back, database), (
            f"apply brings {shown(database)} back as {shown(back)}"
        )
