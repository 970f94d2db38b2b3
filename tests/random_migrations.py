"""One seeded migration, held against `apply`: there, and with `undo` back again."""

from typing import NamedTuple
from unittest.mock import patch

import relsim_logic as rl
from relsim_logic.mappings.verification import inverse_of
from relsim_logic.migration.sampling import Sample
from tests.random_databases import made, rows_of, table_rules

_REFUSALS = (rl.InputError, rl.LimitError, rl.ViolationError)


class Outcome(NamedTuple):
    refused: str = ""  # the step
    error: Exception | None = None
    rows: int = 0  # those that went there and back
    is_sampled: bool = False


def is_lossless(seed):
    with rl.limited(max_steps=3000, max_nodes=4):
        try:
            inverse_of(rl.parse_rules(table_rules(seed)).mapping("forward"))
        except _REFUSALS:
            return False
    return True


def _assert_rows(place, schema, expected):
    found = rl.Graph.read(place)
    assert set(found.info()["tables"]) == {table.owner for table in schema.tables}
    for table in schema.tables:
        assert rows_of(found, table) == rows_of(expected, table), table.owner


def outcome(one, dialect, place):
    """A step that is refused has to leave the rows as they were."""
    before = rl.Graph.read(made(dialect, one.script, place))
    with patch.object(Sample, "taking", autospec=True, side_effect=Sample.taking) as taking:
        try:
            rl.migrate(one.mapping, place)
        except _REFUSALS as error:
            assert rl.Graph.read(place) == before
            if "these rows break" in str(error):
                assert rl.check(one.mapping.source, before).violated
            return Outcome("migrate", error, is_sampled=taking.called)
    image = rl.apply(one.mapping, before)
    _assert_rows(place, one.mapping.target, image)
    try:
        rl.migrate(one.mapping, place, undo=True)
    except _REFUSALS as error:
        _assert_rows(place, one.mapping.target, image)
        return Outcome("undo", error, is_sampled=taking.called)
    _assert_rows(place, one.mapping.source, before)
    return Outcome(rows=sum(before.info()["tables"].values()), is_sampled=taking.called)
