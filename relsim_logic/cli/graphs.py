"""Commands that describe, convert and compare graphs."""

from typing import Annotated

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.base import deadline
from relsim_logic.cli.console import show_json, show_rows, show_text
from relsim_logic.cli.options import GraphPath, Json, Reading, Writing, exit_with, limited_by


@limited_by("memory", "timeout")
@deadline.timed()
def info(graph: GraphPath, reading: Reading, json: Json = False) -> None:
    """Count a graph's nodes, edges, labels and types, and the rows of its tables."""
    data = reading.graph(graph)
    numbers = data.info()
    if json:
        return show_json(numbers | {"dialect": data.dialect})
    rows = [] if data.dialect == "plain" else [("dialect", data.dialect, "")]
    rows += [("nodes", "", numbers["nodes"]), ("edges", "", numbers["edges"])]
    for kind in ("label", "type", "table"):
        rows += [(kind, name, size) for name, size in numbers[f"{kind}s"].items()]
    show_rows(["kind", "name", "count"], rows)


@limited_by("memory", "timeout")
@deadline.timed()
def convert(graph: GraphPath, writing: Writing, reading: Reading) -> None:
    """Write a graph in another format."""
    writing.write(reading.graph(graph))


@limited_by("memory", "timeout")
def diff(
    first: Annotated[str, Argument(metavar="A", help="A graph.")],
    second: Annotated[str, Argument(metavar="B", help="Another graph.")],
    reading: Reading,
    examples: Annotated[int, Option(min=0, metavar="N", help="Facts to show for each label and side.")] = 10,
    json: Json = False,
    properties: Annotated[
        bool, Option("--properties", help="Also compare properties, parallel edges and the types of values.")
    ] = False,
) -> None:
    """List the facts that two graphs do not share, up to the names of invented nodes."""
    result = rl.diff(reading.graph(first), reading.graph(second), properties=properties)
    if json:
        show_json(result.to_dict())
    else:
        show_text(result.text(examples))
    exit_with("no" if result else "yes")
