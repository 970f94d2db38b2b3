"""What a program in another engine's language brings with it, besides its rules."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol

from relsim_logic.language.functions import Texts


class Dialect(Protocol):
    """Rules work on each value's one *canonical* text. Columns count from 0."""

    def read(self, data: Path | None, folder: Path | None) -> Mapping[str, Sequence[Texts]]:
        """The canonical rows of the input relations, given the data's folder and the program's."""

    def canonical(self, relation: str, column: int, text: str) -> str:
        """The canonical text of a value as a user gives it."""

    def shown(self, relation: str, column: int, text: str) -> str:
        """A canonical text as users see it."""

    def has_plain_file(self, relation: str) -> bool:
        """Is the relation written as ours are, as `NAME.csv` with commas?"""

    def has_own_file(self, relation: str) -> bool:
        """Does `write` make a file of the relation?"""

    def write(self, folder: Path, relations: Mapping[str, Sequence[Texts]]) -> None:
        """Write these relations' canonical rows into a folder, as the dialect's own engine would."""
