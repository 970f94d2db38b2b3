"""A Soufflé program as it is written. Two terms are the same only if they are one object."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from relsim_logic.language.syntax.souffle.tokens import Token


class Form(Enum):
    VARIABLE = auto()
    BLANK = auto()  # `_`
    INTEGER = auto()
    UNSIGNED = auto()
    FLOAT = auto()
    STRING = auto()
    NIL = auto()
    RECORD = auto()
    BRANCH = auto()  # `$Name(…)`
    FUNCTOR = auto()
    CAST = auto()
    AGGREGATE = auto()


CONSTANTS = (Form.INTEGER, Form.UNSIGNED, Form.FLOAT, Form.STRING, Form.NIL)


@dataclass(frozen=True, eq=False)
class Term:
    """`name` is a constant's text, or names the variable, branch, functor, type or aggregate."""

    form: Form
    name: str
    at: Token
    arguments: tuple[Term, ...] = ()
    body: tuple[Literal, ...] = ()


@dataclass(frozen=True, eq=False)
class Literal:
    """An atom, or else a constraint: a comparison, `match`, `contains` or `true`."""

    name: str
    arguments: tuple[Term, ...]
    at: Token
    is_atom: bool = False
    is_negated: bool = False
    is_inlined: bool = False  # then it only gives its arguments their types

    @property
    def is_positive_atom(self) -> bool:
        return self.is_atom and not self.is_negated and not self.is_inlined


Body = tuple[Literal, ...]


@dataclass(frozen=True)
class Clause:
    """With `dominating`, it says that the head's row is dropped where that row and the body hold."""

    head: Literal
    body: Body = ()
    dominating: Literal | None = None


Fields = tuple[tuple[str, str], ...]  # names, each with its type


@dataclass(frozen=True)
class Relation:
    name: str
    at: Token
    fields: Fields
    qualifiers: frozenset[str]


@dataclass(frozen=True)
class Type:
    """A subtype or union of `bases`, a record of `fields`, or a choice of `branches`."""

    name: str
    at: Token
    bases: tuple[str, ...] = ()
    fields: Fields | None = None
    branches: tuple[tuple[str, Fields], ...] = ()


@dataclass(frozen=True)
class Directive:
    """`.input`, `.output` or `.printsize`."""

    kind: str
    relation: str
    at: Token
    options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Use:
    """`Name<parameters>`."""

    name: str
    parameters: tuple[str, ...]
    at: Token


@dataclass
class Block:
    """The statements of a file or of a component."""

    relations: list[Relation] = field(default_factory=list)
    types: list[Type] = field(default_factory=list)
    directives: list[Directive] = field(default_factory=list)
    clauses: list[Clause] = field(default_factory=list)
    components: dict[str, Component] = field(default_factory=dict)
    instances: list[tuple[str, Use]] = field(default_factory=list)
    overridden: set[str] = field(default_factory=set)


@dataclass(eq=False)
class Component:
    head: Use
    bases: list[Use]
    block: Block
    outer: Component | None = None


def equality(left: Term, right: Term) -> Literal:
    return Literal("=", (left, right), left.at)


def arguments_of(literals: Iterable[Literal]) -> list[Term]:
    return [term for literal in literals for term in literal.arguments]


def subterms(terms: Iterable[Term], within_aggregates: bool = False) -> Iterator[Term]:
    for term in terms:
        yield term
        if within_aggregates or term.form is not Form.AGGREGATE:
            yield from subterms((*term.arguments, *arguments_of(term.body)), within_aggregates)


def variables(terms: Iterable[Term], within_aggregates: bool = False) -> list[str]:
    return [term.name for term in subterms(terms, within_aggregates) if term.form is Form.VARIABLE]


def atoms_read(clause: Clause) -> list[Literal]:
    """The atoms of the body, and those of every aggregate."""
    literals = list(clause.body)
    for term in subterms(arguments_of((clause.head, *clause.body)), within_aggregates=True):
        literals += term.body
    return [literal for literal in literals if literal.is_atom]


def with_terms(literal: Literal, change: Callable[[Term], Term]) -> Literal:
    return replace(literal, arguments=tuple(map(change, literal.arguments)))


def renamed(term: Term, names: dict[str, str]) -> Term:
    """A copy, in which these variables have other names."""
    name = names.get(term.name, term.name) if term.form is Form.VARIABLE else term.name
    arguments = tuple(renamed(one, names) for one in term.arguments)
    return Term(term.form, name, term.at, arguments, renamed_body(term.body, names))


def renamed_body(body: Body, names: dict[str, str]) -> Body:
    return tuple(with_terms(literal, lambda term: renamed(term, names)) for literal in body)
