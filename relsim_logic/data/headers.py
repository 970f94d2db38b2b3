"""Which column is which, by its title or by the user's choice.

A role is what a column is for: source, label and target for edges; id, type and name for nodes. A
`Layout` knows the usual titles of each role. It tells a header from data, and renames columns to roles.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from relsim_logic.base.errors import InputError, LimitError, listed, notify
from relsim_logic.base.limits import MAX_COLUMNS
from relsim_logic.data.titles import OF_EDGES, OF_NODES, TOOLS, ToolTitles, key
from relsim_logic.data.titles import PROPERTY_MARK as PROPERTY_MARK

Columns = str | Sequence[str] | Mapping[str, str] | None
AS_A_TABLE = "a table is read as DIR/tables/NAME.csv, by naming DIR"
PARALLEL_MARK = "_parallel"  # the title of an empty column, which says that each row is an edge of its own
_RESERVED = re.compile(r"(?is)_parallel|_id|_labels|.*:ignore|.*\s")


class LabelMissing(InputError):
    """A table has a source and a target, but no label. It can be read with `Layout.without_label`."""


@dataclass(frozen=True)
class Layout:
    """The columns that a file must or may have, and the user's own choice of them."""

    names: dict[str, tuple[str, ...]] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    chosen: tuple[str, ...] = ()
    edge_label: str | None = None  # for edges that have none
    id_spaces: tuple[str, ...] = ()  # of the sources, and of the targets
    tools: tuple[ToolTitles, ...] = ()  # whose titles go before `names`, in a header that has both their ends

    def without_label(self) -> Layout:
        names = {role: groups for role, groups in self.names.items() if role != "label"}
        return replace(self, names=names, required=("source", "target"))

    def choosing(self, columns: Sequence[str]) -> Layout:
        """With the source, label and target in these columns, or with the source and target in two."""
        return replace(self.without_label() if len(columns) == 2 else self, chosen=tuple(columns))

    def names_ends(self, cells: Sequence[str]) -> bool:
        """Are a source and a target among these titles? A single letter is as likely to be an id."""
        claims = self.candidates(cells)
        return all(role in claims and len(cells[claims[role][0]]) > 1 for role in ("source", "target"))

    @property
    def by_position(self) -> bool:
        return bool(self.chosen) and all(re.fullmatch("[1-9][0-9]{0,5}", name) for name in self.chosen)

    def candidates(self, cells: Sequence[str]) -> dict[str, list[int]]:
        """For each role, the columns that have the best claim to it."""
        if self.chosen and not self.by_position:
            folded = [cell.strip().casefold() for cell in cells]
            claims = {
                role: [at for at, cell in enumerate(folded) if cell == name.casefold()]
                for role, name in zip(self.required, self.chosen, strict=True)
            }
            return {role: columns for role, columns in claims.items() if columns}
        found: dict[str, list[int]] = {}
        if not self.names:
            return found
        keys = [key(cell) for cell in cells]
        names = self.names
        for tool in self.tools:
            if tool.source in keys and tool.target in keys:
                names = names | {"source": (tool.source,), "target": (tool.target,)}
                break
        for role, groups in names.items():
            for group in groups:
                if columns := [at for at, title in enumerate(keys) if title in group.split()]:
                    found[role] = columns
                    break
        return found

    def is_role(self, column: str) -> bool:
        """Is this column of a sheet text, whatever its type in the file? A node's name is a property like others."""
        return column in self.names and column != "name"

    def is_header(self, cells: Sequence[str]) -> bool:
        return bool(self.required) and self.candidates(cells).keys() >= set(self.required)

    def column_names(self, header: Sequence[str], file: str) -> list[str]:
        """The header, with each recognised column named after its role."""
        if self.by_position:
            return _distinct(header, self._positions(len(header), file))
        if not self.is_header(header):
            raise self.unrecognised(header, file)
        claims = self.candidates(header)
        for role, columns in claims.items():
            if len(columns) > 1:
                rivals = " and ".join(f"'{header[at]}'" for at in columns)
                raise InputError(f"{file}: both {rivals} could be the {role} column", self._remedy())
        return _distinct(header, {columns[0]: role for role, columns in claims.items()})

    def property_titles(self, names: Sequence[str], roles: Sequence[str]) -> list[str]:
        """Titles for properties that follow the roles' own, with a mark on each that a reader would mistake."""
        titles: list[str] = []
        for name in names:
            if name != name.lstrip():
                raise InputError(f"the name of the property {name!r} starts with a space", "write a .relsim file")
            would_be_unmarked = self._is_marked(name) and name.removesuffix(PROPERTY_MARK) not in titles
            needs_mark = self._would_pass_for_a_role(name, roles) or would_be_unmarked
            titles.append(name + PROPERTY_MARK if needs_mark else name)
        return titles

    def _would_pass_for_a_role(self, name: str, roles: Sequence[str]) -> bool:
        is_an_end = any(key(name) in (tool.source, tool.target) for tool in self.tools)
        if name in roles or is_an_end or _RESERVED.fullmatch(name):
            return True
        if name == "name":
            return False
        before = [*roles, "name"] if "name" in self.names else list(roles)
        own_column = len(before)
        return any(own_column in columns for columns in self.candidates([*before, name]).values())

    def property_names(self, titles: Sequence[str]) -> list[str]:
        """The way back from `property_titles`."""
        names = []
        for title in titles:
            name = title.removesuffix(PROPERTY_MARK) if self._is_marked(title) else title
            is_taken = name in titles and not self._is_marked(name)
            names.append(title if is_taken else name)
        return names

    def telling_columns(self, cells: Sequence[str]) -> list[int]:
        """Those with a role's title. A single letter is as likely to be an id."""
        firsts = [columns[0] for columns in self.candidates(cells).values()]
        return [at for at in firsts if len(cells[at]) > 1]

    def _is_marked(self, title: str) -> bool:
        name = title.replace(PROPERTY_MARK, "")
        return title.endswith(PROPERTY_MARK) and bool(_RESERVED.fullmatch(name) or self.candidates([name]))

    def unnamed_columns(self, first: Sequence[str], file: str) -> list[str]:
        """Names for a file without a header."""
        telling = self.telling_columns(first)
        if not self.by_position and (self.chosen or len(telling) > 1 or len(first) < len(self.required)):
            raise self.unrecognised(first, file)
        if "id" in self.required and telling:
            raise self.unrecognised(first, file)
        return _distinct([""] * len(first), self._positions(len(first), file))

    def _positions(self, width: int, file: str) -> dict[int, str]:
        if not self.by_position:
            return dict(enumerate(self.names))
        if max(map(int, self.chosen)) > width:
            flag = "--node-columns" if "id" in self.required else "--columns"
            raise InputError(f"{file} has {width} columns, and {flag} asks for {listed(self.chosen)}")
        return {int(number) - 1: role for number, role in zip(self.chosen, self.required, strict=True)}

    def unrecognised(self, cells: Sequence[str], file: str) -> InputError:
        wanted = dict(zip(self.required, self.chosen or self.required, strict=True))
        missing = [name for role, name in wanted.items() if role not in self.candidates(cells)]
        hint = self._remedy() if self.chosen or "id" in self.required else f"{self._remedy()}; {AS_A_TABLE}"
        kind = LabelMissing if missing == ["label"] and not self.chosen else InputError
        return kind(f"{file}: found no {' or '.join(missing)} column among {listed(map(repr, cells))}", hint)

    def _remedy(self) -> str:
        if "id" in self.required:
            return "name the columns id, type and name, or choose them with --node-columns ID,TYPE,NAME"
        return "name or number the columns with --columns SOURCE,LABEL,TARGET or SOURCE,TARGET"


def find_header(
    rows: Sequence[Sequence[str]], layout: Layout, name: str, lines: Sequence[int]
) -> tuple[list[str], int | None]:
    """The names of the columns, and which of the first rows is the header, if any is."""
    if len(rows[0]) > MAX_COLUMNS:
        raise LimitError(f"{name} has more than {MAX_COLUMNS:,} columns")
    if not layout.required:  # no row can be a header
        return layout.unnamed_columns(rows[0], name), None
    widest = max(_filled_cells(cells) for cells in rows)
    for position, cells in enumerate(rows):
        if layout.is_header(cells):
            if position:
                notify(f"{name}: the text above the header in line {lines[position]} was passed over")
            return layout.column_names(cells, name), position
        is_title = cells[0].startswith("#") or _filled_cells(cells) < max(widest, len(layout.required))
        if is_title:
            continue
        if len(layout.required) > 1 and any(map(layout.is_header, rows[position + 1 :])):
            cause = f"{name}, line {lines[position]}: this looks like data, but a header follows it"
            raise InputError(cause, "remove the line, or move it below the header")
        break
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    typical = next(cells for cells in rows if len(cells) == usual)
    return layout.unnamed_columns(typical, name), None


def _filled_cells(cells: Sequence[str]) -> int:
    return len([cell for cell in cells if cell])


def _distinct(header: Sequence[str], roles: dict[int, str]) -> list[str]:
    taken, names = set(roles.values()), []
    for at, cell in enumerate(header):
        name = roles.get(at) or cell.strip() or f"column {at + 1}"
        while at not in roles and name in taken:
            name += PROPERTY_MARK
        taken.add(name)
        names.append(name)
    return names


def edge_layout(
    columns: Columns = None, edge_label: str | None = None, id_spaces: str | Sequence[str] | None = None
) -> Layout:
    if isinstance(columns, Mapping):
        columns = [columns.get(role, role) for role in OF_EDGES]
    chosen, spaces = _words(columns), _words(id_spaces)
    if chosen and (len(chosen) not in (2, 3) or len(set(chosen)) != len(chosen) or not all(chosen)):
        cause = f"--columns takes two or three different columns, not '{','.join(chosen)}'"
        raise InputError(cause, "SOURCE,LABEL,TARGET or SOURCE,TARGET")
    if spaces and (len(spaces) != 2 or not all(re.fullmatch("[^:|]+", space) for space in spaces)):
        cause = f"--id-spaces takes two names without : or |, not '{','.join(spaces)}'"
        raise InputError(cause, "the type of the sources and that of the targets, as in user,movie")
    if edge_label is not None and not (isinstance(edge_label, str) and edge_label.strip()):
        raise InputError(f"--edge-label takes a name, not {edge_label!r}")
    return Layout(OF_EDGES, tuple(OF_EDGES), (), edge_label, spaces, TOOLS).choosing(chosen)


def node_layout(columns: Columns = None) -> Layout:
    """Two columns are the id and the name, unless the second has a type's title. An empty one is left out."""
    if not columns:
        return NODES
    if isinstance(columns, Mapping):
        if unknown := columns.keys() - OF_NODES.keys():
            raise InputError(f"nodes have an id, a type and a name, and no {listed(sorted(unknown))}")
        columns = [columns.get("id", "id"), columns.get("type", ""), columns.get("name", "")]
    words = _words(columns)
    is_name_second = len(words) == 2 and "type" not in NODES.candidates(words[1:])
    roles = ("id", "name") if is_name_second else tuple(OF_NODES)
    chosen = {role: word for role, word in zip(roles, words, strict=False) if word}
    if len(words) > 3 or "id" not in chosen or len(set(chosen.values())) != len(chosen):
        cause = f"--node-columns takes up to three different columns, not '{','.join(words)}'"
        raise InputError(cause, "ID,TYPE,NAME or ID,NAME or ID")
    return Layout(OF_NODES, tuple(chosen), tuple(chosen.values()))


def _words(given: str | Sequence[str] | None) -> tuple[str, ...]:
    words = given.split(",") if isinstance(given, str) else given
    return tuple(str(word).strip() for word in words or ())


NODES = Layout(OF_NODES, ("id",))
PAIRS = Layout(
    {"source": ("query", *OF_EDGES["source"]), "target": ("answer node relevant", *OF_EDGES["target"])},
    ("source", "target"),
    tools=TOOLS,
)
ROWS = Layout()
