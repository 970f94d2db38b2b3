"""Seeded programs with recursion, arithmetic, aggregates and negation, over small integers.

Each is a tree that `spelled_programs.py` writes in three languages. A term is an int, a variable's name, or a
tuple of an operation and its arguments.
"""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

VALUES = range(-2, 3)
COMPARISONS = ["<", "<=", "<=", ">", ">=", ">=", "!=", "!=", "!=", "="]


class Atom(NamedTuple):
    relation: str
    terms: tuple


class Aggregate(NamedTuple):
    """`result` sums up `amount` over the matches of a body that shares `keys` with its rule."""

    function: str
    result: str
    amount: str
    keys: list
    body: "Body"


@dataclass
class Body:
    atoms: list = field(default_factory=list)
    negated: list = field(default_factory=list)
    comparisons: list = field(default_factory=list)  # (left, operator, right); `=` may bind its left side
    aggregate: Aggregate | None = None

    def variables(self):
        terms = [term for atom in self.atoms for term in atom.terms]
        return list(dict.fromkeys(term for term in terms if isinstance(term, str) and term != "_"))


class Program(NamedTuple):
    arities: dict
    facts: list
    rules: list  # of a head and a body
    queries: list


def random_program(seed):
    return _Generator(random.Random(seed)).program()


class _Generator:
    def __init__(self, rng):
        self.rng = rng
        self.arities = {"n": 1, "e": 2, "f": 2, "t": 3}
        self.levels = dict.fromkeys(self.arities, 0)

    def program(self):
        rng = self.rng
        facts = [self.fact(name) for name, arity in self.arities.items() for _ in range(rng.randint(4, 8) * arity)]
        derived = [f"r{number}" for number in range(rng.randint(2, 5))]
        level = 1
        for name in derived:
            self.arities[name], self.levels[name] = rng.choice([1, 2, 2, 2, 3]), level
            level += rng.random() < 0.6
        facts += [self.fact(name) for name in derived if rng.random() < 0.25]
        rules = []
        for name in derived:
            # The first rule reads only what is below it, so that a recursion has something to start from.
            rules.append(self.rule(name, self.below(name)))
            rules += [self.rule(name, [name, name, *self.up_to(name)]) for _ in range(rng.randint(0, 2))]
        queries = ["q0", "q1"]
        for name in queries:
            self.arities[name], self.levels[name] = rng.choice([1, 1, 2]), level + 1
            rules += [self.rule(name, derived, asks=True), self.lookup(name, derived)]
        rules += [self.linear_rule(name) for name in derived if self.arities[name] == 2 and rng.random() < 0.5]
        rng.shuffle(rules)
        return Program(self.arities, facts, rules, queries)

    def fact(self, name):
        return Atom(name, tuple(self.rng.choice(VALUES) for _ in range(self.arities[name])))

    def below(self, name):
        return [other for other, level in self.levels.items() if level < self.levels[name]]

    def up_to(self, name):
        return [other for other, level in self.levels.items() if level <= self.levels[name]]

    def atom(self, names, variables, constants=0.12):
        rng, name = self.rng, self.rng.choice(names)
        arity = self.arities[name]
        terms = rng.sample(variables, arity) if arity <= len(variables) and rng.random() < 0.9 else None
        terms = terms or rng.choices(variables or VALUES, k=arity)
        return Atom(name, tuple(rng.choice(VALUES) if rng.random() < constants else term for term in terms))

    def rule(self, name, readable, asks=False):
        rng = self.rng
        size = rng.choice([1, 1, 1, 2] if asks else [1, 1, 2, 2, 3])
        body = Body([self.atom(readable, [*"xyzw"], constants=0.08) for _ in range(size)])
        if asks:
            relation, terms = body.atoms[0]
            at = rng.randrange(len(terms))
            body.atoms[0] = Atom(relation, (*terms[:at], rng.choice(VALUES), *terms[at + 1 :]))
        bound = body.variables()
        if rng.random() < 0.3:
            body.aggregate = self.aggregate(self.below(name), bound)
            bound = [*bound, "a"]
        if bound and rng.random() < 0.35:
            # The bounds end a recursion, and keep every number far from an overflow.
            body.comparisons += [("v", "=", self.expression(bound, 2)), ("v", ">=", -4), ("v", "<=", 8)]
            bound = [*bound, "v"]
            if rng.random() < 0.25:
                body.atoms.append(self.atom(readable, ["v", "_", rng.choice(bound)]))
        if bound and rng.random() < 0.15:
            relation, terms = self.atom(readable, [*bound, "_"])
            body.atoms.append(Atom(relation, (self.expression(bound, 1), *terms[1:])))
        self.add_conditions(body, self.below(name), bound)
        return self.head(name, bound), body

    def lookup(self, name, derived):
        """A plain question with one constant, which has answers more often than a whole random rule."""
        relation = self.rng.choice(derived)
        terms = [*"xyz"][: self.arities[relation]]
        terms[self.rng.randrange(len(terms))] = self.rng.choice(VALUES)
        body = Body([Atom(relation, tuple(terms))])
        return self.atom([name], body.variables(), constants=0), body

    def linear_rule(self, name):
        """The usual recursions, which chance would seldom give: a closure, or the same generation."""
        step = self.rng.choice([other for other in self.up_to(name) if self.arities[other] == 2])
        shapes = [
            [(name, "xy"), (step, "yz")],
            [(step, "xy"), (name, "yz")],
            [(step, "yx"), (name, "yw"), (step, "wz")],
        ]
        body = Body([Atom(relation, tuple(terms)) for relation, terms in self.rng.choice(shapes)])
        self.add_conditions(body, self.below(name), body.variables())
        return Atom(name, ("x", "z")), body

    def head(self, name, bound):
        rng = self.rng
        terms = list(self.atom([name], bound, constants=0.06).terms)
        for computed in ("a", "v"):
            if computed in bound and computed not in terms and rng.random() < 0.7:
                terms[rng.randrange(len(terms))] = computed
        if bound and rng.random() < 0.15:
            terms[rng.randrange(len(terms))] = (rng.choice(["rem", "mod"]), self.expression(bound, 1), 5)
        return Atom(name, tuple(terms))

    def add_conditions(self, body, finished, bound):
        rng = self.rng
        if rng.random() < 0.35:
            relation, terms = self.atom(finished, [*bound, *bound, "_"], constants=0.3)
            if bound and rng.random() < 0.2:
                terms = (self.expression(bound, 1), *terms[1:])
            body.negated.append(Atom(relation, terms))
        if bound and rng.random() < 0.3:
            body.comparisons.append((self.expression(bound, 1), rng.choice(COMPARISONS), self.expression(bound, 0)))

    def aggregate(self, finished, bound):
        rng = self.rng
        shared = rng.sample(bound, min(len(bound), rng.choice([0, 1, 1, 2])))
        while True:
            body = Body([self.atom(finished, [*shared, *"ijk"], 0.2) for _ in range(rng.choice([1, 1, 2]))])
            if own := [variable for variable in body.variables() if variable not in shared]:
                break
        self.add_conditions(body, finished, body.variables())
        keys = [variable for variable in body.variables() if variable in shared]
        return Aggregate(rng.choice(["count", "sum", "min", "max"]), "a", rng.choice(own), keys, body)

    def expression(self, variables, depth):
        """`div` and `rem` round towards zero, and `floor` and `mod` downwards. No divisor is zero."""
        rng = self.rng
        if depth == 0:
            return rng.choice(variables) if rng.random() < 0.6 else rng.choice(VALUES)
        operation = rng.choice(["+", "+", "-", "-", "*", "div", "rem", "floor", "mod", "neg", "abs"])
        left = rng.choice(variables) if depth == 1 or rng.random() < 0.5 else self.expression(variables, depth - 1)
        if operation in ("neg", "abs"):
            return operation, left
        if operation in ("+", "-", "*"):
            return operation, left, self.expression(variables, rng.randrange(depth))
        return operation, left, rng.choice([2, 3, ("+", ("abs", rng.choice(variables)), 1)])
