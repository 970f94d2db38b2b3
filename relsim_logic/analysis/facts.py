"""Schemas, mappings and rules as Datalog facts, for the programs in `rules/programs/` and for users' own.

`docs/reasoning.md` lists the predicates.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import assert_never

from relsim_logic.analysis.computed import unbounded_computations
from relsim_logic.analysis.programs import TextFacts
from relsim_logic.language.declarations import Dependency, Foreign, Key, Shorthand
from relsim_logic.language.printing import program_text
from relsim_logic.language.rules import Mapping, Program, Rule, RuleFile, Schema
from relsim_logic.language.syntax.validation import relation_arities
from relsim_logic.logic.core import (
    Aggregation,
    AnyRule,
    Atom,
    Comparison,
    Computed,
    Constant,
    Literal,
    Negation,
    Side,
    Variable,
)
from relsim_logic.logic.lifting import shown
from relsim_logic.logic.lowering import Lowering, lowering_of
from relsim_logic.logic.mappings import identified_labels, lowered_groups

PREDICATES = {
    "schema": 1, "label": 2, "type": 2, "constraint": 2, "mapping": 3, "mapping_rule": 2, "program_rule": 1,
    "definition": 2, "member": 2, "rule_text": 2, "rule_name": 2, "body": 2, "negated": 2, "head": 2, "alternative": 2,
    "relation": 2, "argument": 3, "constant": 3, "existential": 2, "named_term": 3,
    "use": 5, "uses": 3, "next": 2, "null_argument": 2, "function": 2, "unbounded": 1,
    "table": 2, "table_column": 4, "nullable": 2, "declared_property": 3, "optional_property": 3, "open_schema": 1,
    "anonymous_id": 2, "key_column": 2, "determinant": 2, "dependent": 2, "foreign_column": 3,
}  # fmt: skip
PROGRAM = "(program)"


def add_rule(facts: TextFacts, rule_id: str, rule: AnyRule) -> None:
    """The facts of one core rule. Its atoms are `RULE.b1`, `RULE.h1` and so on."""
    uses: Counter[Variable] = Counter()
    for number, literal in enumerate(rule.body, 1):
        atom_id = f"{rule_id}.b{number}"
        _add_premise(facts, rule_id, atom_id, literal, rule)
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
        for argument in arguments:
            if isinstance(argument, Variable):
                facts["named_term"].add((rule_id, str(variable), str(argument)))


def _add_premise(facts: TextFacts, rule_id: str, atom_id: str, literal: Literal, rule: AnyRule) -> None:
    facts["negated" if isinstance(literal, Negation) else "body"].add((rule_id, atom_id))
    _add_literal(facts, atom_id, literal, rule)
    if isinstance(literal, Aggregation):
        for number, inner in enumerate(literal.body, 1):
            _add_premise(facts, rule_id, f"{atom_id}.{number}", inner, rule)


def _add_literal(facts: TextFacts, atom_id: str, literal: Literal, rule: AnyRule) -> None:
    match literal:
        case Atom(predicate) | Negation(Atom(predicate)):
            facts["relation"].add((atom_id, shown(predicate)))
        case Comparison():
            facts["relation"].add((atom_id, literal.operator))
        case Computed(function) | Aggregation(function):
            facts["function"].add((atom_id, str(function)))
        case _:
            assert_never(literal)
    for position, term in enumerate(literal.terms, 1):
        if isinstance(term, Constant):
            facts["constant"].add((atom_id, str(position), term.value))
            if term.is_null:
                facts["null_argument"].add((atom_id, str(position)))
        elif all(term != one.result for one in rule.aggregates):
            facts["argument"].add((atom_id, str(position), str(term)))


def program_lowering(program: Program) -> Lowering:
    arities = relation_arities(program)
    labels = [name for name, arity in arities.items() if arity == 2]
    types = [name for name, arity in arities.items() if arity == 1]
    return Lowering(Side.SOURCE, labels, types)


def file_facts(rules: RuleFile) -> TextFacts:
    """Everything in a file. Rules are numbered within their block: `before.1`, `(program).1`."""
    facts: TextFacts = defaultdict(set)
    for schema in rules.schemas.values():
        add_schema(facts, schema)
    for mapping in rules.mappings.values():
        title = f"{mapping.name}'" if mapping.name in rules.schemas else mapping.name
        facts["mapping"].add((title, mapping.source.name, mapping.target.name))
        _add_mapping(facts, title, mapping)
    for rule_id in _add_block(facts, PROGRAM, rules.program.rules, program_lowering(rules.program)):
        facts["program_rule"].add((rule_id,))
    return facts


def _add_mapping(facts: TextFacts, title: str, mapping: Mapping) -> None:
    """A property that follows its node or edge has a rule of its own, such as `forward.2.p1`."""
    of_source, of_target = identified_labels(mapping)
    source = lowering_of(mapping.source, Side.SOURCE, identified=of_source)
    target = lowering_of(mapping.target, Side.TARGET, identified=of_target)
    ids = _add_block(facts, title, mapping.all_rules, source, target)
    facts["mapping_rule"].update((title, rule_id) for rule_id in ids)
    for rule_id, group in zip(ids, lowered_groups(mapping.all_rules, source, target), strict=True):
        for number, rule in enumerate(group[1:], 1):
            facts["mapping_rule"].add((title, f"{rule_id}.p{number}"))
            facts["member"].add((title, f"{rule_id}.p{number}"))
            add_rule(facts, f"{rule_id}.p{number}", rule)


def add_schema(facts: TextFacts, schema: Schema) -> None:
    facts["schema"].add((schema.name,))
    facts["label"].update((schema.name, label) for label in schema.labels)
    facts["type"].update((schema.name, ":" + name) for name in schema.types)
    ids = _add_block(facts, schema.name, schema.constraints, lowering_of(schema, Side.SOURCE))
    facts["constraint"].update((schema.name, rule_id) for rule_id in ids)
    _add_declarations(facts, schema)
    # The constraints of the short forms stand just before the rules as written.
    first = len(ids) - len(schema.rules) - len(schema.shorthands)
    for rule_id, shorthand in zip(ids[first:], schema.shorthands, strict=False):
        _add_shorthand(facts, rule_id, shorthand, schema)


def _add_declarations(facts: TextFacts, schema: Schema) -> None:
    if schema.open:
        facts["open_schema"].add((schema.name,))
    for table in schema.tables:
        facts["table"].add((schema.name, table.owner))
        for position, name in enumerate(table.names, 1):
            facts["table_column"].add((schema.name, table.owner, str(position), f"{table.owner}.{name}"))
        facts["nullable"].update((schema.name, f"{table.owner}.{name}") for name in table.optional)
    for declared in schema.properties:
        owner = declared.owner if declared.owner in schema.labels else ":" + declared.owner
        facts["declared_property"].update((schema.name, owner, "." + name) for name in declared.names)
        facts["optional_property"].update((schema.name, owner, "." + name) for name in declared.optional)
    for one in schema.anonymous:
        facts["anonymous_id"].add((schema.name, f":{one.owner}" if one.column is None else f"{one.owner}.{one.column}"))


def _add_shorthand(facts: TextFacts, rule_id: str, shorthand: Shorthand, schema: Schema) -> None:
    stem = f"{shorthand.owner}." if schema.table(shorthand.owner) else "."
    match shorthand:
        case Key(_, columns):
            facts["key_column"].update((rule_id, stem + name) for name in columns)
        case Dependency(_, left, right):
            facts["determinant"].update((rule_id, stem + name) for name in left)
            facts["dependent"].update((rule_id, stem + name) for name in right)
        case Foreign(_, columns, table, to_columns):
            pairs = zip(columns, to_columns, strict=True)
            facts["foreign_column"].update((rule_id, stem + own, f"{table}.{other}") for own, other in pairs)
        case _:
            assert_never(shorthand)


def _add_block(
    facts: TextFacts, title: str, rules: Sequence[Rule], lowering: Lowering, head_side: Lowering | None = None
) -> list[str]:
    ids = [f"{title}.{number}" for number in range(1, len(rules) + 1)]
    own: dict[str, AnyRule] = {}
    for rule_id, rule in zip(ids, rules, strict=True):
        facts["member"].add((title, rule_id))
        facts["rule_text"].add((rule_id, program_text(rule) if title == PROGRAM else str(rule)))
        if rule.name:
            facts["rule_name"].add((rule_id, rule.name))
        if lowered := lowering.rule(rule, head_side):
            add_rule(facts, rule_id, lowered)
            own[rule_id] = lowered
    unbounded = {rule for rule, _ in unbounded_computations([*own.values(), *lowering.definition_rules()])}
    facts["unbounded"].update((rule_id,) for rule_id, lowered in own.items() if lowered in unbounded)
    for number, helper in enumerate(lowering.definition_rules(), 1):
        facts["definition"].add((title, f"{title}.d{number}"))
        facts["member"].add((title, f"{title}.d{number}"))
        add_rule(facts, f"{title}.d{number}", helper)
    return ids
