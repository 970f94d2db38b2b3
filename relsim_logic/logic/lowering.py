"""From rules as users write them to the core form. This file is what a pattern in a rule means.

A sequence of steps becomes atoms with variables between them. A choice or a repetition cannot, so it
gets a predicate of its own and a `Definition`, which says exactly where that predicate holds.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast, get_args

from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.logic.core import (
    Aggregate,
    AnyRule,
    Atom,
    Comparison,
    Constant,
    FreshVariables,
    Head,
    Invention,
    Kind,
    Literal,
    Negation,
    Operator,
    PlainRule,
    Predicate,
    Role,
    Rule,
    Side,
    Term,
    Variable,
    X,
    Y,
    conjunction,
    equal,
    parts_of,
    variables,
)
from relsim_logic.logic.equalities import from_premise, is_equality, solution, solved

_Positive = Atom | Comparison
_Scope = Mapping[p.Var, Variable]


@dataclass(frozen=True)
class Definition:
    """`atom` holds exactly where one of the cases does. With a `step`, it is one or more such steps."""

    atom: Atom
    cases: tuple[Head, ...]
    step: Predicate | None = None

    @cached_property
    def rules(self) -> list[PlainRule]:
        rules = (from_premise(case, [Head((self.atom,))]) for case in self.cases)
        return [rule for rule in rules if rule]


def variable_of(variable: p.Var) -> Variable:
    return Variable(variable.name, Role.BLANK if variable.anonymous else Role.NAMED)


def term_of(term: p.Term, scope: _Scope | None = None) -> Term:
    """`scope` renames the variables of a `link`, which are its own."""
    match term:
        case p.Const(value):
            return Constant(value)
        case p.Var():
            return scope[term] if scope else variable_of(term)
    raise InputError(f"'{term}' cannot stand here", "an aggregate belongs in the head of a program's rule")


class Lowering:
    """Lowers the atoms of one side, and collects the definitions that they need.

    `other_types` names the one of the `types` that stands for all that no rule names, if there is one.
    """

    def __init__(self, side: Side, labels: Sequence[str], types: Sequence[str], other_types: str | None = None) -> None:
        self.side, self.labels, self.types, self._other_types = side, labels, types, other_types
        self.node = Predicate(side, Kind.NODE, "", 1)
        self.definitions: dict[Predicate, Definition] = {}

    def predicate(self, name: str, arity: int) -> Predicate:
        kind = Kind.OTHER_TYPES if (name, arity) == (self._other_types, 1) else Kind.STORED
        return Predicate(self.side, kind, name, arity)

    @cached_property
    def facts(self) -> dict[Predicate, Atom]:
        """One atom for each label and each type."""
        edges = [Atom(self.predicate(label, 2), (X, Y)) for label in self.labels]
        typings = [Atom(self.predicate(name, 1), (X,)) for name in self.types]
        return {atom.predicate: atom for atom in (*edges, *typings)}

    def definition_rules(self) -> list[PlainRule]:
        return [rule for definition in self.definitions.values() for rule in definition.rules]

    def rule(self, rule: written.Rule, head_side: Lowering | None = None) -> AnyRule | None:
        """The rule in the core form, or None if it can never apply. A mapping's heads are of another side."""
        fresh = FreshVariables()
        body = self._body(rule.body, fresh)
        if any(isinstance(term, p.Aggregate) for head in rule.heads for atom in head.atoms for term in atom.terms):
            return self._aggregating(rule, body)
        if head_side:
            heads = [head_side._head(head, [], fresh) for head in rule.heads]
        else:
            heads = [self._head(head, body, fresh) for head in rule.heads]
        return solved(Rule(tuple(body), tuple(heads), origin=rule))

    def _aggregating(self, rule: written.Rule, body: Sequence[Literal]) -> AnyRule | None:
        """Each aggregate gives way to a variable for its result."""
        ((atom,),) = (head.atoms for head in rule.heads)
        assert isinstance(atom, p.Atom)
        fresh, terms, aggregates = FreshVariables("total"), list[Term](), []
        for term in atom.terms:
            if isinstance(term, p.Aggregate):
                aggregates.append(Aggregate(fresh.one(), term.function, _ranging(term, body)))
                terms.append(aggregates[-1].result)
            else:
                terms.append(term_of(term))
        head = Head((Atom(self.predicate(atom.relation, len(terms)), tuple(terms)),))
        return solved(Rule(tuple(body), (head,), tuple(aggregates), rule))

    def values(self, rule: written.Rule) -> dict[p.Var, Term]:
        """What each variable of the rule's body has become in the lowered rule, whose equalities are solved."""
        binding = solution(self._body(rule.body, FreshVariables())) or {}
        return {one: binding.get(variable_of(one), variable_of(one)) for one in p.variables(rule.body)}

    def _body(self, literals: Iterable[p.Literal], fresh: FreshVariables) -> list[Literal]:
        lowered = [one for literal in literals for one in self._literal(literal, fresh)]
        implied = self._implied_node_tests(lowered)
        return [one for one in dict.fromkeys(lowered) if one not in implied]

    def _head(self, head: written.Head, body: Sequence[Literal], fresh: FreshVariables) -> Head:
        lowered = [one for literal in head.atoms for one in self._positive(literal, fresh)]
        implied = self._implied_node_tests([*body, *lowered])
        kept = [one for one in lowered if one not in implied]
        inner = [Invention(variable) for variable in variables(kept) if variable.role is Role.INNER]
        return conjunction(kept, [*map(self._invention, head.exists), *inner])

    def _invention(self, one: written.Invention) -> Invention:
        if one.function is None:
            return Invention(variable_of(one.variable))
        function = Predicate(self.side, Kind.FUNCTION, one.function, len(one.arguments) + 1)
        return Invention(variable_of(one.variable), function, tuple(map(term_of, one.arguments)))

    def _literal(self, literal: p.Literal, fresh: FreshVariables) -> Sequence[Literal]:
        match literal:
            case p.Not(p.Atom() as atom):
                return [Negation(self._atom(atom))]
            case p.Not(p.PathAtom(pattern, ends)):
                p.require_small(pattern)
                return [Negation(Atom(self.named(pattern), tuple(map(term_of, ends))))]
            case p.Comparison(operator, (left, right)) if operator in get_args(Operator):
                return [Comparison(cast(Operator, operator), term_of(left), term_of(right))]
        return self._positive(literal, fresh)

    def _positive(self, literal: p.Literal, fresh: FreshVariables, scope: _Scope | None = None) -> list[_Positive]:
        match literal:
            case p.Atom():
                return [self._atom(literal, scope)]
            case p.Comparison("=", (left, right)):
                return [equal(term_of(left, scope), term_of(right, scope))]
            case p.PathAtom(pattern, (source, target)):
                p.require_small(pattern)
                return self._path(pattern, term_of(source, scope), term_of(target, scope), fresh)
        raise InputError(f"{literal!r} cannot stand here")

    def _atom(self, atom: p.Atom, scope: _Scope | None = None) -> Atom:
        return Atom(self.predicate(atom.relation, len(atom.terms)), tuple(term_of(term, scope) for term in atom.terms))

    def _path(self, pattern: p.Pattern, source: Term, target: Term, fresh: FreshVariables) -> list[_Positive]:
        """Literals that hold exactly where some path of the pattern leads from `source` to `target`."""
        stay = equal(source, target)
        match pattern:
            case p.TypeTest(name):
                return [Atom(self.predicate(name, 1), (source,)), stay]
            case p.Reverse(inner):
                return self._path(inner, target, source, fresh)
            case p.Skip(inner):
                return self._path(inner, source, target, fresh)
            case p.Bracket(inner):
                return [*self._path(inner, source, fresh.one(), fresh), stay]
            case p.OtherLabel():
                return self._path(p.other_labels(pattern, self.labels), source, target, fresh)
            case p.Chain(()):
                return [Atom(self.node, (source,)), stay]
            case p.Chain(parts):
                stops = [source, *(fresh.one() for _ in parts[1:]), target]
                return [
                    one for at, part in enumerate(parts) for one in self._path(part, stops[at], stops[at + 1], fresh)
                ]
            case p.Link(start, end, atoms):
                scope = {variable: fresh.one() for variable in p.variables(atoms)}
                inside = [one for atom in atoms for one in self._positive(atom, fresh, scope)]
                nodes = [Atom(self.node, (variable,)) for variable in scope.values()]
                return [*inside, *nodes, equal(scope[start], source), equal(scope[end], target)]
            case p.Repeat(inner, least, None) if least > 1:
                steps = [inner] * (least - 1) + [p.Repeat(inner, 1, None)]
                return self._path(p.Chain(tuple(steps)), source, target, fresh)
            case p.Repeat(inner, least, int(most)) if (least, most) != (0, 1):
                steps = [inner] * least + [p.Repeat(inner, 0, 1)] * (most - least)
                return self._path(p.Chain(tuple(steps)), source, target, fresh)
            case p.Label() | p.Choice() | p.Repeat():
                return [Atom(self.named(pattern), (source, target))]
        raise InputError(f"{pattern!r} is no pattern of the language")

    def named(self, pattern: p.Pattern) -> Predicate:
        """A predicate for the pairs that the pattern joins."""
        if isinstance(pattern, p.Label):
            return self.predicate(pattern.name, 2)
        predicate = Predicate(self.side, Kind.PATTERN, "", 2, pattern)
        if predicate not in self.definitions:
            self.definitions[predicate] = self._definition(Atom(predicate, (X, Y)), pattern)
        return predicate

    def _definition(self, atom: Atom, pattern: p.Pattern) -> Definition:
        options: Sequence[p.Pattern] = [pattern]
        match pattern:
            case p.Repeat(inner, 1, None):
                step, middle = self.named(inner), Variable("w")
                longer = Head((Atom(atom.predicate, (X, middle)), Atom(step, (middle, Y))))
                return Definition(atom, (Head((Atom(step, (X, Y)),)), longer), step)
            case p.Repeat(inner, 0, None):
                options = [p.EMPTY, p.Repeat(inner, 1, None)]
            case p.Repeat(inner, 0, 1):
                options = [p.EMPTY, inner]
            case p.Choice(parts):
                options = parts
        fresh, cases = FreshVariables(), []
        for option in options:
            literals = self._path(option, X, Y, fresh)
            implied = self._implied_node_tests(literals)
            cases.append(conjunction(one for one in dict.fromkeys(literals) if one not in implied))
        return Definition(atom, tuple(cases))

    def _implied_node_tests(self, literals: Sequence[Literal]) -> set[Atom]:
        """The tests for a node that the other literals imply. If any test is left, `node` gets its definition."""
        atoms, _negated, comparisons = parts_of(literals)
        tests = {atom for atom in atoms if atom.predicate is self.node}
        if not tests:
            return tests
        # A program's relations of other arities hold values that are no nodes.
        edges = [atom for atom in atoms if atom.predicate in self.facts or atom.predicate.kind is Kind.PATTERN]
        nodes = {term for atom in edges for term in atom.terms}
        pairs = [set(one.terms) for one in comparisons if is_equality(one)]
        while more := {term for pair in pairs if pair & nodes for term in pair} - nodes:
            nodes |= more
        implied = {test for test in tests if test.terms[0] in nodes}
        if implied != tests:
            self._define_nodes()
        return implied

    def _define_nodes(self) -> None:
        cases = []
        for atom in self.facts.values():
            cases.append(Head((atom,)))
            if atom.predicate.arity == 2:
                cases.append(Head((Atom(atom.predicate, (Y, X)),)))
        self.definitions[self.node] = Definition(Atom(self.node, (X,)), tuple(cases))


def _ranging(aggregate: p.Aggregate, body: Sequence[Literal]) -> tuple[Term, ...]:
    """A sum, like `count()`, ranges over the matches of all written variables, so that equal amounts add up."""
    over = tuple(map(variable_of, aggregate.over))
    if aggregate.function == "sum" or not over:
        atoms, _negated, comparisons = parts_of(body)
        bound = variables([*atoms, *filter(is_equality, comparisons)])
        return *over, *(variable for variable in bound if variable.role is not Role.INNER)
    return over


def lowering_of(schema: written.Schema, side: Side, present_types: Iterable[str] = ()) -> Lowering:
    """Where the schema allows any type, the `present_types` of the data make nodes too."""
    types = schema.types or tuple(dict.fromkeys([*schema.fact_types, *present_types]))
    return Lowering(side, schema.labels, types)


def lower_mapping(rules: Sequence[written.Rule], source: Lowering, target: Lowering) -> list[AnyRule]:
    """A mapping's rules, with a function for every invented node: `r2.1` for the first that rule 2 invents."""
    taken = {one.function for rule in rules for one in rule.heads[0].exists if one.function}
    stem = "r"
    while any(name.startswith(stem) and "." in name for name in taken):
        stem += "r"
    lowered = [(number, source.rule(rule, target)) for number, rule in enumerate(rules, 1)]
    return [with_functions(rule, f"{stem}{number}", target.side) for number, rule in lowered if rule]


def with_functions(rule: AnyRule, name: str, side: Side) -> AnyRule:
    """Skolemise: give each plain `exists` a function of the variables that the body and the head share."""
    frontier = tuple(rule.frontier())
    heads = []
    for head in rule.heads:
        exists = list(head.exists)
        for at, one in enumerate(exists):
            if one.function is None:
                function = Predicate(side, Kind.FUNCTION, f"{name}.{at + 1}", len(frontier) + 1)
                exists[at] = Invention(one.variable, function, frontier)
        heads.append(head._replace(exists=tuple(exists)))
    return replace(rule, heads=tuple(heads))


def plain(rule: AnyRule) -> PlainRule:
    """The rule, for a reader that knows only atoms. To pass over any other literal would change its meaning."""
    atoms, negated, comparisons = parts_of(rule.body)
    if negated or comparisons or rule.aggregates:
        raise InputError(f"the reasoner does not handle the rule '{rule.origin}'", place=rule.place)
    return Rule(tuple(atoms), rule.heads, origin=rule.origin)
