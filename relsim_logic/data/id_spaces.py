"""`--id-spaces`: user 1 and movie 1 become the nodes `user:1` and `movie:1`, with those types."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError
from relsim_logic.data.edge_lists import texts_of
from relsim_logic.data.headers import Layout
from relsim_logic.data.sheets import Sheet, Sheets

_ENDS = ("source", "target")


def kept_apart(edges: Sequence[Sheet], nodes: Sequence[Sheet], spaces: Sequence[str]) -> Sheets:
    described = [part for sheet in nodes if len(sheet.table) for part in _by_space(sheet, edges, spaces)]
    linked = []
    for sheet in edges:
        for role, space in zip(_ENDS, spaces, strict=True):
            sheet = _qualified(sheet, role, space)
            described.append(_typed(sheet, role, space))
        linked.append(sheet)
    return linked, described


def is_title_of(title: str, space: str) -> bool:
    """As `movieId`, `movie_id` and `movies` are of `movie`."""
    return bool(re.fullmatch(re.escape(space) + r"s?[-_ .]?(id)?", title.strip(), re.I))


def knowing_ids(nodes: Layout, edges: Layout) -> Layout:
    """A file of nodes may call its ids as the edges do, or after their space."""
    if not edges.id_spaces:
        return nodes
    ends = [] if edges.by_position else [*edges.chosen[:1], *edges.chosen[-1:]]
    after_spaces = [space + "id" for space in edges.id_spaces]
    titles = [re.sub(r"[\s_-]", "", title.lower()) for title in (*ends, *after_spaces)]
    return replace(nodes, names=nodes.names | {"id": (*nodes.names["id"], " ".join(titles))})


def _qualified(sheet: Sheet, role: str, space: str) -> Sheet:
    sheet.require_filled(role)
    return sheet.with_column(role, arrays.joined(f"{space}:", texts_of(sheet, role)))


def _typed(sheet: Sheet, role: str, space: str) -> Sheet:
    ids = pc.unique(sheet.table[role])
    return Sheet(pa.table({"id": ids, "type": arrays.repeated(space, len(ids))}), sheet.name)


def _by_space(nodes: Sheet, edges: Sequence[Sheet], spaces: Sequence[str]) -> list[Sheet]:
    """The nodes with their ids qualified. Their types tell their spaces, or else the ids' title, or the file's name."""
    parts = {}
    if "type" in nodes.table.column_names:
        types = texts_of(nodes, "type")
        parts = {space: nodes.rows(arrays.to_numpy(pc.equal(types, arrays.text(space)))) for space in spaces}
    if sum(len(part.table) for part in parts.values()) < len(nodes.table):
        parts = {_space_of(nodes, edges, spaces): nodes}
    result = []
    for space, part in parts.items():
        qualified = _qualified(part, "id", space)
        result += [qualified, _typed(qualified, "id", space)]
    return result


def _space_of(nodes: Sheet, edges: Sequence[Sheet], spaces: Sequence[str]) -> str:
    title, stem = nodes.title_of("id").casefold(), Path(nodes.name).name.partition(".")[0]
    by_title, by_name = set(), set()
    for role, space in zip(_ENDS, spaces, strict=True):
        is_shared = bool(title) and any(sheet.title_of(role).casefold() == title for sheet in edges)
        if is_shared or is_title_of(title, space) or len(set(spaces)) == 1:
            by_title.add(space)
        if is_title_of(stem, space):
            by_name.add(space)
    found = by_title or by_name
    if len(found) != 1:
        cause = f"{nodes.name} does not say whether its ids are of {spaces[0]} or of {spaces[1]}"
        raise InputError(cause, f"call their column {spaces[0]}Id or {spaces[1]}Id, or give each row one as its type")
    return found.pop()
