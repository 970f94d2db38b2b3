"""nemo_rules.py PROGRAM: run a program that counts its results into `size`, and print those by name."""

import sys

from nmo_python import NemoEngine, load_file

engine = NemoEngine(load_file(sys.argv[1]))
engine.reason()
sizes = {str(name).strip('"<>'): size for name, size in engine.result("size")}
print(*(sizes.get(name, 0) for name in sys.argv[2:]))
