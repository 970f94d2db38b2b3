"""Which of a folder's files are Neo4j's, and which header each has.

`neo4j-admin` is told this on its command line. Here the names tell it: `roles-header.csv` heads `roles.csv` and
`roles-part2.csv`, and so does a `roles-part1.csv` that starts with a header.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from relsim_logic.data import streams
from relsim_logic.data.dialects.titled import Header, header_in, is_text_table
from relsim_logic.data.headers import NODES, PAIRS
from relsim_logic.data.listing import Folder
from relsim_logic.data.property_graphs.neo4j_fields import are_of_edges, are_of_nodes
from relsim_logic.data.source import Source
from relsim_logic.data.titles import as_neo4j_spells

_HEADER_WORD = re.compile(r"^headers?[-_.]|[-_.]?headers?$", re.I)
_PART_WORD = re.compile(r"(^|[-_.])part[-_]?\d+(-.*)?$", re.I)
_PART_ENDING = r"[-_.]?(part|data)?[-_]?(\d+(-.*)?)?"
_COMMA_IN_OPTIONS = re.compile(r",(?=[^{}\n]*\})")


@dataclass(frozen=True)
class ImportFile:
    path: Path
    header: Header
    header_path: Path  # the file that heads its group of parts, which may be itself
    starts_with_header: bool = True

    @property
    def holds_edges(self) -> bool:
        return are_of_edges(self.header.titles)

    @property
    def is_named_header(self) -> bool:
        return bool(_HEADER_WORD.search(streams.split_name(self.path).stem))

    @property
    def group(self) -> str:
        """The name that the header and its parts share."""
        return _shared_name(self.header_path) or self.header_path.parent.name


def header_of(source: Source) -> Header | None:
    # Neo4j's manual writes `{label:A, id-type:int}` without quotes, so such a comma separates no titles.
    header = header_in(_COMMA_IN_OPTIONS.sub("\x1f", source.start), _is_header)
    if header is None:
        return None
    return replace(header, titles=tuple(as_neo4j_spells(title.replace("\x1f", ",")) for title in header.titles))


def _is_header(titles: Sequence[str]) -> bool:
    return are_of_edges(titles) or are_of_nodes(titles)


def import_files(folder: Folder) -> list[ImportFile]:
    """Inner folders count only where the top has no whole graph, since they may hold copies of it."""
    tables = list(filter(is_text_table, folder.top_files))
    top = _with_headers(folder, tables)
    has_edges, has_nodes = any(file.holds_edges for file in top), any(not file.holds_edges for file in top)
    has_other_tables = len(top) < len(tables)
    if (has_edges and has_nodes) or has_other_tables:
        return top
    return _with_headers(folder, list(filter(is_text_table, folder.files)))


def _with_headers(folder: Folder, tables: list[Path]) -> list[ImportFile]:
    headed = {path: ImportFile(path, header, path) for path in tables if (header := header_of(folder.peek(path)))}
    found = []
    for path in tables:
        own = headed.get(path)
        heads = [head for head in headed.values() if _is_part_of(head, path)]
        others = [head for head in heads if head is not own]
        if own and _may_be_a_row(own) and any(head.is_named_header for head in others):
            own, heads = None, others
        if own:  # a part may repeat the header
            repeated = [head for head in heads if head.is_named_header and head.header.titles == own.header.titles]
            head = _closest(repeated)
            found.append(replace(own, header_path=head.path) if head else own)
        elif (head := _closest(heads)) and (head.is_named_header or not _has_plain_header(folder.peek(path))):
            found.append(ImportFile(path, head.header, head.path, starts_with_header=False))
    return found


def _closest(heads: list[ImportFile]) -> ImportFile | None:
    """The one that shares the longest name with its parts, and of those one that is called a header."""
    return max(heads, key=lambda head: (len(_shared_name(head.path)), head.is_named_header), default=None)


def _may_be_a_row(file: ImportFile) -> bool:
    """Neo4j takes `:id` in any case, but so ends a value such as `schema:id`."""
    return not file.holds_edges and not any(":ID" in title or title.startswith(":") for title in file.header.titles)


def _has_plain_header(source: Source) -> bool:
    def is_known(titles: Sequence[str]) -> bool:
        return PAIRS.is_header(titles) or NODES.is_header(titles) or ":LABEL" in titles

    return header_in(source.first_line, is_known) is not None


def _is_part_of(head: ImportFile, path: Path) -> bool:
    name = _shared_name(head.path)
    if path.parent != head.path.parent:
        return path.parent == head.path.parent / name
    if not name:  # `header.csv` heads its whole folder
        return True
    return bool(re.fullmatch(re.escape(name) + _PART_ENDING, streams.split_name(path).stem, re.I))


def _shared_name(path: Path) -> str:
    return _PART_WORD.sub("", _HEADER_WORD.sub("", streams.split_name(path).stem))
