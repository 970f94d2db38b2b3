"""Writing to a stream: every byte arrives or the write fails, and users' text cannot steer a terminal.

`Outlet` stands between our output and a pipe or a terminal. It sends again what a short write left
over, and on a terminal it spells control characters out.
"""

from __future__ import annotations

import codecs
import errno
import io
import os
import re
import select
from typing import Any

# All but tab and line feed, and also the marks that reorder a line.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def harmless(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


class Outlet(io.BufferedIOBase):
    """Bytes on their way to an open binary stream, or to None, which stands for a closed one. It keeps none back."""

    def __init__(self, stream: Any, name: str) -> None:
        # Below any buffer, which after a failure would keep its bytes and fail again as Python exits.
        self._stream, self.name = getattr(stream, "raw", stream), name
        self._is_terminal = stream is not None and stream.isatty()
        self._decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._is_terminal

    def fileno(self) -> int:
        return super().fileno() if self._stream is None else self._stream.fileno()

    def write(self, data: Any) -> int:
        view = memoryview(data)
        if view.nbytes and self._is_terminal:
            self._send(memoryview(harmless(self._decoder.decode(view.tobytes())).encode()))
        elif view.nbytes:
            self._send(view.cast("B"))
        return view.nbytes

    def _send(self, rest: memoryview) -> None:
        if self._stream is None:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF), self.name)
        try:
            while rest:
                written = self._stream.write(rest)
                if written is None:  # a full pipe that does not block
                    select.select([], [self._stream], [])
                else:
                    rest = rest[written:]
        except OSError as error:
            error.filename = self.name
            raise
