"""Migrations in processes of their own. DuckDB is not imported here, since a fork would not have its threads."""

import multiprocessing
import os
import resource
import signal

import relsim_logic as rl
from relsim_logic.mappings.verification import inverse_of

_PROCESSES = multiprocessing.get_context("forkserver")
_DIALECTS = [f"sqlglot.dialects.{name}" for name in ("sqlite", "duckdb", "postgres")]
_PROCESSES.set_forkserver_preload([__name__, "pytest", "psycopg", "relsim_logic.migration.migrating", *_DIALECTS])


# The server does this once, and so each fork has the prover's programs loaded.
inverse_of(rl.load_rules("example:tables").mapping("split"))


def before_step(number, action):
    """The last number is that of the moment before the commit."""
    return rl.reporting(lambda job, done, total: action() if "migration" in job and done == number else None)


def status_of(mapping, place, undo=False, killed_at=None, room=None):
    """The exit status, or minus the signal that ended it. No file may grow beyond `room` bytes."""
    process = _PROCESSES.Process(target=_migrate, args=(mapping, place, undo, killed_at, room))
    process.start()
    process.join()
    return process.exitcode


def _migrate(mapping, place, undo, killed_at, room):
    signal.alarm(60)
    if room:
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    try:
        with before_step(killed_at, lambda: os.kill(os.getpid(), signal.SIGKILL)):
            rl.migrate(mapping, place, undo=undo)
    except rl.RelsimError as error:
        os._exit(error.exit_status)
    os._exit(0)
