"""From nothing but edges to their constraints, their other layouts, and rankings that survive the move.

python examples/from_edges_to_layouts.py [EDGES PATTERN]
"""

import sys
from pathlib import Path

import relsim_logic as rl

path, pattern = sys.argv[1:] or (Path(__file__).parent.parent / "rules/graphs/bibliography/edges.tsv", "area/^area")
graph = rl.Graph.read(path)

found = rl.discover(graph)
print(found, end="\n\n")

layouts = rl.variations(found.schema, graph)
if not layouts:
    sys.exit("These constraints allow no other layout.")
for layout in layouts:
    print(f"{layout.edges:,} edges: {layout.change}")

smallest = min(layouts, key=lambda layout: layout.edges)
moved = rl.apply(smallest.mapping, graph, round_trip=True)
print(f"\n{graph!r} becomes {moved!r}\n")

print(rl.robustness(smallest.mapping, graph, pattern))
