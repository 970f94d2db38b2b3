"""The files of a clingo program. clingo has none, so each relation gets a CSV file of terms as clingo prints them."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from relsim_logic.base import files, limits
from relsim_logic.base.errors import InputError, notify
from relsim_logic.language.functions import Texts
from relsim_logic.language.syntax.clingo import symbols

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".facts": "\t"}
_MOST_BYTES = 1 << 30


def _stem(relation: str) -> str:
    return relation.replace("/", ".")


@dataclass(frozen=True)
class Clingo:
    arities: Mapping[str, int]

    def read(self, data: Path | None, folder: Path | None) -> Mapping[str, Sequence[Texts]]:
        if data is None:
            return {}
        by_stem = {_stem(relation): relation for relation in self.arities}
        relations: dict[str, list[Texts]] = {}
        with files.naming_failures(data, "read"):
            paths = sorted(path for path in data.iterdir() if not path.name.startswith("."))
        for path in paths:
            if path.suffix in _DELIMITERS and path.stem in by_stem:
                relations.setdefault(by_stem[path.stem], []).extend(_rows(path, self.arities[by_stem[path.stem]]))
            elif path.suffix in _DELIMITERS or path.name.partition(".")[0] in by_stem:
                notify(
                    f"{path} was not read: it is not the .csv, .tsv or .facts file of one of the program's relations"
                )
        return relations

    def canonical(self, relation: str, column: int, text: str) -> str:
        return symbols.from_user(text)

    def shown(self, relation: str, column: int, text: str) -> str:
        return text

    def write(self, folder: Path, relations: Mapping[str, Sequence[Texts]]) -> None:
        for relation, rows in relations.items():
            with open(folder / f"{_stem(relation)}.csv", "w", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows(row or ("()",) for row in rows)


def _rows(path: Path, arity: int) -> list[Texts]:
    lines = io.StringIO(files.read_text(path, min(_MOST_BYTES, limits.memory_budget()), "relation"))
    records = csv.reader(lines, delimiter=_DELIMITERS[path.suffix], strict=True)
    value, rows = cache(symbols.from_user), []
    try:
        for cells in filter(None, records):
            row = () if not arity and cells == ["()"] else tuple(map(value, cells))
            if len(row) != arity:
                raise csv.Error(f"found {len(row)} columns, and {path.stem} has {arity} arguments")
            rows.append(row)
    except csv.Error as error:
        raise InputError(f"{path}, line {records.line_num}: {error}") from None
    return rows
