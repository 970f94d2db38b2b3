"""Semi-naive evaluation, and on top of it the restricted and the Skolem chase."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count

import numpy as np

from relsim_logic.base import limits, progress
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError, ViolationError
from relsim_logic.engine.aggregates import aggregated
from relsim_logic.engine.database import Database
from relsim_logic.engine.equalities import representatives
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.strata import has_aggregate, stratify
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import quoted
from relsim_logic.language.rules import Head, Invention, Rule
from relsim_logic.logic.theory import constants_of, term_relation

_BYTES_PER_CELL = 16
_UNBOUNDED_SHARE = 20
_EQUALITIES, _PLAIN, _INVENTING = range(3)


@dataclass(eq=False)
class _Active:
    """A rule, with the rows that its body's atoms have gained since it last ran."""

    rule: Rule
    position: int
    gained: dict[int, list[Table]] | None = None  # None until it has seen everything once
    queued: bool = False
    frontier: list[p.Var] = field(init=False)
    kind: int = field(init=False)
    aggregates: bool = field(init=False)

    def __post_init__(self) -> None:
        self.frontier, self.aggregates = self.rule.frontier(), has_aggregate(self.rule)
        heads = self.rule.heads
        if len(heads) > 1 or (heads and heads[0].exists):
            self.kind = _INVENTING
        else:
            self.kind = _PLAIN if heads and not any(map(p.is_equality, heads[0].atoms)) else _EQUALITIES


class Chase:
    """Runs lowered rules to their fixpoint. Rules that invent nothing always go first."""

    def __init__(self, database: Database, *, may_not_end: bool = False) -> None:
        self.database, self.may_not_end = database, may_not_end
        self.merge_constants = self.keep_firings = False
        self.firings: dict[Rule, p.Atom] = {}  # for each inventing rule, the relation of what it invented for what
        self.on_merge: Callable[[Array], None] | None = None
        self.on_invention: Callable[[str, Table], None] | None = None
        self.merges = self.rounds = 0
        self._queue: list[tuple[int, int, int, _Active]] = []
        self._readers: dict[str, list[tuple[_Active, int]]] = {}
        self._running = 0, -1
        self._given = database.size
        self._pinned: list[int] | None = None

    def run(self, rules: Sequence[Rule]) -> None:
        strata = stratify(rules)
        if self.merge_constants:
            self._pinned = [self.database.values.code(constant.value) for constant in constants_of(rules)]
        self._readers, positions = defaultdict(list), count()
        for stratum in strata:
            for rule in stratum:
                active = _Active(rule, next(positions))
                for at, atom in enumerate(rule.body):
                    if isinstance(atom, p.Atom):
                        self._readers[atom.relation].append((active, at))
                self._enqueue(active)
            self._exhaust()

    def _exhaust(self) -> None:
        while self._queue:
            _, turn, position, active = heappop(self._queue)
            active.queued = False
            if active.kind == _INVENTING:
                self._running, self.rounds = (turn, position), max(self.rounds, turn)
            self._fire(active)
            self._require_budget()

    def _enqueue(self, active: _Active) -> None:
        if not active.queued:
            # Inventing rules take turns, so that none that goes on for ever starves the others.
            turn, position = self._running
            turn = turn + (active.position <= position) if active.kind == _INVENTING else 0
            heappush(self._queue, (active.kind, turn, active.position, active))
            active.queued = True

    def _require_budget(self) -> None:
        budgets, database = limits.current(), self.database
        if database.size > budgets.max_facts:
            raise limits.exceeded("max_facts", "the facts")
        if self.may_not_end and self.rounds > budgets.max_rounds:
            raise limits.exceeded("max_rounds", "the chase may never end: its rounds")
        if self.may_not_end and database.size - self._given > max(
            budgets.max_facts // _UNBOUNDED_SHARE, 10 * self._given
        ):
            raise LimitError(
                f"the chase may never end: it has added {database.size - self._given:,} facts",
                f"raise the limit with --max-facts; such a chase gets 1/{_UNBOUNDED_SHARE} of it",
            )
        if database.cells > 10_000:
            limits.require_memory(database.cells * _BYTES_PER_CELL, f"holding {database.size:,} facts")
            progress.report("facts", database.size)

    def _fire(self, active: _Active) -> None:
        rule, gained, active.gained = active.rule, active.gained, {}
        if active.aggregates:
            self._add(rule.heads[0].atoms[0], aggregated(self.database, rule))
        elif not self._has_rows(rule.body):
            return
        elif active.kind == _PLAIN and len(rule.heads[0].atoms) == 1:
            atom = rule.heads[0].atoms[0]
            for table in list(self._matches(rule, rule.body, atom.terms, gained)):
                self._add(atom, table)
        elif not rule.heads:
            self._deny(rule, gained)
        else:
            atoms, body = rule.heads[0].atoms, rule.body
            if active.kind == _EQUALITIES and len(atoms) == 1:
                body = (*body, p.Comparison("!=", atoms[0].terms))
            if found := list(self._matches(rule, body, active.frontier, gained)):
                triggers = Table.union(found)
                if active.kind == _INVENTING:
                    triggers = self._unsatisfied(rule, active.frontier, triggers)
                self._conclude(rule, dict(zip(active.frontier, triggers.columns, strict=True)), triggers.size)

    def _has_rows(self, literals: Sequence[p.Literal]) -> bool:
        return all(self.database.runs(one.relation) for one in literals if isinstance(one, p.Atom))

    def _matches(
        self, rule: Rule, body: Sequence[p.Literal], output: Sequence[p.Term], gained: dict[int, list[Table]] | None
    ) -> Iterator[Table]:
        variants: list[dict[int, list[Table]]] = [{}]
        if gained is not None:
            news = {at: Table.union(tables) for at, tables in gained.items()}
            sizes = {at: self.database.relations[body[at].relation].size for at in news}  # type: ignore[union-attr]
            if sum(news[at].size / max(sizes[at], 1) for at in news) < 1:
                variants = [{at: [table]} for at, table in news.items()]
        for instead in variants:
            if (table := self.database.match(body, output, rule.place, instead)).size:
                yield table

    def _deny(self, rule: Rule, gained: dict[int, list[Table]] | None) -> None:
        shown = [v for v in p.variables(a for a in rule.body if isinstance(a, p.Atom)) if v.name[0] not in ".#"]
        for table in self._matches(rule, rule.body, shown, gained):
            texts = [quoted(self.database.values.text(int(column[0]))) for column in table.columns]
            where = ", ".join(f"{var} = {text}" for var, text in zip(shown, texts, strict=True))
            name = f"the rule {rule.name}" if rule.name else "this rule"
            raise ViolationError(f"{name} is violated{' by ' * bool(where)}{where}", place=rule.place)

    def _unsatisfied(self, rule: Rule, frontier: list[p.Var], triggers: Table) -> Table:
        """The triggers that no head satisfies yet. A named term is invented regardless."""
        for head in rule.heads:
            if triggers.size and self._has_rows(head.atoms) and all(one.function is None for one in head.exists):
                body = [p.Atom("", tuple(frontier)), *head.atoms]
                satisfied = self.database.match(body, frontier, rule.place, {0: [triggers]})
                triggers = triggers.where(~satisfied.holds(triggers.columns, triggers.size))
        return triggers

    def _conclude(self, rule: Rule, binding: dict[p.Var, Array], size: int) -> None:
        if not size:
            return
        head: Head = rule.heads[0]

        def columns(terms: Sequence[p.Term]) -> list[Array]:
            slot = self.database.slot
            return [binding[t] if isinstance(t, p.Var) else np.full(size, slot(t), np.int32) for t in terms]

        for one in head.exists:
            if one.function is None:
                binding[one.variable] = self.database.values.invent(size)
            else:
                binding[one.variable] = self._term_values(one, columns(one.arguments), size)
        if self.keep_firings and head.exists:
            record = self.firings.setdefault(rule, p.Atom(f"firing {len(self.firings)}", tuple(binding)))
            self.database.add(record.relation, Table.of(columns(record.terms), size))
        for atom in head.atoms:
            if isinstance(atom, p.Atom):
                self._add(atom, Table.of(columns(atom.terms), size))
        if pairs := [columns(atom.terms) for atom in head.atoms if p.is_equality(atom)]:
            self._merge(rule, *(np.concatenate(side) for side in zip(*pairs, strict=True)))

    def _term_values(self, term: Invention, arguments: list[Array], size: int) -> Array:
        """The value of a function for each row of arguments, invented where it has none yet."""
        name, positions = term_relation(term.function or ""), tuple(range(len(arguments)))
        values = np.full(size, -1, np.int32)

        def look_up(table: Table) -> None:
            index = table.index(positions)
            rows, found = index.pairs(arguments, *index.ranges(arguments, size))
            values[rows] = table.columns[-1][found]

        for run in self.database.runs(name):
            look_up(run)
        if (missing := values < 0).any():
            distinct = Table.of([column[missing] for column in arguments], 1)
            fresh = Table([*distinct.columns, self.database.values.invent(distinct.size)])
            look_up(fresh)
            self.database.add(name, fresh)
            if self.on_invention:
                self.on_invention(term.function or "", fresh)
        return values

    def _add(self, atom: p.Literal, table: Table) -> None:
        assert isinstance(atom, p.Atom)
        self._announce(atom.relation, self.database.add(atom.relation, table))

    def _announce(self, relation: str, fresh: Table) -> None:
        for active, at in self._readers.get(relation, ()) if fresh.size else ():
            if active.gained is not None:
                active.gained.setdefault(at, []).append(fresh)
                self._enqueue(active)

    def _merge(self, rule: Rule, left: Array, right: Array) -> None:
        if (left == right).all():
            return
        mapping = representatives(self.database.values, left, right, rule, self._pinned)
        self.merges += 1
        if self.on_merge:
            self.on_merge(mapping)
        moved = mapping != np.arange(len(mapping))

        def rewritten(table: Table) -> Table:
            return Table.of([mapping[column] for column in table.columns], table.size)

        for active in {active for readers in self._readers.values() for active, _ in readers}:
            for tables in (active.gained or {}).values():
                tables[:] = map(rewritten, tables)
        for name, relation in list(self.database.relations.items()):
            if any(moved[column].any() for run in relation.runs for column in run.columns):
                table = relation.table()
                changed = np.any([moved[column] for column in table.columns], axis=0)
                self.database.replace(name, table.where(~changed))
                self._announce(name, self.database.add(name, rewritten(table.where(changed))))
        self._merge_equal_terms(rule)

    def _merge_equal_terms(self, rule: Rule) -> None:
        """Terms whose arguments have become equal are one value."""
        for name in [name for name in self.database.relations if name.startswith(term_relation(""))]:
            arguments = [p.Var(str(at)) for at in range(self.database.relations[name].arity - 1)]
            values = p.Var("one"), p.Var("other")
            body: list[p.Literal] = [
                *(p.Atom(name, (*arguments, value)) for value in values),
                p.Comparison("!=", values),
            ]
            if (pairs := self.database.match(body, values)).size:
                return self._merge(rule, *pairs.columns)
        return None
