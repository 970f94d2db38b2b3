"""What the engine asks of a rule before it reads it.

The parser makes only rules that pass. These checks are for rules that were built or moved in Python.
"""

from __future__ import annotations

from dataclasses import replace

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Program, Rule, Schema
from relsim_logic.language.syntax import validation
from relsim_logic.language.syntax.admission import naming, require_program_rule, require_rule
from relsim_logic.language.tgds import is_constant_free_tgd


def admit_schema(schema: Schema) -> None:
    for rule in schema.rules:
        require_rule(rule)
        with naming(rule):
            if any(isinstance(term, p.Aggregate) for literal in rule.literals() for term in literal.terms):
                raise validation.fault(rule, "aggregates are for programs, outside any block")


def admit_mapping(mapping: Mapping) -> None:
    admit_schema(mapping.source)
    for rule in mapping.rules:
        require_rule(rule)
        with naming(rule):
            validation.check_mapping(replace(mapping, rules=(rule,)))


def admit_program(program: Program) -> None:
    for rule in program.rules:
        # Programs may hold many thousands of facts and such tgds, in which there is nothing to get wrong.
        if not is_ground_fact(rule) and not is_constant_free_tgd(rule):
            require_program_rule(rule)
            with naming(rule):
                validation.check_program(Program((rule,)))


def is_ground_fact(rule: Rule) -> bool:
    if rule.body or len(rule.heads) != 1 or rule.heads[0].exists:
        return False
    atoms = rule.heads[0].atoms
    return all(type(one) is p.Atom and set(map(type, one.terms)) == {p.Const} for one in atoms)
