"""What a program in another engine's language brings with it, besides its rules."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, Protocol

from relsim_logic.language.functions import Texts

MachineType = Literal["text", "int32", "uint32", "float32"]


class Dialect(Protocol):
    """Rules work on each value's one *canonical* text. Columns count from 0."""

    @property
    def finds_own_files(self) -> bool:
        """Does `read` give the input? If not, the files are listed in `Program.inputs`."""

    @property
    def asks_for_magic_sets(self) -> bool:
        """Does the program ask its engine to derive only what its outputs need?"""

    def given_into(self, relation: str) -> str:
        """The relation that takes the rows which are given for this one."""

    def machine_type(self, relation: str, column: int) -> MachineType | None:
        """The declared type. Any `text` is canonical, as is an integer in range and in its shortest spelling."""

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
