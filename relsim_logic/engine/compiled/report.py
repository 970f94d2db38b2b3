"""What `run --explain` and `run --profile` show."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, assert_never

from relsim_logic.engine.compiled.journal import Entry, Journal
from relsim_logic.engine.compiled.plans import Check, Compute, Distinct, Join, Scan, Step
from relsim_logic.language import printing
from relsim_logic.logic.core import (
    AnyRule,
    Binding,
    Literal,
    Role,
    Term,
    Variable,
    computations,
    substituted,
    substituted_terms,
    variables,
)
from relsim_logic.logic.lifting import lifted, lifted_literal, lifted_term


def as_list(journal: Journal) -> list[dict[str, Any]]:
    return [_as_dict(entry, journal.is_timed) for entry in journal.entries.values()]


def as_lines(journal: Journal) -> list[str]:
    return [line for said in as_list(journal) for line in _lines(said)] or ["no rule ran"]


def _as_dict(entry: Entry, is_timed: bool) -> dict[str, Any]:
    names = _names_of_results(entry.rule)
    rule = _renamed(entry.rule, names)
    said: dict[str, Any] = {
        "rule": printing.program_text(rule.origin if rule.aggregates and rule.origin else lifted(rule)),
        "place": str(rule.place) if rule.place else None,
        "engine": _engine(entry),
        "obstacle": entry.obstacle,
        "joins": [_join_text(join, names) for join in entry.joins],
    }
    if is_timed:
        said |= {"seconds": entry.seconds, "runs": entry.runs, "tried": entry.tries, "rows": entry.added}
    return said


def _engine(entry: Entry) -> str:
    if entry.is_compiled:
        return "compiled"
    return "row-wise" if entry.is_row_wise else "vectorised"


def _names_of_results(rule: AnyRule) -> Binding:
    """The result of a term such as `x + 1` has no name, and would print as `_`."""
    results = [term for one in computations(rule.body) for term in one.results]
    blanks = [term for term in results if isinstance(term, Variable) and term.role is Role.BLANK]
    taken = set(variables(rule.body))
    names = (Variable(f"t{number}") for number in count(1))
    return dict(zip(blanks, (name for name in names if name not in taken), strict=False))


def _renamed(rule: AnyRule, names: Binding) -> AnyRule:
    heads = []
    for head in rule.heads:
        atoms = tuple(substituted(atom, names) for atom in head.atoms)
        heads.append(head._replace(atoms=atoms, equalities=tuple(substituted(one, names) for one in head.equalities)))
    return replace(rule, body=tuple(substituted(one, names) for one in rule.body), heads=tuple(heads))


def _lines(said: dict[str, Any]) -> Iterator[str]:
    yield f"{said['place']}: {said['rule']}" if said["place"] else said["rule"]
    yield f"  engine: {said['engine']}" + (f", since {said['obstacle']}" if said["obstacle"] else "")
    for start, *steps in said["joins"]:
        yield f"  {start}"
        for step in steps:
            yield f"    {step}"
    if "seconds" in said:
        counts = ", ".join(f"{name}: {said[name]:,}" for name in ("runs", "tried", "rows"))
        yield f"  time: {said['seconds']:.3f} s, {counts}"


def _join_text(join: Join, names: Binding) -> list[str]:
    start = "once"
    if join.start:
        start = f"for each {'new ' if join.on_new_rows else ''}{_literal_text(join.start, names)}"
    return [start, *(_step_text(step, names) for step in join.steps)]


def _step_text(step: Step, names: Binding) -> str:
    match step:
        case Scan(rival=Scan() as rival):
            return f"intersect {_scan_text(step, names)} with {_scan_text(rival, names)}"
        case Scan():
            return f"{'find one' if step.once else 'join'} {_scan_text(step, names)}"
        case Check(literal):
            return f"check {_literal_text(literal, names)}"
        case Compute(literal):
            return f"compute {_literal_text(literal, names)}"
        case Distinct(kept):
            return f"skip repeats of {_terms_text(kept, names)}" if kept else "go on only once"
        case _:
            assert_never(step)


def _scan_text(scan: Scan, names: Binding) -> str:
    atom, key = _literal_text(scan.atom, names), _terms_text([scan.atom.terms[at] for at in scan.key], names)
    return f"{atom} by {key}" if key else f"{atom} without a key"


def _literal_text(literal: Literal, names: Binding) -> str:
    return printing.program_literal(lifted_literal(substituted(literal, names)))


def _terms_text(terms: Sequence[Term], names: Binding) -> str:
    return ", ".join(printing.text(lifted_term(term)) for term in dict.fromkeys(substituted_terms(terms, names)))
