"""Why a fact does not hold: for each rule that could give it, how far the body got."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from relsim_logic.base.errors import InputError, ViolationError, listed
from relsim_logic.engine.aggregates import aggregated
from relsim_logic.engine.bindings import Codes, example, matches, unified, valued_variables
from relsim_logic.engine.bodies import is_goal, needs
from relsim_logic.engine.database import Database
from relsim_logic.engine.provenance import Fact
from relsim_logic.logic.core import (
    AnyRule,
    Atom,
    Computation,
    Computed,
    FreshVariables,
    Literal,
    Negation,
    Variable,
)
from relsim_logic.logic.lifting import lifted_term
from relsim_logic.operations.wording import Wording, line, names_entry


class Attempt(NamedTuple):
    """One match of the part of a rule's body that `holds`, and what `fails` for it and for any other such match."""

    rule: str
    holds: tuple[str, ...]
    fails: str
    remark: str


class Underived(ViolationError):
    """A fact that does not follow. `absent` says which of its values the data lacks, with a hint for each."""

    fact: str
    absent: dict[str, str]
    attempts: list[Attempt]
    names: dict[str, dict[str, str]]

    def report(self) -> str:
        lines = []
        for value, hint in self.absent.items():
            lines.append(f"{value} is not in the data; {hint}" if hint else f"{value} is not in the data")
        for attempt in self.attempts:
            lines.append(attempt.rule)
            lines += [f"  {line(text, 'holds', self.names)}" for text in attempt.holds]
            lines.append(f"  {line(attempt.fails, attempt.remark, self.names)}")
        if not self.attempts:
            lines.append("it is not given, and no rule derives its relation")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        rules = [attempt._asdict() | {"holds": list(attempt.holds)} for attempt in self.attempts]
        return {
            "fact": self.fact,
            "holds": False,
            "absent": list(self.absent),
            "rules": rules,
            **names_entry(self.names),
        }

    def __str__(self) -> str:
        return f"{super().__str__()}\n{self.report()}"


class Attempts:
    """The database must hold every relation that the rules read, whole."""

    def __init__(self, database: Database, wording: Wording) -> None:
        self._database, self._wording = database, wording

    def at(self, goal: Fact, rules: Iterable[AnyRule]) -> Iterator[Attempt]:
        for rule in rules:
            for head in rule.conclusions():
                if head.predicate is goal.predicate:
                    yield self._attempt(rule, head, goal)

    def _attempt(self, rule: AnyRule, head: Atom, goal: Fact) -> Attempt:
        text, codes = self._wording.rule(rule), unified(self._database, head.terms, goal.row)
        if codes is None:
            return Attempt(text, (), self._wording.literal(head), "is the head, and does not fit")
        results = [*rule.head.invented, *(one.result for one in rule.aggregates)]
        known = {variable: code for variable, code in codes.items() if variable not in results}
        held, failed = self._walk(rule.body, known)
        chosen, is_only = example(self._database, held, known)
        holds = tuple(self._wording.literal(literal, chosen) for literal in held)
        if failed is not None:
            remark = "fails" + self._because(failed, chosen)
            if not is_only:
                remark += "; every other match fails here too"
            return Attempt(text, holds, self._wording.literal(failed, chosen), remark)
        if rule.aggregates:
            return Attempt(text, (), self._total(rule, head, known), "is what the rule gives")
        invented = listed(variable.name for variable in rule.head.invented)
        remark = f"is given only with a value that the rule invents for {invented}, where it needs one"
        return Attempt(text, holds, self._wording.literal(head, known), remark)

    def _walk(self, body: Sequence[Literal], codes: Codes) -> tuple[list[Literal], Literal | None]:
        """The literals that hold together, and the next one, with which they do not."""
        held: list[Literal] = []
        waiting, valued = list(body), {*valued_variables(body), *codes}
        while waiting:
            known = {*valued_variables(held), *codes}
            ready = [literal for literal in waiting if needs(literal, valued) <= known]
            # In the written order, except that an atom waits if it has no value in common with the rest.
            ready.sort(key=lambda one: is_goal(one) and not _is_narrowed(one, known))
            for literal in ready:
                try:
                    if not matches(self._database, [*held, literal], codes, ()).size:
                        return held, literal
                except InputError:
                    continue  # such as a division by zero, which another literal rules out
                held.append(literal)
                waiting.remove(literal)
                break
            else:
                return held, ready[0]
        return held, None

    def _because(self, failed: Literal, codes: Codes) -> str:
        """The fact that a negation meets, or the result that a computation has instead."""
        try:
            if isinstance(failed, Negation) and is_goal(failed.atom):
                blocking = example(self._database, [failed.atom], codes).codes
                return f", since {self._wording.literal(failed.atom, blocking)}"
            if isinstance(failed, Computation) and len(failed.results) == 1:
                result = FreshVariables("instead").one()
                freed: Literal
                if isinstance(failed, Computed):
                    freed = failed._replace(results=(result,))
                else:
                    freed = failed._replace(result=result)
                found = matches(self._database, [freed], codes, [result]).rows()
                values = (lifted_term(self._database.constant(code)) for (code,) in found)
                return f", since it gives {listed(values, 3) or 'no value'}"
        except InputError as fault:
            return f": {fault.cause}"
        return ""

    def _total(self, rule: AnyRule, head: Atom, keys: Codes) -> str:
        for row in aggregated(self._database, rule).rows():
            codes = unified(self._database, head.terms, row)
            if codes is not None and keys.items() <= codes.items():
                return self._wording.fact(Fact(head.predicate, row))
        return "nothing"


def _is_narrowed(atom: Literal, known: set[Variable]) -> bool:
    return not atom.terms or any(term in known or not isinstance(term, Variable) for term in atom.terms)
