"""Whole commands on generated bibliographies of 0.27, 2.7 and 27 million edges."""

import json

import numpy as np

import relsim_logic as rl
from benchmarks.harness import RELSIM, peer, processes, require, scratch, table
from benchmarks.release import REVISION, _versions

APVPA, APA = "writes/pub-in/^pub-in/^writes", "writes/^writes"


def _multiplications(graph):
    """What ranking every author by APVPA has to compute: for each venue, the square of its authors."""
    matrices, _ = graph.to_scipy()
    return float((np.bincount((matrices["writes"] @ matrices["pub-in"]).indices).astype(float) ** 2).sum())


def _measured(scale, folder):
    graph = rl.generate("dblp", scale=scale)
    graph.write(f"{folder}/g/")
    graph.write(saved := f"{folder}/g.relsim")
    work, edges, query = _multiplications(graph), f"{folder}/g/edges.tsv", [APVPA, "--node", "author7"]
    del graph
    commands = {
        "read TSV (`info`)": ["info", edges],
        "one query from TSV": ["similar", edges, *query],
        "one query from the saved graph": ["similar", saved, *query],
        "`--all` by APA": ["similar", saved, APA, "--all", "-o", f"{folder}/all.tsv"],
        "`--all` by APVPA": ["similar", saved, APVPA, "--all", "-o", f"{folder}/all.tsv"],
        "`check`": ["check", "example:dblp", saved, "--schema", "dblp"],
        "`apply`": ["apply", "example:dblp", saved, "--mapping", "DBLP2SIGM", "-o", f"{folder}/moved.relsim"],
    }
    peers = {"pyarrow and SciPy: read": [], "pyarrow and SciPy: one query": ["author7", "writes", "pub-in"]}
    every = [
        *([*RELSIM, *command] for command in commands.values()),
        *(peer("arrow_scipy", edges, *rest) for rest in peers.values()),
    ]
    runs = processes(*every, repeats=1 if scale > 1 else 3)
    require(
        runs[1].output == runs[2].output
        and [line.rstrip("\t") for line in runs[1].output.splitlines()[1:]] == runs[-1].output.splitlines(),
        "the query",
    )
    return dict(zip([*commands, *peers], runs, strict=True)), work


def main(scales=(0.1, 1, 10)):
    results = []
    for scale in scales:
        with scratch() as folder:
            results.append(_measured(scale, folder))
    rows = [
        [
            name,
            *(f"{runs[name].seconds:.3g} s, {runs[name].megabytes:,.0f} MB" for runs, _ in results),
            " and ".join(
                f"{b[name].seconds / a[name].seconds:.1f}×"
                for (a, _), (b, _) in zip(results, results[1:], strict=False)
            ),
        ]
        for name in results[0][0]
    ]
    works = [work for _, work in results]
    rows.append(
        [
            "multiplications of APVPA",
            *(f"{w:.2g}" for w in works),
            " and ".join(f"{b / a:.1f}×" for a, b in zip(works, works[1:], strict=False)),
        ]
    )
    table("Scale, whole process", ["work", *(f"{2.7 * scale:.2g} million edges" for scale in scales), "growth"], rows)


def small():
    main((0.1, 1))


def reading(scale=10):
    """Beside the revision that `RELSIM_RELEASE` names."""
    with scratch() as folder, _versions() as versions:
        rl.generate("dblp", scale=scale).write(f"{folder}/g/")
        info = [*RELSIM, "info", f"{folder}/g/edges.tsv", "--json"]
        commands = [["env", "-C", version, f"PYTHONPATH={version}", *info] for version in versions]
        runs = processes(*commands, repeats=1 if scale > 1 else 3)
    then, now = (json.loads(run.output) for run in runs)
    require(all(now[key] == then[key] for key in ("nodes", "edges", "labels")), "the graph's numbers")
    rows = [
        [name, run.seconds, round(run.megabytes), run.seconds / runs[0].seconds]
        for name, run in zip((REVISION, "today"), runs, strict=True)
    ]
    table(f"Reading {now['edges']:,} edges from TSV, whole process", ["version", "s", "MB", "ratio of times"], rows)
