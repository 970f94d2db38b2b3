"""What Neo4j's library APOC exports as one file: `apoc.export.csv.*` and `apoc.export.json.*`."""

from __future__ import annotations

import re

from relsim_logic.base.errors import InputError
from relsim_logic.data.dialects import titled
from relsim_logic.data.property_graphs import apoc_table
from relsim_logic.data.property_graphs.neo4j_tables import warn_of_unlisted
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.source import Source

_KIND = re.compile(r'"type"\s*:\s*"(node|relationship)"')
_KEYS_OF_APOC = re.compile(r'"labels"\s*:\s*\[|"start"\s*:\s*\{|"rels"\s*:|"node"\s*,\s*"id"\s*:')


def is_file(source: Source) -> bool:
    if source.starts_as_json:
        return bool(_KIND.search(source.start) and _KEYS_OF_APOC.search(source.start))
    return titled.header_in(source.start, apoc_table.is_header) is not None


def read_file(source: Source) -> Sheets:
    if source.starts_as_json:
        from relsim_logic.data.dialects import apoc_json

        return apoc_json.read(source)
    header = titled.header_in(source.start, apoc_table.is_header)
    if header is None:
        raise InputError(f"{source.name} has no header with _id, _start, _end and _type, as APOC's CSV has")
    rows = titled.below(header, source.data, source.name)
    edges, nodes = apoc_table.split(titled.sheet_under(header, rows, source.name))
    if not source.nodes:
        warn_of_unlisted(edges, nodes)
    return edges, nodes
