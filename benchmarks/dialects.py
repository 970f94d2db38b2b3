"""Our programs in clingo's language and in Nemo's, each at its best, and the rows that they give.

clingo gets its facts as integers in the program's text, and Skolem terms for `exists`. Neither
engine has equalities, so both are spared a scenario's keys.
"""

import csv
import json

from benchmarks.harness import peer, processes
from relsim_logic.language import patterns as p


def _name(relation):
    return f"r_{relation}"


def _usable(program):
    return [rule for rule in program.rules if not any(map(p.is_equality, rule.heads[0].atoms))]


def _literal(literal, term):
    if isinstance(literal, p.Comparison):
        return f" {literal.operator} ".join(map(term, literal.terms))
    return f"{_name(literal.relation)}({', '.join(map(term, literal.terms))})"


def for_clingo(program, files):
    numbers, lines = {}, []
    for file in files:
        with open(file, newline="", encoding="utf-8") as rows:
            lines += [
                f"{_name(file.stem)}({','.join(str(numbers.setdefault(v, len(numbers))) for v in row)})."
                for row in csv.reader(rows)
                if row
            ]
    for number, rule in enumerate(_usable(program)):
        frontier = ",".join(f"V{variable.name}" for variable in rule.frontier())
        invented = {one.variable: f"f{number}_{at}({frontier})" for at, one in enumerate(rule.heads[0].exists)}

        def term(one, invented=invented):
            return (
                str(numbers.setdefault(one.value, len(numbers)))
                if isinstance(one, p.Const)
                else invented.get(one, f"V{one.name}")
            )

        body = ", ".join(_literal(literal, term) for literal in rule.body)
        lines += [f"{_literal(atom, term)} :- {body}." for atom in rule.heads[0].atoms]
    return "\n".join(lines)


def for_nemo(program, files, queries):
    lines = []
    for file in files:
        with open(file, newline="", encoding="utf-8") as rows:
            kinds = ", ".join(["string"] * len(next(csv.reader(rows))))
        lines.append(f'@import {_name(file.stem)} :- csv {{ resource = "{file}", format = ({kinds}) }} .')
    for rule in _usable(program):
        invented = {one.variable for one in rule.heads[0].exists}

        def term(one, invented=invented):
            return str(one) if isinstance(one, p.Const) else f"{'!' if one in invented else '?'}v{one.name}"

        head, body = (
            ", ".join(_literal(literal, term) for literal in side) for side in (rule.heads[0].atoms, rule.body)
        )
        lines.append(f"{head} :- {body} .")
    lines += [f"@export {_name(query)} :- csv {{}} ." for query in queries]
    return "\n".join(lines)


def clingo_rows(path, files, queries):
    """The rows without Skolem terms. clingo was given each text as a number, in the order of the files."""
    import clingo

    cells = (cell for file in files for row in csv.reader(file.read_text("utf-8").splitlines()) for cell in row)
    texts = list(dict.fromkeys(cells))
    control = clingo.Control(["--warn=none"])
    control.load(str(path))
    control.ground([("base", [])])
    rows = {query: set() for query in queries}
    for name, arity, _ in control.symbolic_atoms.signatures:
        if (query := name.removeprefix("r_")) in rows:
            for atom in control.symbolic_atoms.by_signature(name, arity):
                if all(one.type == clingo.SymbolType.Number for one in atom.symbol.arguments):
                    rows[query].add(tuple(texts[one.number] for one in atom.symbol.arguments))
    return rows


def nemo_rows(path, queries):
    (run,) = processes(peer("nemo_rows", path, *queries), repeats=1)
    return {query: set(map(tuple, rows)) for query, rows in json.loads(run.output.splitlines()[-1]).items()}
