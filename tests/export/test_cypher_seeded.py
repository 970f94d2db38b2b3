"""Cypher in place against `apply`, on seeded mappings and graphs with properties and parallel edges."""

import random
import re
from collections import Counter

import pytest

import relsim_logic as rl
from tests.arcade import arcade
from tests.conftest import EFFORT
from tests.export.test_cypher import in_place, small_mapping

networkx = pytest.importorskip("networkx")

SOURCE = "types P, Q. labels a, b. properties P(p?), Q(q?), a(v, w?), b(w?)."
RULES = [
    "copy a.",
    "copy b.",
    "(x, a, y) -> (y, c, x).",
    "(x, b, y) -> (x, c, y).",
    "(x, a, y), P(x) -> (x, d, y).",
    "(x, a/b, y) -> (x, d, y).",
    "(x, a as r, y) -> R(r), (r, e, x), (r, f, y).",
    "(x, b as r, _) -> R(r), (r, e, x). (_, b as r, y) -> (r, f, y).",
    "(x, a as r, y), r.v = 1 -> (x, c as r, y).",
    "(x, a as r, y), r.v != 1 -> (y, d as r, x).",
    "(x, b as r, y), not r.w = _ -> (x, d as r, y), r.u = y.",
    "(x, a as r, y), x.p = k -> (x, c as r, y), r.u = k.",
    "(x, a as r, y), (y, b as s, _), r.w = s.w -> (x, c as r, y).",
    "x.p = k -> exists n = value(k): R(n), n.u = k, (x, e, n).",
    "(x, a as r, _), r.v = k -> exists n = pair(x, k): R(n), n.u = k, (n, f, x).",
    "x.q = k -> S(x), x.s = k.",
    "P(x), not x.p = _ -> S(x).",
    "Q(x), (y, b, x), (x, b, z) -> (y, d as x, z).",
]


def random_mapping(rng):
    def some(*names):
        return ", ".join(f"{name}?" for name in names if name in "us" or rng.random() < 0.7)

    kept = [(name, own) for name, own in ("Pp", "Qq") if rng.random() < 0.7]
    owners = [*kept, ("R", "uvw"), ("S", "spq"), ("a", "vw"), ("b", "w"), ("c", "uvw"), ("d", "uvwq")]
    types = ", ".join(name for name, _ in owners if name.isupper())
    properties = ", ".join(f"{name}({some(*own)})" for name, own in owners)
    target = f"types {types}. labels a, b, c, d, e, f. properties {properties}."
    return small_mapping(" ".join(rng.sample(RULES, rng.choice([1, 2, 3]))), SOURCE, target)


def random_graph(rng):
    """`note` is a property that no schema declares."""

    def some(*names):
        return {name: rng.choice([1, 2]) for name in names if rng.random() < 0.7}

    graph = networkx.MultiDiGraph()
    for number in range(5):
        types = rng.choice(["P", "P", "Q", "P|Q"])
        graph.add_node(f"n{number}", type=types, **some("note", *types.lower().split("|")))
    for _ in range(6):
        ends, label = rng.choices(list(graph), k=2), rng.choice("ab")
        for _ in range(rng.choice([1, 1, 2])):
            required = {"v": rng.choice([1, 2])} if label == "a" else {}
            graph.add_edge(*ends, label=label, **required, **some("w", "note"))
    return graph


def creation(graph):
    def written(own):
        return "{" + ", ".join(f"{key}: {value!r}" for key, value in own.items() if key not in ("type", "label")) + "}"

    nodes = [f"({n}:{own['type'].replace('|', ':')} {written(own | {'id': n})})" for n, own in graph.nodes(data=True)]
    edges = [f"({s})-[:{own['label']} {written(own)}]->({t})" for s, t, own in graph.edges(data=True)]
    return "CREATE " + ", ".join(nodes + edges)


def described(types, own):
    """A node that was an edge is known only by what it holds."""
    return repr((sorted(types), sorted((key, value) for key, value in own.items() if key != "_relsim_invented")))


def in_database(database):
    """The nodes without a type or an edge are left out, since the script keeps them and an image has none."""
    found = Counter()
    for row in database.run("MATCH (n) RETURN labels(n) AS types, properties(n) AS own"):
        found.update([described(row["types"], row["own"])] if row["types"] else [])
    ends = "labels(s) AS s_types, properties(s) AS s_own, labels(t) AS t_types, properties(t) AS t_own"
    for row in database.run(f"MATCH (s)-[r]->(t) RETURN {ends}, type(r) AS label, properties(r) AS own"):
        source, target = (described(row[f"{end}_types"], row[f"{end}_own"]) for end in "st")
        row["own"].pop("id", None)  # a node that becomes an edge leaves its key there, which an image cannot
        found[source, described([row["label"]], row["own"]), target] += 1
    return found


def in_image(image):
    graph, found, nodes = image.to_networkx(properties=True), Counter(), {}
    for node, own in graph.nodes(data=True):
        types = own.pop("type").split("|") if "type" in own else []
        has_key = re.match(r"n\d|_:value|_:pair", node)
        nodes[node] = described(types, own | {"id": node} if has_key else own)
        found.update([nodes[node]] if types else [])
    for source, target, own in graph.edges(data=True):
        found[nodes[source], described([own.pop("label")], own), nodes[target]] += 1
    return found


def compared(seed):
    rng = random.Random(seed)
    mapping, graph = random_mapping(rng), random_graph(rng)
    try:
        script = in_place(mapping)
    except rl.LimitError:
        return "not exported"
    try:
        expected = in_image(rl.apply(mapping, rl.Graph.from_networkx(graph, label="label")))
    except rl.ViolationError:
        expected = None
    with arcade() as database:
        database.run(creation(graph))
        before = in_database(database)
        error, found = database.run_until_it_fails(script), in_database(database)
    if expected is None:
        assert "relsim: " in error and found == before, f"{seed}: {mapping}"
        return "refused by both"
    assert not error, f"{seed}: {mapping}\n{error}"
    assert found == expected, f"{seed}: {mapping}\nlost {expected - found}\ngained {found - expected}"
    return "the same"


def test_the_script_leaves_what_apply_writes():
    outcomes = Counter(compared(seed) for seed in range(16 * EFFORT))
    assert outcomes["the same"] >= 10 * EFFORT, outcomes
