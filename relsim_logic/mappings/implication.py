"""`implies`, and what follows from it: equivalence of schemas, and their redundant constraints."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from relsim_logic.base import progress
from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.base.limits import Budget
from relsim_logic.language.declarations import Shorthand
from relsim_logic.language.rules import Program, Rule, RuleFile, Schema
from relsim_logic.language.syntax import admission, parse_statement, validation
from relsim_logic.logic import claims
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.decisions import Broken, Open, answer, counterexample_rows
from relsim_logic.mappings.documents import implication_document
from relsim_logic.mappings.verdicts import Implication, Verdict
from relsim_logic.prover.prover import Prover

_SHARE_OF_A_SHORT_SEARCH = 0.008


def implies(
    premises: Schema | Program | RuleFile, rule: str | Rule | Shorthand, *, prefixes: Mapping[str, str] | None = None
) -> Implication:
    """Does every finite database that obeys the schema, or the program's rules, obey the rule too?"""
    if isinstance(premises, RuleFile):
        prefixes = premises.prefixes
        premises = premises.schema() if premises.schemas else premises.program
    schema = premises if isinstance(premises, Schema) else None
    claimed = [rule] if isinstance(rule, Rule) else parse_statement(str(rule), prefixes, schema)
    if isinstance(premises, Schema):
        admission.require_schema(premises)
        for claim in claimed:
            admission.require_constraint(claim, premises)
        return _decide(premises, claimed)
    return _decide_for_program(premises, claimed)


def _decide_for_program(program: Program, claimed: Sequence[Rule]) -> Implication:
    everything = Program((*program.rules, *claimed), declared=program.declared)
    for one in everything.rules:
        admission.require_rule(one)
    arities = validation.relation_arities(everything)
    for one in everything.rules:
        if feature := claims.beyond_reasoning(one):
            return Implication("unknown", f"the reasoner does not handle {feature}, as in: {one}")
    known = validation.relation_arities(program)
    for name in arities:
        if known and name not in known:
            notify(f"no rule of the program names {name}; {did_you_mean(name, known)}")
    return _decide(claims.program_as_schema(program.rules, claimed), claimed, program)


def _decide(schema: Schema, claimed: Sequence[Rule], program: Program | None = None) -> Implication:
    """`program` is what the schema stands for, if anything; the proof then says so."""
    theory, outcome = answer(lambda: claims.of_implication(schema, claimed), Budget())
    if isinstance(outcome, Broken):
        reason = f"a database that obeys {schema.name} violates {outcome.claim.subject.rstrip('.')}."
        return Implication("no", reason, counterexample_rows(theory, outcome, Budget()))
    if isinstance(outcome, Open):
        return Implication("unknown", str(outcome))
    proof = implication_document(program or schema, claimed, outcome)
    return Implication("yes", f"it holds in every database that obeys {schema.name}.", proof=proof)


def equivalent(one: Schema, other: Schema) -> Verdict:
    """Do the two schemas allow the same databases?"""
    admission.require_schema(one)
    admission.require_schema(other)
    _require_comparable(one, other)
    labels, types = tuple(dict.fromkeys(one.labels + other.labels)), tuple(dict.fromkeys(one.types + other.types))

    def widened(schema: Schema) -> Schema:
        """What a schema does not declare, it forbids, unless it is open."""
        wide = replace(schema, labels=labels, types=types)
        if schema.open:
            return wide
        barred = (Rule((fact,), ()) for fact in wide.generic_facts() if fact not in schema.generic_facts())
        return replace(wide, rules=(*schema.rules, *barred))

    def implies_all(known: Schema, asked: Schema) -> Implication:
        return _decide(widened(known), _not_stated_by(known, widened(asked)))

    results = implies_all(one, other), implies_all(other, one)
    worst = min(results, key=lambda result: ("no", "unknown", "yes").index(result.verdict))
    if worst:
        return Verdict("yes", f"{one.name} and {other.name} allow the same databases.")
    return Verdict(worst.verdict, worst.reason, worst.counterexample)


def _require_comparable(one: Schema, other: Schema) -> None:
    """Each schema's constraints are read under the other's declarations, and must mean the same there."""
    both = f"{one.name} and {other.name}"
    if bool(one.types) != bool(other.types):
        raise InputError(f"only one of {both} declares types", "declare them in both, or in neither")
    if one.open != other.open:
        raise InputError(f"only one of {both} is open", "declare both open, or neither")
    if differing := _declared_columns(one) ^ _declared_columns(other):
        what = min(title for title, _ in differing)
        hint = "give both the same tables and properties, with each table's columns in the same order"
        raise InputError(f"{both} do not declare {what} alike", hint)


def _declared_columns(schema: Schema) -> set[tuple[str, tuple[str, ...]]]:
    """Which of them may be null is left out, since the constraints say that."""
    found = {(f"the table {table.owner}", table.names) for table in schema.tables}
    for declared in schema.properties:
        kind = "label" if declared.owner in schema.labels else "type"
        found.add((f"the properties of the {kind} {declared.owner}", tuple(sorted(declared.names))))
    return found


def _not_stated_by(known: Schema, schema: Schema) -> Sequence[Rule]:
    """The schema's constraints, without the pairs of each wide `disjoint` line that the known schema has too."""
    stated = [group for group in schema.wide_groups if any(set(group) <= set(other) for other in known.wide_groups)]
    return replace(schema, disjoint=tuple(group for group in schema.disjoint if group not in stated)).constraints


def simplify(schema: Schema) -> Schema:
    """The schema without the rules that its other constraints imply. Later rules go first, each with a notice."""
    admission.require_schema(schema)
    for at in reversed(range(len(schema.rules))):
        rest = replace(schema, rules=schema.rules[:at] + schema.rules[at + 1 :])
        if set(rest.fact_types) != set(schema.fact_types):
            continue  # only this rule names a type, and a mapping carries the types that its source names
        result = _decide(rest, [schema.rules[at]])
        if result:
            notify(f"'{schema.rules[at].title}' is dropped, since the other constraints imply it")
            schema = rest
        elif result.verdict == "unknown":
            notify(f"'{schema.rules[at].title}' is kept, though it may be redundant: {result.reason}")
    return schema


def without_implied(
    schema: Schema, rules: Sequence[Rule], budget: Budget, most: int | None = None
) -> tuple[Schema, int]:
    """The schema with those rules that a short search does not derive from the rest, earlier ones preferred.

    Also the number of rules that there was no time to look at, which are kept. With `most`, it stops as soon
    as more than so many have not followed from those before them.
    """
    whole = replace(schema, rules=(*schema.rules, *rules))
    # With thousands of rules, each of the next two steps takes a while.
    if not rules or budget.seconds_left < 0:
        return whole, len(rules)
    theory = Theory(whole)
    if budget.seconds_left < 0:
        return whole, len(rules)
    prover = Prover(theory, budget, for_proofs_only=True)
    lowered = cache(theory.lower_constraint)
    # How many of the rules that may be used give each core rule. The others are withheld from the prover.
    givers = Counter(lowered(rule) for rule in schema.narrow_constraints)
    withheld = {one for one in theory.constraints if not givers[one]}
    unexamined = set()

    def allow(rule: Rule, change: int) -> None:
        if core := lowered(rule):
            givers[core] += change
            if givers[core]:
                withheld.discard(core)
            else:
                withheld.add(core)

    def follows(rule: Rule) -> bool:
        if budget.seconds_left < 0:
            unexamined.add(rule)
            return False
        quick = prover.within(budget.renewed(_SHARE_OF_A_SHORT_SEARCH)).without(withheld)
        goal = lowered(rule)
        return goal is None or quick.proves(goal)

    kept: list[Rule] = []
    for done, rule in enumerate(rules):
        progress.report("leaving out what is implied", done, len(rules))
        if budget.seconds_left < 0:
            return replace(schema, rules=(*schema.rules, *kept, *rules[done:])), len(rules) - done
        if not follows(rule):
            kept.append(rule)
            allow(rule, 1)
        if most is not None and len(kept) > most:
            return replace(schema, rules=(*schema.rules, *kept)), len(unexamined)
    for at in reversed(range(len(kept) - 1)):
        allow(kept[at], -1)
        if follows(kept[at]):
            del kept[at]
        else:
            allow(kept[at], 1)
    return replace(schema, rules=(*schema.rules, *kept)), len(unexamined)
