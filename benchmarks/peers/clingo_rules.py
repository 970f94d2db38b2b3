"""clingo_rules.py PROGRAM: ground a program that holds its facts."""

import os
import sys

import clingo

control = clingo.Control(["--warn=none"])
control.load(sys.argv[1])
control.ground([("base", [])])
os._exit(0)  # as `relsim run` does, to skip freeing the rows
