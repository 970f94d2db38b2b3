"""What `--help` shows: the commands in groups by use, and an example for each."""

import inspect
from collections.abc import Callable
from typing import Any

from typer.core import TyperGroup

from relsim_logic.cli.examples import EXAMPLES

GROUPS = {
    "Look at data": ["demo", "info", "convert", "diff", "draw", "generate"],
    "Migrate a database": ["schema", "infer", "verify", "recheck", "apply", "migrate", "export", "compose"],
    "Explore constraints": [
        "check",
        "repair",
        "discover",
        "implies",
        "equivalent",
        "simplify",
        "variations",
        "analyse",
    ],
    "Run Datalog": ["run", "why"],
    "Find similar things": ["patterns", "count", "similar", "explain", "translate", "expand"],
    "Learn and test rankings": ["learn", "evaluate", "features", "robustness"],
}


def summary(text: str | None) -> str:
    return (text or "").partition("\n")[0]


def help_of(name: str, function: Callable[..., None]) -> str:
    text = inspect.getdoc(function) or ""
    # The parser does not wrap a paragraph that starts with \b, so each command stays on its line.
    return "\n  ".join([f"{text}\n\n\b\nExample:", *EXAMPLES[name]])


class GroupedCommands(TyperGroup):
    # The arguments' classes are click's in some releases of typer, and its own in others.
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, names in GROUPS.items():
            rows = [(name.ljust(width), summary(self.commands[name].help)) for name in names if name in self.commands]
            with formatter.section(title):
                formatter.write_dl(rows)
