"""Saying rules that read the target in terms of the source.

A fact of the target holds only where a rule of the mapping wrote it. So each target atom of a body is
unified with each head that may have written it, and replaced by that head's body. The unifying is done by
`rules/programs/unification.dl`, for one atom of every body at a time. Conditions wait until the atoms are done,
and are then left to `settling.py`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relsim_logic.analysis.unification import Problem, Unification, Unifier, applied, leaves
from relsim_logic.base.errors import Inexpressible
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.logic import ids
from relsim_logic.logic.conditions import absent_from
from relsim_logic.logic.core import (
    Atom,
    FreshVariables,
    Kind,
    PlainRule,
    Predicate,
    Side,
    Skolem,
    Variable,
    X,
    Y,
    constants,
    implication,
    numbered,
    scratch,
    variables,
)
from relsim_logic.logic.lifting import shown
from relsim_logic.logic.mappings import with_functions
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings import settling
from relsim_logic.mappings.letters import where_written
from relsim_logic.prover.databases import Fact, Row, by_predicate, conclusions, instantiate
from relsim_logic.prover.matching import core, homomorphism


@dataclass(frozen=True)
class Case:
    """One way for a rule to apply: source atoms, and what it then writes, which may hold Skolem terms."""

    body: tuple[Atom, ...]
    head: tuple[Fact, ...]

    def head_terms(self) -> list[Hashable]:
        return [term for _, row in self.head for term in row]

    def inventions(self) -> list[Skolem]:
        return list(dict.fromkeys(term for term in self.head_terms() if isinstance(term, Skolem)))


class _Partial(NamedTuple):
    """A rule on its way: the target atoms that are left, the source atoms so far, its head, and its open tests."""

    rule: int
    waiting: list[Fact]
    body: list[Fact]
    head: list[Fact]
    tests: list[Fact]
    met_invented: bool = False

    def under(self, unifier: Unifier) -> _Partial:
        return self._replace(
            waiting=settling.applied_to_facts(self.waiting, unifier),
            body=settling.applied_to_facts(self.body, unifier),
            head=settling.applied_to_facts(self.head, unifier),
            tests=settling.applied_to_facts(self.tests, unifier),
        )

    def requiring(self, facts: Sequence[Fact]) -> _Partial:
        """With more literals of the source."""
        tests = [fact for fact in facts if settling.is_test(fact[0])]
        atoms = [fact for fact in facts if fact not in tests]
        return self._replace(body=self.body + atoms, tests=self.tests + tests)

    def problem(self, pairs: Iterable[settling.Pair]) -> Problem:
        in_source = frozenset(term for _, terms in self.body for term in terms if isinstance(term, Variable))
        return Problem(tuple(pairs), in_source)


class Unfolder:
    """Raises `OutOfBudget`, or `Inexpressible` for what no rule over the source can say.

    As in a proof, the source is taken to have no invented ids, unless `is_original` is turned off.
    """

    def __init__(self, theory: Theory, budget: Budget, is_original: bool = True) -> None:
        self.theory, self.budget, self._is_original = theory, budget, is_original
        self._negated: dict[Predicate, list[Case]] = {}
        self._fresh, self._unification = FreshVariables("u"), Unification()
        self._repetitions: dict[Predicate, Predicate | None] = {}

    def cases(self, rules: Sequence[PlainRule]) -> list[list[Case]]:
        """For each rule of one head, the ways in which it can apply."""
        self._require_spellings_apart(rules)
        budgets = [self.budget.renewed() for _ in rules]
        found: list[list[Case]] = [[] for _ in rules]
        for done in self._finished(rules, budgets):
            kept = leaves(term for _, row in done.head for term in row)
            body = [Atom(*fact) for fact in core(done.body, kept, budgets[done.rule])]
            found[done.rule].append(Case(tuple(body), tuple(dict.fromkeys(done.head))))
        return [without_subsumed(cases, budget) for cases, budget in zip(found, budgets, strict=True)]

    def _require_spellings_apart(self, rules: Sequence[PlainRule]) -> None:
        """Unification takes a term to differ from every constant, which a spelled one need not."""
        for function in (one for one in self.theory.functions if one.kind is Kind.SPELLED):
            for constant in constants([*rules, *self.theory.mapping_rules, *self.theory.target.definition_rules()]):
                if not constant.is_null and ids.may_spell(function.name, constant.value):
                    cause = f'"{constant.value}" may be an id that is spelled "{function.name}"'
                    raise Inexpressible(f"{cause}, and no body can take an id apart")

    def _finished(self, rules: Sequence[PlainRule], budgets: Sequence[Budget]) -> Iterator[_Partial]:
        partials = []
        for number, rule in enumerate(rules):
            head = with_functions(rule, f"rule {number}", Side.BEYOND).head
            written = conclusions(head, {variable: variable for variable in variables(rule.body)})
            tests: list[Fact] = [atom for atom in rule.body if settling.is_test(atom.predicate)]
            atoms: list[Fact] = [atom for atom in rule.body if atom not in tests]
            partials.append(_Partial(number, atoms, [], list(written), tests))
        while partials:
            tries = []
            for partial in partials:
                if partial.waiting:
                    following = list(self._tries(partial))
                elif pairs := settling.forced_equalities(partial.body):
                    following = [(partial, partial.problem(pairs))]
                elif not settling.can_hold(partial.body, self.theory.source):
                    continue
                elif (outcomes := self._settled(partial)) is not None:
                    following = [(one, one.problem(pairs)) for one, pairs in outcomes]
                else:
                    yield partial._replace(body=partial.body + partial.tests, tests=[])
                    continue
                for one in following:
                    budgets[partial.rule].spend()
                    tries.append(one)
            partials = self._unified(tries)

    def _unified(self, tries: list[tuple[_Partial, Problem]]) -> list[_Partial]:
        """Those whose terms unify, each under its unifier. All problems go to one run of the program."""
        result = [partial for partial, problem in tries if not problem.pairs]
        unsolved = [(partial, problem) for partial, problem in tries if problem.pairs]
        unifiers = self._unification.unifiers([problem for _, problem in unsolved])
        for (partial, _), unifier in zip(unsolved, unifiers, strict=True):
            if unifier is not None:
                result.append(partial.under(unifier))
        return result

    def _tries(self, partial: _Partial) -> Iterator[tuple[_Partial, Problem]]:
        """For each reason that the next atom can have, what would follow, and the terms that must unify for it."""
        (predicate, row), *rest = partial.waiting
        for of_target, of_source, given in self._reasons(predicate):
            met_invented = partial.met_invented or any(isinstance(term, Skolem) for term in given)
            following = partial._replace(waiting=of_target + rest, met_invented=met_invented).requiring(of_source)
            yield following, following.problem(zip(row, given, strict=True))

    def _settled(self, partial: _Partial) -> list[tuple[_Partial, Sequence[settling.Pair]]] | None:
        """What becomes of the first test that can be made simpler, with the terms to unify. None if none can."""
        # The source's tests go first, since they may end the case before a negation is found to be too hard.
        for test in sorted(partial.tests, key=lambda one: one[0].side):
            if test[0].side is Side.TARGET:
                options = self._denied(test, [*partial.body, *partial.tests])
            else:
                options = settling.options(test, partial.body, self.theory.source, self._is_original)
            if options != [settling.Option((test,))]:
                rest = partial._replace(tests=[one for one in partial.tests if one != test])
                return [(rest.requiring(option.facts), option.equal) for option in options]
        return None

    def _denied(self, absence: Fact, body: Sequence[Fact]) -> list[settling.Option]:
        """A fact of the target is absent where each of its reasons fails."""
        predicate, row = absence
        negated, given = absent_from(predicate)
        if predicate not in self._negated:
            atom = Atom(negated, numbered("c", negated.arity))
            asked = Atom(scratch("asked", len(given)), tuple(atom.terms[at] for at in given))
            (self._negated[predicate],) = self.cases([implication([atom], asked)])
        found = settling.ALWAYS
        for case in self._negated[predicate]:
            names = self._fresh.renaming(variables(case.body))
            reason = [(one, instantiate(terms, names)) for one, terms in case.body]
            pairs = [(applied(term, names), own) for term, own in zip(case.head_terms(), row, strict=True)]
            ways = settling.denials(negated, reason, pairs, body)
            found = [settling.Option(old.facts + new.facts, old.equal + new.equal) for old in found for new in ways]
            self.budget.spend(len(found))
        return found

    def _reasons(self, predicate: Predicate) -> Iterator[tuple[list[Fact], list[Fact], Row]]:
        """Each reason for a predicate: the target atoms and the source atoms that it needs, and the row it gives."""
        definition = self.theory.definition(predicate)
        columns = tuple(self._fresh.one() for _ in range(predicate.arity))
        # A decoded rule also reads the source, and the functions that made the image.
        if predicate.side is Side.SOURCE:
            yield [], [(predicate, columns)], columns
        elif predicate.is_function:
            yield [], [], (*columns[:-1], Skolem(predicate, columns[:-1]))
        elif definition is None:
            for rule, atom in self.theory.producers.get(predicate, ()):
                body, row = self._renamed(rule, atom)
                yield [], body, row
        elif definition.step is None:
            for rule in definition.rules:
                body, row = self._renamed(rule, definition.atom)
                yield body, [], row
        elif repeated := self._repetition(definition.step):
            ends = self._fresh.one(), self._fresh.one()
            yield [], [(repeated, ends)], ends

    def _renamed(self, rule: PlainRule, atom: Atom) -> tuple[list[Fact], Row]:
        """The rule's body with fresh variables, and the row that it writes for one atom of its head."""
        names = self._fresh.renaming(variables(rule.body))
        position = rule.head.atoms.index(atom) if len(rule.head.atoms) > 1 else 0
        _, row = list(conclusions(rule.head, names))[position]
        return [(predicate, instantiate(terms, names)) for predicate, terms in rule.body], row

    def _repetition(self, step: Predicate) -> Predicate | None:
        """The source's predicate for one or more such steps of the target; None if there can be no step."""
        if step not in self._repetitions:
            rules, one_step = [], Atom(step, (X, Y))
            for done in self._finished([implication([one_step], one_step)], [self.budget.renewed()]):
                if done.met_invented:
                    cause = f"the repetition of {shown(step)} passes through invented nodes"
                    raise Inexpressible(f"{cause}, which no rule over the source can say")
                rules.append(implication([Atom(*fact) for fact in done.body], Atom(*done.head[0])))
            pattern = p.Repeat(where_written(step, rules), 1, None)
            self._repetitions[step] = self.theory.source.named(pattern) if rules else None
        return self._repetitions[step]


def without_subsumed(cases: Iterable[Case], budget: Budget) -> list[Case]:
    """Leave out each case that another one covers."""
    kept = list(dict.fromkeys(cases))
    for case in kept[::-1]:
        if any(other is not case and covers(other, case, budget) for other in kept):
            kept.remove(case)
    return kept


def covers(general: Case, special: Case, budget: Budget) -> bool:
    """Does `general` write what `special` does, wherever that applies?"""

    def with_head_atom(case: Case) -> list[Fact]:
        row = tuple(leaves(case.head_terms()))
        return [*case.body, (scratch("head", len(row)), row)]

    def shape(case: Case) -> list[object]:
        return [(predicate, list(map(_shape, row))) for predicate, row in case.head]

    if shape(general) != shape(special):
        return False
    return homomorphism(with_head_atom(general), by_predicate(with_head_atom(special)), budget) is not None


def _shape(term: Hashable) -> object:
    """A term with its variables and constants blanked out."""
    return (term.function, list(map(_shape, term.arguments))) if isinstance(term, Skolem) else None
