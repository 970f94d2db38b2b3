"""The rules to run when only some relations are wanted: those that they depend on, narrowed by magic sets.

Where an atom has a constant, as in `path("a", y)`, it reads a *copy* of its relation that holds only the rows asked
for. The copy's rules are the relation's own, each with a *guard*: an atom of the *magic* relation, which holds the
values that are asked for. A copy has no row that its relation lacks, so asking for too much only costs time.

`e(x, y), path(y, z) -> path(x, z)` only hands the question on, from x to y. A copy would still hold the answers for
every y on the way. So where constants ask, such a rule is *factored*: it only adds to the magic relation, and what
the other rules give for any value in there is an answer for the constants.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, assert_never

from relsim_logic.engine.bodies import joined_atoms, may_fault, variables_of
from relsim_logic.engine.strata import stratify, written
from relsim_logic.logic.core import (
    Aggregation,
    AnyRule,
    Atom,
    Comparison,
    Computed,
    Constant,
    FreshVariables,
    Head,
    Kind,
    Literal,
    Negation,
    Predicate,
    Term,
    Variable,
    implication,
    numbered,
    variables,
)
from relsim_logic.logic.lifting import shown

_MOST_COPIES = 8  # of one relation; more would cost more than the whole of it


class Demand(NamedTuple):
    """`rules` are to run now. They finish some relations, and `remaining` are the rules for all others."""

    rules: list[AnyRule]
    remaining: list[AnyRule]
    helpers: list[Predicate]  # the copies and their magic relations


class _Copy(NamedTuple):
    """The rows of a relation that have the values asked for at the `bound` positions.

    Only rules of one `scope` share a copy. Otherwise what is asked of a negated relation could depend on that
    very negation, and the rules would have no strata.
    """

    original: Predicate
    bound: tuple[int, ...]
    scope: Hashable
    seed: tuple[Term, ...] = ()  # of a factored copy, the constants that ask

    @property
    def rows(self) -> Predicate:
        return self._predicate("", self.original.arity)

    @property
    def magic(self) -> Predicate:
        return self._predicate("magic ", len(self.bound))

    def _predicate(self, prefix: str, arity: int) -> Predicate:
        marks = "".join("b" if at in self.bound else "f" for at in range(self.original.arity))
        name = f"{prefix}{self.original.name or shown(self.original)}[{marks}]"
        return Predicate(self.original.side, Kind.STORED, name, arity, detail=self)

    def asking(self, atom: Atom) -> Atom:
        return Atom(self.magic, tuple(atom.terms[at] for at in self.bound))

    def answering(self, atom: Atom) -> Atom:
        seed = dict(zip(self.bound, self.seed, strict=False))
        return Atom(self.rows, tuple(seed.get(at, term) for at, term in enumerate(atom.terms)))


def demanded(rules: Sequence[AnyRule], wanted: Iterable[Predicate], filled: Collection[Predicate]) -> Demand:
    """What finishes the wanted relations, and tests every constraint. `filled` are the relations that have rows."""
    return _demand(rules, set(wanted), filled)


def relevant(rules: Sequence[AnyRule], wanted: Iterable[Predicate]) -> list[AnyRule]:
    """The rules that the wanted relations and the constraints depend on, without magic sets."""
    return _demand(rules, set(wanted), (), most_copies=0).rules


def _demand(
    rules: Sequence[AnyRule], whole: set[Predicate], filled: Collection[Predicate], most_copies: int = _MOST_COPIES
) -> Demand:
    levels = {rule: level for level, stratum in enumerate(stratify(rules)) for rule in stratum}
    while True:
        rewriting = _Rewriting(levels, whole, filled, most_copies)
        whole = rewriting.whole
        # A relation that turned out to be needed whole needs no copies, so the rewriting starts again.
        if whole.isdisjoint(rewriting.copies):
            break
    now = [_concluding(rewriting.roots[rule], whole) for rule in rules if rule in rewriting.roots]
    unfinished = rewriting.writers.keys() - whole
    remaining = [_concluding(rule, unfinished) for rule in rules if not unfinished.isdisjoint(written(rule))]
    copies = [copy for some in rewriting.copies.values() for copy in some]
    helpers = [predicate for copy in copies for predicate in (copy.rows, copy.magic)]
    return Demand([*now, *dict.fromkeys(rewriting.added)], remaining, helpers)


def _is_constraint(rule: AnyRule) -> bool:
    return not rule.heads or bool(rule.head.equalities)


def _only_derives(rule: AnyRule) -> bool:
    """Does each match of the body give its rows of the head, whatever else has been derived?"""
    return not _is_constraint(rule) and not rule.aggregates and not rule.head.exists


def _concluding(rule: AnyRule, predicates: Collection[Predicate]) -> AnyRule:
    """The rule without its conclusions about other relations, if they can be told apart."""
    if not _only_derives(rule):
        return rule
    return replace(rule, heads=(Head(tuple(atom for atom in rule.head.atoms if atom.predicate in predicates)),))


class _Rewriting:
    """One pass from the relations that are needed `whole`, to which it adds. `roots` are their rewritten rules."""

    def __init__(
        self, levels: dict[AnyRule, int], whole: set[Predicate], filled: Collection[Predicate], most_copies: int
    ) -> None:
        self._levels, self._filled, self._most_copies = levels, filled, most_copies
        self.writers: dict[Predicate, list[AnyRule]] = {}
        for rule in levels:
            for predicate in dict.fromkeys(written(rule)):
                self.writers.setdefault(predicate, []).append(rule)
        self.whole = set(whole)
        self.roots: dict[AnyRule, AnyRule] = {}
        self.copies: dict[Predicate, list[_Copy]] = defaultdict(list)
        self.added: list[AnyRule] = []
        self._waiting_copies: list[_Copy] = []
        self._waiting_rules = [rule for rule in levels if _is_constraint(rule) or not whole.isdisjoint(written(rule))]
        while self._waiting_rules or self._waiting_copies:
            if self._waiting_rules:
                self._add_root(self._waiting_rules.pop())
            else:
                self._add_rules_of(self._waiting_copies.pop())

    def _need_whole(self, predicate: Predicate) -> None:
        if predicate not in self.whole:
            self.whole.add(predicate)
            self._waiting_rules += self.writers.get(predicate, ())

    def _add_root(self, rule: AnyRule) -> None:
        if rule in self.roots:
            return
        if not _only_derives(rule):
            # The restricted chase looks at all of a head to see whether it holds already.
            for predicate in written(rule):
                self._need_whole(predicate)
        scope = "aggregated" if rule.aggregates else "joined", self._levels[rule]
        self.roots[rule] = replace(rule, body=self._body(rule.body, None, scope))

    def _add_rules_of(self, copy: _Copy) -> None:
        if copy.original in self._filled:
            given = Atom(copy.original, numbered("c", copy.original.arity))
            self.added.append(implication([copy.asking(given), given], copy.answering(given)))
        for rule, head in self._ways_to(copy.original):
            if copy.seed and (tail := _tail(rule, head, copy)):
                guard, rest = copy.asking(head), [literal for literal in rule.body if literal != tail]
                self.added.append(implication([guard, *self._body(rest, guard, copy.scope)], copy.asking(tail)))
            else:
                self.added.append(self._guarded(rule, head, copy))

    def _ways_to(self, predicate: Predicate) -> list[tuple[AnyRule, Atom]]:
        rules = self.writers[predicate]
        return [(rule, head) for rule in rules for head in rule.conclusions() if head.predicate is predicate]

    def _can_be_factored(self, copy: _Copy) -> bool:
        """Here too much must not be asked for, so every guard has to test all of its values."""
        ways = self._ways_to(copy.original)
        if not all(_is_bound_by_goals(copy.asking(head), rule.body) for rule, head in ways):
            return False
        return any(_tail(rule, head, copy) for rule, head in ways)

    def _guarded(self, rule: AnyRule, head: Atom, copy: _Copy) -> AnyRule:
        # A computed value is not guarded, so that no function is applied to a value that was merely asked for.
        joined, fresh = variables(joined_atoms(rule.body).values()), FreshVariables("computed")
        asked = copy.asking(head)
        terms = tuple(term if isinstance(term, Constant) or term in joined else fresh.one() for term in asked.terms)
        guard = Atom(asked.predicate, terms)
        body = self._body(rule.body, guard, copy.scope)
        # A row of the copy has passed the guard, so a recursion that keeps the bound values need not ask again.
        if not any(atom.predicate is copy.rows and copy.asking(atom) == guard for atom in joined_atoms(body).values()):
            body = (guard, *body)
        return replace(rule, body=body, heads=(Head((copy.answering(head),)),))

    def _body(self, body: Sequence[Literal], guard: Atom | None, scope: Hashable) -> tuple[Literal, ...]:
        """The body over copies. Each atom takes its values from just one earlier atom, as that did from another.

        So a magic relation is never larger than some relation that exists, as a product of two atoms could be.
        """
        rewritten = [literal if isinstance(literal, Atom) else self._finished_first(literal) for literal in body]
        waiting = joined_atoms(body)
        chains: list[list[Atom]] = [[], [guard]] if guard else [[]]
        while waiting:
            offers = [(at, chain) for at in waiting for chain in chains if _bound(waiting[at], chain)]
            if not offers:
                break
            preferences = [self._preference(waiting[at], chain, guard) for at, chain in offers]
            at, chain = offers[preferences.index(max(preferences))]
            rewritten[at] = atom = self._narrowed(waiting.pop(at), chain, scope)
            chains.append([*chain, atom])
        for atom in waiting.values():
            self._need_whole(atom.predicate)
        return tuple(rewritten)

    def _preference(self, atom: Atom, chain: Sequence[Atom], guard: Atom | None) -> tuple[int, ...]:
        """Atoms that need no copy go first, since they bind more for the others. What is asked beats a constant."""
        is_at_hand = atom.predicate in self.whole or atom.predicate not in self.writers
        return is_at_hand, guard in chain, len(_bound(atom, chain)), -len(chain)

    def _finished_first(self, literal: Literal) -> Literal:
        """What is negated or aggregated cannot wait for the rule's own matches, so only its constants narrow it."""
        match literal:
            case Atom():
                levels = [self._levels[rule] for rule in self.writers.get(literal.predicate, ())]
                return self._narrowed(literal, [], ("finished", max(levels, default=0)))
            case Negation(atom):
                narrowed = self._finished_first(atom)
                assert isinstance(narrowed, Atom)
                return Negation(narrowed)
            case Aggregation():
                return literal._replace(body=tuple(map(self._finished_first, literal.body)))
            case Comparison() | Computed():
                return literal
            case _:
                assert_never(literal)

    def _narrowed(self, atom: Atom, chain: Sequence[Atom], scope: Hashable) -> Atom:
        """The atom over a copy, which is asked for the chain's values; or else as it is, with its whole relation."""
        predicate = atom.predicate
        if predicate in self.whole or predicate not in self.writers:
            return atom
        copy, known = _Copy(predicate, _bound(atom, chain), scope), self.copies.get(predicate, [])
        if not chain and self._can_be_factored(copy):
            copy = copy._replace(seed=copy.asking(atom).terms)
        if copy not in known:
            if (
                not copy.bound
                or len(known) >= self._most_copies
                or not all(map(_only_derives, self.writers[predicate]))
            ):
                self._need_whole(predicate)
                return atom
            self.copies[predicate].append(copy)
            self._waiting_copies.append(copy)
        if copy.asking(atom) not in chain:
            self.added.append(implication(chain, copy.asking(atom)))
        return Atom(copy.rows, atom.terms)


def _tail(rule: AnyRule, head: Atom, copy: _Copy) -> Atom | None:
    """The recursive atom of a rule that passes its free arguments to the head, and does not look at them."""
    recursive = [atom for atom in joined_atoms(rule.body).values() if atom.predicate is head.predicate]
    # Without that atom, a function or an order could meet a value on which it fails.
    if len(recursive) != 1 or may_fault(rule.body):
        return None
    (tail,) = recursive
    free = [at for at in range(len(head.terms)) if at not in copy.bound]
    passed = variables_of(head.terms[at] for at in free if head.terms[at] == tail.terms[at])
    rest = [copy.asking(head), *(literal for literal in rule.body if literal != tail)]
    if not free or len(passed) < len(free) or not passed.isdisjoint(variables(rest)):
        return None
    return tail if _is_bound_by_goals(copy.asking(tail), rest) else None


def _is_bound_by_goals(atom: Atom, body: Sequence[Literal]) -> bool:
    return variables_of(atom.terms) <= set(variables(joined_atoms(body).values()))


def _bound(atom: Atom, chain: Sequence[Atom]) -> tuple[int, ...]:
    """The positions that hold a constant, or a variable of the chain's last atom."""
    known = chain[-1].terms if chain else ()
    return tuple(at for at, term in enumerate(atom.terms) if not isinstance(term, Variable) or term in known)
