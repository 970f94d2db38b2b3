"""Plans: matrix expressions whose entries are the counts of a pattern.

`compile` makes a plan and `evaluator` runs it. Plans are immutable and compare by value, so equal parts
of different queries share one cached matrix.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from relsim_logic.language import patterns as p
from relsim_logic.language.normal import reverse
from relsim_logic.language.printing import name_text

_FEWEST_BUNDLED = 8


class Plan:
    @property
    def inputs(self) -> tuple[Plan, ...]:
        return ()

    @cached_property
    def finite(self) -> bool:
        """Are the counts finite on every graph?"""
        return all(part.finite for part in self.inputs)

    @cached_property
    def weighted(self) -> bool:
        """Are the counts floats?"""
        return any(part.weighted for part in self.inputs)


@dataclass(frozen=True)
class Edge(Plan):
    label: str
    backward: bool = False

    def __str__(self) -> str:
        name = name_text(self.label)
        return f"^{name}" if self.backward else name


@dataclass(frozen=True)
class Mask(Plan):
    type: str

    def __str__(self) -> str:
        return ":" + name_text(self.type)


@dataclass(frozen=True)
class Reading(Plan):
    """A letter that reads properties. Of a test of any node, only the nodes that all of `arrivals` reach matter."""

    letter: p.PropertyLetter
    backward: bool = False
    arrivals: frozenset[Plan] = frozenset()

    @cached_property
    def weighted(self) -> bool:
        return not isinstance(self.letter, p.Value) and self.letter.weight is not None

    def __str__(self) -> str:
        return f"^{self.letter}" if self.backward else str(self.letter)


@dataclass(frozen=True)
class Product(Plan):
    factors: tuple[Plan, ...]

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return self.factors

    def __str__(self) -> str:
        return "/".join(map(str, self.factors)) or "()"


@dataclass(frozen=True)
class Sum(Plan):
    terms: frozenset[Plan]

    @cached_property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(sorted(self.terms, key=str))

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        return tuple(term for term in self.inputs if isinstance(term, Edge))

    @cached_property
    def is_bundle(self) -> bool:
        """Is it a choice among many labels and nothing else? That gets one matrix, as a single label does."""
        return _FEWEST_BUNDLED <= len(self.edges) == len(self.terms)

    @cached_property
    def bundled(self) -> tuple[Plan, ...]:
        """The terms, with the labels among them as one bundle if they are many."""
        if len(self.edges) < _FEWEST_BUNDLED:
            return self.inputs
        return (Sum(frozenset(self.edges)), *(term for term in self.inputs if not isinstance(term, Edge)))

    def __str__(self) -> str:
        return f"({'|'.join(map(str, self.inputs))})"


@dataclass(frozen=True)
class _Around(Plan):
    inner: Plan

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return (self.inner,)


@dataclass(frozen=True)
class Support(_Around):
    """1 wherever the inner plan has a path. Inside it, only that matters."""

    def __str__(self) -> str:
        return f"skip({self.inner})"


@dataclass(frozen=True)
class Total(_Around):
    """The inner plan's counts, as one factor."""

    def __str__(self) -> str:
        return f"sum({self.inner})"


@dataclass(frozen=True)
class Closure(_Around):
    """Reachability in any number of steps; it stands only inside a `Support`."""

    def __str__(self) -> str:
        return f"({self.inner})*"


@dataclass(frozen=True)
class RowSums(_Around):
    def __str__(self) -> str:
        return f"[{self.inner}]"


@dataclass(frozen=True)
class Join(Plan):
    link: p.Link

    def __str__(self) -> str:
        return str(self.link)


@dataclass(frozen=True)
class Walk(Plan):
    """The sum over the runs of an automaton that has one run for each word."""

    moves: tuple[tuple[int, Plan, int], ...]
    starts: frozenset[int]
    finals: frozenset[int]
    text: str

    @cached_property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(dict.fromkeys(letter for _, letter, _ in self.moves))

    @cached_property
    def leaving(self) -> dict[int, list[tuple[Plan, int]]]:
        found: dict[int, list[tuple[Plan, int]]] = {state: [] for state in self.starts | self.finals}
        for source, letter, target in self.moves:
            found.setdefault(source, []).append((letter, target))
            found.setdefault(target, [])
        return found

    @cached_property
    def cyclic(self) -> bool:
        from graphlib import CycleError, TopologicalSorter

        successors = {state: [target for _, target in moves] for state, moves in self.leaving.items()}
        try:
            TopologicalSorter(successors).prepare()
        except CycleError:
            return True
        return False

    @cached_property
    def finite(self) -> bool:
        return not self.cyclic and all(letter.finite for letter in self.inputs)

    def __str__(self) -> str:
        return self.text


IDENTITY = Product(())


def factors(plan: Plan) -> tuple[Plan, ...]:
    return plan.factors if isinstance(plan, Product) else (plan,)


def product(parts: Iterable[Plan]) -> Plan:
    flat = tuple(factor for part in parts for factor in factors(part))
    return flat[0] if len(flat) == 1 else Product(flat)


def transposed(plan: Plan) -> Plan:
    match plan:
        case Edge(label, backward):
            return Edge(label, not backward)
        case Product(parts):
            return Product(tuple(map(transposed, reversed(parts))))
        case Sum(terms):
            return Sum(frozenset(map(transposed, terms)))
        case Reading(p.EdgeTest() | p.Value() as letter, backward):
            return Reading(letter, not backward)
        case Support(inner) | Closure(inner) | Total(inner):
            return replace(plan, inner=transposed(inner))
        case Join(link):
            return Join(reverse(link))  # type: ignore[arg-type]
        case Walk(moves, starts, finals, text):
            letters = {letter: transposed(letter) for letter in plan.inputs}
            turned = tuple((target, letters[letter], source) for source, letter, target in moves)
            return Walk(turned, finals, starts, text[1:] if text.startswith("^") else f"^{text}")
    return plan
