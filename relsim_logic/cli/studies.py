"""Commands that measure rankings, and make graphs to measure them on."""

import warnings
from dataclasses import dataclass, field
from typing import Annotated

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.cli.console import say, show, show_json, show_rows
from relsim_logic.cli.options import (
    COUNTING,
    SEARCHING,
    GraphPath,
    Json,
    MappingName,
    OptionalOutput,
    PatternText,
    Reading,
    RulesPath,
    Scheduler,
    Seed,
    Workers,
    Writing,
    column_values,
    limited_by,
)
from relsim_logic.cli.scoring import ModelPath, PatternTexts, Scoring

Plot = Annotated[str | None, Option("--plot", metavar="FILE", help="Draw the result as .png, .svg or .pdf.")]


@dataclass
class FeatureScoring(Scoring):
    """With a measure that suits any pattern, and without the flags that only a ranking has."""

    measure: Annotated[str, Option(metavar="M", help="dwpc, count, walk, or another of `similar`.")] = "dwpc"
    weight: list[float] | None = field(default=None, init=False)
    to: str | None = field(default=None, init=False)
    among: str | None = field(default=None, init=False)
    exclude: str | None = field(default=None, init=False)


def _require_drawable(plot: str | None) -> None:
    """Before the job, which may be long."""
    if plot:
        from relsim_logic.studies.plots import require_drawable

        require_drawable(plot)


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
    plot: Plot = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Measure how much each method's rankings change when a graph is restructured."""
    _require_drawable(plot)
    file = rl.load_rules(rules)
    chosen, parsed, data = file.mapping(mapping), reading.pattern(pattern, file), reading.graph(graph)
    with rl.cluster(scheduler, workers) as client:
        result = rl.robustness(
            chosen, data, parsed, measure=measure, expand=expand, methods=methods.split(","), queries=queries,
            target_pattern=target_pattern and reading.pattern(target_pattern, file),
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
    test: Annotated[str | None, Option(metavar="FILE", help="Triples to test. [default: a folder's test]")] = None,
    known: Annotated[
        list[str] | None, Option(metavar="FILE", help="Triples that are true but not tested. May be repeated.")
    ] = None,
    label: Annotated[
        str | None, Option("--label", metavar="LABEL", help="Test only this label; ^label asks from its targets.")
    ] = None,
    answers_where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only such rows of --answers, --test and --known.")
    ] = None,
    remove_tested: Annotated[bool, Option("--remove-tested", help="First take the tested edges out.")] = False,
    plot: Plot = None,
    model: ModelPath = None,
) -> None:
    """Score rankings against known answers: filtered MRR, hits and AUROC, beside a baseline."""
    from relsim_logic.studies.pairs import splits_in

    _require_drawable(plot)
    options = scoring.options(patterns, reading)
    options |= {"model": rl.load_model(model) if model else None, "label": label and reading.label(label)}
    with warnings.catch_warnings():
        if test is None and answers is None and hold_out is None and (splits := splits_in(graph)):
            test = graph
            tested, others = splits
            say(f"notice: testing {tested.name}" + "".join(f", with {file.name} as known" for file in others))
            warnings.filterwarnings("ignore", ".*as the graph is ", rl.Notice)  # it calls those files left out
        data = reading.graph(graph)
    result = rl.evaluate(
        data, answers=answers, hold_out=hold_out and reading.label(hold_out), share=share, seed=seed, k=k, test=test,
        known=known, answers_where=column_values("--answers-where", answers_where), remove_tested=remove_tested,
        reading=reading.for_triples(), **options,
    )  # fmt: skip
    show(result, json)
    if plot:
        result.plot(plot)


@limited_by(*COUNTING, *SEARCHING, "max_members")
def features(
    graph: GraphPath,
    reading: Reading,
    scoring: FeatureScoring,
    pairs: Annotated[str, Option("--pairs", metavar="FILE", help="A query and a node to a row.")],
    patterns: Annotated[list[str] | None, Argument(metavar="PATTERN", help="Each gives a column.")] = None,
    length: Annotated[int | None, Option(metavar="N", help="Add all patterns of up to this many labels.")] = None,
    limit: Annotated[int, Option(metavar="N", help="The most patterns that --length may add.")] = 1000,
    output: OptionalOutput = None,
    json: Json = False,
) -> None:
    """Score given pairs under many patterns, as a table to learn from."""
    options = scoring.options(patterns, reading)
    written = options.pop("pattern")
    table = rl.features(reading.graph(graph), pairs, written, length=length, limit=limit, **options)
    if json:
        show_json({"features": table.to_pylist()}, output)
    else:
        show_rows(table.column_names, zip(*table.to_pydict().values(), strict=True), output)


@limited_by("memory")
def generate(
    shape: Annotated[str, Argument(metavar="SHAPE", help="dblp, dblp-small, wsu, biomed, biomed-small or mas.")],
    writing: Writing,
    scale: Annotated[float, Option(help="Times the size that the paper gives.")] = 1.0,
    seed: Seed = 0,
) -> None:
    """Make a seeded graph like one of the paper's, which obeys the catalogue's schema of that name."""
    writing.write(rl.generate(shape, scale=scale, seed=seed))
