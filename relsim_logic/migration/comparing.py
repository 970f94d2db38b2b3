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
