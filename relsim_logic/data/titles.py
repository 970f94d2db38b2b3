"""The titles of columns in a table that no dialect's reader takes, such as a data frame or a Parquet file.

Each tool has its own, which count first where a header has both of that tool's ends. So `subject` is the source
beside `object`, but a property in a table of mails with `from` and `to`. Titles are spelled as `key` gives them,
and a group of titles is parted by spaces. Within a role, an earlier group wins.
"""

from __future__ import annotations

import re
from typing import NamedTuple


class ToolTitles(NamedTuple):
    source: str
    label: str
    target: str


NEO4J = ToolTitles(":startid", ":type", ":endid")
APOC = ToolTitles("_start", "_type", "_end")
KGX = ToolTitles("subject", "predicate", "object")
TOOLS = (NEO4J, APOC, KGX)

PROPERTY_MARK = " (property)"  # after the title of a column that shares it with a role
_LOOSE_END = re.compile(r"(?i): *(start|end)[ _-]?id *(?=[({]|$)")
# `note: type` is an everyday title, so after a name only capitals make a role.
_LOOSE_ROLE = re.compile(r"(?:: *(ID|TYPE|LABEL)|^: *((?i:id|type|label))) *(?=[({]|$)")

_EVERYDAY_SOURCES = "source src from head start sourceid startid fromid node1 subj s"
_EVERYDAY_TARGETS = "target dst dest destination to tail end targetid endid toid node2 obj o"
_EVERYDAY_LABELS = (
    "label",
    "metaedge relation relationship interaction rel edgetype edgelabel relationtype reltype"
    " relationshiptype edge property pred p",
    "type",
)

OF_EDGES: dict[str, tuple[str, ...]] = {
    "source": (_EVERYDAY_SOURCES, *(tool.source for tool in TOOLS)),
    "label": (*(tool.label for tool in TOOLS), *_EVERYDAY_LABELS),
    "target": (_EVERYDAY_TARGETS, *(tool.target for tool in TOOLS)),
}
OF_NODES: dict[str, tuple[str, ...]] = {
    "id": (":id _id", "id nodeid", "node identifier curie"),
    "type": (":label _labels", "type", "types nodetype kind category metanode labels class"),
    "name": ("name", "nodename title", "label"),
}


def as_neo4j_spells(title: str) -> str:
    """`:Start Id (P)` is `:START_ID(P)`. Any other title stays."""
    if ":" not in title or title.endswith(PROPERTY_MARK):
        return title
    title = _LOOSE_END.sub(lambda found: f":{found[1].upper()}_ID", title)
    return _LOOSE_ROLE.sub(lambda found: f":{found[1] or found[2]}", title)


def key(title: str) -> str:
    """A title without what does not matter to its role: case, spacing, and Neo4j's names and id spaces."""
    title = as_neo4j_spells(title)
    if neo4j := re.fullmatch(r".*(:(?:START_ID|END_ID|ID|TYPE|LABEL))(\(.*\))?(\{.*\})?", title.strip(), re.I):
        return neo4j[1].lower().replace("_", "")
    folded = title.strip().lower()
    return folded if folded.startswith("_") else re.sub(r"^[#~?]|[\s_-]|:string$", "", folded)
