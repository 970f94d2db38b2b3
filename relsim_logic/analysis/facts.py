"""Schemas, mappings and rules as Datalog facts, for the programs in `rules/programs/` and for users' own.

`docs/reasoning.md` lists the predicates.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import assert_never

from relsim_logic.analysis.programs import TextFacts
from relsim_logic.language.printing import program_text
from relsim_logic.language.rules import Program, Rule, RuleFile, Schema
from relsim_logic.language.syntax.validation import relation_arities
from relsim_logic.logic.core import AnyRule, Atom, Comparison, Constant, Literal, Negation, Side, Variable
from relsim_logic.logic.lifting import shown
from relsim_logic.logic.lowering import Lowering, lowering_of

PREDICATES = {
    "schema": 1, "label": 2, "type": 2, "constraint": 2, "mapping": 3, "mapping_rule": 2, "program_rule": 1,
    "definition": 2, "member": 2, "rule_text": 2, "rule_name": 2, "body": 2, "negated": 2, "head": 2, "alternative": 2,
    "relation": 2, "argument": 3, "constant": 3, "existential": 2, "named_term": 3,
    "use": 5, "uses": 3, "next": 2,
}  # fmt: skip
PROGRAM = "(program)"


def add_rule(facts: TextFacts, rule_id: str, rule: AnyRule) -> None:
    """The facts of one core rule. Its atoms are `RULE.b1`, `RULE.h1` and so on."""
    uses: Counter[Variable] = Counter()
    for number, literal in enumerate(rule.body, 1):
        atom_id = f"{rule_id}.b{number}"
        facts["negated" if isinstance(literal, Negation) else "body"].add((rule_id, atom_id))
        _add_literal(facts, atom_id, literal, rule)
        if not isinstance(literal, Atom):
            continue
        for position, term in enumerate(literal.terms, 1):
            if isinstance(term, Variable):
                uses[term] += 1
                facts["use"].add((rule_id, str(term), str(uses[term]), shown(literal.predicate), str(position)))
                facts["next"].add((str(uses[term] - 1), str(uses[term])))
    facts["uses"].update((rule_id, str(variable), str(times)) for variable, times in uses.items())
    conclusions = [(choice, one) for choice, head in enumerate(rule.heads, 1) for one in head.literals]
    for number, (choice, literal) in enumerate(conclusions, 1):
        atom_id = f"{rule_id}.h{number}"
        facts["head"].add((rule_id, atom_id))
        facts["alternative"].add((atom_id, str(choice)))
        _add_literal(facts, atom_id, literal, rule)
    for variable, _, arguments in (one for head in rule.heads for one in head.exists):
        facts["existential"].add((rule_id, str(variable)))
        facts["named_term"].update((rule_id, str(variable), str(t)) for t in arguments if isinstance(t, Variable))


def _add_literal(facts: TextFacts, atom_id: str, literal: Literal, rule: AnyRule) -> None:
    match literal:
        case Atom(predicate) | Negation(Atom(predicate)):
            facts["relation"].add((atom_id, shown(predicate)))
        case Comparison():
            facts["relation"].add((atom_id, literal.operator))
        case _:
            assert_never(literal)
    for position, term in enumerate(literal.terms, 1):
        if isinstance(term, Constant):
            facts["constant"].add((atom_id, str(position), term.value))
        elif all(term != one.result for one in rule.aggregates):
            facts["argument"].add((atom_id, str(position), str(term)))


def program_lowering(program: Program) -> Lowering:
    arities = relation_arities(program)
    labels, types = ([name for name in arities if arities[name] == arity] for arity in (2, 1))
    return Lowering(Side.SOURCE, labels, types)


def file_facts(rules: RuleFile) -> TextFacts:
    """Everything in a file. Rules are numbered within their block: `before.1`, `program.1`."""
    facts: TextFacts = defaultdict(set)
    for schema in rules.schemas.values():
        add_schema(facts, schema)
    for mapping in rules.mappings.values():
        title = f"{mapping.name}'" if mapping.name in rules.schemas else mapping.name
        facts["mapping"].add((title, mapping.source.name, mapping.target.name))
        sides = lowering_of(mapping.source, Side.SOURCE), lowering_of(mapping.target, Side.TARGET)
        for rule_id in _add_block(facts, title, mapping.all_rules, *sides):
            facts["mapping_rule"].add((title, rule_id))
    for rule_id in _add_block(facts, PROGRAM, rules.program.rules, program_lowering(rules.program)):
        facts["program_rule"].add((rule_id,))
    return facts


def add_schema(facts: TextFacts, schema: Schema) -> None:
    facts["schema"].add((schema.name,))
    facts["label"].update((schema.name, label) for label in schema.labels)
    facts["type"].update((schema.name, ":" + name) for name in schema.types)
    for rule_id in _add_block(facts, schema.name, schema.constraints, lowering_of(schema, Side.SOURCE)):
        facts["constraint"].add((schema.name, rule_id))


def _add_block(
    facts: TextFacts, title: str, rules: Sequence[Rule], lowering: Lowering, head_side: Lowering | None = None
) -> list[str]:
    ids = [f"{title}.{number}" for number in range(1, len(rules) + 1)]
    for rule_id, rule in zip(ids, rules, strict=True):
        facts["member"].add((title, rule_id))
        facts["rule_text"].add((rule_id, program_text(rule) if title == PROGRAM else str(rule)))
        if rule.name:
            facts["rule_name"].add((rule_id, rule.name))
        if lowered := lowering.rule(rule, head_side):
            add_rule(facts, rule_id, lowered)
    for number, helper in enumerate(lowering.definition_rules(), 1):
        facts["definition"].add((title, f"{title}.d{number}"))
        facts["member"].add((title, f"{title}.d{number}"))
        add_rule(facts, f"{title}.d{number}", helper)
    return ids
