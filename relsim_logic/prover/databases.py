"""Small databases under the real semantics: what they obey, and what their images are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from relsim_logic.engine.pydatalog import Row, least_model
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Rule
from relsim_logic.logic.lowering import relation_of
from relsim_logic.logic.theory import Theory

if TYPE_CHECKING:
    from relsim_logic.prover.prover import Prover

Fact = tuple[str, Row]
Database = frozenset[Fact]
Triple = tuple[str, str, str]


@dataclass(frozen=True)
class Call:
    """A function applied to terms: an invented node."""

    function: str
    arguments: tuple[Hashable, ...]


def in_order(facts: Iterable[Fact]) -> list[Fact]:
    """An order that does not depend on hashing, so that every run gives the same answer."""
    return sorted(facts, key=repr)


def nodes_of(facts: Iterable[Fact]) -> list[Hashable]:
    return list(dict.fromkeys(node for _, row in in_order(facts) for node in row))


def by_predicate(facts: Iterable[Fact]) -> dict[str, dict[Row, None]]:
    found: dict[str, dict[Row, None]] = defaultdict(dict)
    for name, row in in_order(facts):
        found[name][row] = None
    return found


def instantiate(terms: Iterable[p.Term], binding: dict[p.Var, Hashable]) -> Row:
    return tuple(binding[term] if isinstance(term, p.Var) else term for term in terms)


def conclusions(head: Head, binding: dict[p.Var, Hashable]) -> Iterator[Fact]:
    """The facts that a mapping's head writes."""
    for one in head.exists:
        binding[one.variable] = Call(one.function or "", instantiate(one.arguments, binding))
    return ((atom.relation, instantiate(atom.terms, binding)) for atom in head.atoms if isinstance(atom, p.Atom))


class Semantics:
    def __init__(self, theory: Theory, prover: Prover) -> None:
        self.theory, self._prover = theory, prover
        self._images: dict[Database, Database] = {}
        self._mapping_rules = self._by_first_read(theory.mapping_rules)
        self._constraints = self._by_first_read(theory.constraints)

    def _by_first_read(self, rules: list[Rule]) -> dict[str, list[Rule]]:
        index = defaultdict(list)
        for rule in rules:
            stored = [a.relation for a in rule.body if isinstance(a, p.Atom) and relation_of(a.relation) is not None]
            index[stored[0] if stored else ""].append(rule)
        return index

    def completed(self, facts: Iterable[Fact], literals: Iterable[p.Literal]) -> dict[str, dict[Row, None]]:
        """The facts, with those of the defined predicates that the literals need."""
        known, rules = by_predicate(facts), []
        waiting, seen = list(literals), set()
        while waiting:
            name = getattr(waiting.pop(), "relation", "")
            if name not in seen and (definition := self.theory.definition(name)):
                seen.add(name)
                rules += definition.rules()
                waiting += [atom for case in definition.cases for atom in case]
        if rules:
            model = least_model(rules, known, self._prover.session)
            known.update({name: dict.fromkeys(sorted(model[name], key=repr)) for name in seen})
            self._prover.budget.spend(len(rules) + sum(len(model[name]) for name in seen) // 4)
        return known

    def _relevant(self, index: dict[str, list[Rule]], database: Database) -> list[Rule]:
        return [rule for name in ("", *sorted({name for name, _ in database})) for rule in index.get(name, ())]

    def image(self, database: Database) -> Database:
        if database not in self._images:
            rules = self._relevant(self._mapping_rules, database)
            self._images[database] = self.derive(rules, database)
        return self._images[database]

    def derive(self, rules: list[Rule], facts: Database) -> Database:
        """What mapping rules write."""
        known = self.completed(facts, (atom for rule in rules for atom in rule.body))
        written: set[Fact] = set()
        for rule in rules:
            frontier = rule.frontier()
            for row in self._prover.ask(rule.body, frontier, known):
                written.update(conclusions(rule.heads[0], dict(zip(frontier, row, strict=True))))
        return frozenset(written)

    def violations(self, facts: Database, rules: list[Rule]) -> Iterator[tuple[Rule, dict[p.Var, Hashable]]]:
        known = self.completed(facts, (literal for rule in rules for literal in rule.literals()))
        for rule in rules:
            frontier = rule.frontier()
            for row in self._prover.ask(rule.body, frontier, known):
                binding = dict(zip(frontier, row, strict=True))
                if not any(self._holds(head, binding, known) for head in rule.heads):
                    yield rule, binding

    def _holds(self, head: Head, binding: dict[p.Var, Hashable], known: dict[str, dict[Row, None]]) -> bool:
        if any(len(set(instantiate(atom.terms, binding))) > 1 for atom in head.atoms if p.is_equality(atom)):
            return False
        atoms = [atom for atom in head.atoms if isinstance(atom, p.Atom)]
        if head.exists:
            return bool(self._prover.ask(atoms, (), known, binding))
        return all(instantiate(atom.terms, binding) in known.get(atom.relation, ()) for atom in atoms)

    def legal(self, database: Database) -> bool:
        return not any(self.violations(database, self._relevant(self._constraints, database)))

    def refutes(self, database: Database, goal: Rule) -> bool:
        """Is the database legal, while it and its image violate the goal?"""
        return self.legal(database) and any(self.violations(database | self.image(database), [goal]))


def shrunk(database: Database, still_shows: Callable[[Database], object]) -> Database:
    """The database without the nodes and the facts that the evidence can do without."""
    for node in reversed(nodes_of(database)):
        smaller = frozenset(fact for fact in database if node not in fact[1])
        if smaller != database and still_shows(smaller):
            database = smaller
    for fact in in_order(database):
        if still_shows(database - {fact}):
            database -= {fact}
    return database


class Naming:
    """Ids for the nodes of a counterexample: n1, n2 and so on, apart from every constant."""

    def __init__(self, constants: Iterable[p.Const], *databases: Iterable[Fact]) -> None:
        self._taken = {constant.value for constant in constants}
        self._names: dict[Hashable, str] = {}
        for database in databases:
            for node in nodes_of(database):
                self.node(node)

    def node(self, node: Hashable) -> str:
        if isinstance(node, p.Const):
            return node.value
        if isinstance(node, Call):
            return f"_:{node.function}({','.join(map(self.node, node.arguments))})"
        if node not in self._names:
            name = f"n{len(self._names) + 1}"
            while name in self._taken:
                name += "x"
            self._names[node] = name
        return self._names[node]

    def triple(self, fact: Fact) -> tuple[str, ...]:
        """An edge as it is, a type as `(n, ":t", n)`, and another arity as the name and then the values."""
        name, ids = relation_of(fact[0]) or fact[0], [self.node(node) for node in fact[1]]
        if len(ids) in (1, 2):
            return ids[0], ":" * (len(ids) == 1) + name, ids[-1]
        return (name + "/" + str(len(ids)), *ids)

    def triples(self, facts: Iterable[Fact]) -> tuple[tuple[str, ...], ...]:
        return tuple(sorted(map(self.triple, facts), key=lambda row: (row[1:2], row)))

    def text(self, fact: Fact) -> str:
        row = self.triple(fact)
        return f"{row[1][1:]}({row[0]})" if len(fact[1]) == 1 else f"({', '.join(row)})"
