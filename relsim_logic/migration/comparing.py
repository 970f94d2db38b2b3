"""Comparing rows exactly, and with their repeats, which `EXCEPT` does not."""

from __future__ import annotations

from collections.abc import Mapping

from sqlglot import exp

from relsim_logic.export.table_matches import named
from relsim_logic.migration.backend import Backend, ColumnType
from relsim_logic.migration.trees import column

ColumnTypes = Mapping[str, ColumnType]
Rows = str | exp.Expr  # the name of a temporary table, a table, or a query


def differences(backend: Backend, types: ColumnTypes, old: Rows, new: Rows, only_lost: bool = False) -> exp.Expr:
    """A query for the rows that two sources have unequally often. Both have the columns of `types`."""
    condition = "min(sides.lost) > 0" if only_lost else "sum(sides.lost) <> 0"
    return _groups(backend, types, old, new, condition, is_lost="sum(sides.lost) > 0")


def differences_from_set(backend: Backend, types: ColumnTypes, old: Rows, new: Rows) -> exp.Expr:
    """As `differences`, where a row that repeats in `new` counts once."""
    condition = "min(sides.lost) > 0 OR count(*) + sum(sides.lost) <> 2"  # that sum is twice the old rows
    return _groups(backend, types, old, new, condition, is_lost="max(sides.lost) > 0")


def _groups(backend: Backend, types: ColumnTypes, old: Rows, new: Rows, condition: str, is_lost: str) -> exp.Expr:
    """Equal rows form a group, in which `lost` is 1 for each old row and -1 for each new one."""
    values: list[exp.Expr] = []
    shown = []
    for name, kind in types.items():
        shown.append(named(column(f"v{len(values)}", "sides"), name))
        values += backend.exact(column(name), kind)
    template = f"""
        SELECT _shown, CASE WHEN {is_lost} THEN 'lost' ELSE 'gained' END AS "(row)"
        FROM (SELECT _values, 1 AS lost FROM _old AS one UNION ALL SELECT _values, -1 FROM _new AS other) AS sides
        GROUP BY _groups HAVING {condition}"""
    selected = [named(value, f"v{at}") for at, value in enumerate(values)]
    groups = [column(f"v{at}", "sides") for at in range(len(values))]
    return backend.tree(template, shown=shown, values=selected, old=old, new=new, groups=groups)


def screen_by_key(backend: Backend, types: ColumnTypes, key: str, old: Rows, new: Rows) -> exp.Expr:
    """A query that has a row wherever `differences_from_set` has one. It joins by one column, and groups nothing.

    Each new row has to be the old one with its key, and as many keys have to be met as there are old rows.
    """
    same = "(_x) IS (_y)" if backend.dialect == "sqlite" else "(_x) IS NOT DISTINCT FROM (_y)"
    tests = []
    for name, kind in types.items():
        sides = (backend.exact(column(name, side), kind) for side in ("one", "other"))
        tests += [backend.tree(same, x=left, y=right) for left, right in zip(*sides, strict=True)]
    template = """
        SELECT 1 FROM (
          SELECT count(CASE WHEN _own IS NULL OR NOT (_same) THEN 1 END) AS odd, count(DISTINCT _own) AS met
          FROM _new AS other LEFT JOIN _old AS one ON _own = _theirs
        ) AS counts WHERE odd > 0 OR met <> (SELECT count(*) FROM _old)"""
    # Under an affinity, SQLite could not index the old rows.
    own, theirs = column(key, "one"), backend.without_affinity(column(key, "other"))
    return backend.tree(template, own=own, theirs=theirs, same=exp.and_(*tests), old=old, new=new)
