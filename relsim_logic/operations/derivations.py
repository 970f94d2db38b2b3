"""`why`: a shortest derivation of a fact.

The finished chase is replayed breadth first, which gives each fact the height of its shortest
derivation. The tree is then read off from the top, with one small join for each of its facts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from relsim_logic.analysis.facts import shown
from relsim_logic.base.errors import InputError, LimitError, ViolationError, did_you_mean, notify
from relsim_logic.base.markup import html_text
from relsim_logic.engine.aggregates import aggregated
from relsim_logic.engine.joins.relation import Relation
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.strata import has_aggregate
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import call_text, program_text
from relsim_logic.language.rules import Program, RuleFile
from relsim_logic.language.syntax import parse_fact
from relsim_logic.logic.lowering import predicate, relation_of
from relsim_logic.operations.inputs import Data
from relsim_logic.operations.programs import Run, counts_on_absence

_DEEPEST_INDENT = 30
_Fact = tuple[str, tuple[int, ...]]


class Step(NamedTuple):
    rule: str | None
    premises: tuple[str, ...]


@dataclass(frozen=True)
class Derivation:
    """A fact, and for it and each fact below it, the rule and the premises. A given fact has no rule."""

    fact: str
    steps: dict[str, Step]

    def to_dict(self) -> dict[str, Any]:
        steps = [{"fact": fact, "rule": rule, "premises": list(below)} for fact, (rule, below) in self.steps.items()]
        return {"fact": self.fact, "steps": steps}

    def __str__(self) -> str:
        lines, seen, waiting = [], set(), [(self.fact, 0)]
        while waiting:
            fact, depth = waiting.pop()
            rule, premises = self.steps.get(fact, Step("", ()))
            reason = "given" if rule is None else "as above" if fact in seen and rule else rule and f"by {rule}"
            indent = "  " * min(depth, _DEEPEST_INDENT) + f"[{depth}] " * (depth > _DEEPEST_INDENT)
            lines.append(f"{indent}{fact}   {reason}".rstrip())
            waiting += [(premise, depth + 1) for premise in reversed(premises) if fact not in seen]
            seen.add(fact)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html_text(str(self))


def why(program: Program | RuleFile, fact: str, data: Data = None, *, chase: str = "restricted") -> Derivation:
    """A derivation of least height for a fact such as `path(a, c)`. Raises `ViolationError` if it does not hold."""
    atom = parse_fact(fact, program.prefixes if isinstance(program, RuleFile) else None)
    run = Run(program, data, chase, "vectorised")
    if atom.relation not in run.arities:
        raise InputError(f"the program has no relation '{atom.relation}'", did_you_mean(atom.relation, run.arities))
    if run.arities[atom.relation] != len(atom.terms):
        raise InputError(f"{atom.relation} has {run.arities[atom.relation]} arguments, not {len(atom.terms)}")
    replay = _Replay(run)
    texts = run.database.values.texts().to_pylist()
    wanted = [term.value for term in atom.terms if isinstance(term, p.Const)]
    if set(wanted) <= set(texts):
        goal = predicate("s", atom.relation, len(wanted)), tuple(map(texts.index, wanted))
        if _holds(run.database.runs(goal[0]), goal[1]):
            if replay.stopped:
                notify(f"{replay.stopped.cause}; this is the shortest derivation among the facts until then")
            return replay.derivation(goal)
    raise replay.stopped or ViolationError(f"{call_text(atom)} does not follow from the program and its data")


def _row_table(row: tuple[int, ...]) -> Table:
    return Table.from_rows([row], len(row))


def _holds(tables: Any, row: tuple[int, ...]) -> bool:
    return any(table.holds(_row_table(row).columns, 1)[0] for table in tables)


class _Replay:
    def __init__(self, run: Run) -> None:
        self.database = run.database
        self.given = {name: relation.table() for name, relation in self.database.relations.items()}
        chase, self.stopped = run.prepared(), None
        chase.keep_firings = True
        try:
            run.finish(chase)
        except LimitError as error:
            if any(map(counts_on_absence, run.rules)):
                raise
            self.stopped = error  # what has been derived holds all the same
        # Each conclusion, with its body, the record of what it invented, and its text.
        self.ways: list[tuple[p.Atom, tuple[p.Literal, ...], tuple[p.Atom, ...], str]] = []
        for rule in run.rules:
            text = program_text(run.origins[rule]) if rule in run.origins else "the pattern's meaning"
            record = (chase.firings[rule],) if rule in chase.firings else ()
            for atom in rule.heads[0].atoms if rule.heads and (record or not rule.heads[0].exists) else ():
                body = rule.body
                if isinstance(atom, p.Atom) and has_aggregate(rule):
                    atom = p.Atom(atom.relation, tuple(p.Var(str(at)) for at in range(len(atom.terms))))
                    body, record = (), (p.Atom(f"aggregate {len(self.ways)}", atom.terms),)
                    self.database.add(record[0].relation, aggregated(self.database, rule))
                if isinstance(atom, p.Atom):
                    merged = " (and the program's equalities)" * bool(record and chase.merges)
                    self.ways.append((atom, body, record, text + merged))

    def _levels(self) -> Iterator[dict[str, Table]]:
        """The facts whose shortest derivations have height 0, 1, 2 and so on."""
        known: dict[str, Relation] = {name: Relation(r.arity) for name, r in self.database.relations.items()}
        found = {name: [table] for name, table in self.given.items()}
        for height in count():
            news = {name: new for name, parts in found.items() if (new := known[name].add(Table.union(parts))).size}
            yield news
            found = defaultdict(list)
            for head, body, record, _ in self.ways:
                read = {at: one.relation for at, one in enumerate(body) if isinstance(one, p.Atom)}
                old = {at: known[name].runs if name in known else [] for at, name in read.items()}
                variants = [old | {at: [news[name]]} for at, name in read.items() if name in news]
                for instead in variants if read or height else [{}]:
                    if (rows := self.database.match((*body, *record), head.terms, None, instead)).size:
                        found[head.relation].append(rows)
            if not found:
                return

    def derivation(self, goal: _Fact) -> Derivation:
        parts = defaultdict(list)
        for height, news in enumerate(self._levels()):
            for name, table in news.items():
                parts[name].append(Table([*table.columns, np.full(table.size, height, np.int32)]))
            if goal[0] in news and _holds([news[goal[0]]], goal[1]):
                break
        else:
            raise ViolationError(f"{self._text(goal)} was derived before an equality merged values that it kept apart")
        heights = {name: [Table.union(tables)] for name, tables in parts.items()}
        steps: dict[str, Step] = {}
        waiting = [(goal, height)]
        while waiting:
            fact, height = waiting.pop()
            if self._text(fact) not in steps:
                steps[self._text(fact)], below = self._step(fact, height, heights) if height else (Step(None, ()), [])
                waiting += reversed(below)
        return Derivation(self._text(goal), steps)

    def _step(self, fact: _Fact, height: int, heights: dict[str, list[Table]]) -> tuple[Step, list[tuple[_Fact, int]]]:
        for head, body, record, text in self.ways:
            if head.relation != fact[0]:
                continue
            atoms = [one for one in body if isinstance(one, p.Atom)]
            tall = [p.Atom(atom.relation, (*atom.terms, p.Var(f".height {at}"))) for at, atom in enumerate(atoms)]
            instead = {at: heights.get(atom.relation, []) for at, atom in enumerate(atoms)}
            tests = [one for one in body if not isinstance(one, p.Atom)]
            output = p.variables(tall)
            rows = self.database.match(
                [*tall, p.Atom("", head.terms), *tests, *record], output, None,
                instead | {len(tall): [_row_table(fact[1])]},
            )  # fmt: skip
            columns: dict[p.Term, Any] = dict(zip(output, rows.columns, strict=True))
            tallest = np.max([np.zeros(rows.size), *(columns[atom.terms[-1]] for atom in tall)], axis=0)
            if rows.size and tallest.min() < height:
                value = {term: int(column[tallest.argmin()]) for term, column in columns.items()}
                found = [[value.get(t, self.database.slot(t)) for t in atom.terms] for atom in tall]
                below: Any = [((a.relation, tuple(row[:-1])), row[-1]) for a, row in zip(atoms, found, strict=True)]
                names = {
                    variable: p.Const(self.database.values.text(value[variable])) for variable in p.variables(atoms)
                }
                conditions = [_literal_text(p.substitute(test, names)) for test in tests]
                return Step(text, (*(self._text(premise) for premise, _ in below), *conditions)), below
        raise AssertionError("a fact of this height has a step from lower ones")

    def _text(self, fact: _Fact) -> str:
        return _literal_text(p.Atom(fact[0], tuple(p.Const(self.database.values.text(code)) for code in fact[1])))


def _literal_text(literal: p.Literal) -> str:
    if isinstance(literal, p.Not):
        return f"not {_literal_text(literal.atom)}"
    if not isinstance(literal, p.Atom):
        return str(literal)
    if (name := relation_of(literal.relation)) is not None:
        return call_text(p.Atom(name, literal.terms))
    return f"({literal.terms[0]}, {shown(literal.relation)}, {literal.terms[-1]})"
