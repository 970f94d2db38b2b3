"""The edge lists of SNAP, the Stanford Network Analysis Project.

# Undirected graph: toy.txt
# Nodes: 2 Edges: 1
# FromNodeId  ToNodeId
1  2
"""

from __future__ import annotations

import re
from itertools import takewhile

from relsim_logic.data import edge_lists
from relsim_logic.data.dialects import sample
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.source import Source

_MARKS = re.compile(r"(?im)^(un)?directed graph\b|^nodes:\s*\d+\W+edges:")
_TITLES = re.compile(r"(?i)(From|Src)N(ode)?Id\W|NodeId1\W")
_TWO_NUMBERS = re.compile(r'[\s"]*\d+[\s,;"]+\d+\b')


def is_file(source: Source) -> bool:
    comments = _comments(source)
    if any(map(_TITLES.match, comments)):
        return True
    rows = sample.first_lines(source)[len(comments) :]
    return bool(_MARKS.search("\n".join(comments)) and rows and _TWO_NUMBERS.match(rows[0]))


def read_file(source: Source) -> Sheets:
    comments = _comments(source)
    rows = edge_lists.bare_rows(edge_lists.without_comments(source.text(), b"#"), source.name)
    titles = next((re.split(r'[\s,;"]+', line) for line in comments if _TITLES.match(line)), [])
    sheet = edge_lists.as_edges(rows, titles, source.layout)
    stated = re.search(r"(?im)^nodes:\s*\d+\W+edges:\s*(\d{1,18})", "\n".join(comments))
    if stated:
        edge_lists.warn_if_fewer(sheet, int(stated[1]))
    is_undirected = any(re.match(r"(?i)undirected\b", line) for line in comments)
    return edge_lists.with_ways_back(sheet, edge_lists.everywhere(sheet, is_undirected), source.layout), []


def _comments(source: Source) -> list[str]:
    lines = (line.strip('" ') for line in sample.first_lines(source))
    return [line.strip('#\t ,;"') for line in takewhile(lambda line: line.startswith("#"), lines)]
