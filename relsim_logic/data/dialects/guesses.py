"""Rows with no header are a source, a label and a target. Where their values speak against that, we refuse."""

from __future__ import annotations

from collections.abc import Sequence

from relsim_logic.base.errors import InputError, listed
from relsim_logic.data.dialects.sample import are_numbers
from relsim_logic.data.headers import AS_A_TABLE
from relsim_logic.data.sheets import Sheet

_PLACES, _ROWS_AT_A_PLACE = 20, 500
_FEW_LABELS = 20


def require_triples(sheet: Sheet) -> None:
    columns = _sampled(sheet)
    if len(columns) < 3 or not columns[0]:
        return
    if any(any(column) for column in columns[3:]):
        raise refusal(sheet, f"has {len(columns)} columns and no header that we know")
    first, second, third = columns[:3]
    if _are_numbers_below_the_top(third) and _are_ids(first, second, third):
        raise refusal(sheet, "has no header that we know, numbers in its third column, and ids in its second")
    if all(cell == "{}" for cell in third):
        raise refusal(sheet, "has no header, and NetworkX's {} for an edge's attributes in its third column")
    if _ends_come_first(set(first), set(second), set(third)):
        raise refusal(sheet, "has no header that we know, and its second column holds the ids of its first")


def refusal(sheet: Sheet, reason: str, more_readings: Sequence[str] = ()) -> InputError:
    first = listed(sheet.first_row())
    readings = [
        *more_readings,
        "--columns 1,2 for a source and a target, with the rest as properties",
        "--columns 1,2 --id-spaces user,item for the same, where the two count their ids apart",
        "--columns 1,3,2 for a source, a target and a label",
        "--columns 1,2,3 for a source, a label and a target",
    ]
    hint = "\n  ".join(["say how to read it:", *readings, AS_A_TABLE])
    return InputError(f"{sheet.name} {reason}, so any reading would be a guess (it starts with {first})", hint)


def _sampled(sheet: Sheet) -> list[list[str]]:
    """Rows from all over the file, since it may be sorted."""
    step = max(_ROWS_AT_A_PLACE, len(sheet.table) // _PLACES)
    parts = [sheet.table.slice(start, _ROWS_AT_A_PLACE) for start in range(0, len(sheet.table), step)]
    return [[cell for part in parts for cell in part[name].to_pylist()] for name in sheet.table.column_names]


def _are_numbers_below_the_top(cells: list[str]) -> bool:
    """The first cell may be a title."""
    return are_numbers(cells[1:] or cells)


def _are_ids(first: list[str], second: list[str], third: list[str]) -> bool:
    """Is the second column full of ids, given that the third is of numbers?"""
    sources, middles, numbers = set(first), set(second), set(third)
    if _are_numbers_below_the_top(second):
        # Numbered labels are few beside the targets, and some of those are sources too.
        are_few = len(middles) == 1 or 2 * len(middles) <= len(numbers)
        return not (are_few and sources & numbers)
    if 5 * len(middles & sources) >= len(middles):  # a fifth of them are sources too
        return True
    if len(middles) > max(len(numbers), _FEW_LABELS):
        return True
    seldom_repeat = len(middles) > max(2, len(second) / 2)
    return seldom_repeat and not are_numbers(first[1:])


def _ends_come_first(first: set[str], second: set[str], third: set[str]) -> bool:
    """Half of the second column's values stand in the first too, and none of the third's."""
    shared = len(first & second)
    return shared > 1 and 2 * shared >= len(second) and not first & third
