"""python -m benchmarks [SUITE…]"""

import compileall
import sys
import warnings
from importlib import import_module

import relsim_logic

SUITES = [
    "rankings",
    "similarity",
    "learning",
    "reasoning",
    "datalog",
    "workloads",
    "programs",
    "discovery",
    "constraint_shapes",
    "inference",
    "scale",
    "shapes",
    "tables",
    "migrations",
    "paper",
    "soundness",
    "release",
]

warnings.simplefilter("ignore")
compileall.compile_dir(relsim_logic.__path__[0], quiet=1)  # as installing does
for name in sys.argv[1:] or SUITES:
    suite, _, part = name.partition(".")
    if suite not in SUITES:
        sys.exit(f"there is no suite called {suite}; there are: {', '.join(SUITES)}")
    getattr(import_module(f"benchmarks.{suite}"), part or "main")()
