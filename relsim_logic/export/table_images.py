"""The rows that a mapping writes into one table: a branch for each atom of a head, and each row once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from sqlglot import exp

from relsim_logic.base.errors import Inexpressible
from relsim_logic.export.table_matches import Matches, Source, column_of, named, subquery
from relsim_logic.export.table_rules import writers
from relsim_logic.export.table_texts import binary, filled, text_of
from relsim_logic.export.table_types import TEXT, UNKNOWN, ColumnType, Family
from relsim_logic.export.table_values import Value, constant, is_integer, is_short_integer
from relsim_logic.language.declarations import Columns
from relsim_logic.language.patterns import is_number
from relsim_logic.logic.core import NULL, AnyRule


def union_all(queries: Sequence[exp.Query]) -> exp.Query:
    return reduce(lambda left, right: exp.Union(this=left, expression=right, distinct=False), queries)


class Image:
    def __init__(self, source: Source, rules: list[AnyRule], table: Columns) -> None:
        self._source, self._dialect, self._table = source, source.dialect, table
        self._branches: list[Matches] = []
        self.cast_constants: list[tuple[str, Value]] = []  # those of which only the database knows whether they fit
        rows = []
        for rule, atom in writers(rules, table.owner):
            matches = Matches(source, rule.body)
            matches.invent(rule.head.exists)
            self._branches.append(matches)
            places = zip(atom.terms, table.names, strict=True)
            rows.append([matches.filler(term, table.owner, name) for term, name in places])
        if not rows:
            self._branches.append(Matches(source, ()))
            self._branches[0].conditions.append(exp.false())
            rows.append([constant(NULL)] * len(table.names))
        self.fillers = dict(zip(table.names, zip(*rows, strict=True), strict=True))
        self._columns = [self._of_one_type(name, values) for name, values in self.fillers.items()]

    def _of_one_type(self, name: str, values: Sequence[Value]) -> tuple[ColumnType, list[exp.Expr]]:
        """A constant takes the type of the other values, or else that of the source's column of the same name."""
        models = [value for value in values if value.origin] or [value for value in values if not value.constant]
        model = models[0] if models else self._namesake(name)
        typed = [self._in_type_of(model, value) if model and value.constant else value for value in values]
        kind = model.type if model else TEXT
        misfits = [value for value in typed if not value.type.is_like(kind)]
        if misfits and self._dialect == "sqlite":
            kind = UNKNOWN
        elif misfits and not models:
            kind, typed = TEXT, list(values)
        elif misfits:
            other = misfits[0]
            if kind != UNKNOWN or other.origin:
                cause = (
                    f"the column {self._table.owner}.{name} would have to hold both {model}, and {_described(other)}"
                )
                raise Inexpressible(cause, "a column of this database has one type")
            return TEXT, [self._source.tests.text(value) if value.origin else value.sql for value in values]
        if kind.family is Family.TEXT:
            return kind, [self._as_text(value) for value in typed]
        if kind == UNKNOWN and self._dialect == "sqlite" and len(values) > 1:
            # A function's result has no affinity, which would change the values of the other branches.
            return kind, [filled("COALESCE(x, NULL)", self._dialect, x=value.sql) for value in typed]
        return kind, [value.sql for value in typed]

    def _as_text(self, value: Value) -> exp.Expr:
        if value.constant == NULL:
            return exp.cast(value.sql, "text")  # DuckDB takes a bare null for an integer, which has no collation
        return binary(value.sql, self._dialect) if value.origin else value.sql

    def _namesake(self, name: str) -> Value | None:
        old = self._source.schema.table(self._table.owner)
        value = self._source.value(old.owner, name, "old") if old and name in old.names else None
        return value if value and value.type != UNKNOWN else None

    def _in_type_of(self, model: Value, value: Value) -> Value:
        """The constant in the model's type, or as it is if it is the text of no such value."""
        assert value.constant
        text, family, is_sqlite = value.constant.value, model.type.family, self._dialect == "sqlite"
        if family is Family.TEXT or (is_sqlite and value.constant.is_null):
            return replace(value, type=model.type)
        if not value.constant.is_null and not _may_fit(text, model.type):
            return value
        if is_sqlite:
            literal = _in_sqlite(text, family)
            return replace(value, sql=literal, type=model.type) if literal else value
        assert model.origin
        table, column = model.origin
        no_row = exp.select(column_of("old", column)).from_(self._source.stored(table, "old")).where(exp.false())
        typed = Value(exp.Subquery(this=no_row), model.type, True)
        if not value.constant.is_null:
            typed = Value(exp.Coalesce(this=typed.sql, expressions=[value.sql.copy()]), model.type, False)
            self.cast_constants.append((text, typed))
        return typed

    def with_repeats(self) -> exp.Query:
        """The same rows, perhaps several times, which saves a sort or a hash of them all."""
        has_echoes = self._dialect == "sqlite" and any(kind == UNKNOWN for kind, _ in self._columns)
        if has_echoes and len(self._branches) > 1:
            return self.query()
        return union_all(self._selects(self._table.names))

    def query(self) -> exp.Query:
        """Each row once."""
        kinds = [kind for kind, _ in self._columns]
        if all(kind.compares_exactly for kind in kinds):
            return self._distinct_rows(kinds)
        return self._grouped_rows(kinds)

    def _selects(self, names: Sequence[str], numbered: bool = False) -> list[exp.Select]:
        """A query for each branch, with these names for its columns. If `numbered`, `branch` says which it is."""
        selects = []
        for at, matches in enumerate(self._branches):
            cells = [named(trees[at], name) for (_, trees), name in zip(self._columns, names, strict=True)]
            if numbered:
                cells.append(named(exp.Literal.number(at), "branch"))
            selects.append(matches.select(cells))
        return selects

    def _distinct_rows(self, kinds: Sequence[ColumnType]) -> exp.Query:
        """Where SQL's own DISTINCT tells rows apart as the rules do."""
        names = self._table.names
        branches = self._selects(names)
        if len(branches) == 1:
            return branches[0].distinct(copy=False)
        rows = subquery(union_all(branches), "image")
        columns = [Value(column_of("image", name), kind, True) for name, kind in zip(names, kinds, strict=True)]
        keys = [named(self._source.tests.key(value), value.sql.name) for value in columns]
        return exp.select(*keys).from_(rows, copy=False).distinct(copy=False)

    def _grouped_rows(self, kinds: Sequence[ColumnType]) -> exp.Query:
        """Elsewhere: one row of each group whose exact keys agree."""
        names = self._table.names
        inner = [f"c{at + 1}" for at in range(len(names))]
        branches = self._selects(inner, numbered=True)
        rows = subquery(union_all(branches), "image")
        values = [Value(column_of("image", name), kind, True) for name, kind in zip(inner, kinds, strict=True)]
        if self._dialect == "sqlite" and len(branches) > 1 and UNKNOWN in kinds:
            rows = self._without_echoes(rows, values)
        query = exp.select(*(named(value.sql, name) for value, name in zip(values, names, strict=True)))
        keys = [key for value in values for key in self._exact_keys(value)]
        if self._dialect == "sqlite":
            return query.from_(rows, copy=False).group_by(*keys, copy=False)
        return query.from_(rows, copy=False).distinct(*keys, copy=False)

    def _exact_keys(self, value: Value) -> list[exp.Expr]:
        """These tell apart even 42 and "42", where one column can hold both."""
        family = value.type.family
        if self._dialect == "sqlite" and not value.type.compares_exactly:
            return [filled("TYPEOF(x)", self._dialect, x=value.sql), binary(value.sql, self._dialect)]
        if family is Family.FLOAT:
            return [value.sql.copy(), filled("CASE WHEN x = 0 THEN CAST(x AS TEXT) END", self._dialect, x=value.sql)]
        if family is Family.UNKNOWN:
            return [text_of(value.sql, Family.PRINTED, self._dialect)]
        is_union = self._dialect == "duckdb" and re.fullmatch(r"UNION\(.*\)", value.type.name, re.S)
        tags = [filled("UNION_TAG(x)", self._dialect, x=value.sql)] if is_union else []
        return [*tags, self._source.tests.key(value)]

    def _without_echoes(self, rows: exp.Subquery, values: Sequence[Value]) -> exp.Subquery:
        """A row goes if an earlier branch has given it, in whatever types."""
        branch = column_of("image", "branch")
        first = exp.Window(this=exp.Min(this=branch.copy()), partition_by=list(map(self._source.tests.key, values)))
        ranked = exp.select(exp.Star(), named(first, "first")).from_(rows, copy=False)
        kept = exp.select(exp.Star()).from_(subquery(ranked, "image"), copy=False)
        return subquery(kept.where(branch.eq(column_of("image", "first")), copy=False), "image")


def _described(value: Value) -> str:
    if value.origin:
        return str(value)
    return f"the text {value.sql.sql()}" if value.constant else "invented ids"


def _may_fit(text: str, kind: ColumnType) -> bool:
    match kind.family:
        case Family.INTEGER:
            return is_integer(text)
        case Family.BOOLEAN:
            return text in ("true", "false")
        case Family.DECIMAL:
            precision, scale = map(int, re.findall(r"\d+", kind.name))
            whole, _, fraction = text.lstrip("-").partition(".")
            return is_number(text) and len(fraction) <= scale and len(whole.lstrip("0")) <= precision - scale
        case Family.FLOAT:
            return is_number(text) and repr(float(text)).removesuffix(".0") == text
    return kind.family is not Family.OPAQUE


def _in_sqlite(text: str, family: Family) -> exp.Expr | None:
    if family is Family.INTEGER and is_short_integer(text):
        return exp.Literal.number(text)
    if family is Family.BOOLEAN:
        return exp.Literal.number(int(text == "true"))
    if family is Family.FLOAT:
        return exp.Literal.number(repr(float(text)))
    if family is Family.BYTES and re.fullmatch(r"\\x([0-9a-f]{2})*", text):
        return exp.HexString(this=text[2:])
    return None
