"""What a schema declares beside its labels and types: tables, properties, keys and anonymous ids."""

from __future__ import annotations

from dataclasses import dataclass

from relsim_logic.language.patterns import Printable


@dataclass(frozen=True)
class Columns(Printable):
    """The columns of a table, or the properties of a type or a label. The `optional` ones may be null or absent."""

    owner: str
    names: tuple[str, ...]
    optional: frozenset[str] = frozenset()

    @property
    def required(self) -> list[str]:
        return [name for name in self.names if name not in self.optional]


@dataclass(frozen=True)
class Key(Printable):
    """No two rows, nodes or edges of the owner agree on these. An edge also has `source` and `target`."""

    owner: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Dependency(Printable):
    """Rows that agree on `left` agree on `right`."""

    owner: str
    left: tuple[str, ...]
    right: tuple[str, ...]


@dataclass(frozen=True)
class Foreign(Printable):
    """Unless one of them is null, a row's `columns` stand in a row of `table` too."""

    owner: str
    columns: tuple[str, ...]
    table: str
    to_columns: tuple[str, ...]


@dataclass(frozen=True)
class Anonymous(Printable):
    """The ids of a type's nodes, or the values of a table's column, mean nothing."""

    owner: str
    column: str | None = None


Shorthand = Key | Dependency | Foreign
