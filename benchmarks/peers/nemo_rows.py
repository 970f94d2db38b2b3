"""nemo_rows.py PROGRAM RELATION…: print each relation's rows without nulls, as one line of JSON."""

import json
import sys
from pathlib import Path

from nmo_python import NemoEngine, load_string

names = sys.argv[2:]
exports = "".join(f"\n@export r_{name} :- csv {{}} ." for name in names)
engine = NemoEngine(load_string(Path(sys.argv[1]).read_text("utf-8") + exports))
engine.reason()
rows = {name: [list(map(str, row)) for row in engine.result(f"r_{name}")] for name in names}
certain = {name: [row for row in rows[name] if all(cell.startswith('"') for cell in row)] for name in names}
print(json.dumps({name: [[cell[1:-1] for cell in row] for row in certain[name]] for name in names}))
