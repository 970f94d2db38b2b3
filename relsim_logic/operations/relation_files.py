"""The files that hold a program's relations: a folder with one for each, or those that its `.input` lines name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.data import streams
from relsim_logic.data.delimited import read_delimited, read_unquoted
from relsim_logic.data.headers import ROWS
from relsim_logic.data.sheets import Sheet, sheet_of
from relsim_logic.language.rules import Input

_SEPARATORS = {"csv": ",;\t|", "tsv": "\t", "txt": "\t,;|", "facts": "\t"}


def sheet_of_texts(name: str, rows: Sequence[Sequence[str]], width: int) -> Sheet:
    if not width:
        return Sheet(arrays.table_without_columns(len(rows)), name)
    return sheet_of(name, [str(at) for at in range(width)], rows)


def read_input(source: Input, folders: list[Path], arity: int) -> Sheet:
    """From the first folder that has the file. `NAME.csv` may stand in for `NAME.facts`."""
    from relsim_logic.language.syntax.souffle.directives import TextFile
    from relsim_logic.operations.facts_files import read_facts

    names = [source.file]
    if source.file == f"{source.relation}.facts":
        names.append(f"{source.relation}.csv")
    paths = [folder / name for name in names for folder in folders]
    path = next((path for path in paths if path.exists()), paths[0])
    if path.name != Path(source.file).name:
        return _of_file(path, arity)
    if not isinstance(source, TextFile):
        return read_unquoted(streams.read_bytes(path), str(path), source.delimiter, source.header)
    if source.may_be_missing and not path.exists():
        notify(f"there is no file {path}; no output needs {source.relation}, so it is taken as empty")
        return sheet_of_texts(source.relation, [], arity)
    return read_facts(streams.read_bytes(path), str(path), source)


def read_folder(folder: Path, arities: Mapping[str, int]) -> dict[str, Sheet]:
    by_case = {name.casefold(): name for name in arities}
    sheets: dict[str, Sheet] = {}
    for file in sorted(folder.iterdir()):
        stem, extension, _ = streams.split_name(file)
        if extension not in _SEPARATORS or file.name.startswith("."):
            continue
        name = stem if stem in arities else by_case.get(stem.casefold())
        if name is None:
            notify(f"{file} was not read: the program has no relation {stem}; {did_you_mean(stem, arities)}")
        elif name in sheets:
            raise InputError(f"both {sheets[name].name} and {file} could hold {name}", "remove one")
        else:
            sheets[name] = _of_file(file, arities[name])
            _refuse_title(sheets[name])
    return sheets


def _refuse_title(sheet: Sheet) -> None:
    """A value may be empty, so a first row with one cell can be told from a title only by the other rows."""
    if sheet.table.num_columns < 2 or len(sheet.table) < 2:
        return
    has_more_cells = np.any([arrays.lengths(column) for column in sheet.table.columns[1:]], axis=0)
    first_full_row = has_more_cells.argmax()
    if first_full_row > 0 and has_more_cells[first_full_row:].all():
        cause = "this looks like a title, but a relation's file has only rows"
        raise sheet.error(0, cause, "remove it, or move it down")


def _of_file(path: Path, arity: int) -> Sheet:
    data, extension = streams.read_bytes(path), streams.split_name(path)[1]
    if extension == "facts":
        return read_unquoted(data, str(path), "\t", False)
    separators = _SEPARATORS[extension]
    if arity > 1:
        for separator in separators:
            with suppress(InputError):
                sheet = read_delimited(data, str(path), ROWS, separator)
                if sheet.table.num_columns == arity:
                    return sheet
    return read_delimited(data, str(path), ROWS, separators[0])
