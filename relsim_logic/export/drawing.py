"""`draw`: schemas, mappings, graphs and counterexamples as Graphviz text."""

from __future__ import annotations

import shutil
import subprocess
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

from relsim_logic.base.errors import InputError, LimitError
from relsim_logic.base.files import FilePath, write_text
from relsim_logic.base.markup import html_text
from relsim_logic.export.literals import require_known
from relsim_logic.language.declarations import Foreign
from relsim_logic.language.rules import Mapping, Schema

if TYPE_CHECKING:
    from relsim_logic.data.graph import Graph
    from relsim_logic.mappings.verdicts import Rows, Verdict

_ANY = "(any)"
_LAYOUT_SECONDS = 60


class _Panel(NamedTuple):
    """Nodes with their captions, edges as `(source, label, target)`, and lines to set under the title."""

    title: str
    nodes: dict[str, str]
    edges: list[tuple[str, str, str]]
    notes: Iterable[object] = ()


@dataclass(frozen=True)
class Drawing:
    """`str` gives the Graphviz text."""

    dot: str

    def __str__(self) -> str:
        return self.dot

    def svg(self) -> str:
        """The picture, which needs Graphviz's `dot` on the path."""
        if not shutil.which("dot"):
            raise InputError("SVG needs Graphviz, and its 'dot' is not installed", "install it, or write a .dot file")
        try:
            done = subprocess.run(
                ["dot", "-Tsvg"], input=self.dot, capture_output=True, encoding="utf-8", timeout=_LAYOUT_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise LimitError(f"Graphviz did not finish in {_LAYOUT_SECONDS} seconds", "write a .dot file") from None
        if done.returncode:
            raise InputError(f"Graphviz failed: {done.stderr.strip()}")
        return done.stdout

    def write(self, path: FilePath) -> None:
        """Write `.svg`, or Graphviz text as `.dot` or `.gv`."""
        if not str(path).lower().endswith((".svg", ".dot", ".gv")):
            raise InputError(f"{path}: cannot tell the format to write", "end it in .svg, .dot or .gv")
        write_text(path, self.svg() if str(path).lower().endswith(".svg") else self.dot)

    def _repr_html_(self) -> str:
        if not shutil.which("dot"):
            return html_text(self.dot)
        _prologue, opening, rest = self.svg().partition("<svg")
        return opening + rest


def draw(subject: Schema | Mapping | Graph | Verdict) -> Drawing:
    """Draw a schema, a mapping's two sides, a graph's summary by types, or a verdict's databases."""
    if isinstance(subject, Schema | Mapping):
        require_known(subject)
    if isinstance(subject, Schema):
        panels = [_schema(subject)]
    elif isinstance(subject, Mapping):
        between = _Panel(subject.name, {}, [], [line.strip() for line in str(subject).split("\n")[1:-1]])
        panels = [_schema(subject.source), between, _schema(subject.target)]
    elif hasattr(subject, "counterexample"):
        parts = {name: getattr(subject, name, None) for name in ("counterexample", "other", "image")}
        panels = [_database(name, rows) for name, rows in parts.items() if rows is not None]
        panels = panels or [_Panel(str(subject).partition("\n")[0], {}, [])]
    else:
        panels = [_summary(subject)]
    lines = [line for number, panel in enumerate(panels) for line in _cluster(number, panel)]
    return Drawing("\n".join(["digraph {", "  rankdir=LR; node [shape=box, style=rounded];", *lines, "}\n"]))


def _quoted(text: str) -> str:
    """Graphviz reads escapes and entities inside quotes, so both are written out."""
    visible = "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)
    return '"' + visible.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;").replace("\n", "\\n") + '"'


def _cluster(number: int, panel: _Panel) -> Iterator[str]:
    nodes = {end: end for source, _, target in panel.edges for end in (source, target)} | panel.nodes
    names = {node: f"n{number}_{at}" for at, node in enumerate(nodes)}
    yield f"  subgraph cluster_{number} {{"
    heading = "\n".join([panel.title, *map(str, panel.notes)])
    yield f"    label={_quoted(heading)};"
    yield from (f"    {names[node]} [label={_quoted(caption)}];" for node, caption in nodes.items())
    for source, label, target in panel.edges:
        yield f"    {names[source]} -> {names[target]} [label={_quoted(label)}];"
    if not nodes:
        yield f"    empty_{number} [style=invis, shape=point];"
    yield "  }"


def _schema(schema: Schema) -> _Panel:
    ends = {one.label: list(product(one.sources, one.targets)) for one in schema.signatures}
    captions = {declared.owner: str(declared) for declared in schema.properties}
    nodes = {name: name for name in schema.types}
    nodes |= {owner: caption for owner, caption in captions.items() if owner not in schema.labels}
    edges = []
    for label in schema.labels:
        edges += [(source, captions.get(label, label), target) for source, target in ends.get(label, [(_ANY, _ANY)])]
    for table in schema.tables:
        columns = (name + "?" if name in table.optional else name for name in table.names)
        nodes[table.owner] = "\n".join([f"table {table.owner}", *columns])
    edges += [(one.owner, ", ".join(one.columns), one.table) for one in schema.shorthands if isinstance(one, Foreign)]
    notes = [*(["open."] if schema.open else []), *schema.shorthands, *schema.anonymous, *schema.rules]
    return _Panel(schema.name, nodes, edges, notes)


def _database(title: str, rows: Rows) -> _Panel:
    captions: dict[str, str] = {}
    edges, notes = [], []
    for cells in rows:
        row = ["null" if cell is None else cell for cell in cells]
        if len(row) != 3 or getattr(cells[0], "columns", None):
            notes.append(f"{row[0]}({', '.join(row[1:])})")
        elif row[1].startswith("."):
            notes.append(f"{row[0]}{row[1]} = {row[2]}")
        elif row[1].startswith(":") and row[0] == row[2]:
            captions[row[0]] = f"{captions.get(row[0], row[0])}\n{row[1]}"
        else:
            edges.append((row[0], row[1], row[2]))
    return _Panel(title, captions, edges, notes)


def _summary(graph: Graph) -> _Panel:
    import numpy as np

    from relsim_logic.base.arrays import pack, unpack
    from relsim_logic.data.graph import stored

    store = stored(graph)
    groups, codes = store.type_groups()
    names = ["|".join(group) or "(no type)" for group in groups]
    edges = []
    for label, (sources, targets) in store.edges.items():
        if parallels := store.edge_rows.get(label):
            sources, targets = parallels.sources, parallels.targets
        pairs, counts = np.unique(pack(codes[sources], codes[targets]), return_counts=True)
        for source, target, size in zip(*unpack(pairs), counts, strict=True):
            edges.append((names[source], f"{label}\n{size:,}", names[target]))
    sizes = Counter(codes.tolist())
    nodes = {names[code]: f"{names[code]}\n{sizes[code]:,}" for code in sorted(sizes)}
    nodes |= {f"table {name}": f"table {name}\n{len(table):,}" for name, table in store.tables.items()}
    for name, declared in store.declared.items():
        edges += [(f"table {name}", ", ".join(one.columns), f"table {one.table}") for one in declared.references]
    return _Panel("", nodes, edges)
