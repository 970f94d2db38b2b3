"""Schemas, mappings and rules as Datalog facts, and the programs in `rules/programs/` that read them.

`docs/reasoning.md` lists the predicates.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache

from relsim_logic.base import resources
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import program_text
from relsim_logic.language.rules import Program, Rule, RuleFile
from relsim_logic.language.syntax import load_rules
from relsim_logic.language.syntax.validation import relation_arities
from relsim_logic.logic.lowering import Lowering, relation_of
from relsim_logic.logic.theory import side_of

TextFacts = dict[str, set[tuple[str, ...]]]

PREDICATES = {
    "schema": 1, "label": 2, "type": 2, "constraint": 2, "mapping": 3, "mapping_rule": 2, "program_rule": 1,
    "definition": 2, "member": 2, "rule_text": 2, "rule_name": 2, "body": 2, "negated": 2, "head": 2, "alternative": 2,
    "relation": 2, "argument": 3, "constant": 3, "existential": 2, "named_term": 3,
    "use": 5, "uses": 3, "next": 2,
}  # fmt: skip
PROGRAM = "(program)"
_MOST_FACTS_FOR_PYDATALOG = 1000


@cache
def program(name: str) -> Program:
    return load_rules(resources.bundled("programs", f"{name}.dl")).program


def analysis(name: str, facts: TextFacts, engine: str = "pydatalog") -> TextFacts:
    """The model of one of our programs. Our own engine takes over where facts are many, or data is waiting."""
    if engine == "vectorised":
        return _vectorised(program(name), facts)
    from relsim_logic.engine.pydatalog import least_model

    given = {relation: {tuple(map(p.Const, row)) for row in rows} for relation, rows in facts.items()}
    model = least_model(program(name).rules, given)
    return defaultdict(
        set, {relation: {tuple(c.value for c in row) for row in rows} for relation, rows in model.items()}
    )


def quickest_engine(facts: TextFacts) -> str:
    return "pydatalog" if sum(map(len, facts.values())) <= _MOST_FACTS_FOR_PYDATALOG else "vectorised"


def _vectorised(rules: Program, facts: TextFacts) -> TextFacts:
    from relsim_logic.data.sheets import sheet_of
    from relsim_logic.engine.chase import Chase
    from relsim_logic.engine.database import Database

    tables = [(n, sheet_of(n, "12345"[: PREDICATES[n]], list(rows)).table) for n, rows in facts.items() if rows]
    database = Database.of_tables(tables)
    Chase(database).run(rules.rules)
    texts = database.values.texts().to_pylist()
    relations = database.relations.items()
    return defaultdict(set, {n: {tuple(texts[at] for at in row) for row in r.table().rows()} for n, r in relations})


def shown(name: str) -> str:
    """A predicate as users know it: a label, `:type`, or the text of a pattern."""
    relation = relation_of(name)
    return name.partition("~")[2] or "()" if relation is None else ":" * (name[1] == ":") + relation


def add_rule(facts: TextFacts, rule_id: str, rule: Rule, rename: bool = True) -> None:
    """The facts of one lowered rule. Its atoms are `RULE.b1`, `RULE.h1` and so on."""
    parts = [("negated" if isinstance(one, p.Not) else "body", 0, one) for one in rule.body]
    parts += [("head", number, atom) for number, head in enumerate(rule.heads, 1) for atom in head.atoms]
    counts: Counter[str] = Counter()
    uses: Counter[str] = Counter()
    for side, alternative, literal in parts:
        letter = "h" if alternative else "b"
        counts[letter] += 1
        atom_id = f"{rule_id}.{letter}{counts[letter]}"
        atom = literal.atom if isinstance(literal, p.Not) else literal
        relation = (
            (shown if rename else str)(atom.relation) if isinstance(atom, p.Atom) else getattr(atom, "operator", "")
        )
        facts[side].add((rule_id, atom_id))
        facts["relation"].add((atom_id, relation))
        if alternative:
            facts["alternative"].add((atom_id, str(alternative)))
        for position, term in enumerate(literal.terms, 1):
            if isinstance(term, p.Const):
                facts["constant"].add((atom_id, str(position), term.value))
            elif isinstance(term, p.Var):
                facts["argument"].add((atom_id, str(position), term.name))
                if side == "body" and isinstance(atom, p.Atom):
                    uses[term.name] += 1
                    facts["use"].add((rule_id, term.name, str(uses[term.name]), relation, str(position)))
                    facts["next"].add((str(uses[term.name] - 1), str(uses[term.name])))
    facts["uses"].update((rule_id, variable, str(times)) for variable, times in uses.items())
    for one in (one for head in rule.heads for one in head.exists):
        facts["existential"].add((rule_id, one.variable.name))
        facts["named_term"].update((rule_id, one.variable.name, t.name) for t in one.arguments if isinstance(t, p.Var))


def lowered_rule_facts(writers: Mapping[str, Rule], readers: Mapping[str, Rule]) -> TextFacts:
    """Two mappings, one after the other."""
    facts: TextFacts = defaultdict(set, {"mapping": {("first", "s", "t"), ("second", "t", "u")}})
    for name, rules in (("first", writers), ("second", readers)):
        for rule_id, rule in rules.items():
            facts["mapping_rule"].add((name, rule_id))
            add_rule(facts, rule_id, rule, rename=False)
    return facts


def program_lowering(program: Program) -> Lowering:
    arities = relation_arities(program)
    labels, types = ([name for name in arities if arities[name] == arity] for arity in (2, 1))
    return Lowering("s", labels, types)


def file_facts(rules: RuleFile) -> TextFacts:
    """Everything in a file. Rules are numbered within their block: `before.1`, `program.1`."""
    facts: TextFacts = defaultdict(set)

    def add_block(
        title: str, block: tuple[Rule, ...], lowering: Lowering, head_side: Lowering | None = None
    ) -> list[str]:
        ids = [f"{title}.{number}" for number in range(1, len(block) + 1)]
        for rule_id, rule in zip(ids, block, strict=True):
            facts["member"].add((title, rule_id))
            facts["rule_text"].add((rule_id, program_text(rule) if title == PROGRAM else str(rule)))
            facts["rule_name"].update([(rule_id, rule.name)] if rule.name else [])
            if lowered := lowering.rule(rule, head_side):
                add_rule(facts, rule_id, lowered)
        for number, helper in enumerate(lowering.definition_rules(), 1):
            facts["definition"].add((title, f"{title}.d{number}"))
            facts["member"].add((title, f"{title}.d{number}"))
            add_rule(facts, f"{title}.d{number}", helper)
        return ids

    for schema in rules.schemas.values():
        facts["schema"].add((schema.name,))
        facts["label"].update((schema.name, label) for label in schema.labels)
        facts["type"].update((schema.name, ":" + name) for name in schema.types)
        facts["constraint"].update(
            (schema.name, r) for r in add_block(schema.name, schema.constraints, side_of(schema, "s"))
        )
    for mapping in rules.mappings.values():
        title = mapping.name + "'" * (mapping.name in rules.schemas)
        facts["mapping"].add((title, mapping.source.name, mapping.target.name))
        ids = add_block(title, mapping.all_rules, side_of(mapping.source, "s"), side_of(mapping.target, "t"))
        facts["mapping_rule"].update((title, rule_id) for rule_id in ids)
    facts["program_rule"].update((r,) for r in add_block(PROGRAM, rules.program.rules, program_lowering(rules.program)))
    return facts
