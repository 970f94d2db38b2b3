"""Where the public data is, and small seeded graphs."""

import os
import random
from functools import cache
from pathlib import Path

import pytest

import relsim_logic as rl

ROOT = Path(__file__).parent.parent
SHARED = Path(os.environ.get("RELSIM_SHARED", ROOT.parent / "shared"))


def shared(relative):
    if not (SHARED / relative).exists():
        pytest.skip(f"the public data {relative} is absent; set RELSIM_SHARED to its folder")
    return SHARED / relative


@cache
def public_graph(name):
    return rl.Graph.read(shared(f"data/{name}"))


def graph_of(facts):
    """A graph of triples, where `(n, ":t", n)` is a type."""
    types = {}
    for node, label, _ in facts:
        if label[0] == ":":
            types.setdefault(node, []).append(label[1:])
    return rl.Graph.from_edges([fact for fact in facts if fact[1][0] != ":"], types=types)


def facts_of(graph):
    return {*graph.edges(), *((n, ":" + t, n) for t in graph.info()["types"] for n in graph.nodes(t))}


def random_facts(seed, nodes=12, edges=30, labels="ab"):
    rng = random.Random(seed)
    ids = [f"n{number}" for number in range(nodes)]
    return {(rng.choice(ids), labels[at % len(labels)], rng.choice(ids)) for at in range(edges)}


def only_mapping(text):
    return rl.parse_rules(text).mapping()


def catalogue():
    """Every bundled mapping, by file and name."""
    files = sorted((ROOT / "rules/catalogue").glob("*.rules"))
    return {f"{file.stem}/{name}": one for file in files for name, one in rl.load_rules(file).mappings.items()}


def plain_catalogue():
    """The bundled mappings of bare edges and types, which is all that the references for graphs take."""
    return {name: one for name, one in catalogue().items() if not (one.source.has_columns or one.target.has_columns)}
