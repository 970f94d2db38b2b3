"""Counting the violations of a key without listing them, where many rows meet in one node or value."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.engine.database import Database
from relsim_logic.engine.halves import Halves, halves_of, row_numbers
from relsim_logic.engine.joins.conjunctive import solve
from relsim_logic.engine.joins.goals import Goal, absent
from relsim_logic.engine.joins.table import Table
from relsim_logic.logic.core import AnyRule, Comparison, Literal, Term, Variable, substituted, substituted_terms

# Up to this many pairs for each row, to list them costs no more.
MOST_PAIRS_FOR_A_ROW = 4
_STEP = "counting the violations of a key"


def key_violations(database: Database, rule: AnyRule, key: Sequence[Term], examples: int) -> tuple[int, Table] | None:
    """How many rows of `key` violate the rule, and some that include the least `examples` of them.

    None where the rule is no key, or the data has no hub.
    """
    body, equalities = _as_key(rule)
    halves = halves_of(body, equalities)
    if halves is None:
        return None
    ends = {*halves.left.ends, *halves.right.ends}
    if not ends <= set(key) <= ends.union(halves.meeting):
        return None
    tables = halves.rows(database, rule.place, {})
    left, right = _numbered(halves, tables, key)
    pairs = int(np.bincount(right.columns[0])[left.columns[0]].sum())
    if not pairs or pairs <= MOST_PAIRS_FOR_A_ROW * (left.size + right.size):
        return None
    same: dict[Variable, Term] = dict(zip(halves.right.ends, halves.left.ends, strict=True))
    agreeing = database.match([substituted(one, same) for one in body], substituted_terms(key, same), rule.place)
    # One of the rows at a meeting may agree with the other half's, so one more than `examples` is enough.
    least = [table.where(_ranks(one) <= examples) for table, one in zip(tables, (left, right), strict=True)]
    return _distinct_pairs(left, right) - agreeing.size, _disagreeing(halves, least, key)


def _as_key(rule: AnyRule) -> tuple[list[Literal], Sequence[Comparison]]:
    """The body, and the equalities that it calls for. `y != z -> false` calls for one too."""
    if len(rule.heads) == 1 and not rule.head.atoms and not rule.head.exists:
        return list(rule.body), rule.head.equalities
    tests = [one for one in rule.body if isinstance(one, Comparison) and one.operator == "!="]
    tests = [one for one in tests if all(isinstance(term, Variable) for term in one.terms)]
    if not rule.heads and len(tests) == 1:
        return [one for one in rule.body if one is not tests[0]], tests
    return list(rule.body), ()


def _numbered(halves: Halves, tables: Sequence[Table], key: Sequence[Term]) -> tuple[Table, Table]:
    """Each half's rows as two numbers: that of the meeting, and that of its share of the key, in the key's order."""
    numbered = []
    for half, table in zip((halves.left, halves.right), tables, strict=True):
        columns: dict[Term, Array] = dict(zip((*halves.meeting, *half.ends), table.columns, strict=True))
        # Both halves have the same meetings, and so the same numbers for them.
        meetings = row_numbers(table.columns[: len(halves.meeting)])
        numbered.append(Table([meetings, row_numbers([columns[term] for term in key if term in columns])]))
    return numbered[0], numbered[1]


def _ranks(rows: Table) -> Array:
    """For each row, how many at its meeting are less."""
    meetings, members = rows.columns
    order = np.lexsort((members, meetings))
    ranks = np.empty(rows.size, np.int64)
    ranks[order] = np.arange(rows.size) - meetings[order].searchsorted(meetings[order])
    return ranks


def _disagreeing(halves: Halves, tables: Sequence[Table], key: Sequence[Term]) -> Table:
    left, right = halves.left.ends, halves.right.ends
    goals = [Goal([table], (*halves.meeting, *ends)) for table, ends in zip(tables, (left, right), strict=True)]
    pairs = solve(goals, tuple(key), step=_STEP)
    values = dict(zip(key, pairs.columns, strict=True))
    return pairs.where(np.any([values[y] != values[z] for y, z in zip(left, right, strict=True)], axis=0))


def _distinct_pairs(left: Table, right: Table) -> int:
    """The number of pairs of a left and a right member that share a meeting, however many they share.

    A member's hubs are its largest meetings. Members with the same hubs are of one class, and the partners that
    they have there are counted once for the class. Only their partners at other meetings are listed.
    """
    meetings, members = left.columns
    sizes = np.bincount(right.columns[0])[meetings]
    largest = np.zeros(members.max() + 1, np.int64)
    np.maximum.at(largest, members, sizes)
    is_hub = sizes * sizes >= largest[members]
    classes = _classes(left.where(is_hub))
    partners = Goal([right], ("meeting", "partner"))
    hubs = Goal([Table.of([classes[members[is_hub]], meetings[is_hub]])], ("class", "meeting"))
    at_hubs = solve([hubs, partners], ("class", "partner"), step=_STEP)
    total = int(np.bincount(at_hubs.columns[0])[classes].sum())
    if is_hub.all():
        return total
    others = Table([classes[members], meetings, members]).where(~is_hub)
    is_new = absent(Goal([at_hubs], ("class", "partner")), ("class", "partner"))
    goals = [Goal([others], ("class", "meeting", "member")), partners]
    return total + solve(goals, ("member", "partner"), [is_new], _STEP).size


def _classes(rows: Table) -> Array:
    """For each member, a number that it shares with those that have the same meetings."""
    meetings: dict[int, list[int]] = defaultdict(list)
    for meeting, member in rows.rows():
        meetings[member].append(meeting)
    numbers: dict[frozenset[int], int] = {}
    classes = []
    for member in range(len(meetings)):
        classes.append(numbers.setdefault(frozenset(meetings[member]), len(numbers)))
    return np.array(classes, np.int32)
