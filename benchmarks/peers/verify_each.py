"""Verify each rules text of a JSON list, with whichever version is on the path. Prints a line of JSON for each."""

import json
import sys
import warnings
from pathlib import Path

import relsim_logic as rl

warnings.simplefilter("ignore")
for text in json.loads(Path(sys.argv[1]).read_text()):
    result = rl.verify(rl.parse_rules(text).mapping())
    print(json.dumps({"verdict": result.verdict, "target": result.target, "proof": result.proof}))
