"""Every database over a few nodes at once: each possible fact is a SAT variable or a gate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import product
from math import prod

from pysat.solvers import Glucose4

from relsim_logic.base.limits import Budget
from relsim_logic.logic.conditions import absent_from
from relsim_logic.logic.core import NULL, Atom, Constant, Head, Kind, PlainRule, Predicate, Variable, variables
from relsim_logic.logic.theory import Theory
from relsim_logic.prover.databases import Database, Row, conclusions, identity, instantiate, passes, rows_of_function

TRUE = 1
Possible = dict[Row, int]
_MOST_IDENTITIES = 3
_CLAUSES_PER_STEP = 100
_CONFLICTS_AT_A_TIME = 1000
_CONFLICTS_PER_STEP = 10


class Circuit:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._solver = Glucose4(bootstrap_with=[[TRUE]])
        self._variables, self._clauses = TRUE, 0
        self._gates: dict[frozenset[int], int] = {}

    def variable(self) -> int:
        self._variables += 1
        return self._variables

    def require(self, *literals: int) -> None:
        """At least one of the literals holds."""
        self._solver.add_clause(literals or [-TRUE])
        self._clauses += 1
        if self._clauses % _CLAUSES_PER_STEP == 0:
            self.budget.spend()

    def all_of(self, literals: Iterable[int]) -> int:
        inputs = frozenset(literals) - {TRUE}
        if -TRUE in inputs:
            return -TRUE
        if len(inputs) < 2:
            return next(iter(inputs), TRUE)
        if inputs not in self._gates:
            gate = self._gates[inputs] = self.variable()
            self.require(gate, *(-literal for literal in inputs))
            for literal in inputs:
                self.require(-gate, literal)
        return self._gates[inputs]

    def any_of(self, literals: Iterable[int]) -> int:
        return -self.all_of(-literal for literal in literals)

    def least_model(self, counted: Sequence[int]) -> set[int] | None:
        """The true literals of a model in which no counted variable is true without need."""
        model = self._solve([])
        if model is None:
            return None
        for variable in counted:
            if variable in model:
                # Try to do without it, and without all that are false already.
                model = self._solve([-one for one in counted if one not in model or one == variable]) or model
        return model

    def _solve(self, assumptions: list[int]) -> set[int] | None:
        # In short runs, so that limits and Ctrl-C are noticed.
        while True:
            self._solver.conf_budget(_CONFLICTS_AT_A_TIME)
            answer = self._solver.solve_limited(assumptions, expect_interrupt=True)
            if answer is not None:
                return set(self._solver.get_model()) if answer else None
            self.budget.spend(_CONFLICTS_AT_A_TIME // _CONFLICTS_PER_STEP)


class Domain:
    """The values that a database may hold: some nodes, the constants, and for each label a few identities."""

    def __init__(self, theory: Theory, size: int, constants: Iterable[Constant], stored: Sequence[Predicate]) -> None:
        self._side, self.values = theory.source, [*range(size), *constants]
        edges = [one for one in stored if one.kind is Kind.EDGE]
        self._identities = {one.name: [identity(one, at) for at in range(min(size, _MOST_IDENTITIES))] for one in edges}
        self.size = sum(prod(map(len, self.columns(predicate))) for predicate in stored)

    def columns(self, predicate: Predicate) -> list[Sequence[Hashable]]:
        columns: list[Sequence[Hashable]] = []
        for at in range(predicate.arity):
            if at != predicate.identity_position:
                columns.append([one for one in self.values if one != NULL or self._side.allows_null(predicate, at)])
            elif predicate.kind is Kind.EDGE:
                columns.append(self._identities[predicate.name])
            else:
                labels = self._side.schema.owners_of(predicate.name, of_edges=True)
                columns.append([one for label in labels for one in self._identities.get(label, ())])
        return columns


class World:
    """An unknown legal database over `domain`, with its image. Stored predicates other than these are empty."""

    def __init__(self, circuit: Circuit, theory: Theory, domain: Domain, stored: Sequence[Predicate]) -> None:
        self.circuit, self.theory = circuit, theory
        self.stored: dict[Predicate, Possible] = {}
        for predicate in stored:
            rows = list(product(*domain.columns(predicate)))
            circuit.budget.spend(len(rows) // _CLAUSES_PER_STEP)
            self.stored[predicate] = {row: circuit.variable() for row in rows}
        self._derived: dict[Predicate, Possible] = {}
        for rule in theory.constraints:
            for violation in self.violations(rule):
                circuit.require(-violation)
        for group in theory.disjointness.groups:
            self._keep_apart(group)

    def _keep_apart(self, group: Sequence[Predicate]) -> None:
        """A node that has one of these types has none of the earlier ones."""
        earlier: Possible = {}
        for predicate in group:
            for row, literal in self.stored.get(predicate, {}).items():
                self.circuit.require(-literal, -earlier.get(row, -TRUE))
                earlier[row] = self.circuit.any_of([literal, earlier.get(row, -TRUE)])

    def variables(self) -> list[int]:
        return [variable for rows in self.stored.values() for variable in rows.values()]

    def database(self, model: Collection[int]) -> Database:
        facts = []
        for predicate, rows in self.stored.items():
            facts += [(predicate, row) for row, variable in rows.items() if variable in model]
        return frozenset(facts)

    def possible(self, predicate: Predicate) -> Possible:
        """The rows that the predicate may have, each with the literal that says whether it does."""
        if predicate in self.stored:
            return self.stored[predicate]
        if predicate not in self._derived:
            definition = self.theory.definition(predicate)
            if predicate.is_function:
                self._derived[predicate] = self._function(predicate)
            elif definition is None:
                self._derived[predicate] = self._written(predicate, self.theory.writers(predicate))
            elif definition.step:
                self._derived[predicate] = self._closure(self.possible(definition.step))
            else:
                self._derived[predicate] = self._written(predicate, definition.rules)
        return self._derived[predicate]

    def _function(self, function: Predicate) -> Possible:
        written = (row for predicate in self.theory.producers for row in self.possible(predicate))
        return dict.fromkeys(rows_of_function(function, written), TRUE)

    def _condition(self, predicate: Predicate, row: Row) -> int:
        if predicate.kind is Kind.ABSENT:
            if predicate not in self._derived:
                inner, given = absent_from(predicate)
                reasons = defaultdict(list)
                for fact, literal in self.possible(inner).items():
                    reasons[tuple(fact[at] for at in given)].append(literal)
                self._derived[predicate] = {key: -self.circuit.any_of(found) for key, found in reasons.items()}
            return self._derived[predicate].get(row, TRUE)
        return TRUE if passes(predicate, row) else -TRUE

    def _written(self, predicate: Predicate, rules: Iterable[PlainRule]) -> Possible:
        reasons = defaultdict(list)
        for rule in dict.fromkeys(rules):
            frontier = rule.frontier()
            for row, literal in self.matches(Head(rule.body), frontier).items():
                for one, written in conclusions(rule.head, dict(zip(frontier, row, strict=True))):
                    if one is predicate:
                        reasons[written].append(literal)
        return {row: self.circuit.any_of(literals) for row, literals in reasons.items()}

    def _closure(self, step: Possible) -> Possible:
        paths, circuit = dict(step), self.circuit
        for middle in dict.fromkeys(row[0] for row in step):
            entering = [(row[0], literal) for row, literal in paths.items() if row[1] == middle != row[0]]
            leaving = [(row[1], literal) for row, literal in paths.items() if row[0] == middle != row[1]]
            for (source, first), (target, second) in product(entering, leaving):
                through_middle = circuit.all_of([first, second])
                paths[source, target] = circuit.any_of([paths.get((source, target), -TRUE), through_middle])
        return paths

    def matches(self, head: Head, output: Sequence[Variable], seeds: Iterable[Row] | None = None) -> Possible:
        """When the head holds, for each row of `output`. `seeds` are the only rows of interest."""
        waiting = [atom for atom in head.atoms if not atom.predicate.is_condition]
        conditions = [atom for atom in head.atoms if atom.predicate.is_condition]
        if not all(self.possible(atom.predicate) for atom in waiting):
            return {}
        bound = [] if seeds is None else list(output)
        rows: Possible = {}
        for row in [()] if seeds is None else seeds:
            known = dict(zip(bound, row, strict=True))
            if all(len(set(instantiate(one.terms, known))) == 1 for one in head.equalities):
                rows[row] = TRUE
        while waiting:
            atom = min(waiting, key=lambda one: len(set(variables([one])) - set(bound)))
            waiting.remove(atom)
            needed = {*output, *variables([*waiting, *conditions])}
            kept = [var for var in dict.fromkeys([*bound, *variables([atom])]) if var in needed]
            rows, bound = self._join(rows, bound, atom, kept), kept
        reasons = defaultdict(list)
        for row, literal in rows.items():
            known = dict(zip(bound, row, strict=True))
            tests = [self._condition(atom.predicate, instantiate(atom.terms, known)) for atom in conditions]
            reasons[instantiate(output, known)].append(self.circuit.all_of([literal, *tests]))
        found = {row: self.circuit.any_of(literals) for row, literals in reasons.items()}
        return {row: literal for row, literal in found.items() if literal != -TRUE}

    def _join(self, rows: Possible, bound: list[Variable], atom: Atom, kept: list[Variable]) -> Possible:
        shared = [var for var in variables([atom]) if var in bound]
        index, reasons = defaultdict(list), defaultdict(list)
        for row, literal in self.possible(atom.predicate).items():
            binding = {term: node for term, node in zip(atom.terms, row, strict=True) if isinstance(term, Variable)}
            if instantiate(atom.terms, binding) == row:
                index[instantiate(shared, binding)].append((binding, literal))
        for row, literal in rows.items():
            known = dict(zip(bound, row, strict=True))
            for binding, other in index.get(instantiate(shared, known), ()):
                reasons[instantiate(kept, known | binding)].append(self.circuit.all_of([literal, other]))
        return {row: self.circuit.any_of(literals) for row, literals in reasons.items()}

    def violations(self, rule: PlainRule) -> list[int]:
        """For each possible match of the body, the literal that says that it holds and that no head does."""
        frontier = rule.frontier()
        premises = self.matches(Head(rule.body), frontier)
        heads = [self.matches(head, frontier, premises) for head in rule.heads if premises]
        found = []
        for row, premise in premises.items():
            heads_fail = [-head.get(row, -TRUE) for head in heads]
            found.append(self.circuit.all_of([premise, *heads_fail]))
        return found
