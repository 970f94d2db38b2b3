"""The relations that a program derived, as users get them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, files
from relsim_logic.base.errors import InputError, notify, plural
from relsim_logic.data.delimited import write_delimited
from relsim_logic.data.values import blank_for_null
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.language.dialect import Dialect
from relsim_logic.language.functions import Texts
from relsim_logic.logic.core import stored


class Model:
    """The result of `run`. Values are text, or None for a table's null. An invented one starts with `_:`.

    A relation that `run` was not asked to show is derived when it is first read, under the limits of that moment.
    """

    def __init__(
        self,
        _database: Database,
        _arities: Mapping[str, int],
        _queries: Sequence[str],
        _declared: Sequence[str],
        _derive: Callable[[Iterable[str] | None], None],
        _dialect: Dialect | None,
    ) -> None:
        self._database, self._arities, self._queries, self._declared = _database, _arities, _queries, _declared
        self._derive, self._dialect = _derive, _dialect

    @property
    def sizes(self) -> dict[str, int]:
        """The number of rows of each relation."""
        self._derive(None)
        return {name: sum(run.size for run in self._runs(name, certain=False)) for name in sorted(self._arities)}

    @property
    def answers(self) -> dict[str, int]:
        """For each query, the number of its rows without invented values."""
        self._derive(self._queries)
        return {name: sum(run.size for run in self._runs(name, certain=True)) for name in sorted(self._queries)}

    def _runs(self, name: str, certain: bool) -> Sequence[Table]:
        runs, values = self._database.runs(stored(name, self._arities[name])), self._database.values
        if not certain or not values.inventions or not self._arities[name]:
            return runs
        return [run.where(~np.any([values.is_invented(column) for column in run.columns], axis=0)) for run in runs]

    def to_arrow(self, name: str, *, certain: bool = False) -> pa.Table:
        """A relation's rows in order. `certain`, which a declared query implies, leaves out invented values."""
        table = self._canonical(name, certain)
        if self._dialect is None or not table.columns:
            return table
        columns = [_shown(self._dialect, name, at, column) for at, column in enumerate(table.columns)]
        return pa.table(columns, table.column_names)

    def _canonical(self, name: str, certain: bool) -> pa.Table:
        self._derive([name])
        # Other engines give an output relation whole.
        runs = self._runs(name, certain or (name in self._declared and self._dialect is None))
        rows = Table.union([*runs] or [Table.from_rows([], self._arities[name])])
        if not rows.columns:
            return arrays.table_without_columns(rows.size)
        texts, (ranks,) = arrays.encode([self._database.values.texts()])
        if (null := self._database.values.find(None)) is not None:  # it comes last
            ranks[null] = len(texts)
            texts = pa.concat_arrays([texts, pa.nulls(1, texts.type)])
        columns = [ranks[column] for column in rows.columns]
        order = np.argsort(arrays.pack(*columns)) if len(columns) == 2 else np.lexsort(columns[::-1])
        return pa.table({f"c{at}": arrays.take(texts, column[order]) for at, column in enumerate(columns, 1)})

    def rows(self, name: str, *, certain: bool = False) -> list[tuple[str, ...]]:
        """What `to_arrow` gives, as tuples."""
        return _tuples(self.to_arrow(name, certain=certain))

    def write(self, folder: files.FilePath, names: Iterable[str] | None = None) -> None:
        """Write a headerless `NAME.csv` for each of these relations, or else for each query.

        Nemo's exports, and Soufflé's `.output` lines with options, get the files that their engine would write.
        """
        if str(folder) == "-":
            hint = "name a folder, or print a relation with --show NAME"
            raise InputError("a folder of relations cannot go to standard output, which '-' stands for", hint)
        names = list(dict.fromkeys(names or self._queries))
        self._derive(names)
        with files.atomic_folder(folder, {f"{name}.csv": "relation" for name in names}) as temporary:
            for name in names:
                if self._dialect is None or self._dialect.has_plain_file(name):
                    _write_plain(temporary, name, self.to_arrow(name))
            if self._dialect is not None:
                own = filter(self._dialect.has_own_file, names)
                self._dialect.write(temporary, {name: _tuples(self._canonical(name, certain=False)) for name in own})

    def to_dict(self, show: Iterable[str] = ()) -> dict[str, Any]:
        rows = {name: list(map(list, self.rows(name))) for name in show}
        return {"sizes": self.sizes, "answers": self.answers, "rows": rows}

    def __repr__(self) -> str:
        """It counts what has been derived so far, since printing must not start an evaluation."""
        facts = sum(run.size for name in self._arities for run in self._runs(name, certain=False))
        return f"<Model: {facts:,} facts in {len(self._arities):,} relations>"


def _write_plain(folder: Path, name: str, table: pa.Table) -> None:
    if set(name) & set("/\\\0") or name.startswith("."):
        raise InputError(f"the relation '{name}' cannot be a file's name", "derive it under a plain name")
    with open(folder / f"{name}.csv", "wb") as file:
        if table.columns:
            texts = _without_nulls(name, table)
            write_delimited(file, None, [texts], ",")
            if not np.any([arrays.lengths(column) for column in texts.columns], axis=0).all():
                notify(f"{name}.csv has a row of empty texts, which is passed over when the file is read as data")
        else:
            file.write(b"()\n" * len(table))


def _tuples(table: pa.Table) -> list[Texts]:
    if not table.columns:
        return [()] * len(table)
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def _shown(dialect: Dialect, name: str, position: int, column: pa.ChunkedArray) -> pa.Array:
    if column.null_count:  # of a table that the program does not name, whose values are as they were given
        return arrays.whole(column)
    distinct, (codes,) = arrays.encode([column])
    return arrays.take(arrays.texts(dialect.shown(name, position, text) for text in distinct.to_pylist()), codes)


def _without_nulls(name: str, table: pa.Table) -> pa.Table:
    if nulls := sum(column.null_count for column in table.columns):
        notify(f"{name}.csv has empty text for {plural(nulls, 'null')}")
    return pa.table([blank_for_null(column) for column in table.columns], table.column_names)
