"""How the values of a Soufflé program come in and go out."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from relsim_logic.base.errors import InputError, notify
from relsim_logic.language.dialect import MachineType
from relsim_logic.language.functions import Texts, Undefined
from relsim_logic.language.printing import number_text
from relsim_logic.language.syntax.souffle import numbers, records
from relsim_logic.language.syntax.souffle.directives import TextFile
from relsim_logic.language.syntax.souffle.kinds import (
    FLOAT,
    INTEGERS,
    NUMBER,
    NUMERIC,
    PRIMITIVES,
    SYMBOL,
    UNSIGNED,
    Kinds,
)

_ANY_DECIMAL = re.compile(r"[-+]?[0-9]{1,1000}(\.[0-9]{1,1000})?([eE][-+]?[0-9]{1,3})?")
_MACHINE_TYPES: dict[str, MachineType] = {SYMBOL: "text", NUMBER: "int32", UNSIGNED: "uint32", FLOAT: "float32"}


@dataclass(frozen=True)
class Souffle:
    kinds: Kinds
    outputs: Sequence[TextFile]
    stored_as: Mapping[str, str]  # where the given rows of a relation go, if not into the relation itself
    computes: bool
    asks_for_magic_sets: bool

    finds_own_files = False  # they are listed in `Program.inputs`, so that they can be read as columns

    def read(self, data: Path | None, folder: Path | None) -> Mapping[str, Sequence[Texts]]:
        return {}

    def given_into(self, relation: str) -> str:
        return self.stored_as.get(relation, relation)

    def machine_type(self, relation: str, column: int) -> MachineType | None:
        return _MACHINE_TYPES.get(self.kind(relation, column))

    def kind(self, relation: str, column: int) -> str:
        columns = self.kinds.columns.get(relation, ())
        return columns[column] if column < len(columns) else SYMBOL

    def canonical(self, relation: str, column: int, text: str) -> str:
        kind = self.kind(relation, column)
        try:
            if kind in NUMERIC:
                return _number(text, kind)
            return text if kind == SYMBOL else records.canonical(text, kind, self.kinds)
        except Undefined as fault:
            # Soufflé refuses `7.0`, and integers of over 32 bits. Where nothing is computed, they can do no harm.
            if kind in INTEGERS and not self.computes and _ANY_DECIMAL.fullmatch(text):
                return number_text(text)
            raise InputError(f"{fault}, and column {column + 1} of {relation} is declared as {kind}") from None

    def shown(self, relation: str, column: int, text: str) -> str:
        return text if self.kind(relation, column) in PRIMITIVES else records.shown(text)

    def _own_files(self, relation: str) -> list[TextFile]:
        return [one for one in self.outputs if one.relation == relation and not one.has_no_layout]

    def has_plain_file(self, relation: str) -> bool:
        own = [Path(one.file).name for one in self._own_files(relation)]
        is_asked = any(one.relation == relation and one.has_no_layout for one in self.outputs)
        return not own or (is_asked and f"{relation}.csv" not in own)

    def has_own_file(self, relation: str) -> bool:
        return bool(self._own_files(relation))

    def write(self, folder: Path, relations: Mapping[str, Sequence[Texts]]) -> None:
        for name, rows in relations.items():
            for file in self._own_files(name):
                base = Path(file.file).name
                if base != file.file:
                    notify(f"{file.file} is written as {base}, since -o writes into one folder")
                if (folder / base).exists():
                    raise InputError(f"two .output lines write {base}", "give one of them another filename")
                with open(folder / base, "w", encoding="utf-8", newline="") as stream:
                    if file.header:
                        stream.write(file.delimiter.join(one for one, _ in self.kinds.relations[name].fields) + "\n")
                    stream.writelines(self._line(file, row) for row in rows)

    def _line(self, file: TextFile, row: Texts) -> str:
        cells = [self._cell(file, column, text) for column, text in enumerate(row)]
        return (file.delimiter.join(cells) if cells else "()") + "\n"

    def _cell(self, file: TextFile, column: int, text: str) -> str:
        kind = self.kind(file.relation, column)
        if not file.is_quoted or kind in NUMERIC:
            return self.shown(file.relation, column, text)
        if kind != SYMBOL:
            raise InputError(f"writing the records of {file.relation} with rfc4180=true is not supported")
        return '"' + text.replace('"', '\\""') + '"'


def _number(text: str, kind: str) -> str:
    canonical, length = numbers.read_number(text, kind, with_prefixes=kind == UNSIGNED)
    if length < len(text):
        raise Undefined(f"'{text[:40]}' is not a number of this type")
    return canonical
