"""PathSim's top 10 on the public bibliography, beside the faster of two SciPy scripts, and DuckDB for one query.

Both sides of a row are timed between the same two points, and must give the same answers.
"""

import hashlib
import random
import sys
from functools import partial
from itertools import chain
from statistics import median
from time import perf_counter
from unittest.mock import patch

import duckdb
import numpy as np
import pyarrow as pa

import relsim_logic as rl
from benchmarks.harness import (
    RELSIM,
    baseline,
    medians,
    peer,
    processes,
    ranking_in,
    require,
    scratch,
    shared,
    table,
    timed,
    uncached,
)
from relsim_logic.base import arrays
from relsim_logic.similarity.ranking import ranker

HALVES = {"APVPA": "writes,pub-in", "APAPA": "writes,^writes", "APA": "writes"}
QUERY = "a19176"
PEERS = {"expert": "tuned SciPy", "pathsim": "SciPy", "duckdb": "DuckDB"}


def mirrored(half):
    return "{0}/^({0})".format(half.replace(",", "/"))


class Scripts:
    """The two baselines, with a graph loaded as they load it."""

    def __init__(self, ids, matrices):
        self.plain = sys.modules["scipy_pathsim"] = baseline("scipy_pathsim")
        self.expert = baseline("scipy_expert")
        self.ids, self.matrices, self.id_column = ids, matrices, arrays.texts(ids)

    def top_all(self, script, half):
        matrix, nodes = self.plain.half_matrix(self.matrices, half)
        if script == "expert":
            queries, answers, scores = self.expert.Expert(matrix).top_all()
        else:
            queries, answers, scores = map(np.concatenate, zip(*self.plain.PathSim(matrix).top_all(), strict=True))
        ids = arrays.take(self.id_column, nodes)
        columns = arrays.take(ids, queries), arrays.take(ids, answers), arrays.to_arrow(scores)
        return pa.table(dict(zip(("query", "node", "score"), columns, strict=True)))


def save(folder):
    """The graph in our format, as the scripts' matrices, and as DuckDB's tables."""
    rl.Graph.read(shared("data/dbis")).write(f"{folder}/dbis.relsim")
    ids, matrices = baseline("scipy_pathsim").read_graph(shared("data/dbis"))
    parts = {
        f"{label} {part}": getattr(matrix, part)
        for label, matrix in matrices.items()
        for part in ("data", "indices", "indptr")
    }
    np.savez(f"{folder}/dbis.npz", ids=np.array(ids), **parts)
    with duckdb.connect(f"{folder}/dbis.duckdb") as database:
        edges = database.read_csv(shared("data/dbis/edges.tsv.gz"), sep="\t", header=True, all_varchar=True)
        for label in ("writes", "pub-in"):
            edges.filter(f"label = '{label}'").select("source", "target").distinct().to_table(label.replace("-", "_"))
    return Scripts(ids, matrices)


def load(folder):
    from scipy.sparse import csr_array

    saved = np.load(f"{folder}/dbis.npz")
    ids = saved["ids"].tolist()
    matrices = {
        label: csr_array(tuple(saved[f"{label} {part}"] for part in ("data", "indices", "indptr")), (len(ids),) * 2)
        for label in ("writes", "pub-in")
    }
    return Scripts(ids, matrices)


def row(work, ours, theirs, fastest):
    return work, ours * 1000, theirs * 1000, PEERS[fastest], ours / theirs


def top_all(graph, half, measure="pathsim"):
    return rl.Similarity(graph, mirrored(half), measure).top_all()


def on_fresh_graphs(folder, half, measure, repeats):
    """A call that finds no product cached."""
    graphs = [rl.Graph.read(f"{folder}/dbis.relsim") for _ in range(repeats)]
    return lambda: top_all(graphs.pop(), half, measure)


def all_nodes(folder, scripts):
    """From a loaded graph to a table of ids, with the kernel loaded. Also gives the faster script for each pattern."""
    rows, faster = [], {}
    for name, half in HALVES.items():
        ours, seconds = top_all(rl.Graph.read(f"{folder}/dbis.relsim"), half), {}
        for script in ("expert", "pathsim"):
            seconds[script], theirs = timed(partial(scripts.top_all, script, half))
            require(ours == theirs, f"{name} by scipy_{script}")
        close = [script for script in seconds if seconds[script] < 2 * min(seconds.values())]
        works = (partial(scripts.top_all, script, half) for script in close)
        mine, *others = medians(on_fresh_graphs(folder, half, "pathsim", 5), *works)
        best, faster[name] = min(zip(others, close, strict=True))
        rows.append(row(f"all nodes, {name}", mine, best, faster[name]))
    return rows, faster


def warm_query(folder, scripts, name):
    """From an id to its answers' ids."""
    half, nodes = scripts.plain.half_matrix(scripts.matrices, HALVES[name])
    ids = [scripts.ids[node] for node in nodes]
    row_of = {node: number for number, node in enumerate(ids)}
    expert, plain = scripts.expert.Expert(half), scripts.plain.PathSim(half)
    ours = rl.Similarity(rl.Graph.read(f"{folder}/dbis.relsim"), mirrored(HALVES[name]))
    asked = random.Random(0).sample(ids, 500)
    works = {
        "expert": lambda: [[ids[at] for at in expert.top(row_of[node]).tolist()] for node in asked],
        "pathsim": lambda: [[ids[at] for at in plain.top(row_of[node])[1].tolist()] for node in asked],
    }
    found = [[answer.node for answer in ours.top(node)] for node in asked]
    require(all(work() == found for work in works.values()), "a warm query")
    mine, *others = medians(lambda: [ours.top(node) for node in asked], *works.values(), repeats=7)
    best, script = min(zip(others, works, strict=True))
    return row(f"one warm query, {name}", mine / len(asked), best / len(asked), script)


def first_call(folder, side, half):
    """Run in a new process: prints the time from a loaded graph to the table, and a digest of the table."""
    if side == "ours":
        rl.Similarity  # noqa: B018 (imports are outside the clock on both sides; loading a kernel is not)
        work = partial(top_all, rl.Graph.read(f"{folder}/dbis.relsim"), half)
    else:
        work = partial(load(folder).top_all, side, half)
    start = perf_counter()
    found = work()
    seconds, digest = perf_counter() - start, hashlib.sha256()
    for column in found.columns[:2]:
        digest.update(arrays.raw_bytes(arrays.whole(column)))
    digest.update(arrays.whole(found["score"]).buffers()[1][: 8 * len(found)])
    print(seconds, digest.hexdigest())


def first_calls(folder, faster):
    program = "import sys; from benchmarks.rankings import first_call; first_call(*sys.argv[1:])"
    for name in HALVES:
        commands = [[sys.executable, "-c", program, folder, side, HALVES[name]] for side in ("ours", faster[name])]
        runs = [run.output.split() for run in processes(*commands * 3, repeats=1)]
        require(len({digest for _, digest in runs}) == 1, f"the first call by {name}")
        ours, theirs = (median(float(seconds) for seconds, _ in own) for own in (runs[::2], runs[1::2]))
        yield row(f"all nodes, {name}, as a process's first call", ours, theirs, faster[name])


def beside_fastest(work, ours, peers):
    mine, *runs = processes(ours, *peers.values(), repeats=7)
    for name, run in zip(peers, runs, strict=True):
        require(ranking_in(mine.output) == ranking_in(run.output) != [], f"{work}, by {name}")
    return row(work, mine.seconds, *min(zip((run.seconds for run in runs), peers, strict=True)))


def whole_processes(folder, faster):
    """From each side's saved file, or from TSV, to the answers as TSV."""
    saved = [*RELSIM, "similar", f"{folder}/dbis.relsim"]

    def scipy(script, name, *node):
        return peer("saved_scipy", shared("baselines"), f"{folder}/dbis.npz", script, HALVES[name], *node)

    for name in HALVES:
        ours, script = [*saved, mirrored(HALVES[name]), "--all"], faster[name]
        yield beside_fastest(f"all nodes, {name}, whole process", ours, {script: scipy(script, name)})
    pattern = mirrored(HALVES["APVPA"])
    first, (theirs,) = uncached([*saved, pattern, "--all"]), processes(scipy(faster["APVPA"], "APVPA"))
    require(ranking_in(first.output) == ranking_in(theirs.output), "the first run")
    yield row("all nodes, APVPA, first run after installing", first.seconds, theirs.seconds, faster["APVPA"])

    query, edges = [pattern, "--node", QUERY], shared("data/dbis/edges.tsv.gz")
    peers = {
        "pathsim": scipy("pathsim", "APVPA", QUERY),
        "duckdb": peer("duckdb_pathsim", f"{folder}/dbis.duckdb", QUERY),
    }
    yield beside_fastest("one query, APVPA, whole process", [*saved, *query], peers)
    peers = {
        "pathsim": peer("arrow_scipy", edges, QUERY, "writes", "pub-in"),
        "duckdb": peer("duckdb_pathsim", edges, QUERY),
    }
    yield beside_fastest("the same from TSV", [*RELSIM, "similar", edges, *query], peers)


def other_measures(folder):
    """The scripts have only PathSim, so a sample of these answers is compared with our own SciPy path's."""
    measures, half = ["pathsim", "hetesim", "count", "walk"], HALVES["APVPA"]
    graph = rl.Graph.read(f"{folder}/dbis.relsim")
    asked = random.Random(0).sample(graph.nodes("author"), 1000)
    for measure in measures[1:]:
        fused = rl.Similarity(graph, mirrored(half), measure).top_many(asked)
        with patch.object(ranker, "halves_of", lambda _: None):
            require(fused == rl.Similarity(graph, mirrored(half), measure).top_many(asked), measure)
    times = medians(*(on_fresh_graphs(folder, half, measure, 3) for measure in measures), repeats=3)
    return [(measure, seconds * 1000, seconds / times[0]) for measure, seconds in zip(measures, times, strict=True)]


def main():
    with scratch() as folder:
        scripts = save(folder)
        rows, faster = all_nodes(folder, scripts)
        warm = [warm_query(folder, scripts, name) for name in HALVES]
        rows = chain(rows, warm, first_calls(folder, faster), whole_processes(folder, faster))
        table("PathSim's top 10 on dbis", ["work", "ours, ms", "peer, ms", "fastest peer", "our time over its"], rows)
        table("All nodes by APVPA", ["measure", "ms", "times PathSim's time"], other_measures(folder))
