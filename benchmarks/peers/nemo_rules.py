"""nemo_rules.py PROGRAM: derive the relations that a program exports, without writing them."""

import os
import sys

from nmo_python import NemoEngine, load_file

engine = NemoEngine(load_file(sys.argv[1]))
engine.reason()
os._exit(0)  # as `relsim run` does, to skip freeing the rows
