"""Parsers whose LALR tables are built once, and then kept as JSON beside the package's bytecode.

Building one takes longer than a quick command's own work. Lark's cache is a pickle, and we load none,
so the tables go through a private method of lark's. If a later lark lacks it, every parser is built anew.
"""

from __future__ import annotations

import hashlib
import json
import os
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

import lark
from lark import Lark
from lark.grammar import Rule
from lark.lexer import TerminalDef


def parser_of(grammar: str, start: str) -> Lark:
    """The file's name is a digest of all that the tables depend on, so none can be out of date."""
    file = _folder() / f"lalr-{_digest(f'{lark.__version__} {start} {grammar}'.encode())}.json"
    # Whatever keeps the tables from being read or kept, they can still be built.
    with suppress(Exception):
        return _loaded(file)
    parser = Lark(grammar, parser="lalr", start=start, maybe_placeholders=False)
    with suppress(Exception):
        _store(parser, file)
    return parser


def _folder() -> Path:
    return Path(cache_from_source(__file__)).parent


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _loaded(file: Path) -> Lark:
    digest, content = file.read_bytes().split(b"\n", 1)
    if digest.decode() != _digest(content):
        raise ValueError(f"{file} is damaged")
    data, memo = json.loads(content, object_hook=_with_numbers_as_keys)
    parser: Lark = Lark._load_from_dict(data, memo)
    return parser


def _with_numbers_as_keys(entries: dict[str, Any]) -> dict[Any, Any]:
    """JSON spells the numbers of states and rules as text."""
    return {int(key) if key.isdigit() else key: value for key, value in entries.items()}


def _store(parser: Lark, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    content = json.dumps(parser.memo_serialize([TerminalDef, Rule]), separators=(",", ":")).encode()
    unfinished = file.with_suffix(f".{os.urandom(8).hex()}")  # threads and containers can share a process id
    try:
        unfinished.write_bytes(_digest(content).encode() + b"\n" + content)
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)
