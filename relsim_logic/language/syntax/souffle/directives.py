"""The options of `.input` and `.output`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import PurePath

from relsim_logic.base.errors import notify
from relsim_logic.language.rules import Input
from relsim_logic.language.syntax.souffle.tree import Directive

_LAYOUT = {"filename", "delimiter", "headers", "rfc4180"}
_OPTIONS = {"IO", *_LAYOUT}


@dataclass(frozen=True)
class TextFile(Input):
    """A file of rows, to be read or written. `columns` are the positions in it of the relation's columns."""

    is_quoted: bool = False
    columns: tuple[int, ...] = ()
    keeps_empty_lines: bool = False
    may_be_missing: bool = False  # Soufflé does not read what no output needs
    has_no_layout: bool = False  # no option says how to write it, so it is written as our own relations are


def file_of(directive: Directive, arity: int) -> TextFile:
    options, is_input = directive.options, directive.kind == "input"
    channels = ("file",) if is_input else ("file", "stdout")
    for key, value in options.items():
        is_known = key in _OPTIONS or (key == "columns" and is_input)
        if is_known and (key != "IO" or value in channels):
            continue
        if is_input:
            raise directive.at.refusal(f"the .input option {key}={value}")
        plain = TextFile(directive.relation, f"{directive.relation}.csv", has_no_layout=True)
        notify(f"{directive.at.place}: the .output option {key}={value} is not supported, so -o writes {plain.file}")
        return plain
    is_quoted = options.get("rfc4180") == "true"
    delimiter = options.get("delimiter", "," if is_quoted else "\t").replace("\\t", "\t")
    if not delimiter or "\n" in delimiter or (is_quoted and '"' in delimiter):
        raise directive.at.error("a delimiter cannot be empty, or hold a line break or the quote of rfc4180")
    file = options.get("filename", directive.relation + (".facts" if is_input else ".csv"))
    if "\0" in file or not PurePath(file).name:
        raise directive.at.error("this filename names no file")
    header = options.get("headers") == "true"
    columns = _columns(directive, arity)
    has_no_layout = _LAYOUT.isdisjoint(options)
    return TextFile(directive.relation, file, delimiter, header, is_quoted, columns, has_no_layout=has_no_layout)


def _columns(directive: Directive, arity: int) -> tuple[int, ...]:
    text = directive.options.get("columns")
    if not text:
        return tuple(range(arity))
    columns = tuple(map(int, text.split(":"))) if re.fullmatch(r"[0-9]{1,4}(:[0-9]{1,4})*", text) else ()
    if len(set(columns)) != arity or len(columns) != arity:
        raise directive.at.error(f'columns must be {arity} different positions, written like "0:2"')
    return columns
