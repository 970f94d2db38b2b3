"""The paper's tables and its figure, on generated graphs of its sizes and on public data."""

import random
from pathlib import Path
from statistics import median

import relsim_logic as rl
from benchmarks.harness import medians, require, shared, table, timed
from benchmarks.similarity import with_areas
from relsim_logic.studies.plots import figure_in

AREAS = "area/pub-in/^pub-in/^area"
VENUES = "^pub-in/^area/area/pub-in"
COURSES = "^offers/covers/^covers/offers"
DRUGS = "indirectly-shows/^affects/^targets"
FIGURE = Path("build/expansion-times.svg")

# A compound shares the genes that its class binds: a layout of Hetionet that a constraint makes redundant.
CLASSES = """
schema by-compound {
  labels associates, binds, includes, localizes, palliates, presents, resembles, treats, class-binds.
  (k, includes/binds, g), (k, includes, c) -> (c, class-binds, g).
  shared: (c, class-binds, g), (k, includes, c), (k, includes, d) -> (d, class-binds, g).
  (c, class-binds, g) -> exists k: (k, includes, c).
}
schema by-class { labels associates, binds, includes, localizes, palliates, presents, resembles, treats, acts-on. }
mapping to-classes: by-compound -> by-class {
  copy * except class-binds.
  (k, includes/class-binds, g) -> (k, acts-on, g).
}
"""


def _mapping(file, name=None):
    return rl.load_rules(f"example:{file}").mapping(name)


def differences():
    dblp, biomed = rl.generate("dblp-small"), rl.generate("biomed-small")
    move, drop = _mapping("dblp", "DBLP2SIGM"), _mapping("biomed")
    experiments = {
        "DBLP2SIGM": (move, dblp, VENUES, {}),
        "WSUC2ALCH": (_mapping("wsu"), rl.generate("wsu"), COURSES, {}),
        "BioMedT": (drop, biomed, DRUGS, {"queries": 30}),
        "DBLP2SIGMX": (_mapping("dblp", "DBLP2SIGMX"), dblp, VENUES, {}),
        "DBLP2SIGM(.95)": (move, dblp, VENUES, {"drop": 0.05}),
        "BioMedT(.95)": (drop, biomed, DRUGS, {"queries": 30, "drop": 0.05}),
        "dbis with seeded areas": (move, with_areas(rl.Graph.read(shared("data/dbis"))), VENUES, {}),
    }

    def row(name, arguments, options):
        plain = rl.robustness(*arguments, **options).methods
        expanded = rl.robustness(*arguments, **options, expand=True, methods=["relsim"]).methods["relsim"]
        results = [plain["relsim"], expanded, plain["pathsim"], plain["rwr"], plain["simrank"]]
        return name, *(f"{one['top5']:.3f} / {one['top10']:.3f}" if any(one.values()) else "0" for one in results)

    header = ["restructuring", "RelSim", "RelSim, expanded", "PathSim or HeteSim", "RWR", "SimRank"]
    table("Mean ranking difference, top 5 / top 10", header, (row(n, e[:3], e[3]) for n, e in experiments.items()))


def _mrr_rows(mapping, before, pattern, closest, expanded_too, **options):
    after = rl.apply(mapping, before)

    def pair(pattern, measure, there=None, **more):
        via = {"via": mapping} if pattern and not there else {}
        results = (
            rl.evaluate(before, pattern, measure, **options, **more),
            rl.evaluate(after, there or pattern, measure, **options, **more, **via),
        )
        return [f"{result.mrr:.3f}" for result in results]

    yield "HeteSim, closest simple pattern", *pair(pattern, "hetesim", closest)
    for measure, name in (("hetesim", "HeteSim"), ("rwr", "RWR"), ("simrank", "SimRank"))[: 3 if expanded_too else 1]:
        yield f"{name} along the pattern, `--via`", *pair(pattern, measure)
        if expanded_too:
            yield "the same with `--expand`", *pair(pattern, measure, expand=mapping.source)
    yield "RWR over all edges", *pair(None, "rwr")
    yield "SimRank over all edges", *pair(None, "simrank")


def effectiveness():
    header = ["method", "MRR before", "MRR after"]
    options = {"hold_out": "^treats", "share": 0.02, "to": "drug"}
    rows = _mrr_rows(
        _mapping("biomed"), rl.generate("biomed-small"), DRUGS, "shows/parent-of/^affects/^targets", False, **options
    )
    table("Held-out drugs of a disease, on the small generated BioMed", header, rows)
    mapping = rl.parse_rules(CLASSES).mapping()
    hetionet = rl.repair(mapping.source, rl.Graph.read(shared("data/hetionet"))).graph
    pattern, closest = "associates/^class-binds", "associates/^acts-on/includes"
    rows = _mrr_rows(mapping, hetionet, pattern, closest, True, hold_out="^treats", to="compound")
    table("Held-out compounds that treat a disease, on Hetionet", header, rows)


def _warm(peers, asked):
    for node in asked[:3]:
        peers.top(node)
    return medians(lambda: [peers.top(node) for node in asked], repeats=3)[0] / len(asked) * 1000


def query_times():
    def row(name, graph, mapping, pattern, closest, kind, measure):
        asked, after = random.Random(0).sample(graph.nodes(kind), 30), rl.apply(mapping, graph)
        searches = (
            (after, closest, {}),
            (after, pattern, {"via": mapping}),
            (graph, pattern, {"expand": mapping.source}),
        )
        times = [_warm(rl.Similarity(data, text, measure, **options), asked) for data, text, options in searches]
        members = list(rl.expand(mapping.source, pattern, mirror=measure == "pathsim"))
        total = sum(_warm(rl.Similarity(graph, member, measure), asked) for member in members)
        return name, *times, len(members), times[-1] / total

    dblp, move = rl.generate("dblp"), _mapping("dblp", "DBLP2SIGM")
    rows = [
        row("DBLP, areas", dblp, move, AREAS, "field/^field", "area", "pathsim"),
        row("DBLP, venues", dblp, move, VENUES, "^field/field", "venue", "pathsim"),
        row(
            "BioMed",
            rl.generate("biomed"),
            _mapping("biomed"),
            DRUGS,
            "shows/parent-of/^affects/^targets",
            "disease",
            "hetesim",
        ),
    ]
    header = ["graph", "PathSim or HeteSim", "RelSim", "expanded", "members", "expanded over the sum of its members"]
    table("Milliseconds for a warm query", header, rows)


def random_constraints(size, rng):
    """Full tgds over BioMed's direct labels, with 2 to 5 atoms in a tree that obeys the signatures."""
    ends = [(one.label, one.sources[0], one.targets[0]) for one in _mapping("biomed").target.signatures]
    rules = set()
    while len(rules) < size:
        kinds, atoms = [rng.choice(ends)[1]], []
        for new in range(1, rng.randint(2, 5) + 1):
            old = rng.randrange(new)
            label, kind, pair = rng.choice(
                [(a, t, (old, new)) for a, s, t in ends if s == kinds[old]]
                + [(a, s, (new, old)) for a, s, t in ends if t == kinds[old]]
            )
            kinds, atoms = [*kinds, kind], [*atoms, (pair[0], label, pair[1])]
        heads = [
            (u, a, v)
            for s, a, t in atoms
            for u, one in enumerate(kinds)
            for v, other in enumerate(kinds)
            if (one, other) == (kinds[s], kinds[t])
        ]
        if heads := [head for head in heads if head not in atoms and head[0] != head[2]]:
            body, head = (
                ", ".join("(v{}, {}, v{})".format(*atom) for atom in side) for side in (atoms, [rng.choice(heads)])
            )
            rules.add(f"{body} -> {head}.")
    return rl.parse_rules(
        f"schema s {{ labels {', '.join(a for a, _, _ in ends)}. {' '.join(sorted(rules))} }}"
    ).schema(), ends


def random_pattern(ends, length, rng):
    kind, steps = "disease", []
    for _ in range(length):
        step, kind = rng.choice(
            [(a, t) for a, s, t in ends if s == kind] + [("^" + a, s) for a, s, t in ends if t == kind]
        )
        steps.append(step)
    return "/".join(steps)


def expansion():
    sizes, lengths, times, counts = (1, 5, 10, 20, 40), range(4, 11), {}, {}
    for size, length in ((size, length) for size in sizes for length in lengths):
        runs = []
        for rng in map(random.Random, range(5)):
            schema, ends = random_constraints(size, rng)
            pattern = random_pattern(ends, length, rng)
            runs.append(timed(lambda schema=schema, pattern=pattern: rl.expand(schema, pattern).count))
        times[size, length], counts[size, length] = [seconds for seconds, _ in runs], median(count for _, count in runs)
    rows = [
        [size, *(median(times[size, n]) for n in (4, 7, 10)), max(times[size, 10]), f"{counts[size, 10]:.1e}"]
        for size in sizes
    ]
    table(
        "Seconds to count an expansion",
        ["constraints", "4 steps", "7 steps", "10 steps", "slowest of 5", "members"],
        rows,
    )
    with figure_in(FIGURE) as figure:
        axes = figure.subplots()
        for size in sizes:
            axes.plot(lengths, [median(times[size, length]) for length in lengths], marker="o", label=str(size))
        axes.set(xlabel="steps in the pattern", ylabel="seconds to count its expansion", yscale="log")
        axes.legend(title="constraints")
    print(f"\nThe figure is {FIGURE}.")


def large_expansions():
    def row(measure, seed):
        schema, ends = random_constraints(40, rng := random.Random(seed))
        half = random_pattern(ends, 5, rng)
        pattern = f"{half}/^({half})" if measure == "pathsim" else random_pattern(ends, 10, rng)
        graph = rl.generate("biomed-small")
        seconds, (peers, answers) = timed(
            lambda: (peers := rl.Similarity(graph, pattern, measure, expand=schema), peers.top("disease7"))
        )
        require(answers, pattern)
        members = rl.expand(schema, pattern, mirror=measure == "pathsim").count
        return measure, f"{members:.1e}", seconds, timed(lambda: peers.top("disease8"))[0], peers.error_bound

    header = ["measure", "members", "first query, with all set-up, s", "next query, s", "error bound"]
    rows = (row(measure, seed) for measure in ("pathsim", "hetesim") for seed in range(3))
    table("40 constraints and 10 steps on the small BioMed", header, rows)


def main():
    differences()
    effectiveness()
    query_times()
    expansion()
    large_expansions()
