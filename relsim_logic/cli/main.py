"""The entry point: finds the command, runs it, and turns what goes wrong into an exit status."""

from __future__ import annotations

import gc
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

import relsim_logic as rl
from relsim_logic.cli.console import notices_and_progress, say
from relsim_logic.cli.options import with_shared_options

COMMANDS = {
    "demo": ["demo"],
    "graphs": ["info", "convert", "diff"],
    "similarity": ["count", "similar", "explain", "patterns"],
    "data": ["check", "apply", "repair", "run", "why"],
    "reasoning": [
        "verify",
        "recheck",
        "translate",
        "implies",
        "equivalent",
        "simplify",
        "compose",
        "analyse",
        "expand",
    ],
    "studies": ["robustness", "evaluate", "generate"],
    "discovery": ["discover", "variations"],
    "exports": ["export", "draw"],
}
INTERRUPTED = 130


def _version(wanted: bool) -> None:
    if wanted:
        print(f"relsim {rl.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Prove graph restructurings lossless, prototype constraints, and query similarity.

    Exit status: 0 done or yes, 1 no or violated, 2 bad input, 3 unknown or a limit reached.
    """


def application(only: str | None = None) -> typer.Typer:
    """The commands; where `only` names one, just that one, which starts sooner."""
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    known = any(only in names for names in COMMANDS.values())
    for module, names in COMMANDS.items():
        for name in (name for name in names if name == only or not known):
            function = getattr(import_module(f"relsim_logic.cli.{module}"), name)
            app.command(name)(with_shared_options(function))
    return app


def run(arguments: list[str]) -> int:
    try:
        with notices_and_progress():
            try:
                application(arguments[0] if arguments else None)(arguments, prog_name="relsim")
            finally:
                sys.stdout.flush()
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else 0
    except rl.RelsimError as error:
        say(f"error: {error}")
        return error.exit_status
    except (MemoryError, RecursionError) as error:
        say(f"error: the job ran out of {'memory' if isinstance(error, MemoryError) else 'stack'}")
        return rl.LimitError.exit_status
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush fails again
        say(f"error: {error.filename or 'cannot write the output'}: {error.strerror or error}")
        return rl.InputError.exit_status
    return 0


def main() -> None:
    # A terminated job cleans up as an interrupted one does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    sys.set_int_max_str_digits(0)  # counts are exact, however long
    # Our threads are our own; BLAS's would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and parse trees make many objects and little garbage, so collect seldom, and not at the end.
    gc.set_threshold(100_000)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
