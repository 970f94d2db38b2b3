"""How `verify` grows with a schema, and what it decides."""

from collections import Counter

import relsim_logic as rl
from benchmarks.harness import RELSIM, processes, require, scratch, shared, table
from tests.random_mappings import rules_text
from tests.reference.verdicts import assert_no, assert_yes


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
        table("Whole process", header, (row(size, folder) for size in (10, 30, 100, 300, 1000)))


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


def random_mappings(size=2000):
    verdicts = Counter()
    for seed in range(size):
        mapping = rl.parse_rules(rules_text(seed)).mapping()
        result = rl.verify(mapping)
        verdicts.update([result.verdict, *["no, with `missing`"] * bool(result.missing)])
        if result.verdict != "unknown":
            assert_yes(mapping, result, seed) if result else assert_no(mapping, result)
    require(verdicts["yes"] and verdicts["no"], "no verdict was checked")
    names = ["yes", "no", "no, with `missing`", "unknown"]
    table(f"{size:,} random mappings, each held against brute force", names, [[verdicts[name] for name in names]])


def main():
    growth()
    cases()
    random_mappings()
