"""Today's code beside an earlier revision: the time of its commands.

`RELSIM_RELEASE` names the git revision; by default it is the first release.
"""

import compileall
import os
import random
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import relsim_logic as rl
from benchmarks.harness import RELSIM, require, scratch, shared, table
from benchmarks.reasoning import SIZES, schema_of
from benchmarks.recursion import PROGRAMS, tangle, write_edges
from benchmarks.similarity import APVPA, QUERY

REVISION = os.environ.get("RELSIM_RELEASE", "a0ce465")
CHECKOUT = Path(__file__).resolve().parent.parent
REWORDED = {"--version", "verify", "discover"}  # so only their exit status is compared
CHAIN = "reached(0). reached(x), edge(x, y) -> reached(y)."


@contextmanager
def both_versions():
    """Two folders, with the release and with today's code, each laid out as installing would."""
    with scratch() as name:
        unpacked = Path(name, "unpacked")
        unpacked.mkdir()
        archive = subprocess.run(["git", "archive", REVISION], cwd=CHECKOUT, stdout=subprocess.PIPE)
        if archive.returncode:
            sys.exit(f"git cannot unpack {REVISION}; set RELSIM_RELEASE to a revision of this repository")
        subprocess.run(["tar", "-x", "-C", unpacked], input=archive.stdout, check=True)
        yield _installed(unpacked, Path(name, "release")), _installed(CHECKOUT, Path(name, "today"))


def _installed(source, folder):
    package, caches = folder / "relsim_logic", shutil.ignore_patterns("__pycache__")
    shutil.copytree(source / "relsim_logic", package, ignore=caches)
    # Without its own copy, a version would read the rules of whichever checkout is installed.
    shutil.copytree(source / "rules", package / "_rules", ignore=caches)
    compileall.compile_dir(package, quiet=1)
    return folder


def run_with(version, command):
    """The CPU seconds and the output of a process that imports this version."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"PYTHONPATH": str(version)}
    done = subprocess.run(command, cwd=version, env=environment, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(f"exit status {done.returncode} ({version.name}): {' '.join(map(str, command))}\n{done.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stdout


def _reasoning_commands(folder):
    commands = {"start-up (`--version`)": ["--version"]}
    for size in SIZES:
        (file := folder / f"{size}.rules").write_text(schema_of(size))
        commands[f"`verify`, {size:,} labels"] = ["verify", file]
    return commands | {
        "`verify example:dblp`": ["verify", "example:dblp", "--mapping", "DBLP2SIGM"],
        "`compose`": ["compose", "example:refactorings", "add-shortcut", "drop-shortcut"],
        "`variations`": ["variations", "example:dblp", "--schema", "dblp"],
    }


def _data_commands(folder):
    (folder / "closure.dl").write_text(PROGRAMS["closure"])
    write_edges(folder / "tangle", tangle(random.Random(0)))
    (folder / "chain.rules").write_text(CHAIN)
    (folder / "chain").mkdir()
    (folder / "chain/edge.csv").write_text("".join(f"{n},{n + 1}\n" for n in range(5000)))
    # As text, which does not depend on either version's saved format.
    rl.generate("dblp", scale=0.1).write(graph := f"{folder}/dblp/")
    dbis = shared("data/dbis").resolve()
    return {
        "`discover`, dbis": ["discover", dbis],
        "`run`, transitive closure": ["run", folder / "closure.dl", folder / "tangle"],
        "`run`, deep-100": ["run", shared("data/chasebench/deep-100").resolve()],
        "`run`, 5,000 rounds": ["run", folder / "chain.rules", folder / "chain"],
        "`check`": ["check", "example:dblp", graph, "--schema", "dblp"],
        "`apply`": ["apply", "example:dblp", graph, "--mapping", "DBLP2SIGM", "-o", folder / "moved.relsim"],
        "`similar`, one query": ["similar", dbis, APVPA, "--node", QUERY],
        "`similar --all`": ["similar", dbis, APVPA, "--all"],
    }


def _row(title, arguments, versions, repeats):
    """Each version's median time, and the median ratio within a turn, which a slow spell changes least."""
    command = [*RELSIM, *arguments]
    outputs = {run_with(version, command)[1] for version in versions}  # this turn also fills the caches
    require(len(outputs) == 1 or arguments[0] in REWORDED, title)
    turns = [[run_with(version, command)[0] for version in versions] for _ in range(repeats)]
    ratio = median(today / release for release, today in turns)
    then, now = map(median, zip(*turns, strict=True))
    return title, then, now, ratio


def main(repeats=5):
    with both_versions() as versions, scratch() as name:
        commands = _reasoning_commands(Path(name)) | _data_commands(Path(name))
        rows = (_row(title, arguments, versions, repeats) for title, arguments in commands.items())
        table(f"CPU time beside {REVISION}, whole process", ["work", "release, s", "today, s", "ratio"], rows)
