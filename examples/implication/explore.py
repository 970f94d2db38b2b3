"""Test two implications, chase a small database, and ask why a fact holds."""

from pathlib import Path

import relsim_logic as rl

here = Path(__file__).parent
rules = rl.load_rules(here / "university.rules")

print(rl.implies(rules.program, "teaches(s, c), teaches(t, c) -> colleague(s, t)"), end="\n\n")
print(rl.implies(rules.program, "works-in(t, d), works-in(t, e) -> d = e"), end="\n\n")

model = rl.run(rules, here / "data")
print("works-in:", model.rows("works-in"))
print("certainly:", model.rows("works-in", certain=True), end="\n\n")

print(rl.why(rules, "colleague(t1, t2)", here / "data"))
