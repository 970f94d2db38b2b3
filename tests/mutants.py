"""Damage the trusted code in one small way at a time, and see whether a test notices. Not run in CI.

    python -m tests.mutants [PART OF A FILE'S PATH]

It fails if a mutant survives that `harmless-mutants.txt` does not excuse. A mutant is harmless only if it
cannot make the checker accept a false claim.

Its own mutations are used since a guard here is often a whole statement or one term of a sum, and the usual
tools drop neither. The tests are collected once; each mutant is a fork that runs those which reach its function.
"""

import ast
import copy
import gc
import os
import signal
import sys
import time
from collections import defaultdict
from pathlib import Path
from types import CodeType, FunctionType

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).parent.parent
LOGIC = ["core", "equalities", "lowering", "theory", "induction", "claims"]
CHECKER = ["proof", "derivations", "replay", "comparison", "meaning", "isomorphism"]
TRUSTED = [*(f"logic/{name}.py" for name in LOGIC), *(f"checker/{name}.py" for name in CHECKER)]
TESTS = ["tests/logic", "tests/checker", "tests/mappings/test_trust.py"]
OPPOSITES = {
    ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq], ast.In: [ast.NotIn], ast.NotIn: [ast.In], ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is], ast.Lt: [ast.LtE], ast.LtE: [ast.Lt], ast.Gt: [ast.GtE], ast.GtE: [ast.Gt],
}  # fmt: skip
SECONDS_FOR_A_TEST = 20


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


def mutants(path):
    """The name of a function, what is changed in it, and the code of the module with that change."""
    tree = ast.parse(path.read_text())
    functions = [(node.name, node) for node in tree.body if isinstance(node, ast.FunctionDef)]
    for owner in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        functions += [(f"{owner.name}.{one.name}", one) for one in owner.body if isinstance(one, ast.FunctionDef)]
    for name, function in functions:
        for node, put in list(places(function)):
            for new in replacements(node):
                put(new)
                text = ast.unparse(ast.fix_missing_locations(tree))
                put(node)
                yield name, f"{first_line(node)} => {first_line(new)}", text


def code_of(code, name):
    for part in name.split("."):
        code = next(one for one in code.co_consts if isinstance(one, CodeType) and one.co_name == part)
    return code


class Mutating:
    """Takes over pytest's loop."""

    def __init__(self, paths):
        self.paths, self.survivors, self.total = paths, [], 0
        self.reaching, self.seconds = defaultdict(set), {}

    def pytest_runtestloop(self, session):
        for item in session.items:
            self.note_what_it_reaches(item)
        functions = [one for one in gc.get_objects() if type(one) is FunctionType]
        live = {(one.__code__.co_filename, one.__qualname__): one for one in functions}
        for path in self.paths:
            for name, change, text in mutants(path):
                self.total += 1
                if self.survives(live[str(path), name], text):
                    self.survivors.append(f"{path.name} {name}: {change}")
                    print(self.survivors[-1], file=sys.__stderr__, flush=True)
        return True

    def note_what_it_reaches(self, item):
        started = time.perf_counter()
        sys.settrace(lambda frame, *_: self.reaching[frame.f_code].add(item))
        passed = passes(item)
        sys.settrace(None)
        assert passed, f"{item.nodeid} fails without any mutation"
        self.seconds[item] = time.perf_counter() - started

    def survives(self, function, text):
        items = sorted(self.reaching[function.__code__], key=self.seconds.get)
        if child := os.fork():
            return os.waitpid(child, 0)[1] == 0
        status = 1
        try:
            module = compile(text, function.__code__.co_filename, "exec")
            function.__code__ = code_of(module, function.__qualname__)
            status = int(not all(passes(item, SECONDS_FOR_A_TEST) for item in items))
        finally:
            os._exit(status)


def passes(item, seconds=0):
    signal.alarm(seconds)
    return not any(report.failed for report in runtestprotocol(item, log=False))


def main(part=""):
    paths = [path for pattern in TRUSTED for path in sorted((ROOT / "relsim_logic").glob(pattern)) if part in str(path)]
    run = Mutating(paths)
    pytest.main(["-q", "-s", "--tb=no", "-p", "no:cacheprovider", *TESTS], plugins=[run])
    excused = (ROOT / "tests/harmless-mutants.txt").read_text().split("\n")
    unexcused = [line for line in run.survivors if line not in excused]
    print(f"{run.total} mutants, {len(run.survivors)} survive, {len(unexcused)} of those without an excuse")
    print(*unexcused, sep="\n")
    return int(bool(unexcused) or not run.total)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
