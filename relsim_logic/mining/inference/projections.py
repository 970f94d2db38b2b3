"""Which columns of the old dump fill a relation of the new one, after joins and selections."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.mining.inference.dumps import Dump, Fact, Relation, Value
from relsim_logic.mining.inference.guesses import Guess, can_be_written, constant, cover, made_by, unlikeness
from relsim_logic.mining.inference.selections import best_selection
from relsim_logic.mining.inference.views import View, join_columns, joined, overlap, views_of

_BEAM, _MOST_JOINS, _MOST_TESTS, _MOST_BASES = 4, 4, 2, 4
_LEAST_OVERLAP = 0.7
_COST_OF_COLUMNS_THAT_STAY = 0.6


@dataclass(frozen=True, eq=False)
class Match:
    """`places` has the view's column for some of the wanted ones. So many distinct rows are `shared` on these."""

    view: View
    places: dict[int, int]
    shared: int = 0
    likeness: float = 0.0  # the shared rows as a part of all rows
    strangeness: float = 0.0  # it grows with unlike names, and with each column that is used twice

    @property
    def rank(self) -> tuple[int, int, float, float]:
        return len(self.places), self.shared, self.likeness, -self.strangeness


class _Join(NamedTuple):
    match: Match  # of the rows that have a partner
    alone: View  # the rows that have none
    oddness: float  # how unlike the names of the joined columns are


class Projections:
    def __init__(self, old: Dump, new: Dump, budget: Budget) -> None:
        self._old, self._new, self._budget = old, new, budget
        self._views = list(views_of(old))

    def explain(self, name: str, wanted: Relation) -> tuple[list[Guess], list[int]]:
        """The guesses that make the relation, if any do, and the most columns that one view can fill."""
        matches = [match for view in self._views if (match := _match(view, wanted)).places]
        matches.sort(key=lambda one: (one.rank, -unlikeness(name, one.view.owner)), reverse=True)
        guesses = [self._weighed(name, match, wanted) for match in matches]
        if made_by(cover(guesses, wanted.facts)) != wanted.facts:
            for base in matches[:_MOST_BASES]:
                for match in self._with_joins(base, wanted):
                    matches.append(match)
                    guesses.append(self._weighed(name, match, wanted))
        filled = sorted(max(matches, key=lambda one: one.rank).places) if matches else []
        return cover(guesses, wanted.facts), filled

    def _weighed(self, name: str, match: Match, wanted: Relation) -> Guess:
        """Of two tables that hold the same values, the one that has lost the columns is where they came from."""
        guess, kept = _guess(name, match, wanted), self._new.tables.get(match.view.owner)
        if kept is None or match.view.owner == name:
            return guess
        stays = all(match.view.relation.names[place] in kept.names for place in match.places.values())
        return replace(guess, cost=guess.cost + _COST_OF_COLUMNS_THAT_STAY) if stays else guess

    def of_tables(self, name: str, wanted: Relation) -> Iterator[Guess]:
        """For nodes and edges, which no null can be."""
        for view in self._views:
            if view.owner not in self._old.tables:
                continue
            match = _match(view, wanted)
            if len(match.places) < len(wanted.names):
                continue
            guess = _guess(name, match, wanted)
            for at, term in enumerate(guess.terms):
                if any(fact[at] is None for fact in guess.facts):
                    filled = {fact for fact in guess.facts if fact[at] is not None}
                    guess = guess.narrowed(p.Comparison("!=", (term, p.NULL)), filled)
            yield guess

    def _with_joins(self, match: Match, wanted: Relation) -> Iterator[Match]:
        """Join one table after the other, for as long as that fills more columns."""
        while match.view.joins < _MOST_JOINS and self._budget.seconds_left > 0:
            joins = list(self._joins(match, wanted))
            if not joins:
                return
            wider, alone, _ = max(joins, key=lambda join: (join.match.rank, -join.oddness))
            if len(wider.places) <= len(match.places):
                return
            yield wider
            if alone.relation.rows:
                yield replace(match, view=alone)
            match = wider

    def _joins(self, match: Match, wanted: Relation) -> Iterator[_Join]:
        """With each table that has values of a column which the match does not fill."""
        lacking = [held for at, held in enumerate(wanted.values) if at not in match.places]
        names = match.view.relation.names
        for name, table in self._old.tables.items():
            if not any(overlap(held, other, _LEAST_OVERLAP) for held in lacking for other in table.values):
                continue
            for on in join_columns(match.view, table):
                paired, alone = joined(match.view, name, table, on)
                oddness = sum(unlikeness(table.names[key], names[at]) for key, at in on.items())
                yield _Join(_match(paired, wanted), alone, oddness)


def _match(view: View, wanted: Relation) -> Match:
    """A beam search, column by column. Rows are compared by their hashes here; `_guess` has the exact facts."""
    own = view.relation
    beam = [(Match(view, {}), [0] * len(own.rows), [0] * len(wanted.rows))]
    for at in sorted(range(len(wanted.names)), key=lambda at: -len(wanted.values[at])):
        options = [place for place, held in enumerate(own.values) if overlap(held, wanted.values[at], _LEAST_OVERLAP)]
        options.sort(key=lambda place: own.names[place] != wanted.names[at])
        if not options:
            continue
        longer = []
        for match, ours, theirs in beam:
            their_hashes = list(map(hash, zip(theirs, wanted.columns[at], strict=True)))
            right = set(their_hashes)
            for place in options:
                our_hashes = list(map(hash, zip(ours, own.columns[place], strict=True)))
                left = set(our_hashes)
                shared = len(left & right)
                if shared < _LEAST_OVERLAP * max(min(len(left), len(right)), match.shared):
                    continue
                strangeness = match.strangeness + unlikeness(own.names[place], wanted.names[at])
                if place in match.places.values():
                    strangeness += 1
                wider = Match(view, match.places | {at: place}, shared, shared / len(left | right), strangeness)
                longer.append((wider, our_hashes, their_hashes))
        beam = sorted([*longer, *beam], key=lambda entry: entry[0].rank, reverse=True)[:_BEAM]
    return beam[0][0]


def _guess(name: str, match: Match, wanted: Relation) -> Guess:
    """A column that the view does not fill gets its commonest value, and tests keep out the rows that did not move."""
    view, places = match.view, match.places
    keys = {tuple(row[place] for place in places.values()) for row in view.relation.rows}
    reached = [row for row in wanted.rows if tuple(row[at] for at in places) in keys]
    terms: list[p.Term] = []
    columns: list[list[Value]] = []
    for at in range(len(wanted.names)):
        if at in places:
            terms.append(view.variables[places[at]])
            columns.append(view.relation.columns[places[at]])
        else:
            counts = Counter(row[at] for row in reached if can_be_written(row[at]))
            value = counts.most_common(1)[0][0] if counts else None
            terms.append(constant(value))
            columns.append([value] * len(view.relation.rows))
    made: list[Fact] = list(zip(*columns, strict=True))
    tests: list[p.Literal] = []
    # A test may pick the rows that moved, but not those on which a guessed constant happens to be right.
    constants = len(terms) - len(places)
    has_wrong_constant = constants > 0 and 2 * len(wanted.facts.intersection(made)) < len(reached)
    if not has_wrong_constant:
        tests, made = _tested(view, made, wanted)
    cost = 1 + view.joins + len(tests) + constants
    oddness = unlikeness(name, view.owner) + match.strangeness / (4 * len(terms))
    body = _without_idle_properties((*view.body, *tests), terms)
    return Guess(body, tuple(terms), set(made), cost + oddness)


def _tested(view: View, made: list[Fact], wanted: Relation) -> tuple[list[p.Literal], list[Fact]]:
    """Tests that keep unwanted facts out, and the facts that pass. `made` has one for each row of the view."""
    tests: list[p.Literal] = []
    columns = view.relation.columns
    for _ in range(_MOST_TESTS):
        selection = best_selection(columns, [fact in wanted.facts for fact in made])
        if not selection:
            break
        passes = list(map(selection.passes, columns[selection.column]))
        made = list(compress(made, passes))
        columns = [list(compress(column, passes)) for column in columns]
        tests.append(selection.literal(view.variables[selection.column]))
    return tests, made


def _without_idle_properties(body: tuple[p.Literal, ...], terms: list[p.Term]) -> tuple[p.Literal, ...]:
    uses = Counter([*terms, *(term for literal in body for term in literal.terms)])
    return tuple(one for one in body if not isinstance(one, p.Property) or uses[one.terms[1]] > 1)
