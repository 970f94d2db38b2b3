"""Standard output and standard error, as a command sees them."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stderr, redirect_stdout, suppress
from typing import Any

from relsim_logic.base.addresses import without_passwords
from relsim_logic.base.files import is_stream
from relsim_logic.base.outlets import Outlet


class _Channel(io.TextIOWrapper):
    def __init__(self, original: Any, name: str, tolerated: type[OSError]) -> None:
        outlet: Any = Outlet(original and original.buffer, name)
        super().__init__(outlet, encoding="utf-8", errors="backslashreplace", write_through=True)
        self.original, self._tolerated = original, tolerated

    def write(self, text: str) -> int:
        with suppress(self._tolerated):
            super().write(text)
        return len(text)


class _ErrorChannel(_Channel):
    def write(self, text: str) -> int:
        # Typer's own errors repeat the arguments.
        super().write(without_passwords(text))
        return len(text)


def _channel(original: Any, name: str, tolerated: type[OSError], kind: type[_Channel] = _Channel) -> Any:
    if original is not None:
        if not hasattr(original, "buffer"):  # a caller collects the text in memory
            return original
        original.flush()
    return kind(original, name, tolerated)


@contextmanager
def guarded_channels() -> Iterator[None]:
    """Text that no one reads is dropped, so that the command goes on to its files and its true exit status."""
    with (
        redirect_stdout(_channel(sys.stdout, "standard output", BrokenPipeError)),
        redirect_stderr(_channel(sys.stderr, "standard error", OSError, _ErrorChannel)),
    ):
        yield


def until_the_reader_leaves(output: str) -> AbstractContextManager[None]:
    """Around the writing of a table or a graph: a reader that closes the pipe has all that it wants."""
    return suppress(BrokenPipeError) if is_stream(output) else nullcontext()


def unescaped(channel: Any) -> Any:
    """For our own drawing on a terminal, in which users' text is escaped already."""
    return getattr(channel, "original", channel)


def occupy_closed_descriptors() -> None:
    """Or the next file to be opened would take the place of standard output."""
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        pass
    os.close(descriptor)
