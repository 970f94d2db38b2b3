"""What `run --explain` and `run --profile` show."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, assert_never

from relsim_logic.engine.compiled.plans import Check, Compute, Distinct, Join, Scan, Step
from relsim_logic.language import printing
from relsim_logic.logic.core import AnyRule, Literal, Term
from relsim_logic.logic.lifting import lifted, lifted_literal, lifted_term


@dataclass
class Entry:
    """How one rule ran. `obstacle` says what keeps it from the kernels."""

    rule: AnyRule
    joins: Sequence[Join] = ()
    obstacle: str | None = None
    is_compiled: bool = False
    seconds: float = 0
    runs: int = 0
    tries: int = 0
    added: int = 0

    def count(self, runs: int, tries: int, added: int) -> None:
        self.runs, self.tries, self.added = self.runs + runs, self.tries + tries, self.added + added

    def to_dict(self, is_timed: bool) -> dict[str, Any]:
        rule = self.rule
        said: dict[str, Any] = {
            "rule": printing.program_text(rule.origin if rule.aggregates and rule.origin else lifted(rule)),
            "place": str(rule.place) if rule.place else None,
            "engine": "compiled" if self.is_compiled else "vectorised",
            "obstacle": self.obstacle,
            "joins": [[*_start_text(join), *map(_step_text, join.steps)] for join in self.joins],
        }
        if is_timed:
            said |= {"seconds": self.seconds, "runs": self.runs, "tried": self.tries, "rows": self.added}
        return said


class Journal:
    """The rules that have run, in the order in which they first did."""

    def __init__(self, is_timed: bool) -> None:
        self.is_timed = is_timed
        self.entries: dict[AnyRule, Entry] = {}

    def entry(self, rule: AnyRule) -> Entry:
        if rule not in self.entries:
            self.entries[rule] = Entry(rule)
        return self.entries[rule]

    def to_list(self) -> list[dict[str, Any]]:
        return [entry.to_dict(self.is_timed) for entry in self.entries.values()]

    def __str__(self) -> str:
        return "\n".join(line for said in self.to_list() for line in _lines(said)) or "no rule ran"


_journal: ContextVar[Journal | None] = ContextVar("journal", default=None)


def current_journal() -> Journal | None:
    return _journal.get()


@contextmanager
def recording(journal: Journal | None) -> Iterator[None]:
    """Programs that run within the block write to this journal."""
    token = _journal.set(journal)
    try:
        yield
    finally:
        _journal.reset(token)


def _lines(said: dict[str, Any]) -> Iterator[str]:
    yield f"{said['place']}: {said['rule']}" if said["place"] else said["rule"]
    yield f"  engine: {said['engine']}" + (f", since {said['obstacle']}" if said["obstacle"] else "")
    for join in said["joins"]:
        for number, step in enumerate(join):
            yield f"    {step}" if number else f"  {step}"
    if "seconds" in said:
        counts = ", ".join(f"{name}: {said[name]:,}" for name in ("runs", "tried", "rows"))
        yield f"  time: {said['seconds']:.3f} s, {counts}"


def _literal_text(literal: Literal) -> str:
    return printing.program_literal(lifted_literal(literal))


def _terms_text(terms: Sequence[Term]) -> str:
    return ", ".join(printing.text(lifted_term(term)) for term in dict.fromkeys(terms))


def _start_text(join: Join) -> list[str]:
    if join.start is None:
        return ["once"]
    return [f"for each {'new ' if join.on_new_rows else ''}{_literal_text(join.start)}"]


def _scan_text(scan: Scan) -> str:
    key = _terms_text([scan.atom.terms[at] for at in scan.key])
    return f"{_literal_text(scan.atom)} by {key}" if key else f"all of {_literal_text(scan.atom)}"


def _step_text(step: Step) -> str:
    match step:
        case Scan(rival=Scan() as rival):
            return f"intersect {_scan_text(step)} with {_scan_text(rival)}"
        case Scan():
            return f"{'find one' if step.once else 'join'} {_scan_text(step)}"
        case Check(literal):
            return f"check {_literal_text(literal)}"
        case Compute(literal):
            return f"compute {_literal_text(literal)}"
        case Distinct(variables):
            return f"skip repeats of {_terms_text(variables)}" if variables else "go on only once"
        case _:
            assert_never(step)
