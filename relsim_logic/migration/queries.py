"""The SQL of one direction of a mapping, over the tables that it reads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import replace

from sqlglot import exp

from relsim_logic.data.databases.database import Catalogue
from relsim_logic.export.table_matches import name_of
from relsim_logic.export.table_sql import obstacle_queries, origins, repeating_query, table_query, violation_queries
from relsim_logic.export.table_types import Family, Types, type_named
from relsim_logic.language.declarations import Dependency, Key
from relsim_logic.language.rules import Mapping
from relsim_logic.migration.backend import Backend, Work
from relsim_logic.migration.plan import is_only_copied, keys_of
from relsim_logic.migration.sampling import Sample
from relsim_logic.migration.steps import Check


class Queries:
    """`types` are those of the source's columns, as `column_types` names them."""

    def __init__(self, mapping: Mapping, backend: Backend, types: Types) -> None:
        self.mapping, self._dialect, self._types = mapping, backend.dialect, types
        names = [table.owner for table in mapping.source.tables]
        self._tables = {name: backend.table(name) for name in names}

    def reading(self, stand_ins: dict[str, str]) -> Queries:
        """The same queries, with a temporary table in the place of each of these tables."""
        other = copy(self)
        other._tables = self._tables | {name: exp.Table(this=name_of(one)) for name, one in stand_ins.items()}
        return other

    def rows(self, table: str) -> exp.Query:
        return table_query(self.mapping, table, self._dialect, self._tables, self._types)

    def repeating_rows(self, table: str) -> exp.Query:
        return repeating_query(self.mapping, table, self._dialect, self._tables, self._types)

    def integer_key(self, table: str) -> str | None:
        """A column of integers that is a key of the source's table by itself."""
        columns = [key[0] for key in keys_of(self.mapping.source, table) if len(key) == 1]
        families = {name: type_named(self._types[table][name], self._dialect).family for name in columns}
        return next((name for name in columns if families[name] is Family.INTEGER), None)

    def _is_enforced(self, key: Key, catalogue: Catalogue) -> bool:
        """The database's own key says as much, unless it lets nulls repeat, or tells 42 from "42"."""
        declared = catalogue.tables[key.owner].declared
        strict = {name for name in key.columns if name in declared.required and self._types[key.owner][name]}
        return any(strict.issuperset(own) for own in declared.keys)

    def constraints(
        self, lead: str, catalogue: Catalogue | None = None, samples: Sequence[Sample] = ()
    ) -> Iterator[Check]:
        """The keys and the `NOT NULL`s that the tables of the `catalogue` enforce are left out."""
        schema = self.mapping.source
        enforced: set[str] = set()
        dependencies = {schema.rule_of(one).title: one for one in schema.shorthands if isinstance(one, Dependency)}
        titles = Counter(one.title for one in schema.constraints)  # a written rule may have any title
        if catalogue:
            keys = [one for one in schema.shorthands if isinstance(one, Key) and self._is_enforced(one, catalogue)]
            schema = replace(schema, shorthands=tuple(one for one in schema.shorthands if one not in keys))
            enforced = self._enforced_not_nulls(catalogue)
        for text, query in violation_queries(schema, self._dialect, self._tables, self._types):
            failure = f"{lead} `{text}` of the schema {schema.name}"
            if dependency := dependencies.get(text):
                screen = self._screen(dependency, samples) if titles[text] == 1 else None
                yield Check(query, failure, telling=(*dependency.left, *dependency.right), screen=screen)
            elif text not in enforced or titles[text] > 1:
                yield Check(query, failure)

    def _enforced_not_nulls(self, catalogue: Catalogue) -> set[str]:
        return {
            f"{table.owner}.{name} is not null"
            for table in self.mapping.source.tables
            for name in table.required
            if name in catalogue.tables[table.owner].declared.required
        }

    def _screen(self, dependency: Dependency, samples: Sequence[Sample]) -> exp.Query | None:
        """A dependency among the deciding columns holds of a table if it does of its sample."""
        schema, columns = self.mapping.source, {*dependency.left, *dependency.right}
        title = schema.rule_of(dependency).title
        for sample in samples:
            if sample.change.old_name == dependency.owner and columns.issubset(sample.deciding):
                tables = self.reading({dependency.owner: sample.old_rows})._tables
                alone = replace(schema, shorthands=(dependency,), rules=())
                return dict(violation_queries(alone, self._dialect, tables, self._types))[title]
        return None

    def obstacles(self, lead: str = "the rules need") -> Iterator[Check]:
        for text, query in obstacle_queries(self.mapping, self._dialect, self._tables, self._types):
            yield Check(query, f"{lead} that {text}, which is not so")

    def may_be_cut(self, table: str, column: str) -> bool:
        """PostgreSQL's cast to `varchar(n)` cuts a longer text, which another column or an invented id may bring."""
        kinds = {self._types[owner][name] for owner, name in origins(self.mapping, table)[column]}
        is_bounded = any(kind.startswith("character varying(") for kind in kinds)
        return is_bounded and (len(kinds) > 1 or not is_only_copied(self.mapping, table, column))

    def types_after(self, works: Sequence[Work]) -> Types:
        """Those of the target's columns, which are not there yet to be asked."""
        found: dict[str, dict[str, str]] = {}
        for work in works:
            if work.change.new:
                table = work.change.new_name
                sources = origins(self.mapping, table)
                found[table] = {name: self._type_after(work, name, sources[name]) for name in sources}
        return found

    def _type_after(self, work: Work, name: str, sources: Collection[tuple[str, str]]) -> str:
        kinds = {self._types[owner][column] for owner, column in sources} or {"text"}
        # In SQLite, a constant need not be of the class of the other values, and "" stands for any.
        if self._dialect == "sqlite":
            is_known = len(kinds) == 1 and is_only_copied(self.mapping, work.change.new_name, name)
            return kinds.pop() if is_known else ""
        return kinds.pop() if sources and len(kinds) == 1 else work.types[name].name
