"""Fitting the library's hints to the command at hand, so that each can be followed as it is printed.

The library does not know the user's files. It writes a command between backticks, with RULES, PROGRAM,
GRAPH and DATA in their place.
"""

from __future__ import annotations

import re
import shlex
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from relsim_logic.base import addresses
from relsim_logic.base.errors import RelsimError
from relsim_logic.cli.options import Reading

_READING = [field.name for field in fields(Reading)]
_COMMAND = re.compile(r"(`relsim [a-z]+)((?: (?:RULES|PROGRAM|GRAPH|DATA)\b)+)")
_LAST_ALTERNATIVE = re.compile(r"(?: \([^()`]*\)|(?:, or|\. Or) [^,;`]*)$")
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]*)")


@contextmanager
def fitted_to(options: Mapping[str, Any]) -> Iterator[None]:
    """Fit the hints of errors and notices to a command that was called with these options."""
    show = warnings.showwarning

    def show_fitted(message: Warning | str, *rest: Any, **named: Any) -> None:
        show(_fitted(str(message), options), *rest, **named)

    warnings.showwarning = show_fitted
    try:
        yield
    except RelsimError as error:
        error.hint = _fitted(_without_foreign_alternative(error.hint, options), options)
        raise
    finally:
        warnings.showwarning = show


def _lacking(text: str, options: Collection[str]) -> list[str]:
    names = (flag.replace("-", "_") for flag in _FLAG.findall(text))
    return [name for name in names if name not in options]


def _without_foreign_alternative(hint: str, options: Collection[str]) -> str:
    """Several commands share a hint, whose last way out may be a flag that only some of them have."""
    last = _LAST_ALTERNATIVE.search(hint)
    return hint[: last.start()] if last and _lacking(last[0], options) else hint


def _fitted(text: str, options: Mapping[str, Any]) -> str:
    runs_a_program = "program" in options and "rules" not in options  # such a command has no flags for reading
    if runs_a_program and any(name in _READING for name in _lacking(text, options)):
        text += "; give that to `relsim convert DATA -o OUT/`, and use its result here"

    def filled(command: re.Match[str]) -> str:
        words = [word for placeholder in command[2].split() for word in _arguments(placeholder, options)]
        return f"{command[1]} {shlex.join(words)}"

    return _COMMAND.sub(filled, text)


def _arguments(placeholder: str, options: Mapping[str, Any]) -> list[str]:
    if placeholder in ("RULES", "PROGRAM"):
        path = options.get("rules") or options.get("program")
        return [path if isinstance(path, str) else placeholder]
    paths = [options.get("graph"), options.get("data"), *options.get("data_and_fact", ())[:-1]]
    if path := next(filter(None, paths), None):
        return [addresses.shown(path), *_reading_flags(options)]
    return [placeholder] if placeholder == "GRAPH" else []


def _reading_flags(options: Mapping[str, Any]) -> Iterator[str]:
    """The hinted command has to read the graph as this one did."""
    for name in _READING:
        flag, given = "--" + name.replace("_", "-"), options.get(name)
        if given is True:
            yield flag
        elif given:
            values = [given] if isinstance(given, str) else given
            for value in values:
                yield from (flag, value)
