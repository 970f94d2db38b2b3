"""Commands that run rules on data."""

from typing import Annotated

from typer import Option

import relsim_logic as rl
from relsim_logic.cli.console import show
from relsim_logic.cli.options import (
    JOINING,
    SEARCHING,
    DropColumns,
    Engine,
    GraphPath,
    Json,
    MappingName,
    Output,
    Reading,
    RulesPath,
    SchemaName,
    exit_with,
    limited_by,
)


@limited_by(*JOINING)
def check(
    rules: RulesPath,
    graph: GraphPath,
    reading: Reading,
    schema: SchemaName = None,
    examples: Annotated[int, Option(min=0, metavar="N", help="Examples to show for each constraint.")] = 5,
    engine: Engine = "vectorised",
    json: Json = False,
) -> None:
    """List the constraints that a graph violates.

    Example:
      relsim check example:dblp example:bibliography --schema dblp
    """
    report = rl.check(rl.load_rules(rules).schema(schema), reading.graph(graph), examples=examples, engine=engine)
    show(report, json)
    exit_with("yes" if report else "no")


@limited_by(*JOINING, *SEARCHING)
def apply(
    rules: RulesPath,
    graph: GraphPath,
    output: Output,
    reading: Reading,
    mapping: MappingName = None,
    round_trip: Annotated[
        bool, Option("--round-trip", help="Write only if the derived inverse restores the graph.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Go on although the graph violates the source schema.")] = False,
    drop_columns: DropColumns = False,
    engine: Engine = "vectorised",
) -> None:
    """Restructure a graph by a mapping.

    Example:
      relsim apply example:dblp example:bibliography --mapping DBLP2SIGM -o moved/ --round-trip
    """
    chosen, data = rl.load_rules(rules).mapping(mapping), reading.graph(graph)
    rl.apply(chosen, data, round_trip=round_trip, force=force, drop_columns=drop_columns, engine=engine).write(output)
