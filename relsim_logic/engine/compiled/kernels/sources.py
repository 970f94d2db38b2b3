"""The files that the kernels are compiled from."""

import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).absolute().parent


@cache
def checksum_of_sources() -> str:
    checksum = 0
    with suppress(OSError):  # in an archive, nobody edits them
        for file in [FOLDER.parent / "layout.py", *sorted(FOLDER.glob("*.py"))]:
            checksum = zlib.crc32(file.read_bytes(), checksum)
    return f"{checksum:08x}"
