"""clingo_rules.py PROGRAM RELATION…: ground a program that holds its facts, and print each relation's size."""

import sys

import clingo

control = clingo.Control(["--warn=none"])
control.load(sys.argv[1])
control.ground([("base", [])])
# The program counts its own rows, as walking the atoms from Python would cost more than grounding.
sizes = {
    atom.symbol.arguments[0].name: atom.symbol.arguments[1].number
    for atom in control.symbolic_atoms.by_signature("size", 2)
}
given = sum(1 for _ in control.symbolic_atoms.by_signature("edge", 2))
print(*(sizes.get(name, len(control.symbolic_atoms) - given) for name in sys.argv[2:]))
