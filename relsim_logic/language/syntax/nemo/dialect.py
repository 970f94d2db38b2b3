"""Where a Nemo program's rows come from, and where they go."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from relsim_logic.language.functions import Texts
from relsim_logic.language.patterns import Atom
from relsim_logic.language.syntax.nemo import facts, values
from relsim_logic.language.syntax.nemo.exports import export
from relsim_logic.language.syntax.nemo.imports import imported
from relsim_logic.language.syntax.nemo.transfers import Transfer, default_file


@dataclass(frozen=True)
class Nemo:
    imports: tuple[Transfer, ...]
    exports: tuple[Transfer, ...]
    base: str
    prefixes: Mapping[str, str]

    finds_own_files = True
    asks_for_magic_sets = False

    def given_into(self, relation: str) -> str:
        return relation

    def machine_type(self, relation: str, column: int) -> None:
        return None

    def parse_fact(self, text: str) -> Atom:
        return facts.parse_fact(text, self.base, self.prefixes)

    def atom_text(self, atom: Atom) -> str:
        return facts.atom_text(atom, self.base)

    def read(self, data: Path | None, folder: Path | None) -> Mapping[str, Sequence[Texts]]:
        folders = [data] if data else [folder or Path(), Path()]
        relations: dict[str, list[Texts]] = {}
        blanks = count(1)
        for transfer in self.imports:
            # Unlike a Path, this keeps a file named `-` from meaning standard input.
            paths = [os.path.join(one, transfer.file) for one in folders]
            path = next(filter(os.path.exists, paths), paths[0])
            relations.setdefault(transfer.relation, []).extend(imported(transfer, path, blanks))
        return relations

    def canonical(self, relation: str, column: int, text: str) -> str:
        return values.from_user(text)

    def shown(self, relation: str, column: int, text: str) -> str:
        return values.shown(text)

    def has_plain_file(self, relation: str) -> bool:
        return False

    def has_own_file(self, relation: str) -> bool:
        return True

    def write(self, folder: Path, relations: Mapping[str, Sequence[Texts]]) -> None:
        for relation, rows in relations.items():
            transfers = [one for one in self.exports if one.relation == relation]
            for transfer in transfers or [Transfer(relation, "csv", default_file(relation, "csv"))]:
                export(transfer, rows, folder)
