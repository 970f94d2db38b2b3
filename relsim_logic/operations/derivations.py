"""`why`: a shortest derivation of a fact, in the user's own rules."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from relsim_logic.base.errors import InputError, LimitError, ViolationError, did_you_mean, notify
from relsim_logic.base.markup import html_text
from relsim_logic.engine.chase import Chase
from relsim_logic.engine.provenance import Fact, Provenance, Reason
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import call_text, program_literal, program_text
from relsim_logic.language.rules import Program, RuleFile
from relsim_logic.language.syntax import parse_fact
from relsim_logic.logic.core import Atom, stored
from relsim_logic.logic.lifting import lifted_literal
from relsim_logic.operations.inputs import Data
from relsim_logic.operations.programs import Run, counts_on_absence, prepared_chase

_DEEPEST_INDENT = 30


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
            if rule is None:
                reason = "given"
            elif not rule:
                reason = ""  # a condition, such as a comparison
            else:
                reason = "as above" if fact in seen else f"by {rule}"
            indent = "  " * min(depth, _DEEPEST_INDENT)
            if depth > _DEEPEST_INDENT:
                indent += f"[{depth}] "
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
    given = {predicate: relation.table() for predicate, relation in run.database.relations.items()}
    engine, stopped = prepared_chase(run.database, run.rules), None
    engine.keep_firings = True
    try:
        run.finish(engine, run.rules)
    except LimitError as error:
        if any(map(counts_on_absence, run.rules)):
            raise
        stopped = error  # whichever limit it was, what has been derived holds all the same
    texts = run.database.values.texts().to_pylist()
    wanted = [term.value for term in atom.terms if isinstance(term, p.Const)]
    if set(wanted) <= set(texts):
        goal = Fact(stored(atom.relation, len(wanted)), tuple(map(texts.index, wanted)))
        if goal.is_in(run.database.runs(goal.predicate)):
            if stopped:
                notify(f"{stopped.cause}; this is the shortest derivation among the facts until then")
            reasons = Provenance(engine, run.rules, given).reasons(goal)
            if reasons is None:
                raise ViolationError(
                    f"{call_text(atom)} was derived before an equality merged values that it kept apart"
                )
            steps = {_text(below, engine): _step(reason, engine) for below, reason in reasons.items()}
            return Derivation(_text(goal, engine), steps)
    raise stopped or ViolationError(f"{call_text(atom)} does not follow from the program and its data")


def _text(fact: Fact, chase: Chase) -> str:
    values = tuple(chase.database.constant(code) for code in fact.row)
    return program_literal(lifted_literal(Atom(fact.predicate, values)))


def _step(reason: Reason | None, chase: Chase) -> Step:
    if reason is None:
        return Step(None, ())
    rule = program_text(reason.rule.origin) if reason.rule.origin else "the pattern's meaning"
    if chase.merges and (reason.rule.head.exists or reason.rule.aggregates):
        rule += " (and the program's equalities)"
    conditions = [program_literal(lifted_literal(one)) for one in reason.conditions]
    return Step(rule, (*(_text(premise, chase) for premise in reason.premises), *conditions))
