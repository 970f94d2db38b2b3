"""Counting and ranking on graphs of awkward shapes: thousands of labels, and a long chain.

The peers are a few lines of plain Python, which know their one question. They check the answers.
"""

import random
from pathlib import Path

from benchmarks.harness import RELSIM, peer, processes, require, scratch, table

MOST_SECONDS, MOST_MEGABYTES = 5, 400


def _written(path, edges):
    path.write_text("source\tlabel\ttarget\n" + "".join("\t".join(edge) + "\n" for edge in edges))
    return path


def _many_labels(edges=200_000, labels=5000, nodes=100_000):
    rng = random.Random(0)
    return [(f"n{rng.randrange(nodes)}", f"l{at % labels}", f"n{rng.randrange(nodes)}") for at in range(edges)]


def _values(output):
    """The number that each answer has, from rows of query, answer and number."""
    return {cells[1]: float(cells[2]) for cells in (line.split("\t") for line in output.splitlines()[1:])}


def _row(title, arguments, checker=None):
    ours, *theirs = processes([*RELSIM, *arguments], *([checker] if checker else []))
    if theirs:
        found, expected = _values(ours.output), _values(theirs[0].output)
        require(found and found.keys() == expected.keys(), title)
        require(all(abs(found[node] - value) < 1e-8 for node, value in expected.items()), title)
    is_met = ours.seconds < MOST_SECONDS and ours.megabytes < MOST_MEGABYTES
    ratio = f"{ours.seconds / theirs[0].seconds:.1f}" if theirs else ""
    return title, ours.seconds, round(ours.megabytes), "met" if is_met else "missed", ratio


def _rows(folder):
    edges = _many_labels()
    labels, node, saved = _written(folder / "labels.tsv", edges), edges[1][0], folder / "labels.relsim"
    chain = _written(folder / "chain.tsv", ((f"n{at}", "next", f"n{at + 1}") for at in range(20_000)))
    query, there_and_back = ["--node", node], "!l0/^!l0"
    walk = ["similar", labels, *query, "--measure"]
    yield _row("labels: `rwr`, no pattern", [*walk, "rwr"], peer("shapes", "rwr", labels, node))
    counting = ["count", labels, there_and_back, *query]
    yield _row("labels: `count '!l0/^!l0' --node`", counting, peer("shapes", "siblings", labels, node))
    for pattern in ("next*", "skip(next*)"):
        counting = ["count", chain, pattern, "--node", "n0"]
        yield _row(f"chain: `count '{pattern}' --node`", counting, peer("shapes", "chain", chain, "n0"))
    yield _row("labels: `count 'skip((!l0)*)' --node`", ["count", labels, "skip((!l0)*)", *query])
    yield _row("labels: `pathsim` by `!l0/^!l0`", [*walk, "pathsim", there_and_back])
    yield _row("labels: `hetesim` by `!l0/^!l0`", [*walk, "hetesim", there_and_back])
    yield _row("labels: `simrank`, no pattern", [*walk, "simrank"])
    yield _row("labels: `patterns`", ["patterns", labels])
    yield _row("labels: `convert` to a saved graph", ["convert", labels, "-o", saved])
    yield _row("labels: `info` on the saved graph", ["info", saved])


def main():
    header = ["work", "s", "MB", f"under {MOST_SECONDS} s and {MOST_MEGABYTES} MB", "time, as a multiple of the peer's"]
    with scratch() as folder:
        table("Shapes of counting, whole process", header, _rows(Path(folder)))
