"""`why`: a shortest derivation of a fact in the user's own rules, or else how far each rule got."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, LimitError, ViolationError, notify
from relsim_logic.base.markup import html_text
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.engine.magic import relevant
from relsim_logic.engine.provenance import Fact, Grounds, Provenance, Reason
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Program, RuleFile
from relsim_logic.language.spelling import Spelling
from relsim_logic.language.syntax import parse_fact
from relsim_logic.logic import ids
from relsim_logic.operations.attempts import Attempts, Underived
from relsim_logic.operations.inputs import Data, read_if_graph, require_data
from relsim_logic.operations.programs import Run, counts_on_absence, prepared_chase
from relsim_logic.operations.wording import Wording, line, names_entry

_DEEPEST_INDENT = 30
# A relation of a Soufflé component has dots in its name, for which our syntax needs quotes.
_IN_A_COMPONENT = re.compile(r"\A\s*([\w?]+(?:\.[\w?]+)+)(?=\s*\()")


class Step(NamedTuple):
    rule: str | None
    premises: tuple[str, ...]


@dataclass(frozen=True)
class Derivation:
    """A fact, and for it and each fact below it, the rule and the premises. A given fact has no rule."""

    fact: str
    steps: dict[str, Step]
    _names: dict[str, dict[str, str]] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        steps = [{"fact": fact, "rule": rule, "premises": list(below)} for fact, (rule, below) in self.steps.items()]
        return {"fact": self.fact, "steps": steps, **names_entry(self._names)}

    def __str__(self) -> str:
        lines, seen = [], set()
        waiting = [(self.fact, 0)]
        while waiting:
            fact, depth = waiting.pop()
            rule, premises = self.steps.get(fact, Step("", ()))
            if rule is None:
                reason = "given"
            elif not rule:
                reason = ""  # a condition, such as a comparison
            else:
                reason = "as above" if fact in seen else f"by {rule}"
            indent = "  " * min(depth, _DEEPEST_INDENT)
            if depth > _DEEPEST_INDENT:
                indent += f"[{depth}] "
            lines.append(indent + line(fact, reason, self._names))
            if fact not in seen:
                waiting += [(premise, depth + 1) for premise in reversed(premises)]
            seen.add(fact)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html_text(str(self))


def why(program: Program | RuleFile, fact: str, data: Data = None, *, chase: str = "restricted") -> Derivation:
    """A derivation of least height for a fact such as `path(a, c)`. A graph's node may be given by its name.

    If the fact does not hold, a `ViolationError` says how far each rule got, and has that as `to_dict()` too.
    """
    rules = program.program if isinstance(program, RuleFile) else program
    dialect = rules.dialect
    if isinstance(dialect, Spelling):
        atom = dialect.parse_fact(fact)
    else:
        fact = _IN_A_COMPONENT.sub(r'"\1"', fact) if dialect else fact
        atom = parse_fact(fact, program.prefixes if isinstance(program, RuleFile) else None)
    require_data(data)
    # A run keeps only a graph's rows, and its names are needed too.
    data = read_if_graph(rules, data)
    try:
        return _Question(program, atom, data, chase, every_rule=False).answer()
    except Underived:
        # Invented values are numbered as they arise, so `--show` and a run of every rule may number them differently.
        if not any(isinstance(term, p.Const) and term.value.startswith(ids.MARK) for term in atom.terms):
            raise
    return _Question(program, atom, data, chase, every_rule=True).answer()


class _Question:
    def __init__(self, program: Program | RuleFile, atom: p.Atom, data: Data, chase: str, every_rule: bool) -> None:
        self._atom, self._run = atom, Run(program, data, chase, "vectorised")
        self._database, self._predicate = self._run.database, self._run.predicate(atom.relation)
        if self._predicate.arity != len(atom.terms):
            raise InputError(f"{atom.relation} has {self._predicate.arity} arguments, not {len(atom.terms)}")
        self._graph: Store | None = stored(data) if isinstance(data, Graph) else None
        self._rules = self._run.rules if every_rule else relevant(self._run.rules, [self._predicate])
        self._wording = Wording(self._database, self._run.program, self._graph)
        self._steps: dict[str, Step] = {}

    def answer(self) -> Derivation:
        given = {predicate: relation.table() for predicate, relation in self._database.relations.items()}
        chase, stopped = prepared_chase(self._database, self._rules), None
        chase.keep_firings = True
        try:
            self._run.finish(chase, self._rules)
        except LimitError as error:
            if any(map(counts_on_absence, self._rules)):
                raise
            stopped = error  # whichever limit it was, what has been derived holds all the same
        goal = self._goal()
        if not goal.is_in(self._database.runs(goal.predicate)):
            raise stopped or self._underived(goal)
        if stopped:
            notify(f"{stopped.cause}; this is the shortest derivation among the facts until then")
        reasons = Provenance(chase, self._rules, given).reasons(goal)
        if reasons is None:
            asked = self._wording.written(self._atom)
            raise ViolationError(f"{asked} was derived before an equality merged values that it kept apart")
        for fact, reason in reasons.items():
            self._steps[self._wording.fact(fact)] = self._step(reason, bool(chase.merges))
        return Derivation(self._wording.fact(goal), self._steps, self._wording.names)

    def _goal(self) -> Fact:
        """The fact as it is written if that holds, and else with ids for the names of nodes."""
        texts = [term.value for term in self._atom.terms if isinstance(term, p.Const)]
        goal = self._fact(texts)
        if self._graph and not goal.is_in(self._database.runs(goal.predicate)):
            return self._fact([_id_for(self._graph, text) for text in texts])
        return goal

    def _fact(self, texts: list[str]) -> Fact:
        if dialect := self._run.program.dialect:
            texts = [dialect.canonical(self._predicate.name, column, text) for column, text in enumerate(texts)]
        return Fact(self._predicate, tuple(map(self._code, texts)))

    def _code(self, text: str) -> int:
        values = self._database.values
        if values.find(text) is None:
            # Invented values and a table's null have texts, but are not found by them.
            position: int = pc.index(values.texts(), arrays.text(text)).as_py()
            if position >= 0:
                return position
        return values.code(text)

    def _underived(self, goal: Fact) -> Underived:
        error = Underived(f"{self._wording.written(self._atom)} does not follow from the program and its data")
        error.fact, error.names = self._wording.fact(goal), self._wording.names
        error.attempts = list(Attempts(self._database, self._wording).at(goal, self._rules))
        columns = [column for one in self._database.relations.values() for run in one.runs for column in run.columns]
        error.absent = {}
        for term, code in zip(self._atom.terms, goal.row, strict=True):
            if isinstance(term, p.Const) and not any((column == code).any() for column in columns):
                error.absent[str(term)] = _near_nodes(self._graph, term.value) if self._graph else ""
        return error

    def _step(self, reason: Reason | None, has_merged: bool) -> Step:
        if reason is None:
            return Step(None, ())
        rule = self._wording.rule(reason.rule)
        if has_merged and (reason.rule.head.exists or reason.rule.aggregates):
            rule += " (and the program's equalities)"
        return Step(rule, self._premises(reason.grounds))

    def _premises(self, grounds: Grounds) -> tuple[str, ...]:
        """An aggregation among them becomes a step of its own."""
        premises = list(map(self._wording.fact, grounds.premises))
        for condition, inner in grounds.conditions.items():
            premises.append(self._wording.literal(condition))
            if inner and (below := self._premises(inner)):
                self._steps[premises[-1]] = Step("its matches", below)
        if grounds.left_out:
            premises.append(f"and {grounds.left_out:,} more {'match' if grounds.left_out == 1 else 'matches'}")
        return tuple(premises)


def _id_for(graph: Store, text: str) -> str:
    """A text that names no node stays as it is, since rules can make values of their own."""
    names = graph.annotations.get("name")
    if not text or names is None or pc.index(names, arrays.text(text)).as_py() < 0:
        return text
    return graph.id_list[graph.node(text)]


def _near_nodes(graph: Store, text: str) -> str:
    try:
        graph.node(text)
    except InputError as error:
        return error.hint
    return ""
