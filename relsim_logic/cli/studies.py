"""Commands that study a graph: its rankings, its constraints and its other layouts."""

from typing import Annotated

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.cli.console import say, show, show_json, show_rows, show_text
from relsim_logic.cli.options import (
    COUNTING,
    SEARCHING,
    GraphPath,
    Json,
    MappingName,
    PatternText,
    Reading,
    RulesPath,
    Scheduler,
    SchemaName,
    Workers,
    Writing,
    limited_by,
)
from relsim_logic.cli.similarity import PatternTexts, Scoring
from relsim_logic.files import atomic_folder

Seed = Annotated[int, Option("--seed", metavar="N", help="The seed of every random choice.")]


@limited_by(*COUNTING, *SEARCHING, "max_members")
def robustness(
    rules: RulesPath,
    graph: GraphPath,
    pattern: PatternText,
    reading: Reading,
    mapping: MappingName = None,
    measure: Annotated[str | None, Option(metavar="M", help="pathsim or hetesim. [default: by the pattern]")] = None,
    target_pattern: Annotated[
        str | None, Option(metavar="PATTERN", help="PathSim's pattern on the target. [default: the closest simple one]")
    ] = None,
    expand: Annotated[bool, Option("--expand", help="Let RelSim expand the pattern.")] = False,
    methods: Annotated[str, Option(metavar="A,B", help="The methods to compare.")] = "relsim,pathsim,rwr,simrank",
    queries: Annotated[int, Option(metavar="N", help="Queries, sampled by degree.")] = 100,
    drop: Annotated[float, Option(metavar="SHARE", help="Remove this share of the image's edges.")] = 0.0,
    seed: Seed = 0,
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw the result as .png, .svg or .pdf.")] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Measure how much each method's rankings change when a graph is restructured.

    Example:
      relsim robustness example:dblp example:bibliography 'area/pub-in/^pub-in/^area' --mapping DBLP2SIGM
    """
    file = rl.load_rules(rules)
    chosen, parsed, data = file.mapping(mapping), rl.parse_pattern(pattern, file.prefixes), reading.graph(graph)
    with rl.cluster(scheduler, workers) as client:
        result = rl.robustness(
            chosen, data, parsed, measure=measure, expand=expand, methods=methods.split(","), queries=queries,
            target_pattern=target_pattern and rl.parse_pattern(target_pattern, file.prefixes),
            drop=drop, seed=seed, client=client,
        )  # fmt: skip
    show(result, json)
    if plot:
        result.plot(plot)


@limited_by(*COUNTING, *SEARCHING, "max_members")
def evaluate(
    graph: GraphPath,
    reading: Reading,
    scoring: Scoring,
    patterns: PatternTexts = None,
    answers: Annotated[
        str | None, Option(metavar="FILE", help="Known answers: a query and an answer to a row.")
    ] = None,
    hold_out: Annotated[
        str | None, Option(metavar="LABEL", help="Remove some edges of this label or ^label, and look for them.")
    ] = None,
    share: Annotated[float, Option(help="The share of the label's edges to hold out.")] = 0.2,
    seed: Seed = 0,
    k: Annotated[int, Option("-k", metavar="N", help="Where precision and recall are taken.")] = 10,
    json: Json = False,
) -> None:
    """Score rankings against known answers: MRR, precision and recall.

    Example:
      relsim evaluate example:bibliography 'writes/^writes/writes' --measure hetesim --hold-out writes
    """
    options = scoring.options(patterns, reading)
    show(
        rl.evaluate(reading.graph(graph), answers=answers, hold_out=hold_out, share=share, seed=seed, k=k, **options),
        json,
    )


@limited_by("memory")
def generate(
    shape: Annotated[str, Argument(metavar="SHAPE", help="dblp, dblp-small, wsu, biomed, biomed-small or mas.")],
    writing: Writing,
    scale: Annotated[float, Option(help="Times the size that the paper gives.")] = 1.0,
    seed: Seed = 0,
) -> None:
    """Make a seeded graph like one of the paper's, which obeys the catalogue's schema of that name.

    Example:
      relsim generate wsu -o courses/
    """
    writing.write(rl.generate(shape, scale=scale, seed=seed))


@limited_by("memory", "timeout")
def discover(
    graph: GraphPath,
    reading: Reading,
    min_confidence: Annotated[float, Option(metavar="SHARE", help="The least confidence of a near miss.")] = 0.9,
    min_support: Annotated[int, Option(metavar="N", help="The fewest cases that must bear a rule out.")] = 2,
    length: Annotated[int, Option(metavar="N", help="The most steps in a path, up to 3.")] = 3,
    output: Annotated[str | None, Option("--output", "-o", metavar="FILE", help="Write a rules file.")] = None,
    json: Json = False,
) -> None:
    """Find the constraints that hold in a graph, and those that nearly do.

    Example:
      relsim discover example:bibliography -o found.rules
    """
    result = rl.discover(reading.graph(graph), min_confidence=min_confidence, min_support=min_support, length=length)
    if output:
        show_text(str(result), output)
    if json or not output:
        show(result, json)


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
    """List the invertible restructurings that a schema's constraints allow, each of them proved.

    Example:
      relsim variations example:dblp example:bibliography --schema dblp -o layouts/
    """
    chosen, data = rl.load_rules(rules).schema(schema), reading.graph(graph) if graph else None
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
