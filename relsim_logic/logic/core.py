"""The core form: the one shape of rule that the engine, the prover, the checker and the exports read.

A rule is `body -> head or head ...` over predicates of any arity. A label is a predicate of two columns,
and a type one of one. There are no patterns here: `lowering.py` has given each a predicate of its own.
"""

from __future__ import annotations

import typing
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import count
from threading import Lock
from typing import ClassVar, Generic, NamedTuple, TypeVar, assert_never
from weakref import WeakValueDictionary

from relsim_logic.base.errors import InputError, Place
from relsim_logic.language import rules as written
from relsim_logic.language.declarations import Columns
from relsim_logic.language.functions import Fold, Function
from relsim_logic.language.patterns import Pattern


class Side(IntEnum):
    """Whose predicate it is. A schema's or a program's own are of the source."""

    SOURCE = 0
    TARGET = 1
    BEYOND = 2  # the target of a second mapping


class Kind(IntEnum):
    # What a database holds
    STORED = 0  # a label, a type, or a relation of a program
    EDGE = 1  # a label whose edges have identities: source, target, identity
    TABLE = 2
    NODE_PROPERTY = 3  # a node and its value
    EDGE_PROPERTY = 4  # an edge's identity and its value
    OTHERS = 5  # stands for all the types, or all the labels, that no rule names
    NUMBER = 6  # the values that are numbers
    LESS = 7  # their order
    # What a definition derives
    NODE = 8  # the nodes of a database: whatever has an edge or a type
    PATTERN = 9  # the pairs that a pattern joins
    AT_MOST = 10
    # The arguments of a Skolem function, and then its value
    FUNCTION = 11
    SPELLED = 12  # its name is the id's text, with {} for each argument
    IDENTITY = 13  # its value is an edge's identity
    MADE_BY = 14  # an invented value or an identity, and a tag for what made it
    # Conditions, which `conditions.py` explains
    DIFFERENT = 15
    ABSENT = 16
    INVENTED = 17
    ORIGINAL = 18
    SCRATCH = 19  # rows that an algorithm keeps for itself


class Predicate:
    """Equal predicates are one object, so that they are hashed and compared as quickly as anything can be."""

    _known: ClassVar[WeakValueDictionary[Hashable, Predicate]] = WeakValueDictionary()
    _lock: ClassVar[Lock] = Lock()

    side: Side
    kind: Kind
    name: str
    arity: int
    pattern: Pattern | None
    detail: Hashable  # of a table, its columns; of `ABSENT`, a predicate and the positions that are given
    order: tuple[Side, Kind, int, str, str]  # for sorting alike on every run

    def __new__(
        cls, side: Side, kind: Kind, name: str, arity: int, pattern: Pattern | None = None, detail: Hashable = None
    ) -> Predicate:
        key = side, kind, name, arity, pattern, detail
        with cls._lock:
            self = cls._known.get(key)
            if self is None:
                self = cls._known[key] = super().__new__(cls)
                self.side, self.kind, self.name, self.arity, self.pattern, self.detail = key
                self.order = side, kind, -arity, name, repr(pattern or detail)
        return self

    def __reduce__(self) -> tuple[type[Predicate], tuple[object, ...]]:
        return Predicate, (self.side, self.kind, self.name, self.arity, self.pattern, self.detail)

    def __repr__(self) -> str:
        return f"<{self.side.name} {self.kind.name} {self.name or self.pattern or self.detail!r}/{self.arity}>"

    @property
    def is_stored(self) -> bool:
        """Does a database hold its facts, and not a rule derive them?"""
        return self.kind <= Kind.LESS

    @property
    def is_property(self) -> bool:
        return self.kind in (Kind.NODE_PROPERTY, Kind.EDGE_PROPERTY)

    @property
    def is_function(self) -> bool:
        return Kind.FUNCTION <= self.kind <= Kind.IDENTITY

    @property
    def is_condition(self) -> bool:
        return Kind.DIFFERENT <= self.kind <= Kind.ORIGINAL

    @property
    def columns(self) -> tuple[str, ...]:
        assert self.kind is Kind.TABLE and isinstance(self.detail, tuple)
        return self.detail

    @property
    def identity_position(self) -> int | None:
        """Where its facts hold an edge's identity."""
        return {Kind.EDGE: 2, Kind.EDGE_PROPERTY: 0}.get(self.kind)

    @property
    def node_positions(self) -> range:
        if self.kind in (Kind.STORED, Kind.OTHERS):
            return range(self.arity)
        if self.kind is Kind.EDGE:
            return range(2)
        return range(1 if self.kind is Kind.NODE_PROPERTY else 0)

    def on(self, side: Side) -> Predicate:
        return Predicate(side, self.kind, self.name, self.arity, self.pattern, self.detail)


def stored(name: str, arity: int, side: Side = Side.SOURCE) -> Predicate:
    return Predicate(side, Kind.STORED, name, arity)


def edges_of(label: str, side: Side = Side.SOURCE) -> Predicate:
    return Predicate(side, Kind.EDGE, label, 3)


def table_of(table: Columns, side: Side = Side.SOURCE) -> Predicate:
    return Predicate(side, Kind.TABLE, table.owner, len(table.names), detail=table.names)


def property_of(name: str, of_edges: bool, side: Side = Side.SOURCE) -> Predicate:
    return Predicate(side, Kind.EDGE_PROPERTY if of_edges else Kind.NODE_PROPERTY, name, 2)


# The values whose text starts with `_:`. `x is not invented` is its negation.
INVENTED = Predicate(Side.SOURCE, Kind.INVENTED, "", 1)


def scratch(name: str, arity: int) -> Predicate:
    return Predicate(Side.SOURCE, Kind.SCRATCH, name, arity)


class Role(IntEnum):
    NAMED = 0
    BLANK = 1  # written `_`
    INNER = 2  # made by lowering, such as the node between two steps of a path


_MARKS = {Role.NAMED: "", Role.BLANK: "#", Role.INNER: "."}


class Variable(NamedTuple):
    name: str
    role: Role = Role.NAMED

    def __str__(self) -> str:
        """No user can write a name that starts with these marks."""
        return _MARKS[self.role] + self.name


class Constant(NamedTuple):
    value: str
    is_null: bool = False
    mark: None = None  # tuples are compared by their fields, so without this "x" would equal the variable x


NULL = Constant("null", is_null=True)
Term = Variable | Constant
Binding = Mapping[Variable, Term]
X, Y = Variable("x"), Variable("y")


class Skolem(NamedTuple):
    """An invented value: a function applied to terms, to other invented values, or to nodes."""

    function: Predicate
    arguments: tuple[Hashable, ...]


class FreshVariables:
    """Hands out variables that no user can write. Those of two sources differ if their stems do."""

    def __init__(self, stem: str = "") -> None:
        self._stem, self._numbers = stem, count()

    def one(self) -> Variable:
        return Variable(f"{self._stem}{next(self._numbers)}", Role.INNER)

    def renaming(self, old: Iterable[Variable]) -> dict[Variable, Term]:
        return {variable: self.one() for variable in old}


def numbered(stem: str, size: int) -> tuple[Variable, ...]:
    """Variables for the columns of a predicate."""
    return tuple(Variable(f"{stem}{at}") for at in range(size))


class Atom(NamedTuple):
    predicate: Predicate
    terms: tuple[Term, ...]


class Negation(NamedTuple):
    """No fact matches the atom. A variable that the rest of the body does not bind may be anything."""

    atom: Atom

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.atom.terms


Operator = typing.Literal["=", "!=", "<", "<=", ">", ">="]


class Comparison(NamedTuple):
    operator: Operator
    left: Term
    right: Term

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.left, self.right

    @property
    def is_numeric(self) -> bool:
        return self.operator not in ("=", "!=")


def equal(left: Term, right: Term) -> Comparison:
    return Comparison("=", left, right)


class Computed(NamedTuple):
    """The `results` are a row that the function gives for the `arguments`, which the rest of the body binds."""

    function: Function
    arguments: tuple[Term, ...]
    results: tuple[Term, ...]

    @property
    def terms(self) -> tuple[Term, ...]:
        return *self.arguments, *self.results


class Aggregation(NamedTuple):
    """`result` folds the distinct rows of `over` where `body` holds.

    The rest of the rule binds the `keys`. No other variable of `body` occurs outside it.
    """

    fold: Fold
    keys: tuple[Term, ...]
    body: tuple[Literal, ...]
    over: tuple[Term, ...]
    result: Term

    @property
    def arguments(self) -> tuple[Term, ...]:
        return self.keys

    @property
    def results(self) -> tuple[Term, ...]:
        return (self.result,)

    @property
    def terms(self) -> tuple[Term, ...]:
        return *self.keys, self.result


# Only programs have these. `parts_of` refuses them, so the prover and the checker never meet one.
Computation = Computed | Aggregation

# Whatever tells these apart ends in `assert_never`, so that mypy names each place that a new kind must reach.
Literal = Atom | Negation | Comparison | Computed | Aggregation
_Literal = TypeVar("_Literal", bound=Literal, covariant=True)


class Invention(NamedTuple):
    """A variable after `exists`. With a function, its value is that function's for the arguments."""

    variable: Variable
    function: Predicate | None = None
    arguments: tuple[Term, ...] = ()


class Head(NamedTuple):
    """One alternative of a conclusion: for some values of `exists`, the atoms and the equalities hold."""

    atoms: tuple[Atom, ...]
    equalities: tuple[Comparison, ...] = ()
    exists: tuple[Invention, ...] = ()

    @property
    def literals(self) -> tuple[Atom | Comparison, ...]:
        return *self.atoms, *self.equalities

    @property
    def invented(self) -> list[Variable]:
        return [one.variable for one in self.exists]

    def terms(self) -> Iterator[Term]:
        for literal in self.literals:
            yield from literal.terms
        for one in self.exists:
            yield from one.arguments

    def free_variables(self) -> list[Variable]:
        invented = self.invented
        return [one for one in dict.fromkeys(self.terms()) if isinstance(one, Variable) and one not in invented]


class Aggregate(NamedTuple):
    """`result` sums up the distinct rows of `over`. Except for `count`, their first column holds the numbers."""

    result: Variable
    function: str
    over: tuple[Term, ...]
    fold: Fold | None = None  # a dialect's own, in place of the function


@dataclass(frozen=True)
class Rule(Generic[_Literal]):
    """Wherever the body holds, one of the heads does. With no head, the body never holds.

    `Rule[Atom]` is what the prover and the checker take: tgds, egds, and their disjunctions.
    `origin` is the user's rule, or None for a rule that states what the language means.
    """

    body: tuple[_Literal, ...]
    heads: tuple[Head, ...]
    aggregates: tuple[Aggregate, ...] = ()
    origin: written.Rule | None = field(default=None, compare=False, repr=False)

    @property
    def head(self) -> Head:
        """The head of a rule that has exactly one."""
        (head,) = self.heads
        return head

    @property
    def place(self) -> Place | None:
        return self.origin.place if self.origin else None

    def frontier(self) -> list[Variable]:
        """The variables that the body and the heads share, in the body's order."""
        used = {term for head in self.heads for term in head.terms()}
        return [variable for variable in variables(self.body) if variable in used]

    def conclusions(self) -> list[Atom]:
        return [atom for head in self.heads for atom in head.atoms]


AnyRule = Rule[Literal]
PlainRule = Rule[Atom]


def implication(body: Iterable[_Literal], *atoms: Atom) -> Rule[_Literal]:
    return Rule(tuple(body), (Head(atoms),))


def conjunction(literals: Iterable[Atom | Comparison], exists: Iterable[Invention] = ()) -> Head:
    """A head of atoms and equalities."""
    parts = list(literals)
    atoms = tuple(one for one in parts if isinstance(one, Atom))
    return Head(atoms, tuple(one for one in parts if isinstance(one, Comparison)), tuple(exists))


def closed(body: Sequence[Atom], alternatives: Iterable[Sequence[Atom | Comparison]]) -> PlainRule:
    """A rule in which each variable that the body lacks is existential."""
    known = set(variables(body))
    heads = []
    for literals in alternatives:
        heads.append(conjunction(literals, (Invention(one) for one in variables(literals) if one not in known)))
    return Rule(tuple(body), tuple(heads))


def variables(literals: Iterable[Literal]) -> list[Variable]:
    """The distinct variables, in the order in which they first occur."""
    return list(dict.fromkeys(term for one in literals for term in one.terms if isinstance(term, Variable)))


def edges_by_identity(atoms: Iterable[Atom]) -> dict[Term, Predicate]:
    """The terms that stand for edges in these atoms, each with its label."""
    return {atom.terms[2]: atom.predicate for atom in atoms if atom.predicate.kind is Kind.EDGE}


def constants(rules: Iterable[AnyRule]) -> list[Constant]:
    terms: list[Term] = []
    for rule in rules:
        terms += [term for literal in rule.body for term in literal.terms]
        terms += [term for head in rule.heads for term in head.terms()]
    return list(dict.fromkeys(term for term in terms if isinstance(term, Constant)))


def substituted_terms(terms: Iterable[Term], binding: Binding) -> tuple[Term, ...]:
    return tuple(binding.get(term, term) if isinstance(term, Variable) else term for term in terms)


@typing.overload
def substituted(literal: Atom, binding: Binding) -> Atom: ...
@typing.overload
def substituted(literal: Comparison, binding: Binding) -> Comparison: ...
@typing.overload
def substituted(literal: Negation, binding: Binding) -> Negation: ...
@typing.overload
def substituted(literal: Computed, binding: Binding) -> Computed: ...
@typing.overload
def substituted(literal: Aggregation, binding: Binding) -> Aggregation: ...
def substituted(literal: Literal, binding: Binding) -> Literal:
    match literal:
        case Atom():
            return Atom(literal.predicate, substituted_terms(literal.terms, binding))
        case Negation():
            return Negation(substituted(literal.atom, binding))
        case Comparison():
            return Comparison(literal.operator, *substituted_terms(literal.terms, binding))
        case Computed(function, arguments, results):
            return Computed(function, substituted_terms(arguments, binding), substituted_terms(results, binding))
        case Aggregation():
            *keys, result = substituted_terms(literal.terms, binding)
            body = tuple(substituted(one, binding) for one in literal.body)
            return Aggregation(literal.fold, tuple(keys), body, substituted_terms(literal.over, binding), result)
        case _:
            assert_never(literal)


class Parts(NamedTuple):
    """A body's literals by their kind."""

    atoms: list[Atom]
    negated: list[Atom]
    comparisons: list[Comparison]


def readings(body: Iterable[Literal]) -> dict[int, Atom]:
    """By position, the literals that gain matches when a relation gains rows."""
    found = {}
    for at, literal in enumerate(body):
        match literal:
            case Atom():
                found[at] = literal
            case Negation() | Comparison() | Computed() | Aggregation():
                pass
            case _:
                assert_never(literal)
    return found


def computations(body: Iterable[Literal]) -> list[Computation]:
    return [literal for literal in body if isinstance(literal, Computation)]


def without_computations(body: Iterable[Literal]) -> list[Literal]:
    return [literal for literal in body if not isinstance(literal, Computation)]


def parts_of(body: Iterable[Literal]) -> Parts:
    """Refuses computations, so that none is passed over. Whoever can take them sets them apart first."""
    parts = Parts([], [], [])
    for literal in body:
        match literal:
            case Atom():
                parts.atoms.append(literal)
            case Negation():
                parts.negated.append(literal.atom)
            case Comparison():
                parts.comparisons.append(literal)
            case Computed(name) | Aggregation(name):
                raise InputError(f"'{name}' cannot stand here: arithmetic and functions are for programs")
            case _:
                assert_never(literal)
    return parts
