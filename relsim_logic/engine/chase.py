"""Running core rules on data to their fixpoint: plain Datalog, and the restricted and the Skolem chase.

A rule with a plain `exists` invents values only where its head does not hold yet. One with a function
invents the function's value once for each row of arguments. An equality merges two values everywhere.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from enum import IntEnum
from operator import itemgetter

import numpy as np

from relsim_logic.base import limits, progress
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError, ViolationError
from relsim_logic.engine.agenda import Agenda
from relsim_logic.engine.aggregates import aggregated
from relsim_logic.engine.bodies import is_goal, joined_atoms
from relsim_logic.engine.compiled.journal import Journal
from relsim_logic.engine.compiled.switch import Switch, WorthMoving
from relsim_logic.engine.database import Database
from relsim_logic.engine.growth import UNBOUNDED_SHARE
from relsim_logic.engine.halves import halves_of
from relsim_logic.engine.joins import meter
from relsim_logic.engine.joins.table import FEW_ROWS, Table
from relsim_logic.engine.merging import called, representatives
from relsim_logic.engine.strata import read, stratify, written
from relsim_logic.language.printing import quoted
from relsim_logic.logic.core import (
    NULL,
    AnyRule,
    Atom,
    Comparison,
    Literal,
    Predicate,
    Role,
    Term,
    Variable,
    constants,
    numbered,
    scratch,
    variables,
)

_BYTES_PER_CELL = 16
_CELLS_WORTH_WATCHING = 10_000
_ADDED_PER_GIVEN_FACT = 10
_Gains = dict[int, list[Table]] | None


class _Effect(IntEnum):
    """In the order in which rules are preferred: what is merged or derived need not be invented."""

    EQUATES = 0
    DERIVES = 1
    INVENTS = 2
    REPORTS = 3  # derives what no invention depends on, and so need not follow each one


class _Job:
    def __init__(self, rule: AnyRule, position: int) -> None:
        self.rule, self.position, self.frontier = rule, position, rule.frontier()
        self.atoms = joined_atoms(rule.body)
        self.turn, self.only_reports = 0, False
        self.effect = _effect_of(rule)
        only_equates = len(rule.heads) == 1 and not rule.head.atoms and not rule.head.exists
        self.halves = halves_of(rule.body, rule.head.equalities) if only_equates else None
        self.head_places = _head_places(rule, self.frontier)


def _effect_of(rule: AnyRule) -> _Effect:
    if rule.heads and rule.head.exists:
        return _Effect.INVENTS
    if not rule.heads or rule.head.equalities:
        return _Effect.EQUATES
    return _Effect.DERIVES


def _head_places(rule: AnyRule, frontier: Sequence[Variable]) -> list[list[int]] | None:
    """For a head of wide atoms of variables: where each term stands among the frontier and the plain inventions."""
    if not rule.heads or rule.head.equalities or any(one.function for one in rule.head.exists):
        return None
    places: dict[Term, int] = {one: at for at, one in enumerate([*frontier, *rule.head.invented])}
    found = [[places.get(term, -1) for term in atom.terms] for atom in rule.head.atoms]
    return found if all(len(one) > 2 and -1 not in one for one in found) else None


def _reports(rules: Sequence[AnyRule]) -> set[int]:
    """Beside inventing rules, the numbers of the joins of atoms whose results no rule looks at: queries, mostly."""
    inventing = [rule for rule in rules if _effect_of(rule) is _Effect.INVENTS]
    if not inventing:
        return set()
    seen = {predicate for rule in rules for predicate in read(rule)}
    seen.update(atom.predicate for rule in inventing for atom in rule.head.atoms)
    found = set()
    for number, rule in enumerate(rules):
        only_derives = _effect_of(rule) is _Effect.DERIVES and not rule.aggregates
        if only_derives and all(map(is_goal, rule.body)) and seen.isdisjoint(written(rule)):
            found.add(number)
    return found


class Chase:
    """Runs rules of at most one head. With `merge_constants`, only `fixed` values and the rules' own cannot merge."""

    def __init__(self, database: Database, *, may_not_end: bool = False) -> None:
        self.database, self.may_not_end = database, may_not_end
        self.merge_constants = self.keep_firings = False
        self.fixed: Sequence[int] = ()
        self.unfilled: Mapping[AnyRule, Collection[Variable]] = {}  # those after `exists` that get null, not a value
        self.firings: dict[AnyRule, Atom] = {}  # for each inventing rule, the relation of what it invented for what
        self.on_merge: Callable[[Array], None] | None = None
        self.on_invention: Callable[[Predicate, Table], None] | None = None
        self.before_conclusion: Callable[[AnyRule], None] | None = None
        self.journal: Journal | None = None
        self.merges = self.rounds = 0
        self._rules: list[AnyRule] = []
        self._jobs: list[_Job] = []
        self._readers: dict[Predicate, list[tuple[_Job, int]]] = defaultdict(list)
        self._agenda: Agenda[_Job, Table] = Agenda(self._readers.__getitem__, self._rank)
        self._last_inventor = -1
        self._given = database.size
        self._pinned: list[int] | None = None

    def run(self, rules: Sequence[AnyRule]) -> None:
        strata = stratify(rules)
        if self.merge_constants:
            self._pinned = [*self.fixed, *map(self.database.code, constants(rules))]
        self._rules += [rule for stratum in strata for rule in stratum]
        switch = Switch(self.database, self._rules)
        for stratum in strata:
            self._start_jobs(stratum)
            for job, gained in self._agenda:
                if job.effect is _Effect.INVENTS:
                    self.rounds, self._last_inventor = job.turn, job.position
                if gained != {}:  # or else another engine has met its rows already
                    self._take_turn(job, gained, switch)
                self._require_budget()
            if self.journal:
                from relsim_logic.engine.compiled.groups import record_plans

                record_plans(self.journal, self.database, stratum)

    def _start_jobs(self, stratum: Sequence[AnyRule]) -> None:
        reports = _reports(stratum)
        for number, rule in enumerate(stratum):
            job = _Job(rule, position=len(self._jobs))
            job.only_reports = number in reports and not self.keep_firings  # `why` may stop at a limit
            self._jobs.append(job)
            for at, atom in job.atoms.items():
                self._readers[atom.predicate].append((job, at))
            self._agenda.start(job)

    def _take_turn(self, job: _Job, gained: _Gains, switch: Switch) -> None:
        started, size, tries = time.perf_counter(), self.database.size, 0
        is_counted = job.effect is not _Effect.EQUATES  # a constraint may look at every round of a recursion

        def count(more: int) -> None:
            nonlocal tries
            if is_counted:
                switch.count_tries(more)
            tries += more

        move = None
        try:
            if is_counted:
                switch.turn_to(job.position)
            with meter.listening(count):
                self._fire(job, gained)
        except WorthMoving as stop:
            move = stop.with_traceback(None)  # whose frames hold the arrays of the join
        added = max(self.database.size - size, 0)
        if self.journal:
            entry = self.journal.entry(job.rule)
            entry.seconds += time.perf_counter() - started
            entry.count(0 if move else 1, tries, added)
        if move:
            self._run_elsewhere(move, switch)
        elif is_counted:
            switch.end_round(tries, added)

    def _run_elsewhere(self, move: WorthMoving, switch: Switch) -> None:
        if move.is_row_wise:
            outcome = move.group.run_row_wise(self.database, self.journal, switch.stays_row_wise)
        else:
            outcome = move.group.run_compiled(self.database, self.journal)
        for predicate, fresh in outcome.fresh.items():
            self._agenda.announce(predicate, fresh)
        for number in move.group.rules:
            if outcome.is_fixpoint:
                self._agenda.settle(self._jobs[number])
            else:
                self._agenda.start(self._jobs[number])

    def _rank(self, job: _Job) -> tuple[int, ...]:
        if job.only_reports:
            return _Effect.REPORTS, 0, job.position
        if job.effect is _Effect.INVENTS:
            # Inventing rules take turns, so that none that goes on for ever starves the others.
            job.turn = self.rounds if job.position > self._last_inventor else self.rounds + 1
        return job.effect, job.turn, job.position

    def _require_budget(self) -> None:
        budgets, database = limits.current(), self.database
        if database.size > budgets.max_facts:
            raise limits.exceeded("max_facts", "the facts")
        if self.may_not_end:
            added = database.size - self._given
            if self.rounds > budgets.max_rounds:
                raise limits.exceeded("max_rounds", "the chase may never end: its rounds")
            if added > max(budgets.max_facts // UNBOUNDED_SHARE, _ADDED_PER_GIVEN_FACT * self._given):
                hint = f"raise the limit with --max-facts; such a chase gets 1/{UNBOUNDED_SHARE} of it"
                raise LimitError(f"the chase may never end: it has added {added:,} facts", hint)
        if database.cells > _CELLS_WORTH_WATCHING:
            limits.require_memory(database.cells * _BYTES_PER_CELL, f"holding {database.size:,} facts")
            progress.report("facts", database.size)

    def _fire(self, job: _Job, gained: _Gains) -> None:
        rule = job.rule
        if rule.aggregates:
            self._add(rule.head.atoms[0].predicate, aggregated(self.database, rule))
        elif not all(self.database.runs(atom.predicate) for atom in job.atoms.values()):
            return
        elif not rule.heads:
            self._deny(job, gained)
        elif job.effect is _Effect.DERIVES and len(rule.head.atoms) == 1:
            predicate, terms = rule.head.atoms[0]
            for table in list(self._matches(job, rule.body, terms, gained)):
                self._add(predicate, table)
        elif job.halves:
            variants = self._variants(job, gained)
            pairs = [job.halves.spanning_pairs(self.database, job.frontier, rule.place, one) for one in variants]
            self._conclude(job, Table.union(pairs))
        else:
            body = rule.body
            if job.effect is _Effect.EQUATES and len(rule.head.literals) == 1:
                body = (*body, rule.head.equalities[0]._replace(operator="!="))
            if found := list(self._matches(job, body, job.frontier, gained)):
                self._conclude(job, self._unsatisfied(job, Table.union(found)))

    def _matches(self, job: _Job, body: Sequence[Literal], output: Sequence[Term], gained: _Gains) -> Iterator[Table]:
        for instead in self._variants(job, gained):
            if (table := self.database.match(body, output, job.rule.place, instead)).size:
                yield table

    def _variants(self, job: _Job, gained: _Gains) -> list[dict[int, list[Table]]]:
        """The joins that between them give each new match, by the atom whose rows each one replaces."""
        if gained is not None:
            news = {at: Table.union(tables) for at, tables in gained.items()}
            sizes = {at: self.database.relations[job.atoms[at].predicate].size for at in news}
            # Where most rows are new, one join of everything costs less than one for each atom.
            if sum(news[at].size / max(sizes[at], 1) for at in news) < 1:
                return [{at: [table]} for at, table in news.items()]
        return [{}]

    def _deny(self, job: _Job, gained: _Gains) -> None:
        shown = [variable for variable in variables(job.atoms.values()) if variable.role is Role.NAMED]
        for table in self._matches(job, job.rule.body, shown, gained):
            texts = [quoted(self.database.values.text(int(column[0]))) for column in table.columns]
            where = ", ".join(f"{variable.name} = {text}" for variable, text in zip(shown, texts, strict=True))
            cause = f"{called(job.rule)} is violated"
            raise ViolationError(f"{cause} by {where}" if where else cause, place=job.rule.place)

    def _unsatisfied(self, job: _Job, triggers: Table) -> Table:
        """For a plain `exists`, the triggers for which the head does not hold yet."""
        head = job.rule.head
        is_restricted = head.exists and all(one.function is None for one in head.exists)
        if is_restricted and all(self.database.runs(atom.predicate) for atom in head.atoms):
            return self.database.unmatched(job.frontier, triggers, head.literals, job.rule.place)
        return triggers

    def _conclude(self, job: _Job, triggers: Table) -> None:
        rule, size = job.rule, triggers.size
        if not size:
            return
        if self.before_conclusion:
            self.before_conclusion(rule)
        if size <= FEW_ROWS and job.head_places and not self.unfilled and not self.keep_firings:
            self._conclude_few(job, job.head_places, triggers)
            return
        binding = dict(zip(job.frontier, triggers.columns, strict=True))

        def column(term: Term) -> Array:
            return binding[term] if isinstance(term, Variable) else np.full(size, self.database.code(term), np.int32)

        def columns(terms: Sequence[Term]) -> list[Array]:
            return [column(term) for term in terms]

        for variable, function, arguments in rule.head.exists:
            if self.unfilled and variable in self.unfilled.get(rule, ()):
                binding[variable] = column(NULL)
            elif function is None:
                binding[variable] = self.database.values.invent(size)
            else:
                binding[variable] = self._function_values(function, columns(arguments), size)
        if self.keep_firings and rule.head.exists:
            record = Atom(scratch(f"firing {len(self.firings)}", len(binding)), tuple(binding))
            record = self.firings.setdefault(rule, record)
            self.database.add(record.predicate, Table.of(columns(record.terms), size))
        for atom in rule.head.atoms:
            self._add(atom.predicate, Table.of(columns(atom.terms), size))
        if equalities := rule.head.equalities:
            left, right = columns([one.left for one in equalities]), columns([one.right for one in equalities])
            self._merge(rule, np.concatenate(left), np.concatenate(right))

    def _conclude_few(self, job: _Job, head_places: list[list[int]], triggers: Table) -> None:
        """Without arrays: a program of a thousand rules fires most of them on a handful of rows."""
        head, size = job.rule.head, triggers.size
        new = self.database.values.invent(size * len(head.exists)).tolist() if head.exists else []
        rows = [(*row, *new[at::size]) for at, row in enumerate(triggers.rows())]
        for atom, places in zip(head.atoms, head_places, strict=True):
            self._add(atom.predicate, Table.of_few(set(map(itemgetter(*places), rows)), len(places)))

    def _function_values(self, function: Predicate, arguments: list[Array], size: int) -> Array:
        """The value of a function for each row of arguments, invented where it has none yet."""
        values = np.full(size, -1, np.int32)

        def look_up(table: Table) -> None:
            index = table.index(tuple(range(len(arguments))))
            rows, found = index.pairs(arguments, *index.ranges(arguments, size))
            values[rows] = table.columns[-1][found]

        for run in self.database.runs(function):
            look_up(run)
        if (missing := values < 0).any():
            distinct = Table.of([column[missing] for column in arguments], 1)
            fresh = Table([*distinct.columns, self.database.values.invent(distinct.size)])
            look_up(fresh)
            self.database.add(function, fresh)
            if self.on_invention:
                self.on_invention(function, fresh)
        return values

    def _add(self, predicate: Predicate, table: Table) -> None:
        fresh = self.database.add(predicate, table)
        if fresh.size:
            self._agenda.announce(predicate, fresh)

    def _merge(self, rule: AnyRule, left: Array, right: Array) -> None:
        if (left == right).all():
            return
        mapping = representatives(self.database.values, left, right, rule, self._pinned)
        self.merges += 1
        if self.on_merge:
            self.on_merge(mapping)
        moved = mapping != np.arange(len(mapping))

        def rewritten(table: Table) -> Table:
            return Table.of([mapping[column] for column in table.columns], table.size)

        for gained in self._agenda.gains.values():
            for tables in (gained or {}).values():
                tables[:] = map(rewritten, tables)
        for predicate, relation in list(self.database.relations.items()):
            if any(moved[column].any() for run in relation.runs for column in run.columns):
                table = relation.table()
                changed = np.any([moved[column] for column in table.columns], axis=0)
                self.database.replace(predicate, table.where(~changed))
                self._add(predicate, rewritten(table.where(changed)))
        self._merge_equal_terms(rule)

    def _merge_equal_terms(self, rule: AnyRule) -> None:
        """Terms whose arguments have become equal are one value."""
        one, other = Variable("one"), Variable("other")
        for function in [predicate for predicate in self.database.relations if predicate.is_function]:
            arguments = numbered("a", function.arity - 1)
            values = [Atom(function, (*arguments, value)) for value in (one, other)]
            pairs = self.database.match([*values, Comparison("!=", one, other)], (one, other))
            if pairs.size:
                self._merge(rule, *pairs.columns)
                return
