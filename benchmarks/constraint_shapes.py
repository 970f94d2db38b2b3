"""Constraints on data of awkward shapes: very many types, a hub, and a small dense graph. Each answer is checked."""

import gzip
import json
from pathlib import Path

import relsim_logic as rl
from benchmarks.harness import RELSIM, processes, require, scratch, shared, table

TYPES, NODES, SPOKES = 1000, 5000, 20_000


def write_many_types(folder):
    """A ring of nodes, five to a type, and a mapping that reverses its edges."""
    kinds = [f"t{number}" for number in range(TYPES)]
    edges = [(f"n{at}", "next", f"n{(at + 1) % NODES}") for at in range(NODES)]
    rl.Graph.from_edges(edges, types={f"n{at}": kinds[at % TYPES] for at in range(NODES)}).write(f"{folder}/types/")
    declared = f"types {', '.join(kinds)}. disjoint {', '.join(kinds)}."
    Path(folder, "types.rules").write_text(
        f"schema before {{ {declared} labels next. }}\nschema after {{ {declared} labels previous. }}\n"
        "mapping turn: before -> after { (x, next, y) -> (y, previous, x). }\n"
    )


def write_hub(folder):
    Path(folder, "hub.tsv").write_text("".join(f"n{at}\tin\thub\n" for at in range(SPOKES)))
    Path(folder, "hub.rules").write_text("schema keyed { labels in. (x, in, k), (y, in, k) -> x = y. }\n")


def _row(name, arguments, is_right, status=0):
    (run,) = processes([*RELSIM, *arguments, "--json"], repeats=1, statuses=(status,))
    require(is_right(json.loads(run.output)), name)
    return name, run.seconds, run.megabytes


def _many_types(folder):
    write_many_types(folder)
    rules, graph = f"{folder}/types.rules", f"{folder}/types"
    yield _row(
        "`check`, 1,000 disjoint types",
        ["check", rules, graph, "--schema", "before"],
        lambda found: [one["violations"] for one in found["constraints"]] == [0],
    )
    yield _row("`verify`, the same", ["verify", rules], lambda found: found["verdict"] == found["target"] == "yes")
    yield _row(
        "`discover --timeout 4`, the same",
        ["discover", graph, "--timeout", "4"],
        lambda found: list(map(len, found["disjoint"])) == [TYPES],
    )


def _hub(folder):
    write_hub(folder)
    given = [f"{folder}/hub.rules", f"{folder}/hub.tsv"]
    yield _row(
        "`check`, a key at a hub of 20,000 edges",
        ["check", *given],
        lambda found: found["constraints"][0]["violations"] == SPOKES * (SPOKES - 1),
        status=1,
    )
    yield _row(
        "`repair --merge-nodes`, the same",
        ["repair", *given, "--merge-nodes", "-o", f"{folder}/repaired/"],
        lambda found: len(found["merged"]) == SPOKES - 1,
    )


def _dense(folder):
    graph, rules = Path(folder, "umls.tsv"), Path(folder, "umls.rules")
    graph.write_bytes(b"".join(gzip.decompress(part.read_bytes()) for part in shared("data/links/umls").glob("*.gz")))
    (run,) = processes([*RELSIM, "discover", graph, "-o", rules], repeats=1)
    schema = rl.load_rules(rules).schema()
    require(schema.constraints and rl.check(schema, rl.Graph.read(graph)), "UMLS")
    yield f"`discover`, UMLS: {len(rules.read_text().splitlines())} lines", run.seconds, run.megabytes
    (run,) = processes([*RELSIM, "variations", rules, "--timeout", "10"], repeats=1)
    yield "`variations --timeout 10` on what it finds", run.seconds, run.megabytes


def main():
    with scratch() as folder:
        rows = (row for shape in (_many_types, _hub, _dense) for row in shape(folder))
        table("Constraints on awkward shapes, whole process", ["job", "s", "MB"], rows)
