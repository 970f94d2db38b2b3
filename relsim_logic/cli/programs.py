"""Commands that run a Datalog program, and explain its facts."""

from typing import Annotated

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.base import deadline
from relsim_logic.cli.console import say, show, show_json, show_model, show_text
from relsim_logic.cli.options import JOINING, Engine, Json, exit_with, limited_by
from relsim_logic.engine.compiled.journal import Journal, recording

ProgramPath = Annotated[
    str, Argument(metavar="PROGRAM", help="A rules, .dl, .rls or .lp file, or a ChaseBench scenario's folder.")
]
Dialect = Annotated[
    str | None, Option("--dialect", metavar="NAME", help="Read the program as clingo or nemo would, whatever its name.")
]
Chase = Annotated[str, Option("--chase", metavar="KIND", help="restricted or skolem.")]


@limited_by(*JOINING, "max_rounds", "threads", "timeout")
@deadline.timed()
def run(
    program: ProgramPath,
    data: Annotated[str | None, Argument(metavar="DATA", help="A folder of RELATION.csv files, or a graph.")] = None,
    show: Annotated[
        list[str] | None, Option(metavar="NAME", help="Evaluate and print only this. May be repeated.")
    ] = None,
    output: Annotated[str | None, Option("--output", "-o", metavar="DIR", help="Write the queries' rows here.")] = None,
    chase: Chase = "restricted",
    dialect: Dialect = None,
    engine: Engine = "vectorised",
    json: Json = False,
    explain: Annotated[bool, Option("--explain", help="Also print each rule's plan.")] = False,
    profile: Annotated[bool, Option("--profile", help="Also print each rule's plan, time and rows.")] = False,
) -> None:
    """Run a Datalog program, with existential rules and equalities."""
    journal = Journal(is_timed=profile) if explain or profile else None
    with recording(journal):
        model = rl.run(rl.load_rules(program, dialect=dialect), data, chase=chase, engine=engine, show=show or None)
        if output:
            model.write(output, [*model.answers, *(show or ())])
        if journal:
            _show_with_plans(model, show or [], journal, json)
        else:
            show_model(model, show or [], json)


def _show_with_plans(model: "rl.Model", names: list[str], journal: Journal, as_json: bool) -> None:
    from relsim_logic.engine.compiled import report

    if as_json:
        return show_json(model.to_dict(names) | {"plans": report.as_list(journal)})
    show_model(model, names, as_json)
    if names:  # the rows may be going into a pipe
        for line in report.as_lines(journal):
            say(line)
    else:
        show_text("\n".join(["", *report.as_lines(journal)]))


@limited_by(*JOINING, "max_rounds")
def why(
    program: ProgramPath,
    data_and_fact: Annotated[
        list[str], Argument(metavar="[DATA] FACT", help="The data, and a fact such as 'p(a, b)'.")
    ],
    chase: Chase = "restricted",
    dialect: Dialect = None,
    json: Json = False,
) -> None:
    """Show a shortest derivation of a fact, or else how far each rule got."""
    from relsim_logic.operations.attempts import Underived

    *data, fact = data_and_fact
    if len(data) > 1:
        raise rl.InputError("why takes a program, perhaps its data, and one fact", "put the fact in quotes")
    try:
        show(rl.why(rl.load_rules(program, dialect=dialect), fact, *data, chase=chase), json)
    except Underived as error:
        say(error.cause)
        show(error if json else error.report(), json)
        exit_with("no")
