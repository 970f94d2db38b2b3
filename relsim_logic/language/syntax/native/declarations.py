"""Parse trees of a schema's tables, properties, keys and anonymous ids."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from lark import Token

from relsim_logic.base.errors import did_you_mean
from relsim_logic.language.declarations import Anonymous, Columns, Dependency, Foreign, Key, Shorthand
from relsim_logic.language.rules import Schema
from relsim_logic.language.syntax.native.expressions import Expressions
from relsim_logic.language.syntax.source import Node


class Declarations:
    def __init__(self, expressions: Expressions, schema: Schema) -> None:
        self._name, self._error, self.schema = expressions.name, expressions.source.error, schema

    def read(self, lines: list[Node]) -> Schema:
        """The schema with what these lines of its block declare, in whatever order they stand."""

        def of_kind(*kinds: str) -> list[Node]:
            return [line for line in lines if line.data in kinds]

        def entries(kind: str) -> list[Node]:
            return [entry for line in of_kind(kind) for entry in line.children]

        for entry in entries("tables"):
            self.schema = replace(self.schema, tables=(*self.schema.tables, self._table(entry)))
        for entry in entries("properties"):
            self.schema = replace(self.schema, properties=(*self.schema.properties, self._properties(entry)))
        shorthands = tuple(dict.fromkeys(map(self.shorthand, of_kind("key", "dependency", "foreign"))))
        anonymous = tuple(dict.fromkeys(map(self._anonymous, entries("anonymous"))))
        return replace(self.schema, shorthands=shorthands, anonymous=anonymous, open=bool(of_kind("open")))

    def _columns(self, entry: Node) -> Columns:
        owner, *columns = entry.children
        names = [self._name(column.children[0]) for column in columns]
        for at, name in enumerate(names):
            if name in names[:at]:
                raise self._error(columns[at], f"{name} stands twice in {owner}")
        optional = (name for name, column in zip(names, columns, strict=True) if len(column.children) > 1)
        return Columns(self._name(owner), tuple(names), frozenset(optional))

    def _table(self, entry: Node) -> Columns:
        table = self._columns(entry)
        if self.schema.table(table.owner) or table.owner in self.schema.labels + self.schema.types:
            raise self._error(entry, f"{table.owner} is already a table, a label or a type of this schema")
        if not table.names:
            raise self._error(entry, "a table needs a column")
        return table

    def _properties(self, entry: Node) -> Columns:
        declared, schema = self._columns(entry), self.schema
        if declared.owner in schema.labels and declared.owner in schema.types:
            raise self._error(entry, f"{declared.owner} is both a label and a type", "rename one to give it properties")
        if schema.table(declared.owner):
            cause = f"{declared.owner} is a table, which has no properties"
            raise self._error(entry, cause, "list them as its columns")
        if declared.owner not in schema.labels:
            self._require_type(entry.children[0], schema.labels)
        if any(one.owner == declared.owner for one in schema.properties):
            raise self._error(entry, f"the properties of {declared.owner} are declared twice")
        return declared

    def _require_type(self, token: Token, labels: Collection[str]) -> None:
        name, types = self._name(token), self.schema.types
        if types and name not in types:
            cause = f"schema {self.schema.name} declares no {'type or label' if labels else 'type'} '{name}'"
            raise self._error(token, cause, did_you_mean(name, [*types, *labels]))

    def _known_table(self, token: Token) -> Columns:
        name, tables = self._name(token), [table.owner for table in self.schema.tables]
        if table := self.schema.table(name):
            return table
        hint = did_you_mean(name, tables)
        if name in self.schema.types:
            example = f"{name}(x), {name}(y), x.a = y.a, x.b = v, y.b = w -> v = w"
            hint = f"{name} is a type; declare its `properties`, and write a `key` or a rule such as: {example}"
        raise self._error(token, f"schema {self.schema.name} declares no table '{name}'", hint)

    def _known_columns(self, tokens: list[Token], owner: str, names: Collection[str]) -> tuple[str, ...]:
        for token in tokens:
            if (name := self._name(token)) not in names:
                raise self._error(token, f"{owner} has no column or property '{name}'", did_you_mean(name, names))
        found = tuple(map(self._name, tokens))
        if len(set(found)) < len(found):
            raise self._error(tokens[0], "a column stands twice in this list")
        return found

    def shorthand(self, line: Node) -> Shorthand:
        token, first, *rest = line.children
        owner = self._name(token)
        if line.data == "key" and (owner in self.schema.labels or self.schema.properties_of(owner)):
            ends = ("source", "target") if owner in self.schema.labels else ()
            return Key(owner, self._known_columns(first.children, owner, self.schema.properties_of(owner) + ends))
        table = self._known_table(token)
        columns = self._known_columns(first.children, owner, table.names)
        if line.data == "key":
            return Key(owner, columns)
        if line.data == "dependency":
            return Dependency(owner, columns, self._known_columns(rest[0].children, owner, table.names))
        parent = self._known_table(rest[0])
        to_columns = self._known_columns(rest[1].children, parent.owner, parent.names)
        if len(columns) != len(to_columns):
            raise self._error(line, "the two sides of a foreign key need the same number of columns")
        return Foreign(owner, columns, parent.owner, to_columns)

    def _anonymous(self, line: Node) -> Anonymous:
        token, *column = line.children
        if column:
            table = self._known_table(token)
            return Anonymous(table.owner, *self._known_columns(column, table.owner, table.names))
        name = self._name(token)
        if name in self.schema.labels and name not in self.schema.types:
            raise self._error(token, "the identity of an edge is always anonymous", "leave this line out")
        if declared := self.schema.table(name):
            hint = f"name the column, as in: {Anonymous(declared.owner, declared.names[0])}"
            raise self._error(token, f"{declared.owner} is a table, and only a column of one can be anonymous", hint)
        self._require_type(token, ())
        return Anonymous(name)
