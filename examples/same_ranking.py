"""Prove a restructuring, make it, and get the same ranking on both layouts."""

import relsim_logic as rl

PATTERN = "area/pub-in/^pub-in/^area"

mapping = rl.load_rules("example:dblp").mapping("DBLP2SIGM")
result = rl.verify(mapping)
print(f"Does moving areas to venues keep everything? {result.verdict}\n{result.inverse}\n")

before = rl.Graph.read("example:bibliography")
after = rl.apply(mapping, before, round_trip=True)

rankings = {
    "before": rl.Similarity(before, PATTERN).top("Databases"),
    "after, by the closest plain pattern": rl.Similarity(after, "field/^field").top("Databases"),
    "after, by RelSim": rl.Similarity(after, PATTERN, via=mapping).top("Databases"),
}
for title, answers in rankings.items():
    note = "same" if answers == rankings["before"] else "changed"
    print(f"{title} ({note}):", ", ".join(f"{answer.name} {answer.score:.2f}" for answer in answers))
