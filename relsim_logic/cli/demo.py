"""`relsim demo`: the main job on a small bibliography, with every line computed."""

from itertools import zip_longest

import relsim_logic as rl

QUERY, PATTERN, CLOSEST = "Databases", "area/pub-in/^pub-in/^area", "field/^field"
LEARNT = "writes"


def demo() -> None:
    """Prove a restructuring, make it, rank on both layouts, and learn a model that does too."""
    mapping, before = rl.load_rules("example:dblp").mapping("DBLP2SIGM"), rl.Graph.read("example:bibliography")
    result = rl.verify(mapping)
    assert result.inverse and result.proof
    print("1. Prove: research areas move from papers to their venues.")
    print(f"     mapping  {mapping.rules[-1]}\n     inverse  {result.inverse.rules[-1]}")
    replayed = rl.recheck(result.proof)
    print(f"     loses nothing: {result.verdict}; a separate checker replays the proof: {replayed.verdict}")

    after = rl.apply(mapping, before)
    print("\n2. Move.")
    for title, graph in (("before", before), ("after", after)):
        print(f"     {title:7}", ", ".join(f"{size} {label}" for label, size in graph.info()["labels"].items()))
    is_restored = rl.apply(result.inverse, after) == before
    print(f"     the inverse brings back the same graph: {'yes' if is_restored else 'no'}")
    _rank(mapping, before, after)
    _learn(mapping, before, after)


def _rank(mapping: "rl.Mapping", before: "rl.Graph", after: "rl.Graph") -> None:
    rankings = {
        "before": rl.Similarity(before, PATTERN).top(QUERY, 4),
        "after, PathSim": rl.Similarity(after, CLOSEST).top(QUERY, 4),
        "after, RelSim": rl.Similarity(after, PATTERN, via=mapping).top(QUERY, 4),
    }
    print(f"\n3. Rank the areas most like {QUERY}.")
    print(f"     before   {PATTERN}\n     PathSim  {CLOSEST}\n     RelSim   {rl.translate(mapping, PATTERN)}")
    columns = []
    for title, answers in rankings.items():
        column = [title, *(f"{answer.score:.3f} {answer.name}" for answer in answers)]
        if title != "before":
            column.append("= the same" if answers == rankings["before"] else "≠ changed")
        columns.append(column)
    for cells in zip_longest(*columns, fillvalue=""):
        print("     " + "".join(f"{cell:25}" for cell in cells).rstrip())


def _learn(mapping: "rl.Mapping", before: "rl.Graph", after: "rl.Graph") -> None:
    print("\n4. Learn which papers suit an author. The first run compiles for a while.", flush=True)
    model, authors = rl.learn(before, LEARNT), before.nodes("author")
    best = max(model.only(LEARNT).predictors[0].patterns, key=lambda one: one.share)
    print(f"     best pattern  {best.pattern}, with {best.share:.0%} of the evidence")

    def orders(graph: "rl.Graph", model: "rl.PatternModel", via: "rl.Mapping | None" = None) -> list[list[str]]:
        rankings = rl.Similarity(graph, model=model, exclude=LEARNT, via=via).top_many(authors, 5)
        return [[answer.node for answer in ranking] for ranking in rankings.values()]

    first = orders(before, model)

    def unchanged(later: list[list[str]]) -> int:
        return sum(1 for old, new in zip(first, later, strict=True) if old == new)

    translated = unchanged(orders(after, model, mapping))
    afresh = unchanged(orders(after, rl.learn(after, LEARNT)))
    print(f"     same top 5 after the move  {translated} of {len(authors)} authors; learnt afresh, {afresh}")
