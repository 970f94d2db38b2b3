"""Today's code beside an earlier revision: its time, its verdicts, and its proofs.

`RELSIM_RELEASE` names the git revision; by default it is the first release.
"""

import compileall
import json
import os
import random
import resource
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import relsim_logic as rl
from benchmarks.datalog import CHAIN, CLOSURE, tangle, write_edges
from benchmarks.harness import RELSIM, peer, require, scratch, shared, table
from benchmarks.reasoning import SIZES, schema_of
from benchmarks.similarity import APVPA, QUERY
from tests.random_mappings import constraint, rules_text

REVISION = os.environ.get("RELSIM_RELEASE", "a0ce465")
CHECKOUT = Path(__file__).resolve().parent.parent
MOST_RATIO = 1.15


@contextmanager
def _versions():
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


def _run(version, command):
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
    (folder / "closure.dl").write_text(CLOSURE)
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
        "`similar --all`": ["similar", dbis, APVPA, "--all", "-o", folder / "all.tsv"],
    }


def _timed(versions, arguments, repeats):
    """Each version's median time, and the median ratio within a turn, which a slow spell changes least."""
    command = [*RELSIM, *arguments]
    turns = [[_run(version, command)[0] for version in versions] for _ in range(repeats)]
    ratio = median(today / release for release, today in turns)
    then, now = map(median, zip(*turns, strict=True))
    return then, now, ratio, "missed" if ratio > MOST_RATIO else "met"


def times(repeats=5):
    with _versions() as versions, scratch() as name:
        commands = _reasoning_commands(Path(name)) | _data_commands(Path(name))
        rows = ((title, *_timed(versions, arguments, repeats)) for title, arguments in commands.items())
        header = ["work", "release, s", "today, s", "ratio", f"at most {MOST_RATIO}"]
        table(f"CPU time beside {REVISION}, whole process", header, rows)


def _compare(kind, then, now):
    """Print how the verdicts moved, and return the seeds on which a decided one has changed."""
    pairs = [(old[kind], new[kind]) for old, new in zip(then, now, strict=True)]
    counts, names = Counter(pairs), ["yes", "no", "unknown"]
    rows = ([old, *(counts[old, new] for new in names)] for old in names)
    table(f"The {kind} of {len(pairs):,} random mappings", ["release", *(f"today {name}" for name in names)], rows)
    return [seed for seed, (old, new) in enumerate(pairs) if old not in (new, "unknown")]


def _verify_with_both(texts):
    with _versions() as versions, scratch() as name:
        (file := Path(name, "texts.json")).write_text(json.dumps(texts))
        seconds, outputs = zip(*(_run(version, peer("verify_each", file)) for version in versions), strict=True)
    then, now = ([json.loads(line) for line in output.splitlines()] for output in outputs)
    changed = {kind: _compare(kind, then, now) for kind in ("verdict", "target")}
    proofs = {seed: result["proof"] for seed, result in enumerate(then) if result["proof"]}
    rejected = [seed for seed, proof in proofs.items() if not rl.recheck(proof)]
    header = ["the release's proofs", "pass today's `recheck`", "release, s", "today, s", "ratio"]
    row = len(proofs), len(proofs) - len(rejected), *seconds, seconds[1] / seconds[0]
    table("Proofs, and the CPU time for all the mappings", header, [row])
    require(not any(changed.values()), f"on the seeds {changed}")
    require(proofs, "the release wrote no proof")
    require(not rejected, f"recheck rejects the release's proofs for the seeds {rejected}")


def verdicts(size=2000):
    _verify_with_both([rules_text(seed) for seed in range(size)])


def targets(size=200):
    """The seeded mappings have no constraint on their target, so here each is given one."""

    def text(seed):
        return rules_text(seed).replace("labels a, b, c.", f"labels a, b, c. {constraint(random.Random(size + seed))}")

    _verify_with_both([text(seed) for seed in range(size)])


def main():
    times()
    verdicts()
    targets()
