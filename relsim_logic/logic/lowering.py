"""Patterns in rules, rewritten as plain atoms over relations that plain rules define.

Every relation gets a predicate name that starts with its side, so that the source and the
target of a mapping, and the relations made here, never clash.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from relsim_logic.language import patterns as p
from relsim_logic.language.normal import other_labels, require_small
from relsim_logic.language.rules import Head, Invention, Rule, X, Y, implication


@dataclass(frozen=True)
class Definition:
    """`atom` holds exactly where one of the cases does; for a closure, in the least way."""

    atom: p.Atom
    cases: tuple[tuple[p.Literal, ...], ...]
    pattern: p.Pattern | None = None
    closure_of: str | None = None

    def rules(self) -> list[Rule]:
        solved = (without_equalities(implication(case, self.atom)) for case in self.cases)
        return [rule for rule in solved if rule]


def predicate(side: str, relation: str, arity: int) -> str:
    return f"{side}{':' if arity == 1 else '/'}{relation}"


def relation_of(name: str) -> str | None:
    """The user's name for a predicate, or None for one that was made here."""
    return name[2:] if name[1:2] in (":", "/") else None


class Lowering:
    """Lowers the atoms of one side, which is one letter, and collects the definitions used."""

    def __init__(self, side: str, labels: Sequence[str], types: Sequence[str]) -> None:
        self.side, self.labels, self.types = side, labels, types
        self.node = f"{side}.node"
        self.definitions: dict[str, Definition] = {}
        self._numbers = count()

    def atom(self, atom: p.Atom) -> p.Atom:
        return p.Atom(predicate(self.side, atom.relation, len(atom.terms)), atom.terms)

    def stored_facts(self) -> list[p.Atom]:
        """One lowered atom for each label and each type."""
        edges = [p.Atom(label, (X, Y)) for label in self.labels]
        return [self.atom(atom) for atom in (*edges, *(p.Atom(name, (X,)) for name in self.types))]

    def rule(self, rule: Rule, head_side: Lowering | None = None) -> Rule | None:
        """The rule over plain atoms, with no equality in its body; None if it cannot apply."""
        self._numbers = count()
        if all(type(literal) is p.Atom for literal in rule.literals()):
            return self._renamed(rule, head_side or self)
        body = self.conjunction(rule.body)
        if head_side:
            heads = [head_side.head(head, (), self._numbers) for head in rule.heads]
        else:
            heads = [self.head(head, body, self._numbers) for head in rule.heads]
        return without_equalities(Rule(body, tuple(heads), rule.name, rule.place))

    def _renamed(self, rule: Rule, head_side: Lowering) -> Rule:
        def atoms(side: Lowering, literals: Iterable[Any]) -> tuple[p.Atom, ...]:
            return tuple(dict.fromkeys(map(side.atom, literals)))

        heads = tuple(Head(atoms(head_side, head.atoms), head.exists) for head in rule.heads)
        return Rule(atoms(self, rule.body), heads, rule.name, rule.place)

    def head(self, head: Head, known: Sequence[p.Literal], numbers: count[int]) -> Head:
        self._numbers = numbers
        atoms = self.conjunction(head.atoms, known)
        written = set(p.variables(head.atoms))
        inner = [Invention(var) for var in p.variables(atoms) if var not in written]
        return Head(atoms, (*head.exists, *inner))

    def conjunction(self, literals: Iterable[p.Literal], known: Sequence[p.Literal] = ()) -> tuple[p.Literal, ...]:
        lowered = [one for literal in literals for one in self._literal(literal)]
        anchored = self._anchored([*known, *lowered])
        kept = [one for one in lowered if not (self._is_node(one) and one.terms[0] in anchored)]
        if any(map(self._is_node, kept)):
            self._define_nodes()
        return tuple(dict.fromkeys(kept))

    def definition_rules(self) -> list[Rule]:
        return [rule for definition in self.definitions.values() for rule in definition.rules()]

    def _is_node(self, literal: p.Literal) -> bool:
        return isinstance(literal, p.Atom) and literal.relation == self.node

    def _anchored(self, literals: Sequence[p.Literal]) -> set[p.Term]:
        """The terms that the atoms already show to be nodes of the database."""
        terms = {term for one in literals if isinstance(one, p.Atom) and self._shows_nodes(one) for term in one.terms}
        equalities = [set(one.terms) for one in literals if p.is_equality(one)]
        while grown := [pair for pair in equalities if len(pair & terms) == 1 and len(pair) == 2]:
            terms.update(*grown)
        return terms

    def _shows_nodes(self, atom: p.Atom) -> bool:
        name = relation_of(atom.relation)
        if name is None:
            return atom.relation != self.node
        return name in {1: self.types, 2: self.labels}.get(len(atom.terms), ())

    def _fresh(self) -> p.Var:
        return p.Var(f".{next(self._numbers)}")

    def _literal(self, literal: p.Literal) -> list[p.Literal]:
        match literal:
            case p.Atom():
                return [self.atom(literal)]
            case p.PathAtom(pattern, (source, target)):
                require_small(pattern)
                return self._path(pattern, source, target)
            case p.Not(p.Atom() as atom):
                return [p.Not(self.atom(atom))]
            case p.Not(p.PathAtom(pattern, ends)):
                require_small(pattern)
                return [p.Not(p.Atom(self.named(pattern), ends))]
        return [literal]

    def _path(self, pattern: p.Pattern, source: p.Term, target: p.Term) -> list[p.Literal]:
        stay = p.equal(source, target)
        match pattern:
            case p.Label(name):
                return [self.atom(p.Atom(name, (source, target)))]
            case p.TypeTest(name):
                return [self.atom(p.Atom(name, (source,))), stay]
            case p.Reverse(inner):
                return self._path(inner, target, source)
            case p.Skip(inner):
                return self._path(inner, source, target)
            case p.Bracket(inner):
                return [*self._path(inner, source, self._fresh()), stay]
            case p.OtherLabel():
                return self._path(other_labels(pattern, self.labels), source, target)
            case p.Chain(()):
                return [p.Atom(self.node, (source,)), stay]
            case p.Chain(parts):
                stops = [source, *(self._fresh() for _ in parts[1:]), target]
                return [a for i, part in enumerate(parts) for a in self._path(part, *stops[i : i + 2])]
            case p.Link(start, end, atoms):
                names = {var: self._fresh() for var in p.variables(atoms)}
                inside = [one for atom in atoms for one in self._literal(p.substitute(atom, names))]
                nodes = [p.Atom(self.node, (var,)) for var in names.values()]
                return [*inside, *nodes, p.equal(names[start], source), p.equal(names[end], target)]
            case p.Repeat(inner, least, most) if (least, most) not in ((0, 1), (0, None), (1, None)):
                if most is None:
                    spelled = [inner] * (least - 1) + [p.Repeat(inner, 1, None)]
                else:
                    spelled = [inner] * least + [p.Repeat(inner, 0, 1)] * (most - least)
                return self._path(p.Chain(tuple(spelled)), source, target)
        return [p.Atom(self.named(pattern), (source, target))]

    def named(self, pattern: p.Pattern) -> str:
        """A predicate for the pairs that the pattern joins."""
        if isinstance(pattern, p.Label):
            return predicate(self.side, pattern.name, 2)
        name = f"{self.side}~{pattern}"
        if name not in self.definitions:
            outer, self._numbers = self._numbers, count()
            self.definitions[name] = self._define(p.Atom(name, (X, Y)), pattern)
            self._numbers = outer
        return name

    def _define(self, atom: p.Atom, pattern: p.Pattern) -> Definition:
        cases: Sequence[p.Pattern] = [pattern]
        match pattern:
            case p.Repeat(inner, 1, None):
                step, middle = self.named(inner), p.Var("w")
                longer = p.Atom(atom.relation, (X, middle)), p.Atom(step, (middle, Y))
                return Definition(atom, ((p.Atom(step, (X, Y)),), longer), pattern, step)
            case p.Repeat(inner, 0, None):
                cases = [p.EMPTY, p.Repeat(inner, 1, None)]
            case p.Repeat(inner, 0, 1):
                cases = [p.EMPTY, inner]
            case p.Choice(parts):
                cases = parts
        return Definition(atom, tuple(self.conjunction([p.PathAtom(c, (X, Y))]) for c in cases), pattern)

    def _define_nodes(self) -> None:
        ends = [p.Atom(label, terms) for label in self.labels for terms in ((X, Y), (Y, X))]
        cases = tuple((self.atom(atom),) for atom in (*ends, *(p.Atom(t, (X,)) for t in self.types)))
        self.definitions[self.node] = Definition(p.Atom(self.node, (X,)), cases)


def unify(
    pairs: Iterable[Sequence[p.Term]], open_: Collection[p.Var]
) -> tuple[dict[p.Var, p.Term], list[p.Comparison]]:
    """Bind open variables to make each pair equal; also return the equalities that remain."""
    binding: dict[p.Var, p.Term] = {}
    left_over = []

    def value(term: p.Term) -> p.Term:
        while isinstance(term, p.Var) and term in binding:
            term = binding[term]
        return term

    for pair in pairs:
        # Variables made by lowering go first, so that the user's names survive.
        one, other = sorted(map(value, pair), key=lambda t: not (isinstance(t, p.Var) and t.name[0] in ".#"))
        if one == other:
            continue
        if isinstance(one, p.Var) and one in open_:
            binding[one] = other
        elif isinstance(other, p.Var) and other in open_:
            binding[other] = one
        else:
            left_over.append(p.equal(one, other))
    return {var: value(var) for var in binding}, left_over


def without_equalities(rule: Rule) -> Rule | None:
    """Solve the body's equalities, and those of the heads that only name a variable."""
    binding, clashes = unify((a.terms for a in rule.body if p.is_equality(a)), set(p.variables(rule.body)))
    if clashes:
        return None
    body = dict.fromkeys(p.substitute(one, binding) for one in rule.body if not p.is_equality(one))
    return Rule(tuple(body), tuple(_solved(head, binding) for head in rule.heads), rule.name, rule.place)


def _solved(head: Head, outer: dict[p.Var, p.Term]) -> Head:
    atoms = [p.substitute(atom, outer) for atom in head.atoms]
    unnamed = {one.variable for one in head.exists if one.function is None}
    binding, equalities = unify((atom.terms for atom in atoms if p.is_equality(atom)), unnamed)
    plain = [p.substitute(atom, binding) for atom in atoms if not p.is_equality(atom)]
    exists = [
        Invention(one.variable, one.function, p.substitute_terms(one.arguments, outer))
        for one in head.exists
        if one.variable not in binding
    ]
    return Head(tuple(dict.fromkeys([*plain, *equalities])), tuple(exists))


def with_named_terms(rule: Rule, name: str) -> Rule:
    """Give each invented variable a term over the variables that body and head share."""
    frontier = tuple(rule.frontier())

    def named(head: Head) -> Head:
        exists = [
            Invention(one.variable, f"{name}.{number}", frontier) if one.function is None else one
            for number, one in enumerate(head.exists, 1)
        ]
        return Head(head.atoms, tuple(exists))

    return Rule(rule.body, tuple(map(named, rule.heads)), rule.name, rule.place)


def without_negation(rule: Rule) -> Rule:
    """A constraint with each `not` and `!=` of its body moved to the head as an alternative."""
    body, heads = [], list(rule.heads)
    for literal in rule.body:
        if isinstance(literal, p.Not):
            free = tuple(Invention(var) for var in p.variables([literal]) if var.anonymous)
            heads.append(Head((literal.atom,), free))
        elif isinstance(literal, p.Comparison) and literal.operator == "!=":
            heads.append(Head((p.equal(*literal.terms),)))
        else:
            body.append(literal)
    return Rule(tuple(body), tuple(heads), rule.name, rule.place)
