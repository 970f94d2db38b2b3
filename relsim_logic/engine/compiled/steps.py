"""Writing one join as steps over registers. A register holds a value's code, the integer that it spells, or both."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from ctypes import addressof
from typing import assert_never

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.engine import integers
from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.plans import Check, Compute, Distinct, Scan, Step
from relsim_logic.language.functions import Integer
from relsim_logic.logic.core import (
    Aggregation,
    Atom,
    Comparison,
    Computed,
    Constant,
    Literal,
    Negation,
    Predicate,
    Term,
)

_OPERATIONS = {
    "+": layout.ADD, "-": layout.SUBTRACT, "*": layout.MULTIPLY, "/": layout.DIVIDE, "%": layout.REMAINDER,
    "neg": layout.NEGATE, "abs": layout.ABSOLUTE, "min": layout.LEAST, "max": layout.GREATEST,
    "<": layout.LESS, "<=": layout.AT_MOST, ">": layout.GREATER, ">=": layout.AT_LEAST,
    "=": layout.EQUAL, "!=": layout.UNEQUAL,
}  # fmt: skip
_ROUNDINGS = {"truncate": layout.TRUNCATE, "floor": layout.FLOOR, "exact": layout.EXACT}
Positions = tuple[int, ...]


class Registers:
    """Numbers the registers and the steps of all joins of a run, and knows what the registers start with."""

    def __init__(self, code: Callable[[Constant], int]) -> None:
        self._code = code
        self.initial: list[int] = []
        self.steps = 0

    def fresh(self, count: int) -> int:
        """The first of this many new registers in a row."""
        self.initial += [0] * count
        return len(self.initial) - count

    def holding(self, constant: Constant) -> int:
        self.initial.append(self._code(constant))
        return len(self.initial) - 1


class StepWriter:
    """`index(predicate, key, idle)` gives the address of an index by `key`, without the `idle` columns."""

    def __init__(self, registers: Registers, index: Callable[[Predicate, Positions, Positions], int]) -> None:
        self._registers, self._index = registers, index
        self.steps: list[layout.Step] = []
        self._lists: list[Array] = []  # the kernels have only their addresses
        self._open_ends: list[layout.Step] = []  # the steps that the next one follows
        self._register_of: dict[Term, int] = {}
        self._without_code: set[int] = set()
        self._with_integer: set[int] = set()

    def count(self, kind: int) -> int:
        return sum(step.kind == kind for step in self.steps)

    def write(self, start: Atom, steps: Sequence[Step], head: Atom) -> int:
        """Returns the first of the registers into which each row of `start` must be put."""
        first = self._registers.fresh(len(start.terms))
        self._bind(start.terms, first)
        for step in steps:
            match step:
                case Scan():
                    self._scan(step)
                case Check(literal) | Compute(literal):
                    self._evaluate(literal)
                case Distinct(variables):
                    self._add(layout.DISTINCT, self._codes(variables))
                case _:
                    assert_never(step)
        self._add(layout.EMIT, self._codes(head.terms))
        return first

    def _add(self, kind: int, inputs: Sequence[int] = (), **fields: int) -> layout.Step:
        self._lists.append(np.array(inputs, np.int32))
        step = layout.Step(kind=kind, inputs=self._lists[-1].ctypes.data, width=len(inputs), **fields)
        step.number = self._registers.steps
        self._registers.steps += 1
        for end in self._open_ends:
            end.next = addressof(step)
        self._open_ends = [step]
        self.steps.append(step)
        return step

    def _is_known(self, term: Term) -> bool:
        return isinstance(term, Constant) or term in self._register_of

    def _register(self, term: Term) -> int:
        if isinstance(term, Constant) and term not in self._register_of:
            self._register_of[term] = self._registers.holding(term)
        return self._register_of[term]

    def _codes(self, terms: Sequence[Term]) -> list[int]:
        """The terms' registers, with their codes in them. A result becomes a value only when this is asked."""
        registers = [self._register(term) for term in terms]
        for register in registers:
            if register in self._without_code:
                self._without_code.remove(register)
                self._add(layout.ENCODE, target=register)
        return registers

    def _integer(self, term: Term) -> int:
        register = self._register(term)
        if register not in self._with_integer:
            self._with_integer.add(register)
            self._add(layout.DECODE, target=register)
        return register

    def _bind(self, terms: Sequence[Term], first: int) -> None:
        """A row's columns are in the registers from `first` on. A constant or a repeated variable is compared."""
        for register, term in enumerate(terms, first):
            if self._is_known(term):
                self._add(layout.SAME, left=register, right=self._codes([term])[0])
            else:
                self._register_of[term] = register

    def _scan(self, scan: Scan) -> None:
        rest = [term for at, term in enumerate(scan.atom.terms) if at not in (*scan.key, *scan.idle)]
        target = self._registers.fresh(len(rest))
        if scan.rival is None:
            self._add_scan(scan, target)
            self._bind(rest, target)
            return
        self._register_of[rest[0]] = target
        self._codes([*scan.atom.terms, *scan.rival.atom.terms])  # before the ways part
        own = self._add_scan(scan, target)
        own_end = self._look_up(layout.PRESENT, scan.rival.atom)
        self._open_ends = []
        own.rival = addressof(self._add_scan(scan.rival, target))
        self._open_ends = [own_end, self._look_up(layout.PRESENT, scan.atom)]

    def _add_scan(self, scan: Scan, target: int) -> layout.Step:
        inputs = self._codes([scan.atom.terms[at] for at in scan.key])
        index = self._index(scan.atom.predicate, scan.key, scan.idle)
        return self._add(layout.SCAN, inputs, index=index, target=target, once=scan.once)

    def _look_up(self, kind: int, atom: Atom) -> layout.Step:
        key = tuple(at for at, term in enumerate(atom.terms) if self._is_known(term))
        inputs = self._codes([atom.terms[at] for at in key])
        return self._add(kind, inputs, index=self._index(atom.predicate, key, ()))

    def _evaluate(self, literal: Literal) -> None:
        match literal:
            case Atom():
                self._look_up(layout.PRESENT, literal)
            case Negation(atom):
                self._look_up(layout.ABSENT, atom)
            case Comparison(operator):
                if literal.is_numeric or self._with_integer.issuperset(map(self._register, literal.terms)):
                    self._operate(layout.COMPARE, Integer(operator), literal.terms)
                else:
                    left, right = self._codes(literal.terms)
                    self._add(layout.SAME if operator == "=" else layout.DIFFERENT, left=left, right=right)
            case Computed():
                self._compute(literal)
            case Aggregation():
                raise AssertionError("a rule with an aggregate is not for the kernels")
            case _:
                assert_never(literal)

    def _compute(self, call: Computed) -> None:
        assert call.function.integer is not None
        if not call.results:
            self._operate(layout.COMPARE, call.function.integer, call.arguments)
            return
        (result,) = call.results
        step = self._operate(layout.CALCULATE, call.function.integer, call.arguments)
        step.target = register = self._registers.fresh(1)
        if self._is_known(result):
            same = self._operate(layout.COMPARE, Integer("="), [result])
            same.right = register
        else:
            self._register_of[result] = register
            self._without_code.add(register)
            self._with_integer.add(register)

    def _operate(self, kind: int, integer: Integer, arguments: Sequence[Term]) -> layout.Step:
        step = self._add(kind, left=self._integer(arguments[0]), right=self._integer(arguments[-1]))
        step.operation, step.rounding = _OPERATIONS[integer.operation], _ROUNDINGS[integer.rounding]
        step.least, step.most = integers.bounds(integer)
        step.wraps = integers.wraps(integer)
        return step
