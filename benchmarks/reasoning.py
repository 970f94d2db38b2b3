"""How `verify` grows with a schema."""

import time
from statistics import median
from unittest.mock import patch

import relsim_logic as rl
from benchmarks.harness import RELSIM, processes, require, scratch, shared, table
from relsim_logic.mappings import attempts, decisions
from tests.random_mappings import rules_text

SIZES = (10, 30, 100, 300, 1000)


def schema_of(size):
    """`size` labels, constraints and rules. Every second label moves along the next, and the groups are chained."""
    groups = range(size // 2)
    constraints = [f"(x, a{n}, p), (p, b{n}, c), (q, b{n}, c) -> (x, a{n}, q)." for n in groups]
    constraints += [f"(x, a{n}, p) -> exists c, d: (p, b{n}, c), (c, b{(n + 1) % len(groups)}, d)." for n in groups]
    rules = [f"copy b{n}. (x, a{n}/b{n}, c) -> (x, c{n}, c)." for n in groups]
    source, target = (", ".join(f"{letter}{n}" for n in groups for letter in letters) for letters in ("ab", "bc"))
    return (
        f"schema s {{ labels {source}. {' '.join(constraints)} }} schema t {{ labels {target}. "
        f"}} mapping m: s -> t {{ {' '.join(rules)} }}"
    )


def growth():
    def row(size, folder):
        with open(f"{folder}/m.rules", "w") as file:
            file.write(schema_of(size))
        proof = f"{folder}/m.proof"
        proved, checked = processes([*RELSIM, "verify", file.name, "--proof", proof], [*RELSIM, "recheck", proof])
        return size, proved.seconds, checked.seconds, proved.megabytes

    with scratch() as folder:
        header = ["labels, constraints and rules, each", "verify, s", "recheck, s", "MB"]
        table("Whole process", header, (row(size, folder) for size in SIZES))


def _with_replay(mappings):
    """The CPU seconds that verifying the mappings takes, and those of them that the replay takes."""
    decide_all, confirm, spent = decisions.decide_all, decisions.confirm, []

    def clocked(function):
        def call(*arguments):
            start = time.process_time()
            result = function(*arguments)
            spent.append(time.process_time() - start)
            return result

        return call

    def deciding(prover, claims, for_checker):
        return decide_all(prover, claims, clocked(for_checker))

    with (
        patch.object(attempts, "decide_all", deciding),
        patch.object(decisions, "decide_all", deciding),
        patch.object(decisions, "confirm", clocked(confirm)),
    ):
        start = time.process_time()
        for mapping in mappings:
            rl.verify(mapping)
        whole = time.process_time() - start
    require(spent, "nothing was replayed")
    return whole, sum(spent)


def replay():
    def row(title, mappings):
        runs = [_with_replay(mappings) for _ in range(3)]
        share = median(part / whole for whole, part in runs)
        return title, median(whole for whole, _ in runs), f"{share:.0%}", f"{share / (1 - share):.0%}"

    seeded = [rl.parse_rules(rules_text(seed)).mapping() for seed in range(100)]
    proved = [mapping for mapping in seeded if rl.verify(mapping)]  # this also does the lazy imports
    works = {f"{size:,} labels": [rl.parse_rules(schema_of(size)).mapping()] for size in SIZES}
    works["`example:dblp`"] = [rl.load_rules("example:dblp").mapping("DBLP2SIGM")]
    works[f"{len(proved)} random mappings with a `yes`"] = proved
    header = ["work", "verify, s", "the replay's share", "the replay adds"]
    table("The replay within `verify`, CPU time in one process", header, (row(*item) for item in works.items()))


def cases():
    files = sorted(shared("cases/invertibility").glob("*.rules"))
    commands = [[*RELSIM, "verify", file, "--mapping", "forward"] for file in files]
    commands += [[*command, "--inverse", "back"] for command in commands if "mapping back" in command[4].read_text()]
    times = sorted(run.seconds for run in processes(*commands, statuses=(0, 1)))
    table(
        "Invertibility cases, whole process",
        ["questions", "median, s", "slowest, s"],
        [(len(times), times[len(times) // 2], times[-1])],
    )


def main():
    growth()
    replay()
    cases()
