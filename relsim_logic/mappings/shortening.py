"""Rules of a mapping in the short forms that a person would use: `copy`, and `..rest`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule, Schema, copy_rule, implication, is_plain, table_copy
from relsim_logic.language.syntax import parse_rules
from relsim_logic.logic.mappings import doubling_copies

_FEWEST_COLUMNS_IN_A_REST = 3


def inverse_mapping(mapping: Mapping, rules: Sequence[Rule]) -> Mapping:
    """The rules as a mapping back, with its copies first."""
    carried = {copy_rule(name, 1) for name in mapping.carried_types}
    rules = shortened([rule for rule in rules if rule not in carried])
    copies = {copy_rule(label) for label in mapping.source.labels}
    copies |= {table_copy(old, new) for old in mapping.target.tables if (new := mapping.source.table(old.owner))}
    ordered = tuple(sorted(rules, key=lambda rule: rule not in copies))
    inverse = Mapping(f"{mapping.name}-inverse", mapping.target, mapping.source, ordered)
    doubling = doubling_copies(mapping, inverse)
    inverse = replace(inverse, rules=tuple(merging_parallels(rule) if rule in doubling else rule for rule in ordered))
    if is_plain(inverse):
        return inverse
    # A proof file holds the text, so the rules that are proved must be those that the text gives.
    bare = replace(inverse, source=_declarations(inverse.source), target=_declarations(inverse.target))
    return replace(inverse, rules=parse_rules(bare.file_text()).mapping().rules)


def merging_parallels(copy: Rule) -> Rule:
    """The rule with `skip`, so that it is no copy, and sees parallel edges once."""
    body = []
    for literal in copy.body:
        pattern = p.as_pattern(literal) if len(literal.terms) == 2 and not isinstance(literal, p.Not) else None
        body.append(p.PathAtom(p.Skip(pattern), literal.terms) if pattern else literal)
    return replace(copy, body=tuple(body))


def _declarations(schema: Schema) -> Schema:
    """The schema without its rules, unless those are what names its types."""
    return replace(schema, rules=()) if schema.types or not schema.fact_types else schema


def shortened(rules: Sequence[Rule]) -> list[Rule]:
    """Rules that together mean the same."""
    by_body = defaultdict(list)
    for rule in rules:
        by_body[rule.body].append(rule)
    kept = [rule for rule in rules if not any(_says_more(other, rule) for other in by_body[rule.body])]
    writers = Counter(atom.label for rule in kept for atom in rule.heads[0].atoms if isinstance(atom, p.Edge))
    return [with_rest(_as_copy(rule, writers)) for rule in kept]


def _says_more(one: Rule, other: Rule) -> bool:
    same_start = one.body == other.body and one.heads[0].exists == other.heads[0].exists
    has_terms = all(invention.function for invention in one.heads[0].exists)
    return same_start and has_terms and set(one.heads[0].atoms) > set(other.heads[0].atoms)


def _as_copy(rule: Rule, writers: Counter[str]) -> Rule:
    """Where no other rule names an edge of either label, a rule that passes an identity on is a copy."""
    head = rule.heads[0]
    if len(rule.body) != 1 or len(head.atoms) != 1 or head.exists:
        return rule
    old, new = rule.body[0], head.atoms[0]
    if not isinstance(old, p.Edge) or not isinstance(new, p.Edge):
        return rule
    ends, new_ends = old.terms[:2], new.terms[:2]
    if old.terms[2] == new.terms[2] and writers[new.label] == 1 and new_ends in (ends, ends[::-1]):
        return implication([p.Atom(old.label, ends)], p.Atom(new.label, new_ends))
    return rule


def with_rest(rule: Rule) -> Rule:
    """The rule with `..rest` for the columns of one row that only pass to columns of the same names."""
    rows = [literal for literal in rule.body if isinstance(literal, p.Row)]
    best = max((_passing(rule, row) for row in rows), key=len, default={})
    literals = list(rule.literals())
    is_whole = len(literals) == 2 and all(isinstance(one, p.Row) and len(one.columns) == len(best) for one in literals)
    if not is_whole and len(best) < _FEWEST_COLUMNS_IN_A_REST:
        return rule
    group = "all" if is_whole else "rest"
    names: dict[p.Var, p.Term] = {old: p.Var(column, group=group) for column, old in best.items()}
    head = replace(rule.heads[0], atoms=tuple(p.substitute(atom, names) for atom in rule.heads[0].atoms))
    return replace(rule, body=tuple(p.substitute(literal, names) for literal in rule.body), heads=(head,))


def _passing(rule: Rule, row: p.Row) -> dict[str, p.Var]:
    head = rule.heads[0]
    uses = Counter(term for literal in rule.body for term in literal.terms)
    uses.update(term for one in head.exists for term in one.arguments)
    found = {}
    for column, term in zip(row.columns, row.terms, strict=True):
        places = [(atom, at) for atom in head.atoms for at, one in enumerate(atom.terms) if one == term]
        keeps_its_name = all(isinstance(atom, p.Row) and atom.columns[at] == column for atom, at in places)
        if isinstance(term, p.Var) and uses[term] == 1 and places and keeps_its_name:
            found[column] = term
    return found
