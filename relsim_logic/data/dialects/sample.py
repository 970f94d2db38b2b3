"""The first lines of a text file, and the separator that they suggest."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from relsim_logic.data.source import Source

PUNCTUATION = ("\t", ",", ";", "|")
SPACES = " "
COLONS = "::"  # as in MovieLens's older files
_MOST_LINES = 50
_MOST_COMMENTS = 1000
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?")


def first_lines(source: Source) -> list[str]:
    """Those that are not empty, without Excel's `sep=` line."""
    lines = [line for line in source.start.split("\n") if line.strip('\t ,;"')]
    if lines and re.match(r'(?i)"?sep=."?[\t,;]*$', lines[0]):
        lines = lines[1:]
    return lines[: marked_count(lines[:_MOST_COMMENTS]) + _MOST_LINES]


def marked_count(lines: Sequence[str]) -> int:
    """Of the lines at the top that start as comments do."""
    for at, line in enumerate(lines):
        if not line.lstrip('" ').startswith(("#", "%")):
            return at
    return len(lines)


def cells_of(line: str, separator: str) -> list[str]:
    if separator == COLONS:
        return line.split(COLONS)
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def even_width(lines: Sequence[str], separator: str) -> int:
    """The number of cells that most lines have, or else 0."""
    if not lines:
        return 0
    width, times = Counter(len(cells_of(line, separator)) for line in lines).most_common(1)[0]
    return width if times > len(lines) / 2 else 0


def likeliest_separator(lines: Sequence[str], usual: str) -> str | None:
    """Of rows with no header. Tabs seldom stand within values; spaces and colons often do."""
    widths = {separator: even_width(lines, separator) for separator in PUNCTUATION}
    if widths["\t"] >= (2 if usual == "\t" else 3):
        return "\t"
    if all(re.match(r"\d+::", line) for line in lines) and even_width(lines, COLONS) > 1:
        return COLONS
    if splitting := [separator for separator in PUNCTUATION if widths[separator] > 1]:
        return max(splitting, key=lambda separator: (widths[separator] > 2, separator == usual))
    return SPACES if even_width(lines, SPACES) > 1 else None


def are_numbers(cells: Iterable[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(map(_NUMBER.fullmatch, filled))
