"""From rules as users write them to the core form. This file is what a pattern in a rule means.

A sequence of steps becomes atoms with variables between them. A choice or a repetition cannot, so it
gets a predicate of its own and a `Definition`, which says exactly where that predicate holds.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, cast, get_args

from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.language.declarations import Columns
from relsim_logic.language.tgds import is_constant_free_tgd
from relsim_logic.logic.calls import without_calls
from relsim_logic.logic.core import (
    INVENTED,
    Aggregate,
    Aggregation,
    AnyRule,
    Atom,
    Comparison,
    Computed,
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
    computations,
    conjunction,
    edges_of,
    equal,
    numbered,
    parts_of,
    property_of,
    table_of,
    variables,
    without_computations,
)
from relsim_logic.logic.equalities import from_premise, is_equality, solution, solved, solved_inside

_Positive = Atom | Comparison
_Edges = Collection[p.Term]  # the variables that stand for edges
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
    if variable.group:
        return Variable(f"{variable.group}..{variable.name}")
    return Variable(variable.name, Role.BLANK if variable.anonymous else Role.NAMED)


# Large programs use the same few names over and over.
_named = lru_cache(maxsize=1024)(Variable)


def term_of(term: p.Term, scope: _Scope | None = None) -> Term:
    """`scope` renames the variables of a `link`, which are its own."""
    match term:
        case p.Const(value, is_null):
            return Constant(value, is_null)
        case p.Var():
            return scope[term] if scope else variable_of(term)
        case p.Call():
            raise InputError(f"'{term}' cannot stand here", "arithmetic and functions are for the atoms of a program")
    raise InputError(f"'{term}' cannot stand here", "an aggregate belongs in the head of a program's rule")


class Lowering:
    """Lowers the atoms of one side, and collects the definitions that they need.

    The edges of the `identified` labels have identities. `others` names the type and the label that stand for
    all that no rule names, if there are such. `schema` gives the tables and the properties.
    """

    def __init__(
        self,
        side: Side,
        labels: Sequence[str],
        types: Sequence[str],
        schema: written.Schema | None = None,
        identified: Collection[str] = (),
        others: Collection[tuple[str, int]] = (),
    ) -> None:
        self.side, self.labels, self.types, self.identified = side, labels, types, identified
        self.schema, self._others = schema or written.Schema(""), others
        self.node = Predicate(side, Kind.NODE, "", 1)
        self.definitions: dict[Predicate, Definition] = {}

    def predicate(self, name: str, arity: int) -> Predicate:
        """That of a type, of a label, or of a relation of a program."""
        if arity == 2 and name in self.identified:
            return edges_of(name, self.side)
        return Predicate(self.side, Kind.OTHERS if (name, arity) in self._others else Kind.STORED, name, arity)

    @cached_property
    def facts(self) -> dict[Predicate, Atom]:
        """One atom for each label, type, table and property."""
        predicates = [self.predicate(label, 2) for label in self.labels]
        predicates += [self.predicate(name, 1) for name in self.types]
        predicates += [table_of(table, self.side) for table in self.schema.tables]
        for of_edges in (False, True):
            predicates += [property_of(name, of_edges, self.side) for name in self.schema.property_names(of_edges)]
        return {predicate: _any_fact(predicate) for predicate in predicates}

    def allows_null(self, predicate: Predicate, position: int) -> bool:
        table = self.schema.table(predicate.name) if predicate.kind is Kind.TABLE else None
        return table is not None and table.names[position] in table.optional

    def definition_rules(self) -> list[PlainRule]:
        return [rule for definition in self.definitions.values() for rule in definition.rules]

    def rule(self, rule: written.Rule, head_side: Lowering | None = None) -> AnyRule | None:
        """The rule in the core form, or None if it can never apply. A mapping's heads are of another side."""
        if head_side is None and not self.identified and is_constant_free_tgd(rule):
            return self._plain_rule(rule)
        origin, fresh = rule, FreshVariables()
        rule = without_calls(origin)
        body = self._body(rule.body, fresh)
        if any(isinstance(term, p.Aggregate) for head in rule.heads for atom in head.atoms for term in atom.terms):
            return self._aggregating(rule, body, origin)
        if head_side:
            heads = [head_side._head(head, [], fresh, p.identities(head.atoms)) for head in rule.heads]
        else:
            heads = [self._head(head, body, fresh, p.identities([*rule.body, *head.atoms])) for head in rule.heads]
        return solved(Rule(tuple(body), tuple(heads), origin=origin))

    def _plain_rule(self, rule: written.Rule) -> AnyRule:
        """What `rule` would give, where there is nothing to define or to solve."""
        (head,) = rule.heads
        exists = tuple([Invention(_named(one.variable.name)) for one in head.exists])
        return Rule(self._plain_atoms(rule.body), (Head(self._plain_atoms(head.atoms), (), exists),), origin=rule)

    def _plain_atoms(self, atoms: Sequence[Any]) -> tuple[Atom, ...]:
        lowered = [
            Atom(self.predicate(atom.relation, len(atom.terms)), tuple([_named(term.name) for term in atom.terms]))
            for atom in atoms
        ]
        return tuple(dict.fromkeys(lowered))

    def _aggregating(self, rule: written.Rule, body: Sequence[Literal], origin: written.Rule) -> AnyRule | None:
        """Each aggregate gives way to a variable for its result."""
        (only_head,) = rule.heads
        (atom,) = only_head.atoms
        assert isinstance(atom, p.Atom)
        fresh, aggregates = FreshVariables("total"), []
        terms: list[Term] = []
        for term in atom.terms:
            if isinstance(term, p.Aggregate):
                result = fresh.one()
                aggregates.append(Aggregate(result, term.function, _ranging(term, body), term.fold))
                terms.append(result)
            else:
                terms.append(term_of(term))
        head = Head((Atom(self.predicate(atom.relation, len(terms)), tuple(terms)),))
        return solved(Rule(tuple(body), (head,), tuple(aggregates), origin))

    def values(self, rule: written.Rule) -> dict[p.Var, Term]:
        """What each variable of the rule's body has become in the lowered rule, whose equalities are solved."""
        binding = solution(self._body(without_calls(rule).body, FreshVariables())) or {}
        return {one: binding.get(variable_of(one), variable_of(one)) for one in p.variables(rule.body)}

    def _body(self, literals: Sequence[p.Literal], fresh: FreshVariables) -> list[Literal]:
        edges = p.identities(literals)
        lowered = [one for literal in literals for one in self._literal(literal, fresh, edges)]
        implied = self._implied_node_tests(lowered)
        return [one for one in dict.fromkeys(lowered) if one not in implied]

    def _head(self, head: written.Head, body: Sequence[Literal], fresh: FreshVariables, edges: _Edges) -> Head:
        lowered = [one for literal in head.atoms for one in self._positive(literal, fresh, edges)]
        implied = self._implied_node_tests([*body, *lowered])
        kept = [one for one in lowered if one not in implied]
        inner = [Invention(variable) for variable in variables(kept) if variable.role is Role.INNER]
        return conjunction(kept, [*map(self._invention, head.exists), *inner])

    def _invention(self, one: written.Invention) -> Invention:
        if one.function is None:
            return Invention(variable_of(one.variable))
        kind = Kind.SPELLED if one.spelled else Kind.FUNCTION
        function = Predicate(self.side, kind, one.function, len(one.arguments) + 1)
        return Invention(variable_of(one.variable), function, tuple(map(term_of, one.arguments)))

    def _literal(self, literal: p.Literal, fresh: FreshVariables, edges: _Edges) -> Sequence[Literal]:
        match literal:
            case p.Not(p.PathAtom(pattern, ends)):
                p.require_small(pattern)
                return [Negation(Atom(self.named(pattern), tuple(map(term_of, ends))))]
            case p.Not(p.Atom() | p.Row() | p.Edge() | p.Property() as atom):
                return [Negation(self._atom(atom, fresh, edges))]
            case p.Invented((term,), wanted):
                test = Atom(INVENTED, (term_of(term),))
                return [test if wanted else Negation(test)]
            case p.Comparison(operator, (left, right)) if operator in get_args(Operator):
                return [Comparison(cast(Operator, operator), term_of(left), term_of(right))]
            case p.Computed(function, arguments, results):
                return [Computed(function, tuple(map(term_of, arguments)), tuple(map(term_of, results)))]
            case p.Aggregation(fold, keys, body, over, result):
                inner, rows = tuple(self._body(body, fresh)), tuple(map(term_of, over))
                return [solved_inside(Aggregation(fold, tuple(map(term_of, keys)), inner, rows, term_of(result)))]
        return self._positive(literal, fresh, edges)

    def _positive(
        self, literal: p.Literal, fresh: FreshVariables, edges: _Edges = (), scope: _Scope | None = None
    ) -> list[_Positive]:
        match literal:
            case p.Atom() | p.Row() | p.Edge() | p.Property():
                return [self._atom(literal, fresh, edges, scope)]
            case p.Comparison("=", (left, right)):
                return [equal(term_of(left, scope), term_of(right, scope))]
            case p.PathAtom(pattern, (source, target)):
                p.require_small(pattern)
                return self._path(pattern, term_of(source, scope), term_of(target, scope), fresh)
        raise InputError(f"{literal!r} cannot stand here")

    def _atom(
        self,
        atom: p.Atom | p.Row | p.Edge | p.Property,
        fresh: FreshVariables,
        edges: _Edges,
        scope: _Scope | None = None,
    ) -> Atom:
        terms = tuple(term_of(term, scope) for term in atom.terms)
        match atom:
            case p.Atom(label, (_, _)):
                return self._step(label, terms[0], terms[1], fresh)
            case p.Atom(name):
                return Atom(self.predicate(name, len(terms)), terms)
            case p.Row(table, columns):
                return Atom(table_of(Columns(table, columns), self.side), terms)
            case p.Edge(label):
                if label not in self.identified:
                    raise InputError(f"the edges of {label} have no identities here, so '{atom}' cannot name one")
                return Atom(edges_of(label, self.side), terms)
            case p.Property(name):
                return Atom(property_of(name, atom.terms[0] in edges, self.side), terms)
        raise InputError(f"{atom!r} cannot stand here")

    def _step(self, label: str, source: Term, target: Term, fresh: FreshVariables) -> Atom:
        """Some edge of the label, whichever of the parallel ones it is."""
        predicate = self.predicate(label, 2)
        return Atom(predicate, (source, target, fresh.one()) if predicate.kind is Kind.EDGE else (source, target))

    def _path(self, pattern: p.Pattern, source: Term, target: Term, fresh: FreshVariables) -> list[_Positive]:
        """Literals that hold exactly where some path of the pattern leads from `source` to `target`."""
        stay = equal(source, target)
        match pattern:
            case p.Label(name):
                return [self._step(name, source, target, fresh)]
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
                literals = []
                for at, part in enumerate(parts):
                    literals += self._path(part, stops[at], stops[at + 1], fresh)
                return literals
            case p.Link(start, end, atoms):
                scope = {variable: fresh.one() for variable in p.variables(atoms)}
                inside = [one for atom in atoms for one in self._positive(atom, fresh, (), scope)]
                nodes = [Atom(self.node, (variable,)) for variable in scope.values()]
                return [*inside, *nodes, equal(scope[start], source), equal(scope[end], target)]
            case p.Repeat(inner, least, None) if least > 1:
                steps = [inner] * (least - 1) + [p.Repeat(inner, 1, None)]
                return self._path(p.Chain(tuple(steps)), source, target, fresh)
            case p.Repeat(inner, least, int(most)) if (least, most) != (0, 1):
                steps = [inner] * least + [p.Repeat(inner, 0, 1)] * (most - least)
                return self._path(p.Chain(tuple(steps)), source, target, fresh)
            case p.Choice() | p.Repeat():
                return [Atom(self.named(pattern), (source, target))]
        raise InputError(f"{pattern!r} is no pattern of the language")

    def named(self, pattern: p.Pattern) -> Predicate:
        """A predicate for the pairs that the pattern joins."""
        if isinstance(pattern, p.Label) and pattern.name not in self.identified:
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
        atoms, _negated, comparisons = parts_of(without_computations(literals))
        tests = {atom for atom in atoms if atom.predicate is self.node}
        if not tests:
            return tests
        nodes = {term for atom in atoms if self._shows_nodes(atom.predicate) for term in atom.terms[:2]}
        pairs = [set(one.terms) for one in comparisons if is_equality(one)]
        # What is equal to a node is one.
        while more := {term for pair in pairs if pair & nodes for term in pair} - nodes:
            nodes |= more
        implied = {test for test in tests if test.terms[0] in nodes}
        if implied != tests:
            self._define_nodes()
        return implied

    def _shows_nodes(self, predicate: Predicate) -> bool:
        """Rows and properties make no nodes, and nor do a program's relations of other arities."""
        is_graph = predicate.kind in (Kind.STORED, Kind.EDGE, Kind.OTHERS) and predicate in self.facts
        return is_graph or predicate.kind is Kind.PATTERN

    def _define_nodes(self) -> None:
        cases = []
        for predicate, terms in self.facts.values():
            if self._shows_nodes(predicate):
                cases.append(Head((Atom(predicate, terms),)))
                if predicate.arity > 1:
                    cases.append(Head((Atom(predicate, (Y, X, *terms[2:])),)))
        self.definitions[self.node] = Definition(Atom(self.node, (X,)), tuple(cases))


def _any_fact(predicate: Predicate) -> Atom:
    terms = (X, Y, *numbered("z", predicate.arity))
    return Atom(predicate, terms[: predicate.arity])


def _ranging(aggregate: p.Aggregate, body: Sequence[Literal]) -> tuple[Term, ...]:
    """A sum, like `count()`, ranges over the matches of all written variables, so that equal amounts add up."""
    over = tuple(map(variable_of, aggregate.over))
    if not over or (aggregate.function == "sum" and not aggregate.fold):
        atoms, _negated, comparisons = parts_of(without_computations(body))
        bound = variables([*atoms, *filter(is_equality, comparisons), *computations(body)])
        return *over, *(variable for variable in bound if variable.role is not Role.INNER)
    return over


def plain(rule: AnyRule) -> PlainRule:
    """The rule, for a reader that knows only atoms. To pass over any other literal would change its meaning."""
    atoms, negated, comparisons = parts_of(rule.body)
    if negated or comparisons or rule.aggregates or any(atom.predicate is INVENTED for atom in atoms):
        raise InputError(f"this cannot take the conditions or aggregates of '{rule.origin}'", place=rule.place)
    return Rule(tuple(atoms), rule.heads, origin=rule.origin)


def named_labels(literals: Iterable[p.Literal]) -> set[str]:
    """The labels that stand before an `as`."""
    return {one.label for one in map(p.unnegated, literals) if isinstance(one, p.Edge)}


def identified_in(schema: written.Schema) -> set[str]:
    """The labels that the schema lists under `properties`, or whose edges its constraints name."""
    listed = {one.owner for one in schema.properties if one.owner in schema.labels}
    return listed | named_labels(literal for rule in schema.narrow_constraints for literal in rule.literals())


def lowering_of(
    schema: written.Schema, side: Side, present_types: Iterable[str] = (), identified: Iterable[str] = ()
) -> Lowering:
    """Where the schema allows any type, the `present_types` of the data make nodes too."""
    types = schema.types or tuple(dict.fromkeys([*schema.fact_types, *present_types]))
    return Lowering(side, schema.labels, types, schema, identified_in(schema).union(identified))
