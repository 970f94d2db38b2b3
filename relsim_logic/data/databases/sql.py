"""The pieces of SQL that all three databases spell alike. Every name goes through `quoted`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from relsim_logic.base.errors import InputError
from relsim_logic.data.store import Declared, Reference


def quoted(name: str) -> str:
    if not name or "\0" in name:
        raise InputError(f"{name!r} cannot be a name in a database")
    return '"' + name.replace('"', '""') + '"'


def quoted_list(names: Iterable[str]) -> str:
    return ", ".join(map(quoted, names))


def as_declared(names: Sequence[str], known: Iterable[str]) -> tuple[str, ...]:
    """The names as the catalogue spells them, or none if one is not there. Only ASCII letters fold, as in bytes."""
    by_folded = {name.encode().lower(): name for name in known}
    found = tuple(by_folded.get(name.encode().lower(), "") for name in names)
    return found if all(found) else ()


def primary_key(declared: Declared) -> tuple[str, ...] | None:
    """The first key, unless it may hold a null."""
    if declared.keys and not declared.allows_null_in(declared.keys[0]):
        return declared.keys[0]
    return None


def key_clause(key: tuple[str, ...], declared: Declared) -> str:
    return f"{'PRIMARY KEY' if key == primary_key(declared) else 'UNIQUE'} ({quoted_list(key)})"


def reference_clause(reference: Reference) -> str:
    target = f"{quoted(reference.table)} ({quoted_list(reference.to_columns)})"
    return f"FOREIGN KEY ({quoted_list(reference.columns)}) REFERENCES {target}"


def create_table(name: str, types: Mapping[str, str], declared: Declared) -> str:
    """`types` has the SQL type of each column, which the caller has made sure is nothing more than a type."""
    parts = []
    for column, sql_type in types.items():
        definition = f"{quoted(column)} {sql_type}".rstrip()
        parts.append(f"{definition} NOT NULL" if column in declared.required else definition)
    parts += [key_clause(key, declared) for key in declared.keys]
    parts += map(reference_clause, declared.references)
    return f"CREATE TABLE {quoted(name)} (\n  " + ",\n  ".join(parts) + "\n)"
