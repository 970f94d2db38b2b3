"""Rules, and the schemas, mappings and programs that hold them."""

from __future__ import annotations

from collections import abc
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import TypeVar

from relsim_logic.base.errors import InputError, Place, did_you_mean
from relsim_logic.language.patterns import Atom, Comparison, Literal, Not, Printable, Term, Var, names_in, variables

X, Y = Var("x"), Var("y")
_Block = TypeVar("_Block")


@dataclass(frozen=True)
class Invention:
    """One variable after `exists`, with the term that names it, if any."""

    variable: Var
    function: str | None = None
    arguments: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Head:
    """One alternative of a rule's conclusion."""

    atoms: tuple[Literal, ...]
    exists: tuple[Invention, ...] = ()

    def free_variables(self) -> list[Var]:
        arguments = Atom("", tuple(term for one in self.exists for term in one.arguments))
        invented = {one.variable for one in self.exists}
        return [var for var in variables((*self.atoms, arguments)) if var not in invented]


@dataclass(frozen=True)
class Rule(Printable):
    """`body -> head or head`. No head at all is `false`. `str` gives its text."""

    body: tuple[Literal, ...]
    heads: tuple[Head, ...]
    name: str | None = None
    place: Place | None = field(default=None, compare=False, repr=False)

    @property
    def title(self) -> str:
        return self.name or str(self)

    def frontier(self) -> list[Var]:
        """The variables that the body and the heads share, in the body's order."""
        used = {var for head in self.heads for var in head.free_variables()}
        return [var for var in variables(self.body) if var in used]

    def literals(self) -> abc.Iterator[Literal]:
        yield from self.body
        for head in self.heads:
            yield from head.atoms


def implication(body: abc.Iterable[Literal], *atoms: Literal, name: str | None = None) -> Rule:
    return Rule(tuple(body), (Head(atoms),), name)


def closed(body: abc.Iterable[Literal], *alternatives: abc.Iterable[Literal]) -> Rule:
    """A rule in which each variable that the body lacks stands after `exists`."""
    body = tuple(body)
    known, heads = set(variables(body)), []
    for atoms in map(tuple, alternatives):
        heads.append(Head(atoms, tuple(Invention(one) for one in variables(atoms) if one not in known)))
    return Rule(body, tuple(heads))


def without_negation(rule: Rule) -> Rule:
    """A constraint with each `not` and `!=` of its body moved to the head as an alternative."""
    body, heads = [], list(rule.heads)
    for literal in rule.body:
        if isinstance(literal, Not):
            # `not a(x, _)` says that no value fits, so its opposite says that some value does.
            free = tuple(Invention(one) for one in variables([literal]) if one.anonymous)
            heads.append(Head((literal.atom,), free))
        elif isinstance(literal, Comparison) and literal.operator == "!=":
            heads.append(Head((Comparison("=", literal.terms),)))
        else:
            body.append(literal)
    return Rule(tuple(body), tuple(heads), rule.name, rule.place)


def copy_rule(relation: str, arity: int = 2) -> Rule:
    atom = Atom(relation, (X, Y)[:arity])
    return implication([atom], atom)


@dataclass(frozen=True)
class Signature:
    """`label: sources -> targets`: each end has one of the listed types."""

    label: str
    sources: tuple[str, ...]
    targets: tuple[str, ...]

    def rule(self) -> Rule:
        pairs = [(Atom(s, (X,)), Atom(t, (Y,))) for s in self.sources for t in self.targets]
        return Rule((Atom(self.label, (X, Y)),), tuple(map(Head, pairs)), f"signature of {self.label}")


@dataclass(frozen=True)
class Schema(Printable):
    """The labels and types that a database may use, and the constraints that it obeys."""

    name: str
    labels: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    signatures: tuple[Signature, ...] = ()
    disjoint: tuple[tuple[str, ...], ...] = ()
    rules: tuple[Rule, ...] = ()

    @cached_property
    def constraints(self) -> tuple[Rule, ...]:
        """Signatures and disjointness as rules, and then the rules as written."""
        apart = [
            Rule((Atom(one, (X,)), Atom(other, (X,))), (), f"disjoint {one}, {other}")
            for group in self.disjoint
            for one, other in combinations(group, 2)
        ]
        return (*(signature.rule() for signature in self.signatures), *apart, *self.rules)

    @cached_property
    def fact_types(self) -> tuple[str, ...]:
        """The types that proofs cover: those declared or, without a `types` line, those that constraints name."""
        if self.types:
            return self.types
        return tuple(names_in(literal for rule in self.constraints for literal in rule.literals())[1])

    def generic_facts(self) -> list[Atom]:
        """One atom for each label and each type."""
        return [Atom(label, (X, Y)) for label in self.labels] + [Atom(t, (X,)) for t in self.fact_types]


@dataclass(frozen=True)
class Mapping(Printable):
    """Rules that build a database of the target schema from one of the source schema."""

    name: str
    source: Schema
    target: Schema
    rules: tuple[Rule, ...]

    @property
    def keeps_annotations(self) -> bool:
        """Where neither schema declares its types, all types follow their nodes."""
        return not self.source.types and not self.target.types

    @property
    def carried_types(self) -> tuple[str, ...]:
        if self.keeps_annotations:
            return tuple(dict.fromkeys(self.source.fact_types + self.target.fact_types))
        return tuple(name for name in self.source.fact_types if name in self.target.fact_types)

    @cached_property
    def all_rules(self) -> tuple[Rule, ...]:
        """The rules as written, and one for each type that carries over."""
        return (*self.rules, *(copy_rule(name, 1) for name in self.carried_types))

    def file_text(self, *others: Mapping) -> str:
        """A rules file that holds this mapping, the others, and their schemas."""
        mappings = (self, *others)
        schemas = dict.fromkeys(s for mapping in mappings for s in (mapping.source, mapping.target))
        return "\n\n".join(map(str, (*schemas, *mappings))) + "\n"


@dataclass(frozen=True)
class Input:
    """Where a program says that the rows of a relation are."""

    relation: str
    file: str
    delimiter: str = "\t"
    header: bool = False


@dataclass(frozen=True)
class Program(Printable):
    """Datalog rules and facts. A fact is a rule without a body."""

    rules: tuple[Rule, ...] = ()
    queries: tuple[str, ...] = ()
    inputs: tuple[Input, ...] = ()
    declared: tuple[tuple[str, int], ...] = ()
    numeric: tuple[tuple[str, int], ...] = ()
    folder: str | None = field(default=None, compare=False)  # where its `.input` files may be
    data: str | None = field(default=None, compare=False)  # the folder of data that comes with it


@dataclass(frozen=True)
class RuleFile(Printable):
    """What one file defines."""

    schemas: dict[str, Schema] = field(default_factory=dict)
    mappings: dict[str, Mapping] = field(default_factory=dict)
    program: Program = Program()
    prefixes: dict[str, str] = field(default_factory=dict, compare=False)
    name: str = field(default="<rules>", compare=False)

    def schema(self, name: str | None = None) -> Schema:
        """The schema of that name, which may be left out where there is only one."""
        return self._pick("schema", self.schemas, name)

    def mapping(self, name: str | None = None) -> Mapping:
        """The mapping of that name, which may be left out where there is only one."""
        return self._pick("mapping", self.mappings, name)

    def _pick(self, kind: str, blocks: dict[str, _Block], name: str | None) -> _Block:
        if not blocks:
            raise InputError(f"{self.name} has no {kind}")
        if name is None and len(blocks) > 1:
            raise InputError(f"{self.name} has several {kind}s: {', '.join(blocks)}", f"choose with --{kind}")
        if name is not None and name not in blocks:
            raise InputError(f"{self.name} has no {kind} called '{name}'", did_you_mean(name, blocks))
        return blocks[name] if name is not None else next(iter(blocks.values()))
