"""The matches of a rule's body among a user's tables, as the FROM and WHERE of a query."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

from sqlglot import exp

from relsim_logic.base.errors import InputError, did_you_mean
from relsim_logic.base.names import unused_name
from relsim_logic.export.table_texts import DIALECTS, text_of
from relsim_logic.export.table_types import Types, type_named
from relsim_logic.export.table_values import Tests, Value, all_of, constant, negated
from relsim_logic.language.declarations import Columns
from relsim_logic.language.rules import Schema
from relsim_logic.logic.core import INVENTED, Atom, Constant, Head, Invention, Kind, Literal, Term, parts_of

Tables = Mapping[str, exp.Table]


def name_of(name: str) -> exp.Identifier:
    if not name or "\0" in name:
        raise InputError(f"{name!r} cannot be a name in a database")
    return exp.to_identifier(name, quoted=True)


def named(tree: exp.Expr, name: str) -> exp.Expr:
    return exp.Alias(this=tree.copy(), alias=name_of(name))


def column_of(table: str, name: str) -> exp.Column:
    return exp.Column(this=name_of(name), table=name_of(table))


def subquery(query: exp.Query, alias: str) -> exp.Subquery:
    return exp.Subquery(this=query, alias=exp.TableAlias(this=name_of(alias)))


class Source:
    """The tables of a schema, as one database stores them."""

    def __init__(self, schema: Schema, dialect: str, tables: Tables | None = None, types: Types | None = None) -> None:
        if dialect not in DIALECTS:
            raise InputError(f"there is no dialect called '{dialect}'", did_you_mean(dialect, DIALECTS))
        self.schema, self.dialect, self.tests = schema, dialect, Tests(dialect)
        self._tables, self._types = tables or {}, types or {}
        taken = {table.owner.lower() for table in schema.tables} | {one.name.lower() for one in self._tables.values()}
        self.aliases: Iterator[str] = (f"t{number}" for number in count(1) if f"t{number}" not in taken)

    def declared(self, name: str) -> Columns:
        table = self.schema.table(name)
        assert table
        return table

    def stored(self, name: str, alias: str) -> exp.Table:
        table = self._tables[name].copy() if name in self._tables else exp.Table(this=name_of(name))
        table.set("alias", exp.TableAlias(this=name_of(alias)))
        return table

    def value(self, table: str, column: str, alias: str) -> Value:
        kind = type_named(self._types.get(table, {}).get(column, ""), self.dialect)
        return Value(column_of(alias, column), kind, column in self.declared(table).optional, (table, column))


class Reading:
    """One use of a table. The texts that tests ask for become further columns, so each is written out once."""

    def __init__(self, source: Source, table: str) -> None:
        self._source, self._table, self.alias = source, source.declared(table), next(source.aliases)
        self._texts: dict[str, exp.Expr] = {}
        self.values = [self._value(name) for name in self._table.names]

    def _value(self, column: str) -> Value:
        plain = self._source.value(self._table.owner, column, self.alias)
        return replace(plain, stored_text=partial(self._text, plain))

    def _text(self, value: Value) -> exp.Expr:
        column = value.sql.name
        name = unused_name(f"text{self._table.names.index(column) + 1}", {one.lower() for one in self._table.names})
        if column not in self._texts:
            self._texts[column] = named(text_of(value.sql, value.type.family, self._source.dialect), name)
        return column_of(self.alias, name)

    def relation(self, ahead: list[exp.CTE] | None) -> exp.Expr:
        """What stands after FROM. SQLite indexes a computed column for a join only if it is stored `ahead`."""
        table = self._source.stored(self._table.owner, self.alias)
        if not self._texts:
            return table
        query = exp.select(*(value.sql.copy() for value in self.values), *self._texts.values()).from_(table, copy=False)
        if ahead is None or self._source.dialect != "sqlite":
            return subquery(query, self.alias)
        ahead.append(exp.CTE(this=query, alias=exp.TableAlias(this=name_of(self.alias)), materialized=True))
        return exp.Table(this=name_of(self.alias))


class Matches:
    """Build every expression over its values first, and `select` last: only then are the tables' texts known."""

    def __init__(self, source: Source, body: Sequence[Literal], outer: Matches | None = None) -> None:
        self.source, self._tests, self._outer = source, source.tests, outer
        self.readings: list[Reading] = []
        self.places: dict[Term, list[Value]] = {}
        self.conditions: list[exp.Expr] = []
        self._ahead: list[exp.CTE] = outer._ahead if outer else []
        atoms, negations, comparisons = parts_of(body)
        for atom in atoms:
            if atom.predicate is not INVENTED:
                self._read(atom)
        for atom in atoms:
            if atom.predicate is INVENTED:
                self.conditions.append(self._tests.is_invented(self.value(atom.terms[0])))
        for one in comparisons:
            left, right = map(self.value, one.terms)
            if one.is_numeric:
                self.conditions.append(self._tests.ordered(one.operator, left, right))
            else:
                self.conditions.append(self._tests.different(left, right))
        for atom in negations:
            if atom.predicate is INVENTED:
                self.conditions.append(negated(self._tests.is_invented(self.value(atom.terms[0]))))
            else:
                self.exclude(Head((atom,)))

    def first_row(self) -> list[exp.Expr]:
        """The columns of the first table that is read, under their own names."""
        values = self.readings[0].values if self.readings else []
        return [named(value.sql, value.sql.name) for value in values]

    def _read(self, atom: Atom) -> None:
        self.readings.append(Reading(self.source, atom.predicate.name))
        for term, value in zip(atom.terms, self.readings[-1].values, strict=True):
            if isinstance(term, Constant) or term in self.places or (self._outer and term in self._outer.places):
                self.conditions.append(self._tests.equal(value, self.value(term)))
            self.places.setdefault(term, []).append(value)

    def value(self, term: Term) -> Value:
        if isinstance(term, Constant):
            return constant(term)
        places = self._outer.places if self._outer and term in self._outer.places else self.places
        return min(places[term], key=lambda value: value.may_be_null)

    def filler(self, term: Term, table: str, column: str) -> Value:
        """Of the columns that a variable joins, `apply` takes the value from the one that is named most alike."""

        def unlikeness(value: Value) -> tuple[bool, bool]:
            own_table, own_column = value.origin or (table, column)
            return own_column != column, own_table != table

        return constant(term) if isinstance(term, Constant) else min(self.places[term], key=unlikeness)

    def invent(self, exists: Sequence[Invention]) -> None:
        for one in exists:
            assert one.function
            arguments, is_spelled = list(map(self.value, one.arguments)), one.function.kind is Kind.SPELLED
            self.places[one.variable] = [self._tests.invented(one.function.name, arguments, is_spelled)]

    def exclude(self, head: Head) -> None:
        """Keep only the matches of which the head does not hold."""
        holds = []
        for one in head.equalities:
            holds.append(self._tests.equal(self.value(one.left), self.value(one.right), definite=True))
        if head.atoms:
            holds.append(exp.Exists(this=Matches(self.source, head.atoms, self).select([exp.Literal.number(1)])))
        self.conditions.append(negated(all_of(holds) if len(holds) != 1 else holds[0]))

    def select(self, columns: Sequence[exp.Expr], *also: exp.Expr) -> exp.Select:
        query = exp.Select(expressions=[column.copy() for column in columns])
        ahead = self._ahead if self._outer or len(self.readings) > 1 else None
        relations = [reading.relation(ahead) for reading in self.readings]
        if relations:
            query.set("from_", exp.From(this=relations[0]))
            # SQLite would take CROSS JOIN, which sqlglot prints for a comma, as an order not to plan the join.
            query.set("joins", [exp.Join(this=one, on=exp.true()) for one in relations[1:]])
        if self.conditions or also:
            query.set("where", exp.Where(this=all_of([*self.conditions, *also])))
        if self._outer or not self._ahead:
            return query
        query.set("with_", exp.With(expressions=self._ahead))
        alias = next(self.source.aliases)  # a branch of a UNION cannot start with WITH
        shown = [named(column_of(alias, column.alias), column.alias) for column in columns]
        return exp.select(*shown).from_(subquery(query, alias), copy=False)
