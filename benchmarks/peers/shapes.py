"""shapes.py QUESTION EDGES NODE answers one question of the `shapes` suite, without relsim."""

import sys
from collections import Counter


def siblings(edges, node):
    """`!l0/^!l0`"""
    pairs = [(source, target) for source, label, target in edges if label != "l0"]
    arrivals = Counter(target for source, target in pairs if source == node)
    counts = Counter()
    for source, target in pairs:
        if target in arrivals:
            counts[source] += arrivals[target]
    return counts


def chain(edges, node):
    """`next*`, where each node has at most one next."""
    following, counts = {source: target for source, _, target in edges}, {}
    while node is not None:
        counts[node] = 1
        node = following.get(node)
    return counts


def rwr(edges, node, restart=0.8):
    """The best ten of a random walk along any edge, either way."""
    import numpy as np

    ids = sorted({end for source, _, target in edges for end in (source, target)})
    number = {name: at for at, name in enumerate(ids)}
    pairs = {(number[source], number[target]) for source, _, target in edges}
    tails, heads = np.array(list(pairs | {pair[::-1] for pair in pairs})).T
    shares, visits = 1 / np.bincount(tails)[tails], np.zeros(len(ids))
    for _ in range(20):
        visits = (1 - restart) * np.bincount(heads, visits[tails] * shares)
        visits[number[node]] += restart
    visits[number[node]] = 0
    return {ids[at]: visits[at] for at in np.argsort(-visits.round(12), kind="stable")[:10]}


def main(question, path, node):
    with open(path) as file:
        edges = {tuple(line.split()) for line in file.readlines()[1:]}
    answers = {"siblings": siblings, "chain": chain, "rwr": rwr}[question](edges, node)
    print("query\tnode\tvalue", *(f"{node}\t{answer}\t{value}" for answer, value in answers.items()), sep="\n")


main(*sys.argv[1:])
