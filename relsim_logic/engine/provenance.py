"""A shortest derivation of a fact, from a finished chase.

The chase is replayed breadth first, which gives each fact the height of its shortest derivation.
The tree is then read off from the top, with one small join for each of its facts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from relsim_logic.engine.agenda import Agenda
from relsim_logic.engine.aggregates import aggregated
from relsim_logic.engine.bindings import Codes, example, matches, unified, valued_variables, with_values
from relsim_logic.engine.bodies import is_goal, joined_atoms
from relsim_logic.engine.chase import Chase
from relsim_logic.engine.joins.relation import Relation
from relsim_logic.engine.joins.table import Table
from relsim_logic.logic.core import (
    Aggregate,
    Aggregation,
    AnyRule,
    Atom,
    FreshVariables,
    Literal,
    Predicate,
    Term,
    Variable,
    numbered,
    scratch,
)

MOST_MATCHES_SHOWN = 10  # of one aggregate


class Fact(NamedTuple):
    predicate: Predicate
    row: tuple[int, ...]

    def table(self) -> Table:
        return Table.from_rows([self.row], len(self.row))

    def is_in(self, tables: Sequence[Table]) -> bool:
        return any(table.holds(self.table().columns, 1)[0] for table in tables)


@dataclass
class Grounds:
    """The facts that some matches of a body read, and its other literals with their values put in.

    An aggregation among those has grounds of its own. `left_out` counts the matches of an aggregate that are not here.
    """

    premises: list[Fact] = field(default_factory=list)
    conditions: dict[Literal, Grounds | None] = field(default_factory=dict)
    left_out: int = 0

    def facts(self) -> Iterator[Fact]:
        yield from self.premises
        for inner in filter(None, self.conditions.values()):
            yield from inner.facts()


class Reason(NamedTuple):
    rule: AnyRule
    grounds: Grounds


@dataclass(eq=False)
class _Way:
    """One conclusion of a rule. `record` holds what the chase invented or summed up for it, if anything."""

    rule: AnyRule
    head: Atom
    atoms: list[Atom]
    conditions: list[Literal]
    record: list[Atom]


class _Heights:
    """The facts that have been replayed, each with its height in a last column."""

    def __init__(self, levels: Iterator[dict[Predicate, Table]]) -> None:
        self._parts: dict[Predicate, list[Table]] = defaultdict(list)
        self._levels = enumerate(levels)

    def tables(self, predicate: Predicate) -> list[Table]:
        if len(self._parts[predicate]) > 1:
            self._parts[predicate] = [Table.union(self._parts[predicate])]
        return self._parts[predicate]

    def of(self, fact: Fact) -> int | None:
        """The replay goes on only as far as it must. An aggregate may rest on facts that are higher than itself."""
        for table in self.tables(fact.predicate):
            index, probe = table.index(tuple(range(len(fact.row)))), fact.table().columns
            _, found = index.pairs(probe, *index.ranges(probe, 1))
            if len(found):
                return int(table.columns[-1][found[0]])
        for height, news in self._levels:
            for predicate, table in news.items():
                self._parts[predicate].append(Table([*table.columns, np.full(table.size, height, np.int32)]))
            if fact.predicate in news and fact.is_in([news[fact.predicate]]):
                return height
        return None


class Provenance:
    """`given` holds the rows from before the chase, which must have kept its firings."""

    def __init__(self, chase: Chase, rules: Sequence[AnyRule], given: Mapping[Predicate, Table]) -> None:
        self._database, self._given = chase.database, given
        self._ways: list[_Way] = []
        for rule in rules:
            if rule.aggregates:
                predicate = rule.head.atoms[0].predicate
                record = Atom(scratch(f"aggregate {len(self._ways)}", predicate.arity), numbered("c", predicate.arity))
                self._database.add(record.predicate, aggregated(self._database, rule))
                self._ways.append(_Way(rule, Atom(predicate, record.terms), [], [], [record]))
            elif rule.heads and (rule in chase.firings or not rule.head.exists):
                read = joined_atoms(rule.body)
                atoms, conditions = list(read.values()), [one for at, one in enumerate(rule.body) if at not in read]
                firings = [chase.firings[rule]] if rule in chase.firings else []
                self._ways += [_Way(rule, head, atoms, conditions, firings) for head in rule.head.atoms]

    def reasons(self, goal: Fact) -> dict[Fact, Reason | None] | None:
        """For the goal and each fact below it, its reason, or None for a given one. None if the replay misses it."""
        heights = _Heights(self._levels())
        if heights.of(goal) is None:
            return None
        reasons: dict[Fact, Reason | None] = {}
        waiting: list[tuple[Fact, int | None]] = [(goal, None)]
        while waiting:
            fact, height = waiting.pop()
            if fact in reasons:
                continue
            if height is None:
                height = heights.of(fact)
            if height == 0:
                reasons[fact] = None
            elif height is not None:
                reason, below = self._reason(fact, height, heights)
                reasons[fact] = reason
                waiting += reversed([(premise, below.get(premise)) for premise in reason.grounds.facts()])
        return reasons

    def _levels(self) -> Iterator[dict[Predicate, Table]]:
        """The facts whose shortest derivations have height 0, 1, 2 and so on."""
        known = {predicate: Relation(predicate.arity) for predicate in self._database.relations}
        readers: dict[Predicate, list[tuple[_Way, int]]] = defaultdict(list)
        agenda: Agenda[_Way, Table] = Agenda(lambda predicate: readers[predicate])
        for way in self._ways:
            agenda.start(way)
            for at, atom in enumerate(way.atoms):
                readers[atom.predicate].append((way, at))

        def replayed(predicate: Predicate) -> list[Table]:
            return known[predicate].runs if predicate in known else []

        found = defaultdict(list, {predicate: [table] for predicate, table in self._given.items()})
        while True:
            # Nothing is announced until its level is whole, so each pass of the agenda is one level.
            news = {predicate: known[predicate].add(Table.union(tables)) for predicate, tables in found.items()}
            news = {predicate: table for predicate, table in news.items() if table.size}
            for predicate, table in news.items():
                agenda.announce(predicate, table)
            yield news
            found = defaultdict(list)
            for way, gained in agenda:
                old = {at: replayed(atom.predicate) for at, atom in enumerate(way.atoms)}
                variants = [old] if gained is None else [old | {at: tables} for at, tables in gained.items()]
                for instead in variants:
                    body = (*way.atoms, *way.conditions, *way.record)
                    if (rows := self._database.match(body, way.head.terms, None, instead)).size:
                        found[way.head.predicate].append(rows)
            if not found:
                return

    def _reason(self, fact: Fact, height: int, heights: _Heights) -> tuple[Reason, dict[Fact, int]]:
        """A reason whose premises are all lower than the fact, and their heights."""
        for way in (way for way in self._ways if way.head.predicate is fact.predicate):
            fresh = FreshVariables("height")
            levels = [fresh.one() for _ in way.atoms]
            tall = [Atom(atom.predicate, (*atom.terms, level)) for atom, level in zip(way.atoms, levels, strict=True)]
            instead = {at: heights.tables(atom.predicate) for at, atom in enumerate(way.atoms)}
            instead[len(tall)] = [fact.table()]
            output = valued_variables([*tall, *way.conditions])
            rows = self._database.match([*tall, way.head, *way.conditions, *way.record], output, None, instead)
            columns = dict(zip(output, rows.columns, strict=True))
            tallest = np.max([np.zeros(rows.size), *(columns[level] for level in levels)], axis=0)
            if rows.size and tallest.min() < height:
                codes = {variable: int(column[tallest.argmin()]) for variable, column in columns.items()}
                below = {self._fact(atom, codes): codes[level] for atom, level in zip(way.atoms, levels, strict=True)}
                if way.rule.aggregates:
                    return Reason(way.rule, self._grounds_of_group(way.rule, fact)), below
                return Reason(way.rule, self._grounds([*way.atoms, *way.conditions], codes)), below
        raise AssertionError("a fact of this height has a step from lower ones")

    def _code(self, term: Term, codes: Codes) -> int:
        return codes[term] if isinstance(term, Variable) else self._database.code(term)

    def _fact(self, atom: Atom, codes: Codes) -> Fact:
        return Fact(atom.predicate, tuple(self._code(term, codes) for term in atom.terms))

    def _grounds(self, body: Sequence[Literal], codes: Codes) -> Grounds:
        grounds = Grounds()
        for literal in body:
            if isinstance(literal, Atom) and is_goal(literal):
                grounds.premises.append(self._fact(literal, codes))
            elif isinstance(literal, Aggregation):
                keys = {key: codes[key] for key in literal.keys if isinstance(key, Variable)}
                extremes = [self._code(literal.result, codes)] if literal.fold.picks_one_row else []
                inner = self._grounds_of_matches(literal.body, keys, literal.over, extremes)
                grounds.conditions[with_values(self._database, literal, codes)] = inner
            else:
                grounds.conditions[with_values(self._database, literal, codes)] = None
        return grounds

    def _grounds_of_group(self, rule: AnyRule, fact: Fact) -> Grounds:
        codes = dict(unified(self._database, rule.head.atoms[0].terms, fact.row) or {})
        results = [(one, codes.pop(one.result)) for one in rule.aggregates if one.result in codes]
        extremes = [result for one, result in results if _picks_one_row(one)]
        over = list(dict.fromkeys(term for one in rule.aggregates for term in one.over))
        return self._grounds_of_matches(rule.body, codes, over, extremes)

    def _grounds_of_matches(
        self, body: Sequence[Literal], keys: Codes, over: Sequence[Term], extremes: Sequence[int]
    ) -> Grounds:
        """One match for each of the first few rows of `over`. A row that is the least or greatest comes first."""
        rows = matches(self._database, body, keys, over)
        order = np.arange(rows.size)
        if rows.size > 1:
            order = np.argsort(~np.isin(rows.columns[0], extremes), kind="stable")[:MOST_MATCHES_SHOWN]
        grounds = Grounds(left_out=rows.size - len(order))
        for at in order:
            row = {term: int(column[at]) for term, column in zip(over, rows.columns, strict=True)}
            known = {**keys, **{term: code for term, code in row.items() if isinstance(term, Variable)}}
            one = self._grounds(body, example(self._database, body, known).codes)
            grounds.premises += [fact for fact in one.premises if fact not in grounds.premises]
            grounds.conditions |= one.conditions
        return grounds


def _picks_one_row(aggregate: Aggregate) -> bool:
    return aggregate.fold.picks_one_row if aggregate.fold else aggregate.function in ("min", "max")
