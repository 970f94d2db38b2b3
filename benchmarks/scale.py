"""Whole commands on generated bibliographies of 0.27, 2.7 and 27 million edges."""

import numpy as np

import relsim_logic as rl
from benchmarks.harness import RELSIM, peer, processes, ranking_in, require, scratch, table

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
        "the same with the file of nodes": ["info", f"{folder}/g/"],
        "one query from TSV": ["similar", edges, *query],
        "one query from the saved graph": ["similar", saved, *query],
        "`--all` by APA": ["similar", saved, APA, "--all", "-o", f"{folder}/all.tsv"],
        "`--all` by APVPA": ["similar", saved, APVPA, "--all", "-o", f"{folder}/all.tsv"],
        "`check`": ["check", "example:dblp", saved, "--schema", "dblp"],
        "`apply`": ["apply", "example:dblp", saved, "--mapping", "DBLP2SIGM", "-o", f"{folder}/moved.relsim"],
    }
    commands = {name: [*RELSIM, *command] for name, command in commands.items()}
    commands["pyarrow and SciPy: read TSV"] = peer("arrow_scipy", edges)
    commands["pyarrow and SciPy: one query from TSV"] = peer("arrow_scipy", edges, "author7", "writes", "pub-in")
    commands["DuckDB: one query from TSV"] = peer("duckdb_pathsim", edges, "author7")
    runs = dict(zip(commands, processes(*commands.values(), repeats=1 if scale > 1 else 3), strict=True))
    expected = ranking_in(runs["one query from TSV"].output)
    for name, run in runs.items():
        if "one query" in name:
            require(ranking_in(run.output) == expected != [], name)
    return runs, work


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
