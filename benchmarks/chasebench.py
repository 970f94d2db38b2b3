"""ChaseBench's scenarios as whole processes, from their files to the derived rows in memory, beside clingo and Nemo.

The rows themselves are compared in a run that is not timed.
"""

import json
from pathlib import Path

import relsim_logic as rl
from benchmarks.dialects import clingo_rows, for_clingo, for_nemo, nemo_rows
from benchmarks.harness import RELSIM, peer, processes, require, scratch, shared, table


def _row(name):
    source = shared(f"data/chasebench/{name}")
    expected = json.loads(shared("data/chasebench/expected.json").read_text())[name]
    program, files = rl.load_rules(source).program, sorted((source / "data").iterdir())
    with scratch() as folder:
        in_clingo, in_nemo = Path(folder, "p.lp"), Path(folder, "p.rls")
        in_clingo.write_text(for_clingo(program, files))
        in_nemo.write_text(for_nemo(program, files, expected))
        others = peer("clingo_rules", in_clingo), peer("nemo_rules", in_nemo)
        ours, clingo, nemo = processes([*RELSIM, "run", source, "--json"], *others, repeats=5)
        model = rl.run(program)
        rows = {query: set(model.rows(query)) for query in expected}
        require(rows == clingo_rows(in_clingo, files, expected), f"{name}: clingo's rows")
        require(rows == nemo_rows(in_nemo, expected), f"{name}: Nemo's rows")
    require(json.loads(ours.output)["answers"] == expected, name)
    best, fastest = min((clingo.seconds, "clingo"), (nemo.seconds, "Nemo"))
    return name, sum(map(len, rows.values())), ours.seconds, clingo.seconds, nemo.seconds, fastest, ours.seconds / best


def main():
    header = ["scenario", "rows", "ours", "clingo", "Nemo", "fastest peer", "our time over its"]
    table("ChaseBench, whole process, in seconds", header, map(_row, ["LUBM", "doctors-fd", "deep-100"]))
