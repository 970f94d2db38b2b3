"""What a dialect is. Its module is imported only when an input may be of it."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from relsim_logic.data.listing import Folder
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.source import Source

TEXT = ("CSV", "TSV")


@dataclass(frozen=True)
class Dialect:
    """The module has `is_file` and `read_file` if there are `formats`, and `is_folder` and `read_folder` for `folders`.

    A reader gives finished sheets: edges with `source`, `label` and `target`, and nodes with `id` and perhaps `type`.
    """

    name: str  # as `--format` takes it, and `info` prints it
    module: str  # within this folder
    formats: tuple[str, ...] = ()  # of its single files, as the registry of formats names them
    folders: bool = False
    takes_columns: bool = False  # or else `--columns` means that the input is read as a plain one
    reads_nodes_file: bool = False  # the one in `Source.nodes` or `Folder.nodes`; or else it is read as a plain one
    allows_plain_edges: bool = False  # in its folder, beside its own files

    def is_file(self, source: Source) -> bool:
        return bool(self._loaded().is_file(source))

    def read_file(self, source: Source) -> Sheets:
        sheets: Sheets = self._loaded().read_file(source)
        return sheets

    def is_folder(self, folder: Folder) -> bool:
        return bool(self._loaded().is_folder(folder))

    def read_folder(self, folder: Folder) -> Sheets:
        sheets: Sheets = self._loaded().read_folder(folder)
        return sheets

    def _loaded(self) -> ModuleType:
        return import_module(f"relsim_logic.data.dialects.{self.module}")
