"""How often a database breaks constraints that its schema does not have yet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from relsim_logic.data.graph import Graph
from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Anonymous
from relsim_logic.language.rules import Requirement, Rule, Schema
from relsim_logic.operations.constraints import check


def violations_in(schema: Schema, graph: Graph) -> Callable[[Requirement], int]:
    """A function for `verify`, which counts a constraint's violations in the graph as `check` does."""
    # The other constraints need no testing, unless they are all that declares a type or ties anonymous ids.
    needs_others = schema.anonymous or (schema.fact_types and not schema.types)
    bare = schema if needs_others else replace(schema, rules=(), shorthands=())

    def count(requirement: Requirement) -> int:
        if isinstance(requirement, Anonymous):
            return 0
        if isinstance(requirement, Rule) and not requirement.heads:
            requirement = _with_named_blanks(requirement)
        report = check(bare.requiring([requirement]), graph, examples=0)
        text = str(bare.rule_of(requirement))
        return max(one.violations for one in report.constraints if one.rule == text)

    return count


def _with_named_blanks(rule: Rule) -> Rule:
    """So that each forbidden row counts, and not only that there is one."""
    atoms = [one for one in rule.body if isinstance(one, p.Positive)]
    blanks = [variable for variable in p.variables(atoms) if variable.anonymous]
    names: dict[p.Var, p.Term] = {blank: p.Var(f"blank-{at}") for at, blank in enumerate(blanks)}
    return replace(rule, body=tuple(p.substitute(one, names) for one in rule.body))
