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
from relsim_logic.language.patterns import Atom, Const
from relsim_logic.language.syntax.clingo import symbols
from relsim_logic.language.syntax.clingo.pools import unpooled
from relsim_logic.language.syntax.clingo.terms import Terms
from relsim_logic.language.syntax.source import Source

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".facts": "\t"}
_MOST_BYTES = 1 << 30


def _stem(relation: str) -> str:
    return relation.replace("/", ".")


@dataclass(frozen=True)
class Clingo:
    arities: Mapping[str, int]

    finds_own_files = True
    asks_for_magic_sets = False

    def given_into(self, relation: str) -> str:
        return relation

    def machine_type(self, relation: str, column: int) -> None:
        return None

    def parse_fact(self, text: str) -> Atom:
        source = Source(text.strip().removesuffix(".") + " .", "fact")
        nodes = [one for node in source.parse("clingo", "file").children for one in unpooled(source, node)]
        is_alone = len(nodes) == 1 and nodes[0].data == "rule" and len(nodes[0].children) == 1
        term = Terms(source, {}).term(nodes[0].children[0], []) if is_alone else None
        found = symbols.as_compound(term.value) if isinstance(term, Const) else None
        if found is None or not found.name.strip("-"):
            raise InputError(f"{text} is not one fact, with a value in each place", "write it like path(a, b)")
        with_arity = f"{found.name}/{len(found.arguments)}"
        return Atom(with_arity if with_arity in self.arities else found.name, tuple(map(Const, found.arguments)))

    def atom_text(self, atom: Atom) -> str:
        name = atom.relation.partition("/")[0]
        terms = [one.value if isinstance(one, Const) else str(one) for one in atom.terms]
        return f"{name}({', '.join(terms)})" if terms else name

    def read(self, data: Path | None, folder: Path | None) -> Mapping[str, Sequence[Texts]]:
        if data is None:
            return {}
        by_stem = {_stem(relation): relation for relation in self.arities}
        relations: dict[str, list[Texts]] = {}
        with files.naming_failures(data, "read"):
            paths = sorted(path for path in data.iterdir() if not path.name.startswith("."))
        for path in paths:
            if path.suffix in _DELIMITERS and path.stem in by_stem:
                relation = by_stem[path.stem]
                relations.setdefault(relation, []).extend(_rows(path, self.arities[relation]))
            elif path.suffix in _DELIMITERS or path.name.partition(".")[0] in by_stem:
                cause = "it is not the .csv, .tsv or .facts file of one of the program's relations"
                notify(f"{path} was not read: {cause}")
        return relations

    def canonical(self, relation: str, column: int, text: str) -> str:
        return symbols.from_user(text)

    def shown(self, relation: str, column: int, text: str) -> str:
        return text

    def has_plain_file(self, relation: str) -> bool:
        return False

    def has_own_file(self, relation: str) -> bool:
        return True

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
