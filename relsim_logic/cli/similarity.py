"""Commands that count paths and rank nodes."""

from typing import Annotated

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.cli.console import say, show_json, show_rows
from relsim_logic.cli.options import (
    COUNTING,
    SEARCHING,
    AllowMissing,
    GraphPath,
    Json,
    OptionalOutput,
    PatternText,
    Reading,
    limited_by,
)
from relsim_logic.files import read_lines

Nodes = Annotated[list[str] | None, Option("--node", metavar="ID", help="An id, or a unique name. May be repeated.")]
Measure = Annotated[str, Option(metavar="M", help="pathsim, hetesim, rwr or simrank.")]


@limited_by(*COUNTING)
def count(
    graph: GraphPath,
    pattern: PatternText,
    reading: Reading,
    node: Nodes = None,
    allow_missing: AllowMissing = False,
    output: OptionalOutput = None,
    json: Json = False,
) -> None:
    """Count a pattern's paths between nodes, exactly.

    Example:
      relsim count example:bibliography 'area/pub-in' --node Databases
    """
    parsed = rl.parse_pattern(pattern)
    counts = rl.count(reading.graph(graph), parsed, node or None, allow_missing=allow_missing)
    show_json({"counts": list(counts)}, output) if json else show_rows(["source", "target", "count"], counts, output)


@limited_by(*COUNTING, *SEARCHING)
def similar(
    graph: GraphPath,
    reading: Reading,
    patterns: Annotated[list[str] | None, Argument(metavar="PATTERN", help="Several give the mean score.")] = None,
    node: Nodes = None,
    all: Annotated[bool, Option("--all", help="Rank for every node.")] = False,
    k: Annotated[int, Option("-k", metavar="N", help="Answers for each query.")] = 10,
    measure: Measure = "pathsim",
    weight: Annotated[list[float] | None, Option(metavar="W", help="One for each pattern, in order.")] = None,
    to: Annotated[str | None, Option(metavar="TYPE", help="Keep only answers of this type.")] = None,
    among: Annotated[str | None, Option(metavar="FILE", help="Keep only answers in this file, one to a line.")] = None,
    exclude: Annotated[
        str | None, Option(metavar="PATTERN", help="Leave out what this reaches from the query.")
    ] = None,
    rules: Annotated[str | None, Option(metavar="FILE", help="The rules file for --via and --expand.")] = None,
    via: Annotated[str | None, Option(metavar="M", help="Patterns are for M's source; the graph is its image.")] = None,
    restart: Annotated[float, Option(help="For rwr: the chance of going back to the query.")] = 0.8,
    decay: Annotated[float, Option(help="For simrank.")] = 0.8,
    allow_missing: AllowMissing = False,
    output: OptionalOutput = None,
    json: Json = False,
) -> None:
    """Find the nodes most like some nodes, or like each one.

    Example:
      relsim similar example:bibliography 'area/pub-in/^pub-in/^area' --node Databases -k 3
    """
    if bool(node) == all:
        raise rl.InputError("give either --node or --all")
    if bool(rules) != bool(via):
        raise rl.InputError("--rules and --via go together")
    file = rl.load_rules(rules) if rules else rl.RuleFile()
    parsed = [rl.parse_pattern(text, file.prefixes) for text in patterns or ()]
    data = reading.graph(graph)
    peers = rl.Similarity(
        data, parsed, measure, weights=weight or None, to=to, among=read_lines(among) if among else None,
        exclude=exclude and rl.parse_pattern(exclude, file.prefixes), via=file.mapping(via) if via else None,
        restart=restart, decay=decay, allow_missing=allow_missing,
    )  # fmt: skip
    if peers.error_bound:
        say(f"notice: scores are sampled; with 99.9% confidence, each is within {peers.error_bound:.3g} of its value")
    if all and not json:
        return peers.write_all(output or "-", k)
    rankings = {query: answers for query, answers in peers.top_many(node or data.nodes(), k).items() if answers or node}
    for query in (query for query, answers in rankings.items() if not answers):
        say(f"notice: no other node has a score above 0 for {query}")
    if json:
        results = [{"query": query, "answers": [a._asdict() for a in answers]} for query, answers in rankings.items()]
        return show_json({"results": results}, output)
    show_rows(["query", "node", "score", "name"], ((q, *a) for q, answers in rankings.items() for a in answers), output)
