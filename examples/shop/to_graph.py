"""A shop's database becomes a property graph, with a proof that nothing is lost. Then: who shops like Ada?"""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import relsim_logic as rl

HERE = Path(__file__).parent

with TemporaryDirectory() as folder:
    path = Path(folder) / "shop.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript((HERE / "shop.sql").read_text())
    shop = rl.Graph.read(path)

print(rl.schema_of(shop, name="shop"), end="\n\n")

# The proof covers every database that obeys the schema, and the round trip compares each value of this one.
mapping = rl.load_rules(HERE / "shop.rules").mapping()
verdict = rl.verify(mapping)
print(verdict, end="\n\n")
if not verdict:
    raise SystemExit(1)
graph = rl.apply(mapping, shop, round_trip=True)

print("Customers who buy what Ada buys:")
for answer in rl.Similarity(graph, "bought/^bought").top("Ada"):
    print(f"  {answer.name}  {answer.score:.2f}")
