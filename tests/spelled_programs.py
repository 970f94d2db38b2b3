"""A random program in our language, in Soufflé's and in clingo's, and the rows that each engine gives for it."""

import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import clingo

import relsim_logic as rl
from relsim_logic.engine.magic import demanded
from relsim_logic.operations.programs import Run
from tests.engine.forcing import kernels
from tests.random_programs import Atom

ENGINES = {"vectorised": "vectorised", "pydatalog": "pydatalog", "compiled": "vectorised"}
_ALIKE = {"+": "({0} + {1})", "-": "({0} - {1})", "*": "({0} * {1})", "neg": "(-{0})"}


class _Language:
    operations: dict
    negation = "not "

    def variable(self, name):
        return name

    def term(self, term):
        if isinstance(term, tuple):
            # A negative constant gets brackets, so that no two signs meet.
            arguments = [f"({one})" if isinstance(one, int) and one < 0 else self.term(one) for one in term[1:]]
            return self.operations[term[0]].format(*arguments)
        return self.variable(term) if isinstance(term, str) else str(term)

    def atom(self, atom):
        return f"{atom.relation}({', '.join(map(self.term, atom.terms))})"

    def body(self, body):
        literals = [*map(self.atom, body.atoms), *(self.negation + self.atom(atom) for atom in body.negated)]
        literals += [f"{self.term(left)} {sign} {self.term(right)}" for left, sign, right in body.comparisons]
        return ", ".join([*literals, self.aggregate(body.aggregate)] if body.aggregate else literals)

    def rule(self, number, head, body):
        return f"{self.atom(head)} :- {self.body(body)}."

    def text(self, program):
        facts = " ".join(f"{self.atom(fact)}." for fact in program.facts)
        return "\n".join([facts, *(self.rule(number, *rule) for number, rule in enumerate(program.rules))]) + "\n"


class Ours(_Language):
    file = "p.rules"
    _div = "(greatest({0}, 0) // {1} - greatest(0 - {0}, 0) // {1})"
    operations = _ALIKE | {
        "abs": "abs({0})",
        "div": _div,
        "rem": f"({{0}} - {{1}} * {_div})",
        "floor": "({0} // {1})",
        "mod": "({0} % {1})",
    }

    def rule(self, number, head, body):
        """Our aggregates stand in heads and have no empty groups, so one in a body takes two or three rules."""
        if not body.aggregate:
            return f"{self.body(body)} -> {self.atom(head)}."
        function, result, amount, keys, inner = body.aggregate
        name, rest = f"total{number}", replace(body, aggregate=None)
        total = "count()" if function == "count" else f"{function}({amount})"
        bodies = [replace(rest, atoms=[*rest.atoms, Atom(name, (*keys, result))])]
        if function in ("count", "sum"):
            negated = [*rest.negated, Atom(name, (*keys, "_"))]
            bodies.append(replace(rest, negated=negated, comparisons=[(result, "=", 0), *rest.comparisons]))
        summing = f"{self.body(inner)} -> {self.atom(Atom(name, (*keys, total)))}."
        return "\n".join([summing, *(self.rule(number, head, one) for one in bodies)])


def _truncating(remainder, absolute):
    """The operations, for a language whose division rounds towards zero."""
    mod = f"(({{0}} {remainder} {{1}} + {{1}}) {remainder} {{1}})"
    own = {"div": "({0} / {1})", "rem": f"({{0}} {remainder} {{1}})", "mod": mod, "floor": f"(({{0}} - {mod}) / {{1}})"}
    return _ALIKE | own | {"abs": absolute}


class Souffle(_Language):
    file, negation, operations = "p.dl", "!", _truncating("%", "max({0}, 0 - {0})")

    def aggregate(self, aggregate):
        amount = "" if aggregate.function == "count" else f" {aggregate.amount}"
        return f"{aggregate.result} = {aggregate.function}{amount} : {{ {self.body(aggregate.body)} }}"

    def text(self, program):
        lines = []
        for name, arity in program.arities.items():
            lines.append(f".decl {name}({', '.join(f'c{at}: number' for at in range(arity))})\n.output {name}\n")
        return "".join(lines) + super().text(program)


class Clingo(_Language):
    file, operations = "p.lp", _truncating("\\", "|{0}|")

    def variable(self, name):
        return name.upper()

    def aggregate(self, aggregate):
        function, result, amount, keys, body = aggregate
        row = ", ".join(map(self.variable, [amount, *(one for one in body.variables() if one not in keys)]))
        literal = f"{self.variable(result)} = #{function} {{ {row} : {self.body(body)} }}"
        of_nothing = {"min": "#sup", "max": "#inf"}.get(function)
        return f"{literal}, {self.variable(result)} != {of_nothing}" if of_nothing else literal


LANGUAGES = {"ours": Ours(), "souffle": Souffle(), "clingo": Clingo()}


def clingos_rows(program):
    control = clingo.Control(["--warn=none"])
    control.add("base", [], LANGUAGES["clingo"].text(program))
    control.ground([("base", [])])
    rows = {name: set() for name in program.arities}
    with control.solve(yield_=True) as models:
        for atom in next(iter(models)).symbols(atoms=True):
            rows[atom.name].add(tuple(map(str, atom.arguments)))
    return rows


def souffles_rows(program, souffle):
    """None where Soufflé refuses the program, or fails on it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "p.dl").write_text(LANGUAGES["souffle"].text(program))
        command = [souffle, "--no-preprocessor", "-w", "-D", folder, folder / "p.dl"]
        if subprocess.run(command, capture_output=True, timeout=60).returncode:
            return None
        lines = {name: (folder / f"{name}.csv").read_text().splitlines() for name in program.arities}
    return {name: {tuple(line.split("\t")) for line in own} for name, own in lines.items()}


def parsed(program, language):
    return rl.parse_rules(LANGUAGES[language].text(program), LANGUAGES[language].file)


def our_rows(program, rules, magic, engine="vectorised"):
    """With `magic`, the queries come first, and then each other relation on demand, from the top down."""
    with kernels(engine == "compiled"):
        model = rl.run(rules, engine=ENGINES[engine], show=program.queries if magic else None)
        return {name: set(model.rows(name)) for name in reversed(program.arities)}


def is_narrowed(program, rules):
    """Do magic sets rewrite any rule for the queries?"""
    run = Run(rules, None, "restricted", "vectorised")
    return bool(demanded(run.rules, map(run.predicate, program.queries), run.database.relations).helpers)
