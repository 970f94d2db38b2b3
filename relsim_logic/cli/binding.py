"""From a command's function to what the parser sees: its groups of options spelled out, and its limits as flags."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

import relsim_logic as rl
from relsim_logic.base import limits
from relsim_logic.cli.hints import fitted_to

_LIMITS = {
    "memory": (str, "SIZE", "Memory for one step, such as 2G. [default: half of what is free]"),
    "threads": (int, "N", "Threads. [default: one for each core]"),
    "max_states": (int, "N", "States of a pattern's automaton."),
    "max_facts": (int, "N", "Facts held, and rows of a join."),
    "max_rounds": (int, "N", "Rounds of a chase that may not end; by default 5000."),
    "max_steps": (int, "N", "Steps of the reasoner for one label or rule."),
    "max_nodes": (int, "N", "Nodes in the databases searched for a counterexample; else they grow with time."),
    "max_members": (int, "N", "Members of an expansion that are scored; a larger one is sampled."),
    "timeout": (
        float,
        "SECONDS",
        "Time for one search [default: 60]; if given, also for reading, counting and ranking.",
    ),
}


def with_shared_options(function: Callable[..., None]) -> Callable[..., None]:
    """The command with each group of options, such as `Reading`, spelled out, and with the flags of its limits."""
    own = dict(inspect.signature(function).parameters)
    groups: dict[str, Any] = {
        name: parameter.annotation for name, parameter in own.items() if dataclasses.is_dataclass(parameter.annotation)
    }
    shared = {name: inspect.signature(group).parameters for name, group in groups.items()}
    budgets = getattr(function, "budgets", ())

    @functools.wraps(function)
    def command(**options: Any) -> None:
        hints = fitted_to(dict(options))
        for name, group in groups.items():
            options[name] = group(**{field: options.pop(field) for field in shared[name]})
        try:
            with hints, rl.limited(**{name: options.pop(name) for name in _LIMITS}):
                function(**options)
        # Typer would turn these two into exit 1, which means "no".
        except BrokenPipeError as error:
            raise rl.InputError(f"{error.filename or 'the output'}: cannot write: {error.strerror}") from error
        except EOFError as error:
            raise RuntimeError(f"unexpected end of data: {error}").with_traceback(error.__traceback__) from error

    spelled = [one for one in own.values() if one.name not in groups]
    spelled += [one for group in shared.values() for one in group.values()]
    # Whichever limit a job meets, the flag that its hint names must be accepted.
    spelled += [_limit_option(name, hidden=name not in budgets) for name in dict.fromkeys([*budgets, *_LIMITS])]
    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in spelled]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _limit_option(name: str, hidden: bool) -> inspect.Parameter:
    kind, metavar, text = _LIMITS[name]
    option = Option(limits.flag(name), metavar=metavar, help=text, hidden=hidden)
    # These two hold in more places when they are given, so their defaults must not look given.
    default = None if name in ("timeout", "max_rounds") else getattr(limits.Limits, name)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind | None, option]
    )
