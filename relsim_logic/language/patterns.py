"""Patterns, and the atoms that rules and `link` are made of, as users write them.

All of these are immutable values. `logic/lowering.py` says what they mean.
"""

from __future__ import annotations

import re
from collections import abc
from dataclasses import dataclass, replace
from functools import singledispatch

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_LETTERS
from relsim_logic.language.functions import Fold, Function


@singledispatch
def text_of(value: object) -> str:
    """`printing.py` registers the printer here, so that what a value means does not rest on how it is printed."""
    return repr(value)


class Printable:
    """Gives a class of the language the text that parses back to it."""

    def __str__(self) -> str:
        return text_of(self)


class Pattern(Printable):
    """A set of words over labels, types, brackets, skips and links. `str` gives its text."""


@dataclass(frozen=True)
class Label(Pattern):
    name: str


@dataclass(frozen=True)
class TypeTest(Pattern):
    name: str


@dataclass(frozen=True)
class Reverse(Pattern):
    inner: Pattern


@dataclass(frozen=True)
class Chain(Pattern):
    parts: tuple[Pattern, ...]


@dataclass(frozen=True)
class Choice(Pattern):
    parts: tuple[Pattern, ...]


@dataclass(frozen=True)
class Repeat(Pattern):
    inner: Pattern
    least: int
    most: int | None


@dataclass(frozen=True)
class OtherLabel(Pattern):
    forwards: tuple[str, ...]
    backwards: tuple[str, ...]


@dataclass(frozen=True)
class Bracket(Pattern):
    inner: Pattern


@dataclass(frozen=True)
class Skip(Pattern):
    inner: Pattern


@dataclass(frozen=True)
class Link(Pattern):
    """Its variables are its own, even inside a rule."""

    source: Var
    target: Var
    atoms: tuple[Literal, ...]


@dataclass(frozen=True, order=True)
class Condition:
    """`name operator value`, of a property. Without an operator, it asks only that the property is there."""

    name: str
    operator: str = ""
    value: str = ""
    is_number: bool = False


# In place of a property's name, `_` reads a node's own id. No property can have the empty name in a pattern.
OWN_ID = ""


@dataclass(frozen=True)
class EdgeTest(Pattern):
    """`label{conditions}@weight`, with at least one of the two."""

    label: str
    conditions: tuple[Condition, ...] = ()
    weight: str | None = None


@dataclass(frozen=True)
class NodeTest(Pattern):
    """`:type{conditions}@weight`, with at least one of the two. Without a type, any node will do."""

    type: str | None
    conditions: tuple[Condition, ...] = ()
    weight: str | None = None


@dataclass(frozen=True)
class Value(Pattern):
    """`.name`: from a node to its property's value."""

    name: str


@dataclass(frozen=True)
class Total(Pattern):
    """`sum(inner)`: one step, which counts as much as all paths of the inner pattern do."""

    inner: Pattern


# The letters that read properties. Like `Total`, they never stand in a rule once it is parsed.
PropertyLetter = EdgeTest | NodeTest | Value
EMPTY = Chain(())
NOTHING = Choice(())


@dataclass(frozen=True, order=True)
class Var(Printable):
    """An `anonymous` one was written `_`, and has a number for its name. One of a `group` is a column of `..group`."""

    name: str
    anonymous: bool = False
    group: str = ""

    def __hash__(self) -> int:
        return hash(self.name)


@dataclass(frozen=True)
class Const(Printable):
    value: str
    is_null: bool = False


NULL = Const("null", is_null=True)


AGGREGATES = ("count", "sum", "min", "max")


@dataclass(frozen=True)
class Aggregate(Printable):
    """In a head. A dialect's own `fold` gets the distinct rows of `over` in each group that has any."""

    function: str
    over: tuple[Var, ...]
    fold: Fold | None = None


@dataclass(frozen=True)
class Call(Printable):
    """The result of a function. Where it has none, the rule does not apply; where it has many, it applies to each."""

    function: Function
    arguments: tuple[Term, ...]


Term = Var | Const | Aggregate | Call


@dataclass(frozen=True)
class Atom(Printable):
    """`relation(terms)`. An edge `(x, a, y)` is the atom `a(x, y)`."""

    relation: str
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class PathAtom(Printable):
    pattern: Pattern
    terms: tuple[Term, ...]


ORDER_OPERATORS = ("<", "<=", ">", ">=")
OPPOSITES = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


@dataclass(frozen=True)
class Comparison(Printable):
    operator: str
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Row(Printable):
    """A row of a table, with a term for each of its columns."""

    table: str
    columns: tuple[str, ...]
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Edge(Printable):
    """`(source, label as identity, target)`, with its terms in the order source, target, identity."""

    label: str
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Property(Printable):
    """`owner.name = value`."""

    name: str
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Invented(Printable):
    """`x is invented`, or if not `wanted`, `x is not invented`."""

    terms: tuple[Term, ...]
    wanted: bool = True


# The literals that hold by a fact, and so give their variables values.
Positive = Atom | PathAtom | Row | Edge | Property


@dataclass(frozen=True)
class Not(Printable):
    atom: Positive

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.atom.terms


@dataclass(frozen=True)
class Computed(Printable):
    """The `results` are a row that the function gives for the `arguments`. Without results, it is a test."""

    function: Function
    arguments: tuple[Term, ...]
    results: tuple[Term, ...] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        return *self.arguments, *self.results


@dataclass(frozen=True)
class Aggregation(Printable):
    """`result` folds the distinct rows of `over` where `body` holds. Its variables are its own, but for the `keys`."""

    fold: Fold
    keys: tuple[Term, ...]
    body: tuple[Literal, ...]
    over: tuple[Term, ...]
    result: Term

    @property
    def terms(self) -> tuple[Term, ...]:
        return *self.keys, self.result


Literal = Positive | Comparison | Invented | Not | Computed | Aggregation


def subterms(terms: abc.Iterable[Term]) -> abc.Iterator[Term]:
    """The terms, each followed by all that is inside it."""
    for term in terms:
        yield term
        if isinstance(term, Call):
            yield from subterms(term.arguments)
        elif isinstance(term, Aggregate):
            yield from term.over


def with_inner(literals: abc.Iterable[Literal]) -> abc.Iterator[Literal]:
    """The literals, and those in the bodies of their aggregations."""
    for literal in literals:
        yield literal
        if isinstance(literal, Aggregation):
            yield from with_inner(literal.body)


def computes(literal: Literal) -> bool:
    """Does it apply a function or a fold? Only programs may."""
    return isinstance(literal, Computed | Aggregation) or any(isinstance(term, Call) for term in literal.terms)


def is_number(text: str) -> bool:
    """Is it a number in its shortest spelling, so that no other such text is the same number?"""
    return bool(re.fullmatch(r"0|-?([1-9][0-9]*|([1-9][0-9]*|0)\.[0-9]*[1-9])", text))


def unnegated(literal: Literal) -> Literal:
    return literal.atom if isinstance(literal, Not) else literal


def identities(literals: abc.Iterable[Literal]) -> set[Term]:
    """The variables that stand after `as`."""
    return {one.terms[2] for one in map(unnegated, literals) if isinstance(one, Edge)}


def is_condition(literal: Literal) -> bool:
    """Is it a test that more facts can make false, or that looks at what a value is?"""
    return not isinstance(literal, Positive) and not is_equality(literal)


def chain(parts: abc.Iterable[Pattern]) -> Pattern:
    flat = tuple(step for part in parts for step in steps(part))
    return flat[0] if len(flat) == 1 else Chain(flat)


def steps(pattern: Pattern) -> tuple[Pattern, ...]:
    return pattern.parts if isinstance(pattern, Chain) else (pattern,)


def choice(parts: abc.Iterable[Pattern]) -> Pattern:
    flat: set[Pattern] = set()
    for part in parts:
        flat.update(part.parts if isinstance(part, Choice) else (part,))
    return flat.pop() if len(flat) == 1 else Choice(tuple(sorted(flat, key=str)))


def path_atom(source: Term, pattern: Pattern, target: Term) -> Atom | PathAtom:
    if isinstance(pattern, Label):
        return Atom(pattern.name, (source, target))
    return PathAtom(pattern, (source, target))


def equal(left: Term, right: Term) -> Comparison:
    return Comparison("=", (left, right))


def is_equality(literal: Literal) -> bool:
    return isinstance(literal, Comparison) and literal.operator == "="


def is_order(literal: Literal) -> bool:
    return isinstance(literal, Comparison) and literal.operator in ORDER_OPERATORS


def variables(literals: abc.Iterable[Literal]) -> list[Var]:
    """The distinct variables, in the order in which they first occur."""
    found: dict[Var, None] = {}
    for literal in literals:
        for term in literal.terms:
            if isinstance(term, Var):
                found[term] = None
            elif isinstance(term, Aggregate):
                found.update(dict.fromkeys(term.over))
            elif isinstance(term, Call):
                found.update(dict.fromkeys(variables_in(term.arguments)))
    return list(found)


def variables_in(terms: abc.Iterable[Term]) -> list[Var]:
    """The same as `variables`, for terms."""
    return list(dict.fromkeys(term for term in subterms(terms) if isinstance(term, Var)))


def substitute(literal: Literal, binding: abc.Mapping[Var, Term]) -> Literal:
    if not binding:
        return literal
    if isinstance(literal, Not):
        return Not(replace(literal.atom, terms=substitute_terms(literal.terms, binding)))
    if isinstance(literal, Computed):
        arguments, results = substitute_terms(literal.arguments, binding), substitute_terms(literal.results, binding)
        return Computed(literal.function, arguments, results)
    if isinstance(literal, Aggregation):
        inner = {variable: term for variable, term in binding.items() if variable in literal.keys}
        *keys, result = substitute_terms(literal.terms, binding)
        body = tuple(substitute(one, inner) for one in literal.body)
        return Aggregation(literal.fold, tuple(keys), body, substitute_terms(literal.over, inner), result)
    return replace(literal, terms=substitute_terms(literal.terms, binding))


def substitute_terms(terms: abc.Iterable[Term], binding: abc.Mapping[Var, Term]) -> tuple[Term, ...]:
    def value(term: Term) -> Term:
        if isinstance(term, Aggregate):
            over = substitute_terms(term.over, binding)
            return Aggregate(term.function, over, term.fold)  # type: ignore[arg-type]
        if isinstance(term, Call):
            return Call(term.function, substitute_terms(term.arguments, binding))
        return binding.get(term, term) if isinstance(term, Var) else term

    return tuple(map(value, terms))


def as_pattern(literal: Literal) -> Pattern | None:
    """The pattern that an edge, type or path atom asks for."""
    if isinstance(literal, Not):
        return as_pattern(literal.atom)
    if isinstance(literal, PathAtom):
        return literal.pattern
    if isinstance(literal, Atom) and len(literal.terms) in (1, 2):
        return Label(literal.relation) if len(literal.terms) == 2 else TypeTest(literal.relation)
    return None


def children(pattern: Pattern) -> tuple[Pattern, ...]:
    match pattern:
        case Chain(parts) | Choice(parts):
            return parts
        case Reverse(inner) | Repeat(inner) | Bracket(inner) | Skip(inner) | Total(inner):
            return (inner,)
        case Link():
            return tuple(filter(None, map(as_pattern, pattern.atoms)))
    return ()


def with_children(pattern: Pattern, change: abc.Callable[[Pattern], Pattern]) -> Pattern:
    """The pattern with `change` applied to each of its children. Every rewriting of patterns recurses through this."""
    match pattern:
        case Chain(parts) | Choice(parts):
            return replace(pattern, parts=tuple(map(change, parts)))
        case Reverse(inner) | Repeat(inner) | Bracket(inner) | Skip(inner) | Total(inner):
            return replace(pattern, inner=change(inner))
        case Link(_, _, atoms):
            return replace(pattern, atoms=tuple(with_pattern(atom, change) for atom in atoms))
    return pattern


def with_pattern(literal: Literal, change: abc.Callable[[Pattern], Pattern]) -> Literal:
    """An edge, type or path atom with its pattern changed. Any other literal stays as it is."""
    pattern = as_pattern(literal)
    if pattern is None or isinstance(literal, Not):
        return literal
    changed = change(pattern)
    if changed == pattern and isinstance(literal, Atom):
        return literal
    return path_atom(literal.terms[0], changed, literal.terms[-1])


def other_labels(pattern: OtherLabel, labels: abc.Iterable[str]) -> Pattern:
    """`!a` spelled out as a choice among the labels."""
    allowed: list[Pattern] = []
    for name in labels:
        if pattern.forwards and name not in pattern.forwards:
            allowed.append(Label(name))
        if pattern.backwards and name not in pattern.backwards:
            allowed.append(Reverse(Label(name)))
    return choice(allowed)


def require_small(pattern: Pattern) -> None:
    if _letter_count(pattern) > MAX_LETTERS:
        raise LimitError(
            f"with its repetitions spelled out, the pattern has more than {MAX_LETTERS:,} letters",
            "use smaller bounds, or skip(p*) to ask whether any path exists",
        )


def _letter_count(pattern: Pattern) -> int:
    inside = sum(map(_letter_count, children(pattern))) or 1
    if isinstance(pattern, Repeat):
        copies = pattern.least + 1 if pattern.most is None else pattern.most
        return inside * max(1, copies)
    return inside


def descendants(pattern: Pattern) -> abc.Iterator[Pattern]:
    """The pattern and everything inside it."""
    waiting = [pattern]
    while waiting:
        part = waiting.pop()
        yield part
        waiting.extend(reversed(children(part)))


def mentioned(pattern: Pattern) -> tuple[list[str], list[str]]:
    """The labels and the types that the pattern names."""
    labels: dict[str, None] = {}
    types: dict[str, None] = {}
    for part in descendants(pattern):
        if isinstance(part, Label):
            labels[part.name] = None
        elif isinstance(part, TypeTest):
            types[part.name] = None
        elif isinstance(part, EdgeTest):
            labels[part.label] = None
        elif isinstance(part, NodeTest) and part.type is not None:
            types[part.type] = None
        elif isinstance(part, OtherLabel):
            labels.update(dict.fromkeys(part.forwards + part.backwards))
    return list(labels), list(types)


def properties_read(letter: PropertyLetter) -> list[str]:
    if isinstance(letter, Value):
        return [letter.name]
    names = [condition.name for condition in letter.conditions]
    return names if letter.weight is None else [*names, letter.weight]


def property_letters(pattern: Pattern) -> list[PropertyLetter]:
    return [part for part in descendants(pattern) if isinstance(part, PropertyLetter)]


def names_in(literals: abc.Iterable[Literal]) -> tuple[list[str], list[str]]:
    """The labels and the types that the atoms name."""
    patterns = (Label(one.label) if isinstance(one, Edge) else as_pattern(one) for one in map(unnegated, literals))
    return mentioned(Chain(tuple(filter(None, patterns))))
