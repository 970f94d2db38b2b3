"""Verify each rules text of a JSON list, with whichever version is on the path. Prints a line of JSON for each."""

import inspect
import json
import sys
import warnings
from pathlib import Path

import relsim_logic as rl

warnings.simplefilter("ignore")
# The first release asks only for an inverse without conditions.
options = {"plain": True} if "plain" in inspect.signature(rl.verify).parameters else {}
for text in json.loads(Path(sys.argv[1]).read_text()):
    result = rl.verify(rl.parse_rules(text).mapping(), **options)
    print(json.dumps({"verdict": result.verdict, "target": result.target, "proof": result.proof}))
