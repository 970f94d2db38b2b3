"""Commands that count paths and rank nodes."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from typer import Option

import relsim_logic as rl
from relsim_logic.base import deadline
from relsim_logic.cli.channels import until_the_reader_leaves
from relsim_logic.cli.console import say, show, show_json, show_rows
from relsim_logic.cli.options import (
    COUNTING,
    SEARCHING,
    AllowMissing,
    GraphPath,
    Json,
    OptionalOutput,
    PatternText,
    Reading,
    Scheduler,
    SchemaName,
    Workers,
    limited_by,
)
from relsim_logic.cli.scoring import (
    Damping,
    Expand,
    ModelLabel,
    ModelPath,
    PatternTexts,
    Popularity,
    Rules,
    Scoring,
    Via,
    Walks,
    Weights,
    expanding_schema,
    rules_and_mapping,
)

Nodes = Annotated[list[str] | None, Option("--node", metavar="ID", help="An id, or a unique name. May be repeated.")]


@limited_by(*COUNTING, "timeout")
@deadline.timed()
def count(
    graph: GraphPath,
    pattern: PatternText,
    reading: Reading,
    node: Nodes = None,
    allow_missing: AllowMissing = False,
    output: OptionalOutput = None,
    json: Json = False,
) -> None:
    """Count a pattern's paths between nodes, exactly."""
    parsed = reading.pattern(pattern)
    nodes = list(map(reading.node, node)) if node else None
    counts = rl.count(reading.graph(graph), parsed, nodes, allow_missing=allow_missing)
    if json:
        show_json({"counts": list(counts)}, output)
    else:
        show_rows(["source", "target", "count"], counts, output)


@limited_by(*COUNTING, *SEARCHING, "max_members")
@deadline.timed()
def similar(
    graph: GraphPath,
    reading: Reading,
    scoring: Scoring,
    patterns: PatternTexts = None,
    node: Nodes = None,
    all: Annotated[bool, Option("--all", help="Rank for every node.")] = False,
    together: Annotated[bool, Option("--together", help="Give one ranking, by the nodes' mean score.")] = False,
    k: Annotated[int, Option("-k", metavar="N", help="Answers for each query.")] = 10,
    output: OptionalOutput = None,
    names: Annotated[bool, Option("--names", help="With --all, add the answers' names.")] = False,
    resume: Annotated[bool, Option("--resume", help="Go on with an --all job that was stopped.")] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    json: Json = False,
    model: ModelPath = None,
    label: ModelLabel = None,
) -> None:
    """Find the nodes most like some nodes, or like each one."""
    if bool(node) == all:
        raise rl.InputError("give either --node or --all")
    if resume and (json or not all):
        raise rl.InputError("--resume goes with --all and -o, and without --json")
    if together and (all or scheduler or workers):
        raise rl.InputError("--together goes with --node, and without --all, --workers and --scheduler")
    options = scoring.options(patterns, reading)
    learnt = rl.load_model(model) if model else None
    data = reading.graph(graph)
    peers = rl.Similarity(data, model=learnt, label=label and reading.label(label), **options)
    if peers.error_bound:
        say(f"notice: scores are sampled; with 99.9% confidence, each is within {peers.error_bound:.3g} of its value")
    with rl.cluster(scheduler, workers) as client:
        if all and not json:
            with until_the_reader_leaves(output or "-"):
                peers.write_all(output or "-", k, names=names, resume=resume, client=client)
            return None
        queries = list(map(reading.node, node)) if node else data.nodes()
        if together:
            found = {",".join(queries): peers.top_together(queries, k)}
        else:
            found = peers.top_many(queries, k, client=client)
    if all:
        found = {query: answers for query, answers in found.items() if answers}
    _show_rankings(found, peers.error_bound, output, json)


def _show_rankings(
    rankings: "Mapping[str, Sequence[rl.Answer]]", error_bound: float, output: str | None, json: bool
) -> None:
    for query, answers in rankings.items():
        if not answers:
            say(f"notice: no other node has a score above 0 for {query}")
    if json:
        results = []
        for query, answers in rankings.items():
            results.append({"query": query, "answers": [answer._asdict() for answer in answers]})
        bound = {"error_bound": error_bound} if error_bound else {}
        return show_json({"results": results} | bound, output)
    rows = ((query, *answer) for query, answers in rankings.items() for answer in answers)
    show_rows(["query", "node", "score", "name"], rows, output)


@limited_by(*COUNTING, *SEARCHING, "max_members")
@deadline.timed()
def explain(
    graph: GraphPath,
    reading: Reading,
    patterns: PatternTexts = None,
    node: Annotated[str | None, Option(metavar="ID", help="The query of a score to explain.")] = None,
    other: Annotated[str | None, Option(metavar="ID", help="Its answer.")] = None,
    measure: Annotated[str, Option(metavar="M", help="pathsim, hetesim, count, dwpc or walk.")] = "pathsim",
    paths: Annotated[int, Option(min=0, metavar="N", help="Paths to show.")] = 5,
    latex: Annotated[bool, Option("--latex", help="Print only the formula, as LaTeX.")] = False,
    rules: Rules = None,
    via: Via = None,
    weight: Weights = None,
    expand: Expand = False,
    schema: SchemaName = None,
    damping: Damping = 0.4,
    walks: Walks = False,
    popularity: Popularity = 0.0,
    permutations: Annotated[int, Option(min=0, metavar="N", help="Give a p-value, from N rewired graphs.")] = 0,
    seed: Annotated[int, Option(min=0, metavar="N", help="For --permutations.")] = 0,
    allow_missing: AllowMissing = False,
    json: Json = False,
    model: ModelPath = None,
    label: ModelLabel = None,
) -> None:
    """Show a pattern's plan and formula, or a model, and the paths behind the score of two nodes."""
    file, mapping = rules_and_mapping(rules, via, expand, schema)
    parsed = [reading.pattern(text, file) for text in patterns or ()]
    ends = [end and reading.node(end) for end in (node, other)]
    learnt = rl.load_model(model) if model else None
    label = label and reading.label(label)
    if learnt and latex:
        raise rl.InputError("--latex is for a pattern, and not for --model")
    if learnt and not (parsed or node or other):
        return show(learnt if label is None else learnt.only(label), json)
    result = rl.explain(
        reading.graph(graph), parsed, *ends, measure=measure, paths=paths, via=mapping, allow_missing=allow_missing,
        weights=weight or None, expand=expanding_schema(file, mapping, schema) if expand else None,
        damping=damping, popularity=popularity, walks=walks, permutations=permutations, seed=seed,
        model=learnt, label=label,
    )  # fmt: skip
    if latex:
        show(result.latex)
    else:
        show(result, json)


@limited_by("memory", "timeout")
@deadline.timed()
def patterns(
    graph: GraphPath,
    reading: Reading,
    source: Annotated[str | None, Option("--from", metavar="TYPE", help="Where paths start.")] = None,
    target: Annotated[str | None, Option("--to", metavar="TYPE", help="Where they end.")] = None,
    length: Annotated[int, Option(metavar="N", help="The most steps.")] = 4,
    limit: Annotated[int, Option(metavar="N", help="The most patterns.")] = 200,
    json: Json = False,
) -> None:
    """List the simple patterns that have paths from one type to another."""
    ends = [end and reading.node(end) for end in (source, target)]
    found = rl.patterns(reading.graph(graph), *ends, length=length, limit=limit)
    if json:
        return show_json({"patterns": list(found), "paths": list(found.values())})
    show_rows(["pattern", "paths"], found.items())
