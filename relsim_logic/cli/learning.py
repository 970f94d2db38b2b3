"""The command that learns a model."""

from typing import Annotated

from typer import Option

import relsim_logic as rl
from relsim_logic.base import deadline
from relsim_logic.base.files import require_replaceable
from relsim_logic.cli.console import say, show
from relsim_logic.cli.options import COUNTING, SEARCHING, GraphPath, Json, Reading, SchemaName, Seed, limited_by


@limited_by(*COUNTING, *SEARCHING)
@deadline.timed()
def learn(
    graph: GraphPath,
    reading: Reading,
    output: Annotated[str, Option("--output", "-o", metavar="MODEL", help="The model's file, which is JSON.")],
    label: Annotated[
        list[str] | None, Option("--label", metavar="LABEL", help="Learn this label. May be repeated. [default: all]")
    ] = None,
    examples: Annotated[
        str | None, Option(metavar="FILE", help="Learn from these pairs: a query and an answer to a row.")
    ] = None,
    valid: Annotated[
        str | None, Option(metavar="FILE", help="Further triples, or pairs, that choose how closely to fit.")
    ] = None,
    rules: Annotated[
        str | None, Option("--rules", metavar="FILE", help="Also try the brackets and skips that its schema suggests.")
    ] = None,
    schema: SchemaName = None,
    via: Annotated[
        str | None, Option("--via", metavar="M", help="The model is for M's source; the graph is its image.")
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Learn which patterns lead to good answers, from a graph's own edges or from example pairs.

    When --timeout runs out, the best model so far is written.
    """
    if (via or schema) and not rules:
        raise rl.InputError("--via and --schema need --rules")
    require_replaceable(output)
    file = rl.load_rules(rules) if rules else rl.RuleFile()
    mapping = file.mapping(via) if via else None
    suggesting = file.schema(schema) if schema or (rules and not via) else None
    labels = list(map(reading.label, label or ()))
    model = rl.learn(
        reading.graph(graph), labels, examples=examples, valid=valid, schema=suggesting, via=mapping, seed=seed,
        reading=reading.for_triples(),
    )  # fmt: skip
    model.write(output)
    if output == "-":  # standard output holds the model
        say(str(model))
    else:
        show(model, json)
