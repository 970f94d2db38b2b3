"""Comparing rows exactly, and with their repeats, which `EXCEPT` does not."""

from __future__ import annotations

from collections.abc import Mapping

from relsim_logic.data.databases.sql import quoted
from relsim_logic.migration.backend import Backend, ColumnType


def differences(backend: Backend, types: Mapping[str, ColumnType], old: str, new: str, only_lost: bool = False) -> str:
    """A query for the rows that two sources have unequally often. Both have the columns of `types`."""
    condition = "min(sides.lost) > 0" if only_lost else "sum(sides.lost) <> 0"
    return _groups(backend, types, old, new, condition, is_lost="sum(sides.lost) > 0")


def differences_from_set(backend: Backend, types: Mapping[str, ColumnType], old: str, new: str) -> str:
    """As `differences`, where a row that repeats in `new` counts once."""
    condition = "min(sides.lost) > 0 OR count(*) + sum(sides.lost) <> 2"  # that sum is twice the old rows
    return _groups(backend, types, old, new, condition, is_lost="max(sides.lost) > 0")


def _groups(backend: Backend, types: Mapping[str, ColumnType], old: str, new: str, condition: str, is_lost: str) -> str:
    values: list[str] = []
    shown = []
    for name, kind in types.items():
        shown.append(f"v{len(values)} AS {quoted(name)}")
        values += backend.exact(quoted(name), kind)
    selected = ", ".join(f"{value} AS v{at}" for at, value in enumerate(values))
    both = f"SELECT {selected}, 1 AS lost FROM {old} AS one UNION ALL SELECT {selected}, -1 FROM {new} AS other"
    groups = ", ".join(f"sides.v{at}" for at in range(len(values)))
    change = f"""CASE WHEN {is_lost} THEN 'lost' ELSE 'gained' END AS "(row)\""""
    return f"SELECT {', '.join(shown)}, {change} FROM ({both}) AS sides GROUP BY {groups} HAVING {condition}"


def screen_by_key(backend: Backend, types: Mapping[str, ColumnType], key: str, old: str, new: str) -> str:
    """A query that has a row wherever `differences_from_set` has one. It joins by one column, and groups nothing.

    Each new row has to be the old one with its key, and as many keys have to be met as there are old rows.
    """
    same, tests = "IS" if backend.dialect == "sqlite" else "IS NOT DISTINCT FROM", []
    for name, kind in types.items():
        sides = (backend.exact(f"{side}.{quoted(name)}", kind) for side in ("one", "other"))
        tests += [f"({left}) {same} ({right})" for left, right in zip(*sides, strict=True)]
    # The + takes away SQLite's affinity, under which it could not index the old rows.
    own, theirs = f"one.{quoted(key)}", f"+other.{quoted(key)}"
    odd = f"count(CASE WHEN {own} IS NULL OR NOT ({' AND '.join(tests)}) THEN 1 END)"
    joined = f"{new} AS other LEFT JOIN {old} AS one ON {own} = {theirs}"
    counts = f"SELECT {odd} AS odd, count(DISTINCT {own}) AS met FROM {joined}"
    return f"SELECT 1 FROM ({counts}) AS counts WHERE odd > 0 OR met <> (SELECT count(*) FROM {old})"
