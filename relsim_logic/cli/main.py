"""The entry point: finds the command, runs it, and turns what goes wrong into an exit status."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

import relsim_logic as rl
from relsim_logic.base import addresses
from relsim_logic.base.files import protecting_inputs
from relsim_logic.cli.binding import with_shared_options
from relsim_logic.cli.channels import guarded_channels, occupy_closed_descriptors
from relsim_logic.cli.console import notices_and_progress, say
from relsim_logic.cli.help import GroupedCommands, help_of

COMMANDS = {
    "demo": ["demo"],
    "graphs": ["info", "convert", "diff"],
    "similarity": ["count", "similar", "explain", "patterns"],
    "data": ["check", "apply", "repair"],
    "programs": ["run", "why"],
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
    "studies": ["robustness", "evaluate", "features", "generate"],
    "learning": ["learn"],
    "discovery": ["schema", "discover", "infer", "variations"],
    "migrations": ["migrate"],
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

    Start with 'relsim demo'. 'relsim COMMAND --help' shows an example.

    Exit status: 0 done or yes, 1 no or violated, 2 bad input, 3 unknown or a limit reached, 4 a fault in relsim.
    """


def application(only: str | None = None) -> typer.Typer:
    """The commands; where `only` names one, just that one, which starts sooner."""
    app = typer.Typer(cls=GroupedCommands, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    known = any(only in names for names in COMMANDS.values())
    for module, names in COMMANDS.items():
        for name in names:
            if name == only or not known:
                function = getattr(import_module(f"relsim_logic.cli.{module}"), name)
                app.command(name, help=help_of(name, function))(with_shared_options(function))
    return app


def run(arguments: list[str]) -> int:
    with addresses.hiding(arguments), guarded_channels():
        try:
            _require_text(argument for argument in arguments if not os.path.exists(argument))
            with notices_and_progress(), protecting_inputs():
                app = application(only=arguments[0] if arguments else None)
                app(arguments, prog_name="relsim")
        except KeyboardInterrupt:
            return INTERRUPTED
        except BaseException as error:  # a panic in a compiled library is no Exception
            if isinstance(error, SystemExit) and isinstance(error.code, int | None):
                return error.code or 0
            explained = _explained(error)
            say(f"error: {explained}")
            return explained.exit_status
    return 0


def _require_text(arguments: Iterable[str]) -> None:
    """Python keeps the bytes that it cannot decode as surrogates, which only the name of a file can hold."""
    for argument in arguments:
        try:
            argument.encode()
        except UnicodeEncodeError as error:
            raise _explained(error) from None


def _explained(error: BaseException) -> rl.RelsimError:
    if isinstance(error, rl.RelsimError):
        return error
    if isinstance(error, MemoryError):
        return rl.LimitError("the job ran out of memory")
    if isinstance(error, RecursionError):
        return rl.LimitError("the job ran out of stack")
    if isinstance(error, OSError) and error.errno:
        return rl.InputError(f"{error.filename or 'cannot read or write'}: {error.strerror}")
    if isinstance(error, UnicodeEncodeError) and error.reason == "surrogates not allowed":
        text = error.object[max(0, error.start - 40) : error.end + 40]
        return rl.InputError(f"{text!r} holds bytes that are not valid UTF-8", "give the text in UTF-8")
    import traceback

    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if "relsim_logic" in frame.filename][-3:]
    places = "".join(f"\n  in {f.name}, {os.path.basename(f.filename)}:{f.lineno}" for f in reversed(ours))
    return rl.InternalError(f"relsim {rl.__version__} failed with {type(error).__name__}: {error}{places}")


def main() -> None:
    occupy_closed_descriptors()
    # A terminated job cleans up as an interrupted one does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    sys.set_int_max_str_digits(0)  # counts are exact, however long
    # Our threads are our own; BLAS's would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    runs_program = sys.argv[1:2] in (["run"], ["why"])
    if runs_program:
        # Arrow's own allocator has the kernel clear huge pages, which costs more than reading a program's files.
        # It stays for the commands on graphs, whose peak on a large one it lowers.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Imports and parse trees make many objects and little garbage, so collect seldom, and not at the end.
    gc.set_threshold(500_000)
    ending: list[int] = []
    if runs_program and _owns_the_process():
        atexit.register(_leave, ending)  # before any library's handler, so that it runs after them
    status = run(sys.argv[1:])
    ending.append(status)
    gc.freeze()
    sys.exit(status)


def _owns_the_process() -> bool:
    """A program that calls `main`, or a tool that traces it, has its own exit status and its own files to close."""
    is_script = getattr(sys.modules.get("__main__"), "main", None) is main
    return is_script and sys.gettrace() is None and not sys.flags.inspect


def _leave(ending: list[int]) -> None:
    """End without taking every module apart, which is a twentieth of a short run. All files are closed by now."""
    with suppress(OSError, ValueError):  # Python's own exit then deals with the stream
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        if ending:
            os._exit(ending[0])
