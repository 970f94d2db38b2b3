"""What can go wrong, and the exit status that each kind of fault gets."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from types import ModuleType

from relsim_logic.base.addresses import without_passwords

_EXCERPT_REACH = 60


@dataclass(frozen=True)
class Place:
    """A position in a user's text. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    text: str = field(repr=False, default="")

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"

    def excerpt(self) -> str:
        """The line, cut to a readable length, with a caret under the column."""
        lines = self.text.split("\n")
        line = lines[min(self.line, len(lines)) - 1].replace("\t", " ").rstrip("\r")
        start = max(0, self.column - 1 - _EXCERPT_REACH)
        shown = line[start : self.column + _EXCERPT_REACH]
        return f"  {shown}\n  {' ' * (self.column - 1 - start)}^"


class RelsimError(Exception):
    """The base of every error that the library raises on purpose."""

    exit_status = 2

    def __init__(self, cause: str, hint: str = "", place: Place | None = None) -> None:
        cause, hint = without_passwords(cause), without_passwords(hint)
        super().__init__(cause, hint, place)
        self.cause, self.hint, self.place = cause, hint, place

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.cause}", self.place.excerpt()] if self.place else [self.cause]
        if self.hint:
            lines.append(f"hint: {self.hint}")
        return "\n".join(lines)


class InputError(RelsimError):
    """A file, pattern, name or option cannot be used as it is given."""


class ViolationError(RelsimError):
    """The data or the mapping lacks a property that the job depends on."""

    exit_status = 1


class LimitError(RelsimError):
    """A budget ran out, or the answer cannot be expressed."""

    exit_status = 3


class OutOfBudget(LimitError):
    """A search has used up its steps or its time. With more, it might have found the answer."""


class Inexpressible(LimitError):
    """The answer exists, but the language that it is wanted in cannot say it. No limit would help."""


class InternalError(RelsimError):
    """A fault of our own, such as a proof that fails its replay. Nothing that the user did is wrong."""

    exit_status = 4

    def __init__(self, cause: str, hint: str = "", place: Place | None = None) -> None:
        report = "this is a fault in relsim; please report it, with the command and its input"
        super().__init__(cause, hint or report, place)


class Notice(UserWarning):
    """Something that the user should know about a job that went on."""


def notify(message: str) -> None:
    warnings.warn(without_passwords(message), Notice, stacklevel=3)


def without_notices() -> AbstractContextManager[object]:
    return warnings.catch_warnings(action="ignore", category=Notice)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A hint that names the closest known words, or else the first few."""
    import difflib

    words = sorted(known)
    by_folded = {candidate.casefold(): candidate for candidate in words}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=3)
    if close:
        return "did you mean " + " or ".join(f"'{by_folded[match]}'" for match in close) + "?"
    return f"there are: {listed(words)}" if words else "there are none"


def listed(words: Iterable[object], most: int = 12) -> str:
    texts = [str(word) for word in words]
    first = ", ".join(texts[:most])
    return f"{first} and {len(texts) - most} more" if len(texts) > most else first


def plural(count: int, noun: str) -> str:
    """A count with its noun: "1 node", "2,000 nodes"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def optional_module(name: str, extra: str) -> ModuleType:
    """Import a part that is installed with an extra, or say how to get it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"this needs {name.partition('.')[0]}, which is not installed",
            f"install the '{extra}' extra: pip install '.[{extra}]' in the project's folder",
        ) from error
