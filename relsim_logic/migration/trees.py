"""Statements as sqlglot's trees: a fixed template is parsed, and names and other trees take the place of its gaps.

What a catalogue gives as SQL, such as a type, a default or a trigger, is never parsed. sqlglot would print it in its
own way, and in SQLite even `INT PRIMARY KEY` as `INTEGER PRIMARY KEY`, which is another table.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import sqlglot
from sqlglot import exp

from relsim_logic.export.table_matches import name_of

Part = str | exp.Expr | Sequence[str | exp.Expr]  # a `str` is always a name
_GAP = "_"


def tree(template: str, dialect: str, **parts: Part) -> exp.Expr:
    """The gap `_table` takes the part `table`. A gap within a list may take a list."""
    root = exp.Paren(this=_parsed(template, dialect).copy())  # so that each node has a parent
    for gap in [node for node in root.find_all(exp.Identifier) if node.name.startswith(_GAP)]:
        part, place = parts[gap.name.removeprefix(_GAP)], gap.parent
        if isinstance(part, str):
            gap.replace(name_of(part))
        elif not isinstance(place, exp.Table | exp.Column):
            gap.replace(_nodes(part))
        elif isinstance(place, exp.Table) and isinstance(part, exp.Expr):
            source = exp.Subquery(this=part.copy()) if isinstance(part, exp.Query) else part.copy()
            source.set("alias", place.args.get("alias"))
            place.replace(source)
        else:
            place.replace(_nodes(part))
    filled: exp.Expr = root.this.pop()
    return filled


def _nodes(part: exp.Expr | Sequence[str | exp.Expr]) -> exp.Expr | list[exp.Expr]:
    if isinstance(part, exp.Expr):
        return part.copy()
    return [name_of(one) if isinstance(one, str) else one.copy() for one in part]


@cache
def _parsed(template: str, dialect: str) -> exp.Expr:
    return sqlglot.parse_one(template, dialect=dialect)


def column(name: str, table: str | None = None) -> exp.Column:
    return exp.Column(this=name_of(name), table=exp.to_identifier(table))


def verbatim(text: str) -> exp.Expr:
    return exp.Var(this=text)


def collated(value: exp.Expr, clause: str) -> exp.Expr:
    """`clause` is a column's own `COLLATE name`."""
    return exp.Collate(this=value.copy(), expression=verbatim(clause[len("COLLATE") :].lstrip()))


def cast(value: exp.Expr, type_name: str) -> exp.Expr:
    """The type stays as the catalogue spells it."""
    return exp.Cast(this=value.copy(), to=exp.DataType(this=exp.DataType.Type.USERDEFINED, kind=type_name))
