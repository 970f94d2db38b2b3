"""Deciding whether a rule follows from a theory: by the chase, and by a search for small models."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from relsim_logic.base import limits
from relsim_logic.engine.pydatalog import Facts, Row, Session
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule
from relsim_logic.logic.lowering import relation_of
from relsim_logic.logic.theory import Induction, Theory, constants_of
from relsim_logic.prover.databases import Database, Semantics
from relsim_logic.prover.state import Law, State
from relsim_logic.prover.tableau import Derivation, Tableau

_ROWS_PER_STEP = 8
_LEMMA_NESTING = 2
_LEMMA_DEPTH = 2
_FIRST_MODEL_SIZE = 3


@dataclass
class Lemma:
    induction: Induction
    proofs: list[Derivation]
    laws: list[Law]


def rounds() -> Iterator[tuple[int, range]]:
    """Ever deeper chases, each followed by a search among databases of these numbers of nodes."""
    most = limits.current().max_nodes
    yield 1, range(1, min(most, _FIRST_MODEL_SIZE) + 1)
    for level in count(1):
        size = _FIRST_MODEL_SIZE + level
        yield min(2**level, 1 << 20), range(size, min(size, most) + 1)


class Prover:
    def __init__(self, theory: Theory, budget: limits.Budget) -> None:
        self.theory, self.budget = theory, budget
        self.session = Session()
        self.semantics = Semantics(theory, self)
        self.lemmas: list[Lemma] = []
        self._readers: dict[str, list[Law]] = defaultdict(list)
        self._laws: dict[Rule, Law] = {}
        self._introductions: dict[str, list[Law]] = {}
        self._eliminations: dict[str, Law | None] = {}
        self._attempted: dict[Induction, Lemma | None] = {}
        self._decided: dict[Rule, Derivation | Database] = {}
        self._nesting = 0
        self._constants: set[p.Const] = set()
        self._register([*theory.constraints, *theory.invention_laws([])])
        self._know_constants([*theory.constraints, *theory.mapping_rules])
        self.derived_reads = {name for name in self._readers if theory.definition(name)}

    def _register(self, rules: Iterable[Rule]) -> None:
        for rule in rules:
            if rule not in self._laws:
                law = self._laws[rule] = Law(rule)
                for name in dict.fromkeys(law.reads or [""]):
                    self._readers[name].append(law)

    def _know_constants(self, rules: list[Rule]) -> None:
        fresh = [constant for constant in constants_of(rules) if constant not in self._constants]
        self._constants.update(fresh)
        if fresh:
            self._register(self.theory.invention_laws(fresh))

    def ask(
        self, body: Sequence[p.Literal], output: Sequence[p.Term], facts: Facts,
        given: Mapping[p.Var, Hashable] | None = None,
    ) -> list[Row]:  # fmt: skip
        rows = self.session.ask(body, output, facts, given)
        self.budget.spend(1 + len(rows) // _ROWS_PER_STEP)
        return rows

    def readers(self, name: str) -> Sequence[Law]:
        return self._readers.get(name, ())

    def introductions(self, name: str) -> list[Law]:
        if name not in self._introductions:
            rules = self.theory.introductions(name)
            self._know_constants(rules)
            self._introductions[name] = [self._laws.setdefault(rule, Law(rule, derives=True)) for rule in rules]
        return self._introductions[name]

    def elimination(self, name: str) -> Law | None:
        if name not in self._eliminations:
            rule = self.theory.elimination(name)
            self._know_constants([rule] if rule else [])
            self._eliminations[name] = Law(rule) if rule else None
        return self._eliminations[name]

    def is_closure(self, name: str) -> bool:
        definition = self.theory.definition(name)
        return bool(definition and definition.closure_of)

    def chase(self, goal: Rule, depth: int, on_pause: Callable[[State], None] | None = None) -> Derivation | State:
        self._know_constants([goal])
        return Tableau(self, goal, depth, on_pause).run()

    def proves(self, goal: Rule) -> bool:
        """A quick try, for where a miss costs only tidiness."""
        known = self._decided.get(goal) or self.chase(goal, _LEMMA_DEPTH)
        if isinstance(known, Derivation):
            self._decided[goal] = known
        return isinstance(known, Derivation)

    def decide(self, goal: Rule, most_rounds: int | None = None) -> Derivation | Database | None:
        """A derivation or a finite counterexample. None, or a `LimitError`, where neither is found."""
        for number, (depth, sizes) in enumerate(rounds()):
            if goal in self._decided or number == most_rounds:
                break
            if (result := self._attempt(goal, depth, sizes)) is not None:
                self._decided[goal] = result
        return self._decided.get(goal)

    def _attempt(self, goal: Rule, depth: int, sizes: range) -> Derivation | Database | None:
        result = self.chase(goal, depth)
        if isinstance(result, Derivation):
            return result
        # Whatever ended the chase, the database counts only if it passes on its own.
        if self.semantics.refutes(database := source_facts(result), goal):
            return database
        from relsim_logic.prover.models import counter_model

        for size in sizes:
            found = counter_model(self.theory, goal, size, self.budget)
            if found is not None and self.semantics.refutes(found, goal):
                return found
        return None

    def lemmas_for(self, state: State, goal: Rule) -> list[Law]:
        """What induction shows about the repetitions that this state has just been promised."""
        laws = []
        generalised = None if self._nesting else goal  # a lemma's own claim would only give that lemma again
        for name, row in state.promises:
            if self.is_closure(name) and self._nesting < _LEMMA_NESTING:
                for induction in _candidates(state, name, tuple(state.find(node)[0] for node in row), generalised):
                    laws += lemma.laws if (lemma := self._lemma(induction)) else []
        return laws

    def _lemma(self, induction: Induction) -> Lemma | None:
        if induction not in self._attempted:
            self._attempted[induction], proofs = None, []
            step = self.theory.definition(induction.closure).closure_of  # type: ignore[union-attr]
            self._nesting += 1
            try:
                for claim in induction.along(step or ""):
                    if not isinstance(proof := self.chase(claim, _LEMMA_DEPTH), Derivation):
                        return None
                    proofs.append(proof)
            finally:
                self._nesting -= 1
            self.lemmas.append(Lemma(induction, proofs, [Law(rule) for rule in induction.along(induction.closure)]))
            self._attempted[induction] = self.lemmas[-1]
        return self._attempted[induction]


def _candidates(state: State, closure: str, ends: Row, goal: Rule | None) -> Iterator[Induction]:
    """Statements that may travel along a repetition: the facts at its ends, and the goal."""
    for backward, end in enumerate(ends):
        for name, rows in list(state.facts.items()):
            positions = {(at, len(row)) for row in rows for at, node in enumerate(row) if node == end}
            for at, arity in sorted(positions) if name[0] != "f" and (name != closure or len(rows) > 1) else ():
                terms = tuple(p.Var(f"x{position}") for position in range(arity))
                yield Induction(((p.Atom(name, terms),),), terms, terms[at], closure, bool(backward))
        if goal is None:
            continue
        free = tuple(goal.frontier())
        statement = tuple(head.atoms for head in goal.heads)
        if len(statement) > 1 or any(head.exists for head in goal.heads):
            inductions = (Induction(statement, free, moving, closure, bool(backward)) for moving in free)
            yield from filter(Induction.is_safe, inductions)


def source_facts(state: State) -> Database:
    names = [name for name in state.facts if name[0] == "s" and relation_of(name) is not None]
    return frozenset((name, row) for name in names for row in state.facts[name])
