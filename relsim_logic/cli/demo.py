"""`relsim demo`: the main job on a small bibliography, with every line computed."""

from itertools import zip_longest

import relsim_logic as rl

QUERY, PATTERN, CLOSEST = "Databases", "area/pub-in/^pub-in/^area", "field/^field"


def demo() -> None:
    """Prove a restructuring, make it, and rank on both layouts.

    Example:
      relsim demo
    """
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
    print(
        f"     the inverse brings back the same graph: {'yes' if rl.apply(result.inverse, after) == before else 'no'}"
    )

    rankings = {
        "before": rl.Similarity(before, PATTERN).top(QUERY, 4),
        "after, PathSim": rl.Similarity(after, CLOSEST).top(QUERY, 4),
        "after, RelSim": rl.Similarity(after, PATTERN, via=mapping).top(QUERY, 4),
    }
    print(f"\n3. Rank the areas most like {QUERY}.")
    print(f"     before   {PATTERN}\n     PathSim  {CLOSEST}\n     RelSim   {rl.translate(mapping, PATTERN)}\n")
    columns = []
    for title, answers in rankings.items():
        column = [title, *(f"{answer.score:.3f} {answer.name}" for answer in answers)]
        if title != "before":
            column.append("= the same" if answers == rankings["before"] else "≠ changed")
        columns.append(column)
    for cells in zip_longest(*columns, fillvalue=""):
        print("     " + "".join(f"{cell:25}" for cell in cells).rstrip())
