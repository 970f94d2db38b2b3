"""One title of Neo4j's header, `name:kind(id space){options}`, and the property that its column holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.data import values
from relsim_logic.data.flat import NEO4J_TYPES
from relsim_logic.data.property_graphs.columns import Column
from relsim_logic.data.titles import as_neo4j_spells

ROLES = ("id", "start_id", "end_id", "type", "label", "+label", "-label", "-property", "action", "ignore")
_TEXT_KINDS = ("string", "char", "point", "time", "localtime", "datetime", "localdatetime", "duration")
_KINDS = "|".join(map(re.escape, (*ROLES, *NEO4J_TYPES, *_TEXT_KINDS, "vector")))
_TITLE = re.compile(rf"(.*?):({_KINDS})(\[\])?((?:\([^()]*\)|\s*\{{[^{{}}]*\}})*)", re.I | re.S)
_TYPE_AFTER_AN_END = re.compile(r"(:(?:START|END)_ID(?:\([^()]*\))?):\w+$", re.I)  # Neo4j gives it no meaning


@dataclass(frozen=True)
class Field:
    name: str
    kind: str = ""  # in lower case: a role, or a type of value
    is_array: bool = False
    space: str = ""
    options: dict[str, str] = field(default_factory=dict)


def field_of(title: str) -> Field:
    parts = _TITLE.fullmatch(_TYPE_AFTER_AN_END.sub(r"\1", as_neo4j_spells(title.strip())))
    if not parts:
        return Field(title.strip())
    name, kind, brackets, rest = parts.groups()
    space = re.search(r"\((.*?)\)", rest)
    options = {}
    for braces in re.findall(r"\{(.*?)\}", rest):
        for key, value in re.findall(r"([\w-]+)['\"]?\s*:([^,]*)", braces):
            options[key.lower()] = value.strip(" '\"")
    return Field(name, kind.lower(), bool(brackets), space[1] if space else "", options)


def are_of_edges(titles: Sequence[str]) -> bool:
    return {"start_id", "end_id"} <= {field_of(title).kind for title in titles}


def are_of_nodes(titles: Sequence[str]) -> bool:
    kinds = {field_of(title).kind for title in titles}
    return "id" in kinds and not kinds & {"start_id", "end_id"}


def as_property(column: Column, declared: Field, array_separator: str = ";") -> Column:
    """`age:int` is the integer property `age`. A column with a value that its type would change stays as it is."""
    if not declared.kind or not declared.name:
        return column
    if column.typed is not None:
        return column.called(declared.name)
    texts = values.null_for_blank(column.texts)
    if declared.is_array or declared.kind == "vector":
        kind = declared.options.get("coordinatetype", declared.kind).lower()
        lists = _lists(texts, kind, array_separator)
        if lists is None:
            return column
        return Column(declared.name, column.title, values.blank_for_null(values.cell_text(lists)), lists)
    if declared.kind in NEO4J_TYPES:
        typed = _parsed(texts, NEO4J_TYPES[declared.kind])
        return column if typed is None else replace(column, name=declared.name, typed=typed)
    if declared.options:  # a time zone or a coordinate system, which the values do not repeat
        return column
    return column.called(declared.name)


def _lists(texts: pa.Array, kind: str, separator: str) -> pa.Array | None:
    split = pc.split_pattern(values.blank_for_null(texts), separator)
    items = split.flatten()
    if kind in NEO4J_TYPES:
        items = _parsed(values.null_for_blank(items), NEO4J_TYPES[kind])
    if items is None:
        return None
    return pa.ListArray.from_arrays(split.offsets, items, mask=arrays.whole(pc.is_null(texts)))


def _parsed(texts: pa.Array, kind: pa.DataType) -> pa.Array | None:
    if pa.types.is_floating(kind):
        with suppress(pa.ArrowInvalid):  # 1.50 is 1.5
            texts = values.as_text(texts.cast(pa.float64()))
    return values.inverse(pc.ascii_lower(texts), kind)
