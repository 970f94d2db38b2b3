"""`discover`: the constraints that hold in a graph, and those that nearly do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from relsim_logic.base import limits
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.base.options import whole_number
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import quoted
from relsim_logic.language.rules import Rule, Schema, X
from relsim_logic.mining.choice import Choice
from relsim_logic.mining.findings import Bar, Finding, confidence_text
from relsim_logic.mining.node_rules import NodeRules
from relsim_logic.mining.path_rules import PathRules
from relsim_logic.mining.table_rules import TableRules

_CAVEAT = "These constraints hold in this data, which is no proof that they always will."
_MEMORY_FOR_A_PATH = 1 << 30
_MOST_TYPES_AS_PAIRS = 100  # of a `disjoint` line, among the findings
_SHARE_FOR_SEARCHING = 0.7
_SHARE_FOR_UNIONS = 0.3  # of the time that is left
_SHARE_FOR_COLUMNS = 0.3  # where there are paths to search too


@dataclass(frozen=True)
class Discovery:
    """`schema` holds the exact findings. `str` gives a rules file, with the near misses as comments."""

    schema: Schema
    constraints: tuple[Finding, ...]
    unsearched: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        found = [one.to_dict() for one in self.constraints]
        result = {"constraints": found, "unsearched": list(self.unsearched), "note": _CAVEAT}
        if self.schema.wide_groups:
            return result | {"disjoint": list(map(list, self.schema.wide_groups))}
        return result

    def __str__(self) -> str:
        *opening, closing = str(replace(self.schema, rules=(), shorthands=())).split("\n")
        lines = [f"# {_CAVEAT}", *(f"# Not searched: {part}" for part in self.unsearched), "", *opening, ""]
        stated = {*self.schema.rules, *self.schema.shorthands}
        for one in self.constraints:
            if (one.shorthand or one.rule) in stated:
                lines.append(f"  {one.text}  # support {one.support:,}")
        misses = [one for one in self.constraints if not one.is_exact]
        if misses:
            lines += ["", "  # Near misses"]
        for one in misses:
            cases = "; ".join(map(_case_text, one.examples))
            figures = f"support {one.support:,}, confidence {confidence_text(one.confidence)}"
            lines += [f"  # {one.text}", f"  #   {figures}; not for {cases}"]
        return "\n".join([*lines, closing])


def _case_text(case: Mapping[str, str | None]) -> str:
    parts = []
    for name, value in case.items():
        shown_name = name if name.isprintable() else quoted(name)
        shown_value = "null" if value is None else quoted(value)
        parts.append(f"{shown_name} = {shown_value}")
    return ", ".join(parts)


def discover(
    graph: Graph, *, min_confidence: float = 0.9, min_support: int = 2, length: int = 3, width: int = 2,
    properties: bool = True, max_rules: int | None = None,
) -> Discovery:  # fmt: skip
    """Find signatures, disjoint types, keys, required edges, and rules between labels and short paths.

    In tables and properties, find required values, foreign keys, and keys and dependencies of up to `width` columns.
    What is trivial, or follows from the exact findings, is left out. The limit `timeout` ends the search.
    Of more than `max_rules` rules about edges and types, the best are kept; the default grows with the schema.
    """
    if not 0.5 <= min_confidence <= 1:
        raise InputError(f"--min-confidence must be from 0.5 to 1, not {min_confidence}")
    min_support = whole_number("--min-support", min_support, least=1)
    width = whole_number("--width", width, least=1)
    length = whole_number("--length", length, least=0)
    if length > 3:
        raise InputError(f"--length must be from 0 to 3, not {length}")
    if max_rules is not None:
        max_rules = whole_number("--max-rules", max_rules, least=1)
    store, bar = stored(graph), Bar(min_support, min_confidence)
    budget, for_paths = limits.Budget(), limits.Budget(_SHARE_FOR_SEARCHING)
    for_columns = limits.Budget(_SHARE_FOR_COLUMNS if store.edges else _SHARE_FOR_SEARCHING)

    tables = TableRules(store, bar, properties)
    of_columns = tables.search(width, for_columns)

    nodes = NodeRules(store, bar, for_paths)
    signatures = list(nodes.signatures())
    exact = tuple(signature for signature, one in signatures if one.is_exact)
    schema = Schema("discovered", tuple(store.edges), tuple(store.types), exact, tuple(nodes.disjoint_groups()))
    choice = Choice(schema, max_rules, budget)
    with limits.limited(memory=limits.current().memory or min(_MEMORY_FOR_A_PATH, limits.memory_budget())):
        paths = PathRules(nodes, for_paths)
        found = [*nodes.keys(), *nodes.required_edges(), *paths.search(range(1, min(length, 2) + 1), length)]
        is_crowded = choice.is_crowded(found)
        if length == 3 and is_crowded:
            paths.unsearched.append(f"paths of 3 steps, as shorter ones give over {choice.most:,} rules (--max-rules)")
        elif length == 3:
            found += paths.search(range(3, 4), length)
        found += paths.unions(budget.shortened(_SHARE_FOR_UNIONS))
    rules, near = choice.exact(found, is_crowded), choice.near_misses(found)
    schema = replace(schema, rules=tuple(one.rule for one in rules))
    unsearched = [*paths.unsearched, *nodes.unsearched, *tables.unsearched, *choice.left_out]
    if unsearched:
        notify(f"not searched: {listed(unsearched)}")

    of_signatures = [finding for _, finding in signatures]
    findings = [*of_signatures, *_disjointness(schema, store), *rules, *near, *of_columns]
    held = [one for one in findings if one.is_exact]
    misses = [one for one in findings if not one.is_exact]
    shorthands = tuple(one.shorthand for one in held if one.shorthand)
    schema = replace(schema, tables=tables.schema.tables, properties=tables.schema.properties, shorthands=shorthands)
    return Discovery(schema, (*held, *misses), tuple(unsearched))


def _disjointness(schema: Schema, store: Store) -> list[Finding]:
    """A finding for each two disjoint types. The nodes of both support it."""
    groups = tuple(group for group in schema.disjoint if len(group) <= _MOST_TYPES_AS_PAIRS)
    findings = []
    for rule in replace(schema, disjoint=groups).constraints:
        if not rule.heads and p.variables(rule.body) == [X]:
            support = sum(len(store.types[atom.relation]) for atom in rule.body if isinstance(atom, p.Atom))
            findings.append(Finding(Rule(rule.body, ()), support, 1.0))
    return list(dict.fromkeys(findings))
