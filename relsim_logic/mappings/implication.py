"""`implies`, and what follows from it: equivalence of schemas, and their redundant constraints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from relsim_logic.base import progress
from relsim_logic.base.errors import InputError, LimitError, did_you_mean, notify
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Program, Rule, RuleFile, Schema
from relsim_logic.language.syntax import admission, parse_statement, validation
from relsim_logic.logic import claims
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.decisions import Counterexample, Undecided, decide_all
from relsim_logic.mappings.verdicts import Implication, Verdict
from relsim_logic.mappings.verification import unknown_reason
from relsim_logic.prover.certificates import implication_document
from relsim_logic.prover.prover import Prover

_SHARE_OF_A_SHORT_SEARCH = 0.008


def implies(
    premises: Schema | Program | RuleFile, rule: str | Rule, *, prefixes: Mapping[str, str] | None = None
) -> Implication:
    """Does every finite database that obeys the schema, or the program's rules, obey the rule too?"""
    if isinstance(premises, RuleFile):
        prefixes, premises = premises.prefixes, premises.schema() if premises.schemas else premises.program
    claimed = parse_statement(rule, prefixes) if isinstance(rule, str) else [rule]
    if isinstance(premises, Schema):
        admission.require_schema(premises)
        for claim in claimed:
            admission.require_constraint(claim, premises)
        answer = _decide(premises, claimed)
    else:
        answer = _decide_for_program(premises, claimed)
    if answer.proof is None:
        return answer
    return replace(answer, proof=implication_document(premises, claimed, answer.proof))


def _decide_for_program(program: Program, claimed: Sequence[Rule]) -> Implication:
    everything = Program((*program.rules, *claimed), declared=program.declared)
    for one in everything.rules:
        admission.require_rule(one)
    arities = validation.relation_arities(everything)
    for one in everything.rules:
        if feature := _beyond_reasoning(one):
            return Implication("unknown", f"the reasoner does not handle {feature}, as in: {one}")
    known = validation.relation_arities(program)
    for name in arities.keys() - known.keys() if known else ():
        notify(f"no rule of the program names {name}; {did_you_mean(name, known)}")
    return _decide(claims.program_as_schema(program.rules, claimed), claimed)


def _beyond_reasoning(rule: Rule) -> str | None:
    if any(isinstance(term, p.Aggregate) for literal in rule.literals() for term in literal.terms):
        return "aggregates"
    if any(isinstance(one, p.Comparison) and one.operator[0] in "<>" for one in rule.body):
        return "numeric comparisons"
    return "named terms" if any(one.function for head in rule.heads for one in head.exists) else None


def _decide(schema: Schema, claimed: Sequence[Rule]) -> Implication:
    answer = decide_all(lambda: claims.of_implication(schema, claimed), len(claimed), Budget())
    if isinstance(answer, Counterexample):
        violated = claimed[answer.position].title.rstrip(".")
        return Implication("no", f"a database that obeys {schema.name} violates {violated}.", answer.rows)
    if isinstance(answer, Undecided):
        return Implication("unknown", unknown_reason(answer.error))
    return Implication("yes", f"it holds in every database that obeys {schema.name}.", proof=answer)


def equivalent(one: Schema, other: Schema) -> Verdict:
    """Do the two schemas allow the same databases?"""
    admission.require_schema(one)
    admission.require_schema(other)
    if bool(one.types) != bool(other.types):
        raise InputError(
            f"only one of {one.name} and {other.name} declares types", "declare them in both, or in neither"
        )
    labels, types = tuple(dict.fromkeys(one.labels + other.labels)), tuple(dict.fromkeys(one.types + other.types))

    def widened(schema: Schema) -> Schema:
        """What a schema does not declare, it forbids."""
        wide = replace(schema, labels=labels, types=types)
        barred = (Rule((fact,), ()) for fact in wide.generic_facts() if fact not in schema.generic_facts())
        return replace(wide, rules=(*schema.rules, *barred))

    answers = [_decide(widened(a), widened(b).constraints) for a, b in ((one, other), (other, one))]
    worst = min(answers, key=lambda answer: ("no", "unknown", "yes").index(answer.verdict))
    if worst:
        return Verdict("yes", f"{one.name} and {other.name} allow the same databases.")
    return Verdict(worst.verdict, worst.reason, worst.counterexample)


def simplify(schema: Schema) -> Schema:
    """The schema without the rules that its other constraints imply. Later rules go first."""
    admission.require_schema(schema)
    for at in reversed(range(len(schema.rules))):
        rest = replace(schema, rules=schema.rules[:at] + schema.rules[at + 1 :])
        answer = _decide(rest, [schema.rules[at]])
        if answer.verdict == "unknown":
            notify(f"'{schema.rules[at].title}' is kept, though it may be redundant: {answer.reason}")
        schema = rest if answer else schema
    return schema


def without_implied(schema: Schema, rules: Sequence[Rule], budget: Budget) -> tuple[Schema, int]:
    """The schema with those rules that a short search does not derive from the rest, earlier ones preferred.

    Also the number of rules that there was no time to look at, which are kept.
    """
    unexamined = set()

    def follows(rule: Rule, others: Sequence[Rule]) -> bool:
        if budget.seconds_left < 0:
            unexamined.add(rule)
            return False
        theory = Theory(_bearing_on(replace(schema, rules=(*schema.rules, *others)), rule), claims=[rule])
        goal = theory.lower_constraint(rule)
        with suppress(LimitError):
            return goal is None or Prover(theory, budget.with_fewer_steps(_SHARE_OF_A_SHORT_SEARCH)).proves(goal)
        return False

    kept: list[Rule] = []
    for done, rule in enumerate(rules):
        progress.report("leaving out what is implied", done, len(rules))
        kept += [] if follows(rule, kept) else [rule]
    for rule in kept[-2::-1]:
        if follows(rule, rest := [other for other in kept if other != rule]):
            kept = rest
    return replace(schema, rules=(*schema.rules, *kept)), len(unexamined)


def _bearing_on(schema: Schema, goal: Rule) -> Schema:
    """The schema with the rules whose conclusions can lead to the goal's. Fewer premises prove no more."""

    def names(literals: Iterable[p.Literal]) -> set[str]:
        return {name for kind in p.names_in(literals) for name in kind}

    needed, chosen = names(goal.literals()), set[int]()
    concluded = [names(atom for head in rule.heads for atom in head.atoms) for rule in schema.rules]
    while more := {at for at, heads in enumerate(concluded) if not heads or heads & needed} - chosen:
        chosen |= more
        needed.update(*(names(schema.rules[at].body) for at in more if concluded[at]))
    return replace(schema, rules=tuple(schema.rules[at] for at in sorted(chosen)))
