"""Arguments and options that several commands share."""

import dataclasses
import functools
import inspect
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer import Argument, Option

import relsim_logic as rl
from relsim_logic import limits

GraphPath = Annotated[
    str, Argument(metavar="GRAPH", help="An edge file, a folder with edges.* and nodes.*, or example:NAME.")
]
RulesPath = Annotated[str, Argument(metavar="RULES", help="A rules file, or example:NAME.")]
PatternText = Annotated[str, Argument(metavar="PATTERN", help="A pattern such as 'writes/^writes'.")]
SchemaName = Annotated[str | None, Option("--schema", metavar="S", help="The schema, if the file has several.")]
MappingName = Annotated[str | None, Option("--mapping", metavar="M", help="The mapping, if the file has several.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Output = Annotated[
    str, Option("--output", "-o", metavar="OUT", help="A file, in the format of its extension, or DIR/.")
]
OptionalOutput = Annotated[str | None, Option("--output", "-o", metavar="OUT", help="Write to this file.")]
DropColumns = Annotated[bool, Option("--drop-columns", help="Go on without the edge columns that cannot follow.")]
AllowMissing = Annotated[bool, Option("--allow-missing", help="Read a label or type that the graph lacks as empty.")]
Engine = Annotated[str, Option("--engine", metavar="NAME", help="vectorised, or pydatalog: the slow reference.")]

_LIMITS = {
    "memory": (str, "SIZE", "Memory for one step, such as 2G. [default: half of what is free]"),
    "threads": (int, "N", "Threads. [default: one for each core]"),
    "max_states": (int, "N", "States of a pattern's automaton."),
    "max_facts": (int, "N", "Facts held, and rows of a join."),
    "max_rounds": (int, "N", "Rounds of a chase that may not end."),
    "max_steps": (int, "N", "Steps of the reasoner for one label or rule."),
    "max_nodes": (int, "N", "Nodes in the databases searched for a counterexample."),
    "timeout": (float, "SECONDS", "Time for one search."),
}
COUNTING = ("memory", "threads", "max_states", "max_facts")
JOINING = ("memory", "max_facts")
SEARCHING = ("max_steps", "max_nodes", "timeout")


@dataclasses.dataclass
class Reading:
    """How to read a GRAPH argument."""

    nodes: Annotated[str | None, Option("--nodes", metavar="FILE", help="A file of id, type, name.")] = None
    columns: Annotated[
        str | None,
        Option("--columns", metavar="S,L,T", help="The source, label and target columns, by name or number."),
    ] = None

    def graph(self, path: str) -> "rl.Graph":
        return rl.Graph.read(path, **vars(self))


def limited_by(*budgets: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Say which limits a command has flags for."""

    def mark(function: Callable[..., None]) -> Callable[..., None]:
        vars(function)["budgets"] = tuple(dict.fromkeys(budgets))
        return function

    return mark


def with_shared_options(function: Callable[..., None]) -> Callable[..., None]:
    """The command with its `reading` parameter spelled out as options, and with the flags of its limits."""
    own = dict(inspect.signature(function).parameters)
    shared = list(inspect.signature(Reading).parameters.values()) if own.pop("reading", None) else []
    budgets = getattr(function, "budgets", ())

    @functools.wraps(function)
    def command(**options: Any) -> None:
        if shared:
            options["reading"] = Reading(**{parameter.name: options.pop(parameter.name) for parameter in shared})
        try:
            with rl.limited(**{name: options.pop(name) for name in budgets}):
                function(**options)
            sys.stdout.flush()
        except BrokenPipeError:  # the reader has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own.values(), *shared, *map(_limit_option, budgets))]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("\nExample:", "\n\b\nExample:")
    return command


def _limit_option(name: str) -> inspect.Parameter:
    kind, metavar, text = _LIMITS[name]
    option = Option(limits.flag(name), metavar=metavar, help=text)
    default = getattr(limits.Limits, name)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind | None, option]
    )


def exit_with(verdict: str) -> None:
    raise typer.Exit({"yes": 0, "no": 1, "unknown": 3}[verdict])
