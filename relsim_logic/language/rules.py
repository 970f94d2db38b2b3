"""Rules, and the schemas, mappings and programs that hold them."""

from __future__ import annotations

import re
from collections import abc
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, count, pairwise
from typing import TypeVar

from relsim_logic.base.errors import InputError, Place, did_you_mean
from relsim_logic.language.declarations import Anonymous, Columns, Dependency, Foreign, Key, Shorthand
from relsim_logic.language.dialect import Dialect
from relsim_logic.language.patterns import (
    NULL,
    Atom,
    Comparison,
    Const,
    Edge,
    Label,
    Link,
    Literal,
    Not,
    Printable,
    Property,
    Reverse,
    Row,
    Term,
    Var,
    as_pattern,
    descendants,
    equal,
    is_condition,
    is_order,
    names_in,
    unnegated,
    variables,
    variables_in,
)

X, Y = Var("x"), Var("y")
_Block = TypeVar("_Block")
MOST_TYPES_IN_PAIRS = 16


@dataclass(frozen=True)
class Invention:
    """One variable after `exists`, with the term that names it, if any.

    The function of a `spelled` one is the id's text, with `{}` for each argument and its own braces doubled.
    """

    variable: Var
    function: str | None = None
    arguments: tuple[Term, ...] = ()
    spelled: bool = False


@dataclass(frozen=True)
class Head:
    """One alternative of a rule's conclusion."""

    atoms: tuple[Literal, ...]
    exists: tuple[Invention, ...] = ()

    def free_variables(self) -> list[Var]:
        terms = [term for atom in self.atoms for term in atom.terms]
        terms += [term for one in self.exists for term in one.arguments]
        invented = {one.variable for one in self.exists}
        return [var for var in variables_in(terms) if var not in invented]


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


# What can be added to a schema without giving it a new name.
Requirement = Rule | Shorthand | Anonymous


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


def constants_in(rule: Rule) -> list[Const]:
    """Every constant of the rule, those inside its links included."""
    literals = list(rule.literals())
    for pattern in filter(None, map(as_pattern, rule.literals())):
        literals += [atom for part in descendants(pattern) if isinstance(part, Link) for atom in part.atoms]
    terms = [term for literal in literals for term in literal.terms]
    terms += [term for head in rule.heads for one in head.exists for term in one.arguments]
    return [term for term in terms if isinstance(term, Const)]


def copied_edge(rule: Rule) -> tuple[str, str] | None:
    """The two labels, if the rule only renames or reverses one edge, tests of its ends aside."""
    edges = list(filter(_joins_values, rule.body))
    if len(edges) != 1 or len(rule.heads) != 1 or len(rule.heads[0].atoms) != 1:
        return None
    old, new = edges[0], rule.heads[0].atoms[0]
    old_label, new_label = _single_label(old), _single_label(new)
    if old_label is None or new_label is None or new.terms not in (old.terms, old.terms[::-1]):
        return None
    return old_label, new_label


def _joins_values(literal: Literal) -> bool:
    """Is it a row, an edge or a path that must be there?"""
    if isinstance(literal, Row | Edge):
        return True
    return not isinstance(literal, Not) and as_pattern(literal) is not None and len(literal.terms) == 2


def _single_label(literal: Literal) -> str | None:
    match as_pattern(literal):
        case Label(name) | Reverse(Label(name)):
            return name
    return None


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
        pairs = [(Atom(source, (X,)), Atom(target, (Y,))) for source in self.sources for target in self.targets]
        return Rule((Atom(self.label, (X, Y)),), tuple(map(Head, pairs)), f"signature of {self.label}")


def disjoint_pair(one: str, other: str) -> Rule:
    return Rule((Atom(one, (X,)), Atom(other, (X,))), (), f"disjoint {one}, {other}")


def _is_wide(group: abc.Sequence[str]) -> bool:
    return len(group) > MOST_TYPES_IN_PAIRS and len(set(group)) == len(group)


@dataclass(frozen=True)
class Schema(Printable):
    """The labels, types, tables and properties that a database may use, and the constraints that it obeys."""

    name: str
    labels: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    signatures: tuple[Signature, ...] = ()
    disjoint: tuple[tuple[str, ...], ...] = ()
    rules: tuple[Rule, ...] = ()
    tables: tuple[Columns, ...] = ()
    properties: tuple[Columns, ...] = ()
    shorthands: tuple[Shorthand, ...] = ()
    anonymous: tuple[Anonymous, ...] = ()
    open: bool = False

    @cached_property
    def constraints(self) -> tuple[Rule, ...]:
        """What the declarations say, as rules, and then the rules as written."""
        return self._constraints(self.disjoint) if self.wide_groups else self.narrow_constraints

    @cached_property
    def wide_groups(self) -> tuple[tuple[str, ...], ...]:
        """The `disjoint` lines with so many types that they are taken as a whole, and not pair by pair."""
        return tuple(filter(_is_wide, self.disjoint))

    @cached_property
    def narrow_constraints(self) -> tuple[Rule, ...]:
        """All constraints but the pairs of the `wide_groups`."""
        return self._constraints(group for group in self.disjoint if not _is_wide(group))

    def _constraints(self, groups: abc.Iterable[abc.Sequence[str]]) -> tuple[Rule, ...]:
        apart = [disjoint_pair(one, other) for group in groups for one, other in combinations(group, 2)]
        declared = [*_of_columns(self), *(_of_shorthand(self, one) for one in self.shorthands)]
        return (*(signature.rule() for signature in self.signatures), *apart, *declared, *self.rules)

    def requiring(self, requirements: abc.Sequence[Requirement]) -> Schema:
        """The schema with these added, as if their text were pasted into it."""
        return replace(
            self,
            rules=(*self.rules, *(one for one in requirements if isinstance(one, Rule))),
            shorthands=(*self.shorthands, *(one for one in requirements if isinstance(one, Shorthand))),
            anonymous=(*self.anonymous, *(one for one in requirements if isinstance(one, Anonymous))),
        )

    def rule_of(self, constraint: Rule | Shorthand) -> Rule:
        return constraint if isinstance(constraint, Rule) else _of_shorthand(self, constraint)

    def table(self, name: str) -> Columns | None:
        return next((table for table in self.tables if table.owner == name), None)

    def properties_of(self, owner: str) -> tuple[str, ...]:
        return next((one.names for one in self.properties if one.owner == owner), ())

    def owners_of(self, name: str, of_edges: bool) -> list[str]:
        """The labels, or else the types, that declare a property."""
        return [one.owner for one in self.properties if name in one.names and (one.owner in self.labels) == of_edges]

    def property_names(self, of_edges: bool) -> list[str]:
        owned = (one.names for one in self.properties if (one.owner in self.labels) == of_edges)
        return list(dict.fromkeys(name for names in owned for name in names))

    @property
    def has_columns(self) -> bool:
        """Does it declare a table or a property? Only then are `null` and `x.p` read so."""
        return bool(self.tables or self.properties)

    @cached_property
    def anonymous_columns(self) -> list[set[tuple[str, str]]]:
        """The anonymous columns, each in one group with those that are foreign to it. A group is renamed together."""
        groups = [{(one.owner, one.column)} for one in self.anonymous if one.column is not None]
        references = []
        for key in self.shorthands:
            if isinstance(key, Foreign):
                for column, to_column in zip(key.columns, key.to_columns, strict=True):
                    references.append(((key.owner, column), (key.table, to_column)))
        for _ in references:  # each round follows the chains of references at least one step further
            for own, to in references:
                if any(to in group for group in groups):
                    joined = {own}.union(*(group for group in groups if own in group or to in group))
                    groups = [*(group for group in groups if not group & joined), joined]
        return sorted(groups, key=min)

    @property
    def anonymous_types(self) -> list[str]:
        return [one.owner for one in self.anonymous if one.column is None]

    @cached_property
    def fact_types(self) -> tuple[str, ...]:
        """The types that proofs cover: those declared or, without a `types` line, those that constraints name."""
        if self.types:
            return self.types
        # Neighbouring pairs name each type of a `disjoint` line, and are far fewer than all pairs.
        neighbours = self._constraints(pair for group in self.disjoint for pair in pairwise(group))
        _, named = names_in(literal for rule in neighbours for literal in rule.literals())
        owners = [one.owner for one in self.properties if one.owner not in self.labels]
        return tuple(dict.fromkeys([*named, *owners, *self.anonymous_types]))

    def generic_facts(self) -> list[Atom]:
        """One atom for each label and each type."""
        return [Atom(label, (X, Y)) for label in self.labels] + [Atom(name, (X,)) for name in self.fact_types]


def declared_properties(schema: Schema) -> set[str]:
    """The names of the properties of nodes and of edges."""
    return {name for owner in schema.properties for name in owner.names}


def row_of(table: Columns, values: abc.Mapping[str, Term], first_blank: int = 0) -> Row:
    """A row with these values, and with `_` for the other columns."""
    blanks = count(first_blank)
    terms = (values[name] if name in values else Var(str(next(blanks)), anonymous=True) for name in table.names)
    return Row(table.owner, table.names, tuple(terms))


def table_copy(source: Columns, target: Columns) -> Rule:
    """`copy T`, which is `T(..all) -> T(..all)`. A column that only the target has is null."""
    values: dict[str, Term] = {name: Var(name, group="all") for name in source.names}
    copied = {name: values.get(name, NULL) for name in target.names}
    return implication([row_of(source, values)], row_of(target, copied))


def _element(schema: Schema, owner: str, variable: Var, ends: tuple[Var, Var]) -> Literal:
    return Edge(owner, (*ends, variable)) if owner in schema.labels else Atom(owner, (variable,))


def _of_columns(schema: Schema) -> abc.Iterator[Rule]:
    """A column without `?` has no null, and such a property is there. A property stands only on its owners."""
    value, ends = Var("v"), (Var("a"), Var("b"))
    for table in schema.tables:
        for name in table.required:
            others = {other: _column_variable(table, other) for other in table.names}
            yield Rule((row_of(table, {**others, name: NULL}),), (), f"{table.owner}.{name} is not null")
    for declared in schema.properties:
        for name in declared.required:
            rule = closed([_element(schema, declared.owner, X, ends)], [Property(name, (X, value))])
            yield replace(rule, name=f"{declared.owner} has {name}")
    for name in schema.property_names(of_edges=False):
        owners = schema.owners_of(name, of_edges=False)
        heads = tuple(Head((Atom(owner, (X,)),)) for owner in owners)
        yield Rule((Property(name, (X, value)),), heads, f"only {', '.join(owners)} has {name}")


def _column_variable(table: Columns, column: str, suffix: str = "") -> Var:
    """A variable that is named after its column where all can be, so that a violation reads well."""
    if all(re.fullmatch(r"\w+(-[^\W\d]\w*)*", name) for name in table.names):
        return Var(column + suffix)
    return Var(f"column{table.names.index(column) + 1}{suffix}")


def _of_shorthand(schema: Schema, shorthand: Shorthand) -> Rule:
    table, name = schema.table(shorthand.owner), str(shorthand).removesuffix(".")
    match shorthand:
        case Key(_, columns) if table:
            rule = _agreement(table, columns, [other for other in table.names if other not in columns])
        case Dependency(_, left, right) if table:
            rule = _agreement(table, left, right)
        case Foreign(_, columns, other, to_columns) if table and (parent := schema.table(other)):
            values = {column: _column_variable(table, column) for column in columns}
            wanted = row_of(parent, dict(zip(to_columns, values.values(), strict=True)), len(table.names))
            nulls = [[equal(values[column], NULL)] for column in columns if column in table.optional]
            rule = closed([row_of(table, values)], [wanted], *nulls)
        case Key(owner, columns):
            rule = _key_of_elements(schema, owner, columns)
        case _:
            raise InputError(f"'{shorthand}' needs tables that the schema {schema.name} declares")
    return replace(rule, name=name)


def _agreement(table: Columns, left: abc.Sequence[str], right: abc.Sequence[str]) -> Rule:
    """Two rows that agree on the left columns agree on the right ones."""
    shared = {name: _column_variable(table, name) for name in left}
    right = [name for name in right if name not in left]
    one = {name: _column_variable(table, name) for name in right}
    other = {name: _column_variable(table, name, "-2") for name in right}
    body = row_of(table, shared | one), row_of(table, shared | other, len(table.names))
    if not right:
        return implication(body, body[0])  # which always holds
    return implication(body, *(equal(one[name], other[name]) for name in right))


def key_properties(schema: Schema, owner: str) -> list[str]:
    """The properties that a key can name. Of a label, `source` and `target` always mean the ends."""
    ends = ("source", "target") if owner in schema.labels else ()
    return [name for name in schema.properties_of(owner) if name not in ends]


def _key_of_elements(schema: Schema, owner: str, columns: abc.Sequence[str]) -> Rule:
    ends = ("source", "target")
    properties = key_properties(schema, owner)
    body = []
    for element, suffix in ((X, ""), (Y, "-2")):
        source, target = (Var(end if end in columns else end + suffix) for end in ends)
        body.append(_element(schema, owner, element, (source, target)))
        for at, name in enumerate(columns, 1):
            if name in properties:
                body.append(Property(name, (element, Var(f"v{at}"))))
    return implication(body, equal(X, Y))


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
    def passes_others(self) -> bool:
        """Between open schemas, the tables, labels and types that neither declares pass through."""
        return self.source.open and self.target.open

    @cached_property
    def carried_types(self) -> tuple[str, ...]:
        if self.keeps_annotations:
            return tuple(dict.fromkeys(self.source.fact_types + self.target.fact_types))
        in_target = set(self.target.fact_types)
        return tuple(name for name in self.source.fact_types if name in in_target)

    @cached_property
    def all_rules(self) -> tuple[Rule, ...]:
        """The rules as written, and one for each type that carries over."""
        return (*self.rules, *(copy_rule(name, 1) for name in self.carried_types))

    def file_text(self, *others: Mapping) -> str:
        """A rules file that holds this mapping, the others, and their schemas."""
        mappings = (self, *others)
        schemas = dict.fromkeys(schema for mapping in mappings for schema in (mapping.source, mapping.target))
        return "\n\n".join(map(str, (*schemas, *mappings))) + "\n"


def is_plain(subject: Schema | Mapping) -> bool:
    """Does it speak only of bare edges and types, with no order and, in a mapping, no condition?"""
    literals = (literal for rule in subject.rules for literal in rule.literals())
    if isinstance(subject, Mapping):
        if any(one.spelled for rule in subject.rules for one in rule.heads[0].exists):
            return False
        if any(isinstance(one, Edge) or is_condition(one) for one in literals):
            return False
        return is_plain(subject.source) and is_plain(subject.target)
    if subject.has_columns or subject.shorthands or subject.anonymous or subject.open:
        return False
    return not any(isinstance(one, Edge) or is_order(one) for one in map(unnegated, literals))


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
    sizes: dict[str, Program] = field(default_factory=dict, compare=False)  # a scenario, for each size of its data
    hidden: tuple[str, ...] = ()  # helper relations that no listing shows
    dialect: Dialect | None = field(default=None, compare=False)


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
