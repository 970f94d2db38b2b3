"""Commands that run rules on data."""

from typing import Annotated

from typer import Option

import relsim_logic as rl
from relsim_logic.cli.console import say, show
from relsim_logic.cli.options import (
    JOINING,
    SEARCHING,
    Engine,
    GraphPath,
    Json,
    MappingName,
    Reading,
    RulesPath,
    SchemaName,
    Writing,
    exit_with,
    limited_by,
)


def _blocks_of(path: str) -> "rl.RuleFile":
    """A rules file, for a command that reads only its schemas and mappings."""
    file = rl.load_rules(path)
    if outside := file.program.rules:
        which = "a rule stands" if len(outside) == 1 else f"{len(outside):,} rules stand"
        say(
            f"notice: {outside[0].place or path}: {which} outside any schema or mapping, where this command "
            "does not look; a constraint belongs between its schema's braces"
        )
    return file


@limited_by(*JOINING, "timeout")
def check(
    rules: RulesPath,
    graph: GraphPath,
    reading: Reading,
    schema: SchemaName = None,
    examples: Annotated[int, Option(min=0, metavar="N", help="Examples to show for each constraint.")] = 5,
    violations: Annotated[
        str | None, Option(metavar="FILE", help="Write every violating row here, with its constraint.")
    ] = None,
    engine: Engine = "vectorised",
    json: Json = False,
) -> None:
    """List the constraints that a graph violates."""
    chosen, data = _blocks_of(rules).schema(schema), reading.graph(graph)
    report = rl.check(chosen, data, examples=examples, engine=engine, violations=violations)
    show(report, json)
    exit_with("yes" if report else "no")


@limited_by(*JOINING, *SEARCHING)
def apply(
    rules: RulesPath,
    graph: GraphPath,
    writing: Writing,
    reading: Reading,
    mapping: MappingName = None,
    round_trip: Annotated[
        bool, Option("--round-trip", help="Write only if the derived inverse restores the graph.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Go on although the graph violates the source schema.")] = False,
    exceptions: Annotated[
        str | None, Option(metavar="FILE", help="Allow violations, and write what the round trip would lose or gain.")
    ] = None,
    patch: Annotated[
        str | None, Option(metavar="FILE", help="With the inverse: restore the source whole, by these exceptions.")
    ] = None,
    engine: Engine = "vectorised",
) -> None:
    """Restructure a graph by a mapping."""
    from relsim_logic.data.writing import holds_edge_columns
    from relsim_logic.operations.application import require_one_way, require_whole_output, source_of

    require_one_way(round_trip, writing.drop_columns, exceptions, patch)
    chosen, data = _blocks_of(rules).mapping(mapping), reading.graph(graph)
    if exceptions is not None:
        from relsim_logic.operations.exceptions import image_and_exceptions, write_together

        moved, found = image_and_exceptions(chosen, source_of(chosen, data, writing.drop_columns), engine)
        return write_together(moved, found, exceptions, writing.output, writing.output_format, writing.base)
    moved = rl.apply(
        chosen, data, round_trip=round_trip, force=force, drop_columns=writing.drop_columns, engine=engine, patch=patch
    )
    if round_trip or patch is not None:
        require_whole_output(moved, writing.output, writing.output_format, is_optional=round_trip)
    if holds_edge_columns(writing.output, writing.output_format):
        writing.drop_columns = False  # the input's are given up by now, and the image's are the mapping's own
    writing.write(moved)


@limited_by(*JOINING, "max_rounds", "timeout")
def repair(
    rules: RulesPath,
    graph: GraphPath,
    writing: Writing,
    reading: Reading,
    schema: SchemaName = None,
    merge_nodes: Annotated[bool, Option("--merge-nodes", help="Let a key merge the graph's own nodes.")] = False,
    json: Json = False,
) -> None:
    """Add and merge until a graph obeys its schema, and say what changed."""
    result = rl.repair(_blocks_of(rules).schema(schema), reading.graph(graph), merge_nodes=merge_nodes)
    writing.write(result.graph)
    if writing.output == "-":  # standard output holds the graph
        say(str(result))
    else:
        show(result, json)
