"""What `run --explain` and `run --profile` show."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, assert_never

from relsim_logic.engine.compiled.journal import Entry, Journal
from relsim_logic.engine.compiled.plans import Check, Compute, Distinct, Join, Scan, Step
from relsim_logic.language import printing
from relsim_logic.logic.core import Literal, Term
from relsim_logic.logic.lifting import lifted, lifted_literal, lifted_term


def as_list(journal: Journal) -> list[dict[str, Any]]:
    return [_as_dict(entry, journal.is_timed) for entry in journal.entries.values()]


def as_lines(journal: Journal) -> list[str]:
    return [line for said in as_list(journal) for line in _lines(said)] or ["no rule ran"]


def _as_dict(entry: Entry, is_timed: bool) -> dict[str, Any]:
    rule = entry.rule
    said: dict[str, Any] = {
        "rule": printing.program_text(rule.origin if rule.aggregates and rule.origin else lifted(rule)),
        "place": str(rule.place) if rule.place else None,
        "engine": "compiled" if entry.is_compiled else "vectorised",
        "obstacle": entry.obstacle,
        "joins": [[*_start_text(join), *map(_step_text, join.steps)] for join in entry.joins],
    }
    if is_timed:
        said |= {"seconds": entry.seconds, "runs": entry.runs, "tried": entry.tries, "rows": entry.added}
    return said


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
