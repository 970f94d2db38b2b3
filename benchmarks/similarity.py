"""Rankings on the public bibliography, beside hand-written SciPy."""

import random

import numpy as np
from scipy.sparse import diags_array

import relsim_logic as rl
from benchmarks.harness import RELSIM, medians, processes, require, scratch, shared, table, timed

APVPA, QUERY = "writes/pub-in/^pub-in/^writes", "a19176"


def with_areas(graph, seed=0):
    """Each venue gets one or two of 30 areas, and so does each of its papers."""
    rng = random.Random(seed)
    areas = {venue: rng.sample(range(30), rng.choice([1, 2])) for venue in graph.nodes("venue")}
    added = [
        (f"area{n}", "area", paper) for paper, label, venue in graph.edges() if label == "pub-in" for n in areas[venue]
    ]
    types = {node: kind for kind in graph.info()["types"] for node in graph.nodes(kind)}
    return rl.Graph.from_edges(graph.edges() + added, types=types | {area: "area" for area, _, _ in added})


def any_edge(graph):
    matrices, ids = graph.to_scipy()
    both = (sum(matrix + matrix.T for matrix in matrices.values()) > 0).astype(float)
    return (diags_array(1 / both.sum(axis=1)) @ both).tocsr(), ids


def random_walk():
    graph = rl.Graph.read(shared("data/dbis"))
    (hop, ids), ours = any_edge(graph), rl.Similarity(graph, measure="rwr")
    back, query = (0.2 * hop.T).tocsr(), ids.index(QUERY)

    def theirs():
        visits, change = np.zeros(len(ids)), 1
        while change > 1e-12:
            following = back @ visits
            following[query] += 0.8
            change, visits = np.abs(following - visits).sum(), following
        visits[query] = 0
        best = np.argpartition(-visits, 10)[:10]
        return {ids[node]: visits[node] for node in best}

    found, expected = {answer.node: answer.score for answer in ours.top(QUERY)}, theirs()
    require(found.keys() == expected.keys(), "RWR's answers")
    require(all(abs(found[node] - score) < 1e-10 for node, score in expected.items()), "RWR's scores")
    mine, peers = medians(lambda: ours.top(QUERY), theirs, repeats=31)
    return [("RWR, one query", mine * 1000, peers * 1000, mine / peers)]


def simrank():
    graph = rl.Graph.read(shared("data/dbis"))
    ours = rl.Similarity(graph, measure="simrank")
    times = [
        timed(lambda node=node: ours.top(node))[0] for node in [QUERY, *random.Random(0).sample(graph.nodes(), 20)]
    ]
    yield (
        "SimRank, one query after set-up: median, and slowest of 20",
        f"{np.median(times[1:]):.2f} s, {max(times[1:]):.2f} s",
    )
    hop, ids = any_edge(graph)
    from scipy.sparse.csgraph import breadth_first_order

    near = {ids[node] for node in breadth_first_order(hop, ids.index(QUERY))[0][:2000]}
    cut = rl.Graph.from_edges(edge for edge in graph.edges() if edge[0] in near and edge[2] in near)
    (hop, ids), sampled = any_edge(cut), rl.Similarity(cut, measure="simrank")
    exact = np.identity(len(ids))
    for _ in range(50):
        exact = 0.8 * hop @ (hop @ exact).T
        np.fill_diagonal(exact, 1)
    scores = np.reshape(sampled.scores((query, node) for query in ids[::50] for node in ids), (-1, len(ids)))
    yield (
        f"SimRank's largest error, 40 queries on a cut of {len(ids):,} nodes",
        f"{np.abs(scores - exact[::50]).max():.4f}",
    )


def translated():
    mapping = rl.load_rules("example:dblp").mapping("DBLP2SIGM")
    before = with_areas(rl.Graph.read(shared("data/dbis")))
    after = rl.apply(mapping, before)
    for kind, pattern in (("area", "area/pub-in/^pub-in/^area"), ("author", "writes/^area/area/^writes")):
        plain, via = rl.Similarity(before, pattern), rl.Similarity(after, pattern, via=mapping)
        asked = (before.nodes(kind) * 20)[:500]
        require(plain.top_all() == via.top_all(), pattern)
        one, other = medians(
            *(lambda peers=peers, asked=asked: [peers.top(node) for node in asked] for peers in (plain, via)),
            repeats=15,
        )
        yield f"a warm query by `{pattern}`, translated over plain", f"{other / one:.2f} times the time"
        graphs = [
            (rl.Graph.from_arrow(g.to_arrow(), g.to_arrow("nodes")), m)
            for _ in range(7)
            for g, m in ((after, mapping), (before, None))
        ]

        def fresh(graphs=graphs, pattern=pattern):
            graph, chosen = graphs.pop()
            return rl.Similarity(graph, pattern, via=chosen).top_all()

        one, other = medians(fresh, fresh, repeats=7)
        yield "the same for all nodes, with translating and building", f"{other / one:.2f} times the time"


def whole_commands():
    with scratch() as folder:
        with_areas(rl.Graph.read(shared("data/dbis"))).write(f"{folder}/before/")
        move, pattern = ["example:dblp", "--mapping", "DBLP2SIGM"], "writes/^area/area/^writes"
        commands = {
            "similar --all, APVPA": ["similar", shared("data/dbis"), APVPA, "--all", "-o", f"{folder}/all.tsv"],
            "verify": ["verify", *move, "--write-inverse", f"{folder}/back.rules"],
            "apply, with seeded areas": ["apply", *move, f"{folder}/before", "-o", f"{folder}/after/"],
            "apply the inverse": ["apply", f"{folder}/back.rules", f"{folder}/after", "-o", f"{folder}/back/"],
            "similar --all --via": [
                "similar",
                f"{folder}/after",
                pattern,
                "--all",
                "--rules",
                move[0],
                "--via",
                move[2],
            ],
            "similar --all, before": ["similar", f"{folder}/before", pattern, "--all"],
        }
        runs = processes(*([*RELSIM, *command] for command in commands.values()))
        require(
            runs[-1].output == runs[-2].output and rl.Graph.read(f"{folder}/back") == rl.Graph.read(f"{folder}/before"),
            "--via",
        )
    return [
        (f"`{name}`, whole process", f"{run.seconds:.1f} s, {run.megabytes:.0f} MB")
        for name, run in zip(commands, runs, strict=True)
    ]


def main():
    table("A random walk on dbis", ["work", "ours, ms", "SciPy, ms", "our time over its"], random_walk())
    table("Other figures on dbis", ["work", "figure"], [*translated(), *simrank(), *whole_commands()])
