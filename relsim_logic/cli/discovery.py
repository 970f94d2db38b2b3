"""Commands that find a database's schema and constraints, and the other layouts that they allow."""

from typing import Annotated

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.base.files import atomic_folder
from relsim_logic.cli.console import say, show, show_json, show_rows, show_text
from relsim_logic.cli.options import (
    SEARCHING,
    GraphPath,
    Json,
    Reading,
    RulesPath,
    SchemaName,
    limited_by,
)

RulesOutput = Annotated[str | None, Option("--output", "-o", metavar="FILE", help="Write a rules file.")]


def _write_or_show(result: object, output: str | None, json: bool) -> None:
    """`result` prints as a rules file."""
    is_to_file = bool(output) and output != "-"
    if is_to_file:
        show_text(str(result), output)
    if json or not is_to_file:
        show(result, json)


@limited_by("memory")
def schema(
    graph: GraphPath,
    reading: Reading,
    name: Annotated[str, Option("--name", metavar="NAME", help="What to call the schema.")] = "data",
    output: RulesOutput = None,
    json: Json = False,
) -> None:
    """Print a schema that covers all of the data, with the keys that a database declares."""
    from relsim_logic.mining.description import describe

    result = describe(reading.graph(graph), name)
    _write_or_show(result, output, json)


@limited_by("memory", "timeout")
def discover(
    graph: GraphPath,
    reading: Reading,
    min_confidence: Annotated[float, Option(metavar="SHARE", help="The least confidence of a near miss.")] = 0.9,
    min_support: Annotated[int, Option(metavar="N", help="The fewest cases that must bear a rule out.")] = 2,
    length: Annotated[int, Option(metavar="N", help="The most steps in a path, up to 3.")] = 3,
    width: Annotated[int, Option(metavar="N", help="The most columns in a key, or on the left of a dependency.")] = 2,
    properties: Annotated[bool, Option(help="Look at the properties of nodes and edges.")] = True,
    max_rules: Annotated[
        int | None, Option(metavar="N", help="The most rules to keep. [default: 100, or 2 for each label and type]")
    ] = None,
    output: RulesOutput = None,
    json: Json = False,
) -> None:
    """Find the constraints that hold in a graph or in tables, and those that nearly do."""
    result = rl.discover(
        reading.graph(graph), min_confidence=min_confidence, min_support=min_support, length=length, width=width,
        properties=properties, max_rules=max_rules,
    )  # fmt: skip
    _write_or_show(result, output, json)


@limited_by("memory", *SEARCHING)
def infer(
    old: Annotated[str, Argument(metavar="OLD", help="The dump before the change: a graph or a database.")],
    new: Annotated[str, Argument(metavar="NEW", help="The dump after it, with the same ids.")],
    reading: Reading,
    output: RulesOutput = None,
    json: Json = False,
) -> None:
    """Find the mapping between two dumps, and the constraints that its proof needs."""
    result = rl.infer(reading.graph(old), reading.graph(new))
    _write_or_show(result, output, json)
    if output and output != "-" and not json:
        show_text("\n".join(result.summary()))


@limited_by(*SEARCHING)
def variations(
    rules: RulesPath,
    reading: Reading,
    graph: Annotated[str | None, Argument(metavar="GRAPH", help="Count this graph's edges in each layout.")] = None,
    schema: SchemaName = None,
    shortcuts: Annotated[bool, Option("--shortcuts", help="Also add a label for each path of two steps.")] = False,
    edge_to_node: Annotated[bool, Option("--edge-to-node", help="Also turn each label into a node.")] = False,
    output: Annotated[str | None, Option("--output", "-o", metavar="DIR", help="Write a rules file for each.")] = None,
    json: Json = False,
) -> None:
    """List the invertible restructurings that a schema's constraints allow, each of them proved."""
    chosen = rl.load_rules(rules).schema(schema)
    data = reading.graph(graph) if graph else None
    found = rl.variations(chosen, data, shortcuts=shortcuts, edge_to_node=edge_to_node)
    if output:
        with atomic_folder(output) as folder:
            for one in found:
                show_text(str(one), str(folder / f"{one.name}.rules"))
    if json:
        edges = {"edges": [one.edges for one in found]} if data else {}
        return show_json({"variations": list(map(str, found)), "names": [one.name for one in found]} | edges)
    if not found:
        say(f"notice: {chosen.name} lets no label be dropped or moved; try --shortcuts or --edge-to-node")
    rows = [("(as it is)", data.info()["edges"], "")] if data else []
    show_rows(["name", "edges", "change"], rows + [(one.name, one.edges, one.change) for one in found])
