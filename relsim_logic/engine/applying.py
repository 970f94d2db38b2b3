"""Applying a function or a fold to the rows of a table."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array, spans
from relsim_logic.base.errors import LimitError
from relsim_logic.engine.integer_codes import FEW
from relsim_logic.engine.integers import calculated, result_count
from relsim_logic.engine.joins.table import row_keys
from relsim_logic.engine.values import Values
from relsim_logic.language.functions import Fold, Function, Texts, Undefined

_BLOCK_ROWS = 1 << 18
_ROWS_BETWEEN_CHECKS = 1 << 16
_BYTES_PER_RESULT = 400  # a text, its code and their entries in Python's dictionaries
_BYTES_PER_SPREAD_ROW = 40
_MANY_CHARACTERS = 1 << 28
_SPELLED_SHARE = 40  # of `max_facts`, for results that are made one by one


class Outcome(NamedTuple):
    """For each row of results, the row of arguments that gave it; and the rows whose arguments are a fault."""

    owners: Array
    results: list[Array]
    faulty: Array


NO_ROWS = np.empty(0, np.int64)


def applied(values: Values, function: Function, arguments: Sequence[Array], size: int, width: int) -> Outcome:
    """`width` is the number of results in a row."""
    if size <= FEW:
        return _one_by_one(values, function, arguments, size, width)
    if function.integer and size > _BLOCK_ROWS:
        return _in_blocks(values, function, arguments, size, width)
    quick, others = _on_integers(values, function, arguments, size, width)
    if not len(others):
        return quick
    slow = _once_for_each(values, function, [column[others] for column in arguments], len(others), width)
    results = [np.concatenate(pair) for pair in zip(quick.results, slow.results, strict=True)]
    return Outcome(np.concatenate([quick.owners, others[slow.owners]]), results, others[slow.faulty])


def _in_blocks(values: Values, function: Function, arguments: Sequence[Array], size: int, width: int) -> Outcome:
    """Arithmetic holds a dozen wide columns at a time, which must not grow with the table."""
    owners, results, faulty = [], [], []
    for start in range(0, size, _BLOCK_ROWS):
        deadline.check("computing")
        block = [column[start : start + _BLOCK_ROWS] for column in arguments]
        outcome = applied(values, function, block, min(_BLOCK_ROWS, size - start), width)
        owners.append(outcome.owners + start)
        results.append(outcome.results)
        faulty.append(outcome.faulty + start)
    columns = [np.concatenate(parts) for parts in zip(*results, strict=True)]
    return Outcome(np.concatenate(owners), columns, np.concatenate(faulty))


def _on_integers(
    values: Values, function: Function, arguments: Sequence[Array], size: int, width: int
) -> tuple[Outcome, Array]:
    """What whole columns give, and the rows that are left to the function itself."""
    if function.integer and width == result_count(function.integer):
        numbers = [values.integers(column) for column in arguments]
        if found := calculated(function.integer, [integers for integers, _ in numbers]):
            results, is_exact = found
            is_exact &= np.logical_and.reduce([are_integers for _, are_integers in numbers])
            if width:
                owners = np.flatnonzero(is_exact)
                codes = [values.integer_codes(results[owners])]
            else:  # a test, whose results say which rows pass
                owners, codes = np.flatnonzero(is_exact & results), []
            return Outcome(owners, codes, NO_ROWS), np.flatnonzero(~is_exact)
    return Outcome(NO_ROWS, [np.empty(0, np.int32)] * width, NO_ROWS), np.arange(size)


def _once_for_each(values: Values, function: Function, arguments: Sequence[Array], size: int, width: int) -> Outcome:
    firsts, groups = kinds_of_rows(arguments, size)
    outcome = _one_by_one(values, function, [column[firsts] for column in arguments], len(firsts), width)
    return spread(outcome, groups, len(firsts))


def kinds_of_rows(columns: Sequence[Array], size: int) -> tuple[Array, Array]:
    """One row of each kind, and the kind of each row. Kinds are numbered in the order of their codes."""
    firsts, groups = np.zeros(min(size, 1), np.int64), np.zeros(size, np.int64)
    for column in columns:
        _, firsts, groups = np.unique(row_keys([groups, column]), return_index=True, return_inverse=True)
    return firsts, groups


def spread(outcome: Outcome, groups: Array, kinds: int) -> Outcome:
    """The outcome for all rows, from that for one row of each kind."""
    counts = np.bincount(outcome.owners, minlength=kinds)
    starts, own_counts = np.cumsum(counts) - counts, counts[groups]
    _require_room(int(own_counts.sum()), limits.current().max_facts, _BYTES_PER_SPREAD_ROW)
    owners, positions = spans(starts[groups], own_counts)
    faulty = np.flatnonzero(np.isin(groups, outcome.faulty)) if len(outcome.faulty) else NO_ROWS
    return Outcome(owners, [column[positions] for column in outcome.results], faulty)


def _one_by_one(values: Values, function: Function, arguments: Sequence[Array], size: int, width: int) -> Outcome:
    owners: list[int] = []
    texts: list[str] = []
    faulty = []
    columns = [values.texts_of(column) for column in arguments]
    invented = _invented_texts(values, arguments, columns)
    skipped = _rows_with_null(values, arguments)
    characters = 0
    for owner, row in enumerate(zip(*columns, strict=True) if columns else [()] * size):
        if owner in skipped:  # a function has no result for null
            continue
        try:
            for result in _results_of(function, row, invented):
                if len(result) != width:
                    raise Undefined(f"it gives {len(result)} results, and the rule takes {width}")
                owners.append(owner)
                texts += result
                characters += sum(map(len, result))
                if len(owners) % _ROWS_BETWEEN_CHECKS == 0 or characters > _MANY_CHARACTERS:
                    most = size + limits.current().max_facts // _SPELLED_SHARE
                    _require_room(len(owners), most, _BYTES_PER_RESULT + 3 * characters // len(owners))
        except Undefined:
            faulty.append(owner)
    codes = values.codes(texts, invented)
    return Outcome(np.array(owners, np.int64), [codes[at::width] for at in range(width)], np.array(faulty, np.int64))


def _rows_with_null(values: Values, columns: Sequence[Array]) -> set[int]:
    null = values.find(None)
    if null is None:
        return set()
    return {at for column in columns for at in np.flatnonzero(column == null).tolist()}


def _results_of(function: Function, row: Texts, invented: Container[str]) -> Iterable[Texts]:
    if invented and not function.takes_invented and any(text in invented for text in row):
        raise Undefined("an invented value has no text or number to compute with")
    return function.apply(*row)


def cause_of_fault(values: Values, function: Function, row: Sequence[int]) -> str:
    """Why the function is undefined for a row that `applied` found faulty."""
    columns = [np.array([code], np.int32) for code in row]
    texts = [values.texts_of(column) for column in columns]
    try:
        for _ in _results_of(function, tuple(text for (text,) in texts), _invented_texts(values, columns, texts)):
            pass
    except Undefined as fault:
        return str(fault)
    return "the rule takes another number of results than the function gives"


def _invented_texts(values: Values, columns: Sequence[Array], texts: Sequence[Sequence[str]]) -> dict[str, int]:
    """A function may hand an invented value on, and its text must then lead back to it."""
    found = {}
    if values.inventions:
        for column, spelled in zip(columns, texts, strict=True):
            for at in np.flatnonzero(values.is_invented(column)).tolist():
                found[spelled[at]] = int(column[at])
    return found


def folded(values: Values, fold: Fold, columns: Sequence[Array], bounds: Array) -> tuple[Outcome, dict[int, str]]:
    """The fold of the rows between each two `bounds`, and the cause of each fault."""
    texts = [values.texts_of(column) for column in columns]
    rows: list[Texts] = list(zip(*texts, strict=True)) if texts else [()] * int(bounds[-1])
    owners, results, causes = [], [], {}
    for group, (start, stop) in enumerate(pairwise(bounds.tolist())):
        try:
            if (result := fold.apply(rows[start:stop])) is not None:
                owners.append(group)
                results.append(result)
        except Undefined as fault:
            causes[group] = f"{fault}, in {fold}"
    codes = values.codes(results, _invented_texts(values, columns, texts))
    return Outcome(np.array(owners, np.int64), [codes], np.array(list(causes), np.int64)), causes


def _require_room(rows: int, most: int, bytes_per_row: int) -> None:
    deadline.check("computing")
    if rows > most:
        raise LimitError(f"a function has given more than {most:,} results", "raise the limit with --max-facts")
    limits.require_memory(rows * bytes_per_row, "holding the results of a function")
