"""A shortest derivation of a fact, from a finished chase.

The chase is replayed breadth first, which gives each fact the height of its shortest derivation.
The tree is then read off from the top, with one small join for each of its facts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relsim_logic.engine.agenda import Agenda
from relsim_logic.engine.aggregates import aggregated
from relsim_logic.engine.chase import Chase
from relsim_logic.engine.joins.relation import Relation
from relsim_logic.engine.joins.table import Table
from relsim_logic.logic.core import (
    AnyRule,
    Atom,
    FreshVariables,
    Literal,
    Predicate,
    Term,
    Variable,
    numbered,
    readings,
    scratch,
    substituted,
    variables,
)


class Fact(NamedTuple):
    predicate: Predicate
    row: tuple[int, ...]

    def table(self) -> Table:
        return Table.from_rows([self.row], len(self.row))

    def is_in(self, tables: Sequence[Table]) -> bool:
        return any(table.holds(self.table().columns, 1)[0] for table in tables)


class Reason(NamedTuple):
    """The rule that gives a fact, the facts that it reads, and its other literals with their values put in."""

    rule: AnyRule
    premises: list[Fact]
    conditions: list[Literal]


@dataclass(eq=False)
class _Way:
    """One conclusion of a rule. `record` holds what the chase invented or summed up for it, if anything."""

    rule: AnyRule
    head: Atom
    atoms: list[Atom]
    conditions: list[Literal]
    record: list[Atom]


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
                read = {at: atom for at, atom in readings(rule.body).items() if not atom.predicate.is_condition}
                atoms, conditions = list(read.values()), [one for at, one in enumerate(rule.body) if at not in read]
                firings = [chase.firings[rule]] if rule in chase.firings else []
                self._ways += [_Way(rule, head, atoms, conditions, firings) for head in rule.head.atoms]

    def reasons(self, goal: Fact) -> dict[Fact, Reason | None] | None:
        """For the goal and each fact below it, its reason, or None for a given one. None if the replay misses it."""
        parts = defaultdict(list)
        for height, news in enumerate(self._levels()):
            for predicate, table in news.items():
                parts[predicate].append(Table([*table.columns, np.full(table.size, height, np.int32)]))
            if goal.predicate in news and goal.is_in([news[goal.predicate]]):
                break
        else:
            return None
        heights = {predicate: [Table.union(tables)] for predicate, tables in parts.items()}
        reasons: dict[Fact, Reason | None] = {}
        waiting = [(goal, height)]
        while waiting:
            fact, height = waiting.pop()
            if fact in reasons or height == 0:
                reasons.setdefault(fact, None)
                continue
            reason, below = self._reason(fact, height, heights)
            reasons[fact] = reason
            waiting += reversed(list(zip(reason.premises, below, strict=True)))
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
                old = {at: known[a.predicate].runs if a.predicate in known else [] for at, a in enumerate(way.atoms)}
                variants = [old] if gained is None else [old | {at: tables} for at, tables in gained.items()]
                for instead in variants:
                    body = (*way.atoms, *way.conditions, *way.record)
                    if (rows := self._database.match(body, way.head.terms, None, instead)).size:
                        found[way.head.predicate].append(rows)
            if not found:
                return

    def _reason(self, fact: Fact, height: int, heights: dict[Predicate, list[Table]]) -> tuple[Reason, list[int]]:
        """A reason whose premises are all lower than the fact, and their heights."""
        for way in (way for way in self._ways if way.head.predicate is fact.predicate):
            fresh = FreshVariables("height")
            levels = [fresh.one() for _ in way.atoms]
            tall = [Atom(atom.predicate, (*atom.terms, level)) for atom, level in zip(way.atoms, levels, strict=True)]
            instead = {at: heights.get(atom.predicate, []) for at, atom in enumerate(way.atoms)}
            instead[len(tall)] = [fact.table()]
            output = variables(tall)
            rows = self._database.match([*tall, way.head, *way.conditions, *way.record], output, None, instead)
            columns = dict(zip(output, rows.columns, strict=True))
            tallest = np.max([np.zeros(rows.size), *(columns[level] for level in levels)], axis=0)
            if rows.size and tallest.min() < height:
                values = {variable: int(column[tallest.argmin()]) for variable, column in columns.items()}
                return self._instance(way, values), [values[level] for level in levels]
        raise AssertionError("a fact of this height has a step from lower ones")

    def _instance(self, way: _Way, values: dict[Variable, int]) -> Reason:
        def code(term: Term) -> int:
            return values[term] if isinstance(term, Variable) else self._database.code(term)

        texts = {variable: self._database.constant(values[variable]) for variable in variables(way.atoms)}
        premises = [Fact(atom.predicate, tuple(map(code, atom.terms))) for atom in way.atoms]
        return Reason(way.rule, premises, [substituted(one, texts) for one in way.conditions])
