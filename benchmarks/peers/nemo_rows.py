"""nemo_rows.py PROGRAM RELATION…: print each relation's rows without nulls, as one line of JSON."""

import json
import sys

from nmo_python import NemoEngine, load_file

names = sys.argv[2:]
engine = NemoEngine(load_file(sys.argv[1]))
engine.reason()
rows = {name: [list(map(str, row)) for row in engine.result(f"r_{name}")] for name in names}
certain = {name: [row for row in rows[name] if all(cell.startswith('"') for cell in row)] for name in names}
print(json.dumps({name: [[cell[1:-1] for cell in row] for row in certain[name]] for name in names}))
