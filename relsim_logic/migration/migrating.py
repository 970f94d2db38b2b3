"""`migrate`: changing a database in place, in one transaction."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from relsim_logic.base import addresses
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.base.files import FilePath
from relsim_logic.data.databases import duck, postgres, sqlite
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.language.syntax.runnable import admit_mapping
from relsim_logic.mappings.verification import inverse_of, target_verdict
from relsim_logic.migration import steps
from relsim_logic.migration.backend import Backend
from relsim_logic.migration.duck import DuckBackend
from relsim_logic.migration.postgres import PostgresBackend
from relsim_logic.migration.script import steps_of
from relsim_logic.migration.sqlite import SQLiteBackend


@dataclass(frozen=True)
class Migration:
    """The rows of each declared table `before` and `after`, which is empty for a dry run, and the SQL.

    `script` is the whole transaction, and `statements` are those within it. Its checks fail as statements do.
    """

    before: dict[str, int]
    after: dict[str, int]
    statements: tuple[str, ...] = field(repr=False)
    script: str = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {"before": self.before, "after": self.after, "statements": list(self.statements)}


def migrate(
    mapping: Mapping,
    database: FilePath,
    *,
    dry_run: bool = False,
    undo: bool = False,
    drop_objects: Collection[str] = (),
) -> Migration:
    """Change a SQLite or DuckDB file, or the PostgreSQL database at an address, by a mapping that is proved lossless.

    It is committed only if the way back gives every old row again. `undo` runs the inverse in the same way, and
    `dry_run` only makes the script. `drop_objects` names the indexes, views and the like that may be given up.
    """
    admit_mapping(mapping)
    for schema in (mapping.source, mapping.target):
        if others := [*schema.labels, *schema.fact_types]:
            cause = f"a database holds only tables, but the schema {schema.name} declares {listed(others)}"
            raise InputError(cause, "`relsim apply` moves data between tables and graphs")
    inverse = inverse_of(mapping)
    forth, back = (inverse, mapping) if undo else (mapping, inverse)
    checks_target = undo or not target_verdict(mapping)
    wanted = [drop_objects] if isinstance(drop_objects, str) else drop_objects
    with _opened(database, forth.source, writable=not dry_run) as backend:
        planned = steps_of(forth, back, backend, wanted, checks_target, must_be_undoable=not undo)
        others = [name for name in backend.catalogue.tables if not forth.source.table(name)]
        if others and not mapping.passes_others:
            notify(f"the schema {forth.source.name} does not declare these tables, which stay: {listed(others)}")
        before, after = _sizes(forth.source, backend), {}
        if not dry_run:
            steps.run(planned, backend.database, backend.dialect)
            after = _sizes(forth.target, backend)
    statements = []
    for step in planned:
        statements += [step] if isinstance(step, str) else backend.failing(step)
    script = "".join(map(_terminated, (*backend.opening, *statements, "COMMIT")))
    return Migration(before, after, tuple(statements), script)


def _terminated(statement: str) -> str:
    """A statement from the catalogue may end in a comment."""
    return statement + ("\n;\n" if "--" in statement.rpartition("\n")[2] else ";\n")


def _sizes(schema: Schema, backend: Backend) -> dict[str, int]:
    counting = "SELECT count(*) FROM _table"
    queries = {table.owner: backend.sql(counting, table=backend.table(table.owner)) for table in schema.tables}
    return {name: backend.database.rows(query)[0][0] for name, query in queries.items()}


@contextmanager
def _opened(place: FilePath, source: Schema, writable: bool) -> Iterator[Backend]:
    """If it is `writable`, other writers are locked out."""
    name = addresses.shown(place)
    if addresses.is_address(place):
        with postgres.connect(str(place), writable) as server:
            yield PostgresBackend(server, [table.owner for table in source.tables], writable)
        return
    if addresses.is_other_address(place) or not Path(place).is_file():
        raise InputError(f"{name}: there is no such file", "give a SQLite or DuckDB file, or a postgresql:// address")
    if _is_sqlite(Path(place)):
        with sqlite.connect(Path(place), name, writable) as file:
            yield SQLiteBackend(file)
        return
    with open(place, "rb") as stream:
        if not re.match(rb"(?s).{8}DUCK", stream.read(12)):
            raise InputError(f"{name} is neither a SQLite nor a DuckDB file", "`relsim apply` restructures other data")
    with duck.connect(Path(place), name, writable, alone=writable) as database:
        yield DuckBackend(database)


def _is_sqlite(path: Path) -> bool:
    """SQLite is asked, since closing the file here would release the locks of this process's other connections."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode != sqlite3.SQLITE_NOTADB
    return True
