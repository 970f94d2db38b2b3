"""The plan of a rule: for each atom that can gain rows, the order in which the rest of the body meets those rows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from relsim_logic.engine.bodies import bound_by_all, joined_atoms
from relsim_logic.logic.core import (
    AnyRule,
    Atom,
    Computation,
    Literal,
    Negation,
    Predicate,
    Term,
    Variable,
    variables,
)

# How many rows of a predicate are expected to agree on some positions. With no position, that is its size.
Estimate = Callable[[Predicate, tuple[int, ...]], float]
_SHORT_SCAN = 4


class Scan(NamedTuple):
    """Try each row of the atom that agrees with what is bound, which is at the positions `key`.

    `once` says that nothing reads what the row binds, so that the first will do. A `rival` binds the same one
    variable: whichever of the two has fewer rows is scanned, and the other checked. That keeps a triangle query
    from trying every pair at a hub. Rows that differ only at the `idle` positions are tried once.
    """

    atom: Atom
    key: tuple[int, ...]
    once: bool = False
    rival: Scan | None = None
    idle: tuple[int, ...] = ()


class Check(NamedTuple):
    """Go on only if the literal holds. It binds nothing."""

    literal: Literal


class Compute(NamedTuple):
    literal: Computation


class Distinct(NamedTuple):
    """Only these variables are read from here on, so values of them that have been here need not go on."""

    variables: tuple[Variable, ...]


Step = Scan | Check | Compute | Distinct


class Join(NamedTuple):
    """Each row of `start` goes through the steps. With `on_new_rows`, this is repeated for the rows that it gains."""

    start: Atom | None
    on_new_rows: bool
    steps: tuple[Step, ...]


def planned(rule: AnyRule, growing: Collection[Predicate], estimate: Estimate) -> list[Join]:
    """The joins that between them find every match, as the `growing` predicates gain rows."""
    atoms = joined_atoms(rule.body)
    starts: list[int | None] = [at for at, atom in atoms.items() if atom.predicate in growing]
    if starts:
        return [_Planner(rule, growing, estimate).join(start) for start in starts]
    smallest = min(atoms, key=lambda at: estimate(atoms[at].predicate, _positions(atoms[at], ())), default=None)
    return [_Planner(rule, growing, estimate).join(smallest)]


def _positions(atom: Atom, bound: Collection[Term]) -> tuple[int, ...]:
    return tuple(at for at, term in enumerate(atom.terms) if not isinstance(term, Variable) or term in bound)


class _Planner:
    """Greedy: first whatever can only drop rows, then what computes, and then the atom that adds the fewest rows."""

    def __init__(self, rule: AnyRule, growing: Collection[Predicate], estimate: Estimate) -> None:
        self._growing, self._estimate = growing, estimate
        self._atoms = joined_atoms(rule.body)
        self._bindable = bound_by_all(rule.body)  # any other variable, in a negated atom, may be anything
        self._output = variables(rule.body) if rule.aggregates else rule.frontier()
        self._waiting = dict(enumerate(rule.body))
        self._bound: list[Variable] = []  # less those that a `Distinct` has dropped
        self._steps: list[Step] = []

    def join(self, start: int | None) -> Join:
        first = None if start is None else self._atoms[start]
        if start is not None:
            self._take(start)
        while self._waiting:
            ready = [at for at, literal in self._waiting.items() if not self._unbound(self._inputs(literal))]
            checks = [at for at in ready if not self._binds(self._waiting[at])]
            if checks:
                # A comparison costs less than a look into an index.
                cheapest = min(checks, key=lambda at: isinstance(self._waiting[at], Atom | Negation))
                self._steps.append(Check(self._take(cheapest)))
            elif ready:
                computation = self._take(ready[0])
                assert isinstance(computation, Computation)
                self._steps.append(Compute(computation))
            else:
                distinct = self._without_idle_variables()
                scan = self._scan()
                if distinct is not None and not self._is_cheap_end(scan):
                    self._steps.append(distinct)
                self._steps.append(scan)
        return Join(first, first is not None and first.predicate in self._growing, tuple(self._steps))

    def _inputs(self, literal: Literal) -> Sequence[Term]:
        return literal.arguments if isinstance(literal, Computation) else literal.terms

    def _binds(self, literal: Literal) -> bool:
        return isinstance(literal, Computation) and bool(self._unbound(literal.results))

    def _unbound(self, terms: Iterable[Term]) -> list[Term]:
        return [term for term in terms if term in self._bindable and term not in self._bound]

    def _take(self, at: int) -> Literal:
        literal = self._waiting.pop(at)
        self._bound += [variable for variable in variables([literal]) if self._unbound([variable])]
        return literal

    def _read_later(self) -> set[Variable]:
        return {*self._output, *variables(self._waiting.values())}

    def _without_idle_variables(self) -> Distinct | None:
        later = self._read_later()
        if later.issuperset(self._bound):
            return None
        self._bound = [variable for variable in self._bound if variable in later]
        return Distinct(tuple(self._bound))

    def _is_cheap_end(self, scan: Scan) -> bool:
        """Is this the last scan, and so short that to repeat it costs no more than to remember it?"""
        predicate = scan.atom.predicate
        if predicate in self._growing or not self._waiting.keys().isdisjoint(self._atoms):
            return False
        return scan.once or self._estimate(predicate, scan.key) < _SHORT_SCAN

    def _scan(self) -> Scan:
        atoms = {at: atom for at, atom in self._atoms.items() if at in self._waiting}
        keys = {at: _positions(atom, self._bound) for at, atom in atoms.items()}
        fresh = {at: self._unbound(atom.terms) for at, atom in atoms.items()}

        def cost(at: int) -> float:
            predicate = atoms[at].predicate
            return self._estimate(predicate, keys[at]) * (2 if predicate in self._growing else 1)

        linked = [at for at, atom in atoms.items() if any(term in self._bound for term in atom.terms)] or list(atoms)
        chosen = linked[0] if len(linked) == 1 else min(linked, key=cost)
        self._take(chosen)
        rivals = [at for at in linked if at != chosen and len(fresh[at]) == 1 and fresh[at] == fresh[chosen]]
        if rivals:
            self._take(rivals[0])
            return Scan(atoms[chosen], keys[chosen], rival=Scan(atoms[rivals[0]], keys[rivals[0]]))
        atom, later = atoms[chosen], self._read_later()
        unread = [term for term in fresh[chosen] if term not in later and atom.terms.count(term) == 1]
        once = unread == fresh[chosen]
        if atom.predicate in self._growing:  # it has one index for each key, with all its columns
            return Scan(atom, keys[chosen], once)
        idle = tuple(at for at, term in enumerate(atom.terms) if term in unread)
        return Scan(atom, keys[chosen], once, idle=idle)
