"""python -m benchmarks.one_suite SUITE[.PART]: run it in this process."""

import sys
import warnings
from importlib import import_module

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    suite, _, part = sys.argv[1].partition(".")
    getattr(import_module(f"benchmarks.{suite}"), part or "main")()
