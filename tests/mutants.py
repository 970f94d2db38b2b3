"""Damage the trusted code in one small way at a time, and see whether a test notices. Not run in CI.

    python -m tests.mutants [PART OF A FILE'S PATH ...] [--function NAME] [--survivors] [--excused] [--seconds N]

It fails if a mutant survives that `harmless-mutants.txt` does not excuse, or if an excuse names no mutant.
A mutant is harmless only if it cannot make the checker accept a false claim.

Its own mutations are used since a guard here is often a whole statement or one term of a sum, and the usual
tools drop neither. The tests are collected once; each mutant is a fork that runs those which reach its function,
the likeliest killers first.
"""

import __future__

import argparse
import ast
import copy
import gc
import json
import math
import mmap
import os
import signal
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).parent.parent
LOGIC = ["core", "equalities", "lowering", "theory", "ids", "induction", "claims", "conditions", "mappings", "renaming"]
LOGIC += ["automata", "simulation", "disjointness", "calls"]
CHECKER = ["proof", "derivations", "replay", "comparison", "meaning", "isomorphism"]
TRUSTED = [*(f"logic/{name}.py" for name in LOGIC), *(f"checker/{name}.py" for name in CHECKER)]
TRUSTED += ["language/tgds.py"]
TESTS = ["tests/logic", "tests/checker", "tests/analysis/test_plain_rules.py"]
TESTS += ["tests/mappings/test_trust.py", "tests/mappings/test_wide_groups.py"]
OPPOSITES = {
    ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq], ast.In: [ast.NotIn], ast.NotIn: [ast.In], ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is], ast.Lt: [ast.LtE], ast.LtE: [ast.Lt], ast.Gt: [ast.GtE], ast.GtE: [ast.Gt],
}  # fmt: skip
EXCUSES = ROOT / "tests/harmless-mutants.txt"
RECORDS = ROOT / ".pytest_cache/mutants"  # for each file, the test that last killed each of its mutants
UNCHANGED = object()  # a default value that is no constant


def replacements(node):
    """What may stand in the node's place."""
    match node:
        case ast.Expr(ast.Call() | ast.Yield() | ast.YieldFrom()) | ast.AugAssign() | ast.Raise() | ast.Continue():
            yield ast.Pass()
        case ast.Assign([ast.Attribute() | ast.Subscript()]):
            yield ast.Pass()
        case ast.If() | ast.IfExp():
            yield from (changed(node, test=ast.Constant(truth)) for truth in (True, False))
        case ast.For():
            first = ast.parse(f"list({ast.unparse(node.iter)})[:1]", mode="eval").body
            yield changed(node, iter=first)
        case ast.comprehension():
            first = ast.parse(f"list({ast.unparse(node.iter)})[:1]", mode="eval").body
            yield changed(node, iter=first)
            if node.ifs:
                yield changed(node, ifs=[])
        case ast.BoolOp(values=values):
            yield from values
        case ast.BinOp(left, ast.BitOr() | ast.Add(), right):
            yield from (left, right)
        case ast.UnaryOp(ast.Not(), operand):
            yield operand
        case ast.Compare(ops=[operator]):
            yield from (changed(node, ops=[other()]) for other in OPPOSITES[type(operator)])
        case ast.Call(ast.Name("all" | "any" as name)):
            yield changed(node, func=ast.Name("any" if name == "all" else "all", ast.Load()))
        case ast.Call(ast.Name("set" | "dict"), [copied]):
            yield from (copied, changed(node, args=[]))
        case ast.List(parts, ast.Load()) | ast.Tuple(parts, ast.Load()) | ast.Set(parts) if len(parts) > 1:
            yield from (changed(node, elts=parts[:at] + parts[at + 1 :]) for at in range(len(parts)))
        case ast.Constant(bool(truth)):
            yield ast.Constant(not truth)


def changed(node, **fields):
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def places(node):
    """Each node below this one, with a function that puts another in its place. Types and messages are left alone."""
    for field, content in ast.iter_fields(node):
        if field in ("annotation", "returns", "decorator_list") or isinstance(node, ast.JoinedStr):
            continue
        for at, child in enumerate(content if isinstance(content, list) else [content]):
            if not isinstance(child, ast.AST):
                continue
            holder, key = (content, at) if isinstance(content, list) else (vars(node), field)
            yield child, lambda new, holder=holder, key=key: holder.__setitem__(key, new)
            yield from places(child)


def first_line(node):
    return ast.unparse(node).strip().split("\n")[0][:90]


class Mutant(NamedTuple):
    name: str
    line: int  # where its function starts
    code: CodeType
    defaults: tuple


def functions_in(tree):
    """Each function with its name, and a module that holds nothing else."""
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name, node, ast.Module([node], [])
        elif isinstance(node, ast.ClassDef):
            for one in node.body:
                if isinstance(one, ast.FunctionDef):
                    yield f"{node.name}.{one.name}", one, ast.Module([changed(node, body=[one])], [])


def mutants(path):
    met = Counter()
    for name, function, module in functions_in(ast.parse(path.read_text())):
        line = min(one.lineno for one in (function, *function.decorator_list))
        for node, put in list(places(function)):
            for new in replacements(node):
                title = f"{path.name} {name}: {first_line(node)} => {first_line(new)}"
                # Changes that read alike are numbered, so that one excuse never covers two.
                met[title] += 1
                put(new)
                code = compiled(module, path)
                defaults = tuple(
                    one.value if isinstance(one, ast.Constant) else UNCHANGED for one in function.args.defaults
                )
                put(node)
                yield Mutant(
                    title if met[title] == 1 else f"{title} ({met[title]})", line, code_of(code, name), defaults
                )


def compiled(tree, path):
    return compile(ast.fix_missing_locations(tree), str(path), "exec", __future__.annotations.compiler_flag)


def code_of(code, name):
    for part in name.split("."):
        code = next(one for one in code.co_consts if isinstance(one, CodeType) and one.co_name == part)
    return code


class Mutating:
    """Takes over pytest's loop."""

    def __init__(self, paths, excused, options):
        self.paths, self.excused, self.options = paths, excused, options
        self.killers = {}  # for each mutant, the id of a test, or None
        self.reaching, self.seconds = defaultdict(set), {}
        self.kills, self.kills_in = Counter(), defaultdict(Counter)
        self.is_fork = False
        self.running = mmap.mmap(-1, 4096)  # a fork leaves the id of its current test here

    def pytest_runtestloop(self, session):
        assert session.items and not session.testsfailed, "the tests cannot be collected"
        for item in session.items:
            self.note_what_it_reaches(item)
        gc.collect()
        functions = [one for one in gc.get_objects() if type(one) is FunctionType]
        live = {(one.__code__.co_filename, one.__code__.co_firstlineno, one.__name__): one for one in functions}
        gc.freeze()
        for path in self.paths:
            self.try_file(path, live)
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        """A fork ends at its first failure, since the report would cost more than the test."""
        if self.is_fork and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(1)

    def note_what_it_reaches(self, item):
        started, reached = time.process_time(), set()
        sys.settrace(lambda frame, *_: reached.add((frame.f_code.co_filename, frame.f_code.co_firstlineno)))
        reports = runtestprotocol(item, log=False)
        sys.settrace(None)
        assert not any(report.failed for report in reports), f"{item.nodeid} fails without any mutation"
        self.seconds[item] = time.process_time() - started
        for place in reached:
            self.reaching[place].add(item)

    def try_file(self, path, live):
        record = RECORDS / f"{path.stem}.json"
        before = json.loads(record.read_text()) if record.exists() else {}
        for mutant in mutants(path):
            if not is_chosen(mutant.name, self.options):
                continue
            killer = before.get(mutant.name)
            if mutant.name in self.excused and not self.options.excused:
                killer = None
            elif not (killer and self.options.survivors):
                function = live[str(path), mutant.line, mutant.code.co_name]
                killer = self.killer_of(mutant, function, killer)
                if not killer:
                    print(mutant.name, file=sys.__stderr__, flush=True)
            self.killers[mutant.name] = before[mutant.name] = killer
        RECORDS.mkdir(parents=True, exist_ok=True)
        record.write_text(json.dumps(before, indent=0))

    def killer_of(self, mutant, function, last_killer):
        def promise(item):
            kills = 10 * self.kills_in[function][item.nodeid] + self.kills[item.nodeid]
            return item.nodeid == last_killer, (kills + 0.1) / (self.seconds[item] + 0.01)

        items = sorted(self.reaching[mutant.code.co_filename, mutant.line], key=promise, reverse=True)
        child = os.fork()
        if not child:
            self.run_in_fork(mutant, function, items)
        if os.waitpid(child, 0)[1] == 0:
            return None
        killer = self.running[:].rstrip(b"\0").decode()
        assert killer, f"cannot put in place: {mutant.name}"
        self.kills[killer] += 1
        self.kills_in[function][killer] += 1
        return killer

    def run_in_fork(self, mutant, function, items):
        self.is_fork, status = True, 1
        try:
            self.note_running("")
            function.__code__ = mutant.code
            defaults = zip(function.__defaults__ or (), mutant.defaults, strict=True)
            function.__defaults__ = tuple(old if new is UNCHANGED else new for old, new in defaults)
            for item in items:
                if time.process_time() > self.options.seconds:
                    break
                self.note_running(item.nodeid)
                # Ends a mutant that loops. It counts processor time, so a busy machine kills none.
                signal.setitimer(signal.ITIMER_PROF, 1 + 3 * self.seconds[item])
                runtestprotocol(item, log=False)
            status = 0
        finally:
            os._exit(status)

    def note_running(self, test):
        self.running[:] = test.encode().ljust(len(self.running), b"\0")


def is_chosen(name, options):
    function = name.split(":")[0]
    return not options.function or any(part in function for part in options.function)


def parsed_options():
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__.split("\n")[0])
    parser.add_argument("parts", nargs="*", default=[""], help="only the files whose paths hold one of these")
    parser.add_argument("--function", action="append", help="only where this is in the file's or function's name")
    parser.add_argument("--survivors", action="store_true", help="pass over the mutants that the last run killed")
    parser.add_argument("--excused", action="store_true", help="also run the mutants that have an excuse")
    parser.add_argument("--seconds", type=float, default=math.inf, help="a mutant that lasts so long has survived")
    return parser.parse_args()


def main():
    options, started = parsed_options(), time.monotonic()
    paths = [ROOT / "relsim_logic" / name for name in TRUSTED if any(part in name for part in options.parts)]
    names = {path.name for path in paths}
    excused = {line for line in EXCUSES.read_text().split("\n") if line.split(" ")[0] in names}
    excused = {line for line in excused if is_chosen(line, options)}
    run = Mutating(paths, excused, options)
    tests = [str(ROOT / name) for name in TESTS]
    status = pytest.main(["-q", "-s", "--tb=no", "-p", "no:cacheprovider", *tests], plugins=[run])
    alive = [name for name, killer in run.killers.items() if not killer]
    unexcused = [name for name in alive if name not in excused]
    needless = sorted(excused.difference(alive))
    for name in unexcused:
        print(f"survives: {name}")
    for name in needless:
        print(f"is excused, but killed or gone: {name}")
    print(
        f"{len(run.killers)} mutants: {len(run.killers) - len(alive)} killed, {len(alive) - len(unexcused)} harmless,"
        f" {len(unexcused)} without an excuse, in {time.monotonic() - started:.0f} s"
    )
    return int(bool(status or unexcused or needless or not run.killers))


if __name__ == "__main__":
    sys.exit(main())
