"""Commands that reason about rules, with no data."""

from itertools import islice
from typing import Annotated

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.cli.console import say, show, show_json, show_model, show_text
from relsim_logic.cli.options import (
    SEARCHING,
    Json,
    MappingName,
    OptionalOutput,
    PatternText,
    RulesPath,
    SchemaName,
    exit_with,
    limited_by,
)

Dot = Annotated[bool, Option("--dot", help="Print the counterexample as Graphviz text.")]
Proof = Annotated[str | None, Option(metavar="FILE", help="On yes, save the proof for 'relsim recheck'.")]


def _show_verdict(result: "rl.Verdict", dot: bool, json: bool, outputs: list[str | None]) -> None:
    if result and "-" in outputs:
        say(f"{result.verdict}: {result.reason}")  # standard output is taken
    elif dot:
        show(rl.draw(result))
    else:
        show(result, json)


@limited_by(*SEARCHING)
def verify(
    rules: RulesPath,
    mapping: MappingName = None,
    inverse: Annotated[
        str | None, Option(metavar="N", help="Test this mapping as the inverse, and derive none.")
    ] = None,
    proof: Proof = None,
    write_inverse: Annotated[
        str | None, Option(metavar="FILE", help="On yes, save the inverse as a rules file.")
    ] = None,
    strict: Annotated[bool, Option("--strict", help="Fail also where an image can violate the target schema.")] = False,
    plain: Annotated[bool, Option("--plain", help="Ask whether an inverse without conditions exists.")] = False,
    dot: Dot = False,
    program: Annotated[
        str | None, Option(metavar="DIR", help="Write each claim about the inverse as a program for 'relsim run'.")
    ] = None,
    data: Annotated[
        str | None, Option("--data", metavar="DATA", help="Fail also unless all of this data is sure to come back.")
    ] = None,
    json: Json = False,
) -> None:
    """Prove that a mapping loses nothing, or show what it loses."""
    file = rl.load_rules(rules)
    forward = file.mapping(mapping)
    given = file.mapping(inverse) if inverse else None
    graph = None if data is None else rl.Graph.read(data)
    violations = None if graph is None else rl.violations_in(forward.source, graph)
    result = rl.verify(forward, given, plain=plain, violations=violations)
    of_data = None
    if result and graph is not None:
        of_data = rl.verify_data(forward, graph, given or result.inverse)
    if result and proof:
        result.write_proof(proof)
    if result and write_inverse:
        result.write_inverse(write_inverse)
    if program and (given or result):
        rl.write_claims(forward, program, given or result.inverse)
    elif program:
        say("notice: there is no inverse to make claims about, so no program is written; --inverse names one")
    is_output_free = not dot and not (result and "-" in (proof, write_inverse))
    if data is not None and json and is_output_free:
        show_json(result.to_dict() | {"data": None if of_data is None else of_data.to_dict()})
    else:
        _show_verdict(result, dot, json, outputs=[proof, write_inverse])
        if of_data is not None:
            tell = show_text if is_output_free else say
            tell(f"data: {of_data}")
    if of_data is not None and not of_data:
        exit_with("no")
    if strict and result and result.target != "yes":
        say(f"error: nothing is lost, but --strict fails: {result.target_reason}")
        exit_with(result.target)
    if strict and result.target == "no":  # even where it is unknown whether anything is lost
        exit_with("no")
    exit_with(result.verdict)


@limited_by(*SEARCHING)
def translate(
    rules: RulesPath,
    pattern: PatternText,
    mapping: MappingName = None,
    reverse: Annotated[bool, Option("--reverse", help="Translate from the target to the source.")] = False,
    json: Json = False,
) -> None:
    """Say a pattern for a mapping's source in its target's labels, with the same counts."""
    file = rl.load_rules(rules)
    result = rl.translate(file.mapping(mapping), rl.parse_pattern(pattern, file.prefixes), reverse=reverse)
    if json:
        return show_json({"pattern": str(result)})
    show(result)


def recheck(
    proof: Annotated[str, Argument(metavar="PROOF", help="A file that verify or implies wrote with --proof.")],
    rules: Annotated[
        str | None, Option(metavar="FILE", help="This file must still say all that the proof rests on.")
    ] = None,
    json: Json = False,
) -> None:
    """Replay a proof with a checker that shares no search with the prover."""
    result = rl.recheck(proof, rl.load_rules(rules) if rules else None)
    show(result, json)
    exit_with(result.verdict)


@limited_by(*SEARCHING)
def implies(
    rules: RulesPath,
    rule: Annotated[
        str, Argument(metavar="RULE", help="A rule such as '(x, a, y) -> (y, a, x)', or a key, fd or foreign.")
    ],
    schema: SchemaName = None,
    program: Annotated[bool, Option("--program", help="Assume the rules outside any block, not a schema.")] = False,
    proof: Proof = None,
    dot: Dot = False,
    json: Json = False,
) -> None:
    """Decide whether a rule follows from a schema's constraints, or from a program's rules."""
    file = rl.load_rules(rules)
    if schema and program:
        say("notice: --schema changes nothing with --program")
    has_schema = bool(schema or file.schemas)
    premises = file.schema(schema) if has_schema and not program else file.program
    if file.program.rules and premises is not file.program:
        say("notice: only the schema is assumed; --program assumes the rules outside it instead")
    result = rl.implies(premises, rule, prefixes=file.prefixes)
    if result and proof:
        result.write_proof(proof)
    _show_verdict(result, dot, json, outputs=[proof])
    exit_with(result.verdict)


@limited_by(*SEARCHING)
def equivalent(
    rules: RulesPath,
    one: Annotated[str, Argument(metavar="S", help="A schema.")],
    other: Annotated[str, Argument(metavar="T", help="Another schema.")],
    json: Json = False,
) -> None:
    """Decide whether two schemas allow the same databases."""
    file = rl.load_rules(rules)
    result = rl.equivalent(file.schema(one), file.schema(other))
    show(result, json)
    exit_with(result.verdict)


@limited_by(*SEARCHING)
def simplify(rules: RulesPath, schema: SchemaName = None, output: OptionalOutput = None, json: Json = False) -> None:
    """Print a schema without the constraints that its others imply."""
    file = rl.load_rules(rules)
    result = rl.simplify(file.schema(schema))
    if json:
        return show_json({"rules": list(map(str, result.rules))}, output)
    is_whole_file = len(file.schemas) == 1 and not file.mappings and not file.program.rules
    show_text(str(result), output, "rules" if is_whole_file else None)


@limited_by("max_steps", "timeout")
def compose(
    rules: RulesPath,
    first: Annotated[str, Argument(metavar="M", help="The mapping that runs first.")],
    second: Annotated[str, Argument(metavar="N", help="The mapping that runs on its image.")],
    output: OptionalOutput = None,
    json: Json = False,
) -> None:
    """Print one mapping that does what two do in turn, with its schemas."""
    file = rl.load_rules(rules)
    result = rl.compose(file.mapping(first), file.mapping(second))
    if json:
        return show_json({"rules": list(map(str, result.rules))}, output)
    show_text(result.file_text(), output)


def analyse(
    rules: RulesPath,
    query: Annotated[str | None, Option(metavar="FILE", help="Run this program on the file's facts.")] = None,
    json: Json = False,
) -> None:
    """Show what each mapping keeps, drops and invents, what depends on what, and whether each chase ends."""
    result = rl.analyse(rl.load_rules(rules))
    if query:
        model = rl.run(rl.load_rules(query), result.facts)
        return show_model(model, list(model.answers), json)
    show(result, json)


@limited_by("max_states", "max_steps", "timeout")
def expand(
    rules: RulesPath,
    pattern: PatternText,
    schema: SchemaName = None,
    count: Annotated[bool, Option("--count", help="Only count the patterns.")] = False,
    mirror: Annotated[bool, Option("--mirror", help="Expand the p of p/^p, and mirror each member.")] = False,
    limit: Annotated[int, Option(min=0, metavar="N", help="The most patterns to list.")] = 1000,
    sample: Annotated[int | None, Option(min=1, metavar="N", help="List a uniform sample of this size.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The sample's seed.")] = 0,
    origins: Annotated[bool, Option("--origins", help="Show the constraints that gave each pattern.")] = False,
    no_filter: Annotated[bool, Option("--no-filter", help="Also use trivial and easy constraints, anywhere.")] = False,
    json: Json = False,
) -> None:
    """List the patterns, with brackets and skips, that a simple one stands for under a schema."""
    file = rl.load_rules(rules)
    chosen, parsed = file.schema(schema), rl.parse_pattern(pattern, file.prefixes)
    found = rl.expand(chosen, parsed, mirror=mirror, filters=not no_filter)
    if count:
        members = []
    elif sample:
        members = found.sample(sample, seed)
    else:
        members = list(islice(found, limit))
    if json:
        listed = {"count": found.count, "patterns": list(map(str, members)), "unused": found.unused}
        if origins:
            listed["origins"] = list(map(found.origins, members))
        return show_json(listed)
    for title, reason in found.unused.items():
        say(f"notice: {title} is not used: {reason}")
    if count:
        return show(found.count)
    if len(members) < found.count:
        say(f"notice: these are {len(members):,} of {found.count:,} patterns; see --limit and --sample")
    lines = ["\t".join([str(member), *found.origins(member)]) if origins else str(member) for member in members]
    show_text("\n".join(lines))
