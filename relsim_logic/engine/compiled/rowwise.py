"""Following plans in plain Python, for a recursion of many rounds that each add a few rows.

A match is one tuple: the rule's constants, and then a row of each atom that has been joined.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter

from relsim_logic.base import deadline, limits, progress
from relsim_logic.engine.compiled.plans import Check, Join, Scan
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.logic.core import AnyRule, Atom, Comparison, Literal, Negation, Predicate, Term, constants

Row = tuple[int, ...]
Index = dict[Row, list[Row]]

SPARE_TRIES = 50_000  # what wide rounds may take, before the vectorised engine gets the rules back
TRIES_FOR_A_ROUND = 300  # these cost about as much as one round does there
_TRIES_BETWEEN_LOOKS = 10_000
_BYTES_PER_ROW = 250


class _Stop(Exception):
    """Another engine will do better."""


def _picker(places: Sequence[int]) -> Callable[[Row], Row]:
    if len(places) > 1:
        return itemgetter(*places)
    # For fewer places, only a slice gives a tuple.
    return itemgetter(slice(places[0], places[0] + 1) if places else slice(0))


class _Rows:
    """A relation. Its indexes lack the `new` rows until these have their round."""

    def __init__(self, table: Table, is_growing: bool) -> None:
        self._given = table.rows()
        self.known = set(self._given) if is_growing else set()
        self.new = list(self._given) if is_growing else []
        self.added: list[Row] = []
        self._indexes: dict[tuple[int, ...], tuple[Callable[[Row], Row], Index]] = {}

    def index(self, key: tuple[int, ...]) -> Index:
        if key not in self._indexes:
            key_of = _picker(key)
            index: Index = defaultdict(list)
            self._indexes[key] = key_of, index
            if not self.new:
                for row in self._given:
                    index[key_of(row)].append(row)
        return self._indexes[key][1]

    def start_round(self) -> list[Row]:
        batch, self.new = self.new, []
        for key_of, index in self._indexes.values():
            for row in batch:
                index[key_of(row)].append(row)
        return batch

    def add(self, rows: Iterable[Row]) -> int:
        before = len(self.new)
        for row in rows:
            if row not in self.known:
                self.known.add(row)
                self.new.append(row)
                self.added.append(row)
        return len(self.new) - before


class RowJoin:
    """One join of a plan, as functions from matches to matches. It takes none of the plan's short cuts but `once`."""

    def __init__(self, run: RowFixpoint, rule: AnyRule, join: Join) -> None:
        assert join.start is not None
        self._run, self.rule = run, rule
        self.runs = self.tries = self.added = 0
        self.seconds = 0.0
        own_constants = list(constants([rule]))
        self._constants = tuple(map(run.database.code, own_constants))
        self._places: dict[Term, int] = {term: at for at, term in enumerate(own_constants)}
        self._width = len(own_constants)
        self._steps: list[Callable[[list[Row]], list[Row]]] = []
        self._bind(join.start, ())
        for step in join.steps:
            if isinstance(step, Scan):
                self._scan(step)
            elif isinstance(step, Check):
                self._check(step.literal)
        self._heads = [(run.rows[atom.predicate], self._values_of(atom.terms)) for atom in rule.conclusions()]

    def follow(self, batch: list[Row]) -> None:
        started = time.perf_counter()
        self._spend(len(batch))
        matches = [self._constants + row for row in batch] if self._constants else batch
        for step in self._steps:
            matches = step(matches)
        for rows, row_of in self._heads:
            self.added += rows.add(map(row_of, matches))
        self.runs += 1
        self.seconds += time.perf_counter() - started

    def _spend(self, tries: int) -> None:
        self._run.spend(tries)
        self.tries += tries

    def _values_of(self, terms: Iterable[Term]) -> Callable[[Row], Row]:
        return _picker([self._places[term] for term in terms])

    def _bind(self, atom: Atom, key: tuple[int, ...]) -> None:
        """A row of the atom now ends each match. Outside the key, a constant or a repeated variable is compared."""
        for at, term in enumerate(atom.terms):
            place = self._width + at
            if self._places.setdefault(term, place) != place and at not in key:
                self._compare(self._places[term], place, are_same=True)
        self._width += len(atom.terms)

    def _compare(self, left: int, right: int, are_same: bool) -> None:
        self._steps.append(lambda matches: [one for one in matches if (one[left] == one[right]) == are_same])

    def _scan(self, scan: Scan) -> None:
        index = self._run.rows[scan.atom.predicate].index(scan.key)
        key_of = self._values_of(scan.atom.terms[at] for at in scan.key)

        def extended(matches: list[Row]) -> list[Row]:
            longer = []
            for match in matches:
                if rows := index.get(key_of(match)):
                    self._spend(1 if scan.once else len(rows))
                    for row in rows[:1] if scan.once else rows:
                        longer.append(match + row)
            return longer

        self._steps.append(extended)
        self._bind(scan.atom, scan.key)
        if scan.rival:
            self._check(scan.rival.atom)

    def _check(self, literal: Literal) -> None:
        if isinstance(literal, Comparison):
            self._compare(self._places[literal.left], self._places[literal.right], literal.operator == "=")
            return
        is_wanted = not isinstance(literal, Negation)
        atom = literal.atom if isinstance(literal, Negation) else literal
        assert isinstance(atom, Atom)
        key = tuple(at for at, term in enumerate(atom.terms) if term in self._places)
        index = self._run.rows[atom.predicate].index(key)
        key_of = self._values_of(atom.terms[at] for at in key)
        self._steps.append(lambda matches: [one for one in matches if (key_of(one) in index) == is_wanted])


class RowFixpoint:
    """One run of recursive rules without arithmetic. `goes_on` hears of the rows tried, and may end the run."""

    def __init__(
        self,
        database: Database,
        plans: Sequence[tuple[AnyRule, Sequence[Join]]],
        predicates: Iterable[Predicate],
        goes_on: Callable[[int], bool],
    ) -> None:
        self.database, self._goes_on = database, goes_on
        growing = {atom.predicate for rule, _ in plans for atom in rule.conclusions()}
        self.rows = {one: _Rows(database.table(one), one in growing) for one in predicates}
        self._readers: dict[Predicate, list[RowJoin]] = defaultdict(list)
        for rule, joins in plans:
            for join in joins:
                assert join.start is not None
                self._readers[join.start.predicate].append(RowJoin(self, rule, join))
        self.joins = [join for joins in self._readers.values() for join in joins]
        self._unheard = 0
        # The first round is wide, since it starts from all rows.
        self._spare = self._most_spare = SPARE_TRIES + sum(len(rows.new) for rows in self.rows.values())

    def run(self) -> bool:
        """Says whether the fixpoint was reached."""
        feeds = [(self.rows[predicate], joins) for predicate, joins in self._readers.items()]
        try:
            while due := [feed for feed in feeds if feed[0].new]:
                for rows, joins in due:
                    batch = rows.start_round()
                    for join in joins:
                        join.follow(batch)
                    self._spare = min(self._spare + TRIES_FOR_A_ROUND, self._most_spare)
        except _Stop:
            return False
        return True

    def spend(self, tries: int) -> None:
        self._spare -= tries
        self._unheard += tries
        if self._spare < 0:
            raise _Stop
        if self._unheard >= _TRIES_BETWEEN_LOOKS:
            self._watch_limits()
            tries, self._unheard = self._unheard, 0
            if not self._goes_on(tries):
                raise _Stop

    def store(self) -> dict[Predicate, Table]:
        """Put the rows into the database, and return those that are new."""
        tables = {one: Table.from_rows(rows.added, one.arity) for one, rows in self.rows.items() if rows.added}
        return {predicate: self.database.add(predicate, table) for predicate, table in tables.items()}

    def _watch_limits(self) -> None:
        deadline.check("joining")
        added = sum(len(rows.added) for rows in self.rows.values())
        if self.database.size + added > limits.current().max_facts:
            raise limits.exceeded("max_facts", "the facts")
        limits.require_memory(added * _BYTES_PER_ROW, "holding the facts and their indexes")
        progress.report("facts", self.database.size + added)
