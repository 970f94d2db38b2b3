"""`discover`: the constraints that hold in a graph, and those that nearly do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from relsim_logic.base import limits
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import quoted
from relsim_logic.language.rules import Rule, Schema, X
from relsim_logic.mappings.implication import without_implied
from relsim_logic.mining.findings import Bar, Finding
from relsim_logic.mining.node_rules import NodeRules
from relsim_logic.mining.path_rules import PathRules

_CAVEAT = "These constraints hold in this data, which is no proof that they always will."
_MEMORY_FOR_A_PATH = 1 << 30
_SHARE_FOR_SEARCHING = 0.7


@dataclass(frozen=True)
class Discovery:
    """`schema` holds the exact findings. `str` gives a rules file, with the near misses as comments."""

    schema: Schema
    constraints: tuple[Finding, ...]
    unsearched: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        found = [vars(one) | {"rule": str(one.rule), "examples": list(one.examples)} for one in self.constraints]
        return {"constraints": found, "unsearched": list(self.unsearched), "note": _CAVEAT}

    def __str__(self) -> str:
        *opening, closing = str(replace(self.schema, rules=())).split("\n")
        lines = [f"# {_CAVEAT}", *(f"# Not searched: {part}" for part in self.unsearched), "", *opening, ""]
        lines += [
            f"  {one.rule}  # support {one.support:,}" for one in self.constraints if one.rule in self.schema.rules
        ]
        misses = [one for one in self.constraints if one.confidence < 1]
        if misses:
            lines += ["", "  # Near misses"]
        for one in misses:
            cases = "; ".join(", ".join(f"{k} = {quoted(v)}" for k, v in row.items()) for row in one.examples)
            confidence = min(one.confidence, 0.9999)
            lines += [f"  # {one.rule}", f"  #   support {one.support:,}, confidence {confidence:.4f}; not for {cases}"]
        return "\n".join([*lines, closing])


def discover(graph: Graph, *, min_confidence: float = 0.9, min_support: int = 2, length: int = 3) -> Discovery:
    """Find signatures, disjoint types, keys, required edges, and rules between labels and short paths.

    What is trivial, or follows from the exact findings, is left out. The limit `timeout` ends the search.
    """
    if not 0.5 <= min_confidence <= 1 or min_support < 1 or not 0 <= length <= 3:
        raise InputError("--min-confidence must be from 0.5 to 1, --min-support at least 1, and --length from 0 to 3")
    store, budget = stored(graph), limits.Budget()
    nodes = NodeRules(store, Bar(min_support, min_confidence))
    signatures = list(nodes.signatures())
    with limits.limited(memory=limits.current().memory or min(_MEMORY_FOR_A_PATH, limits.memory_budget())):
        paths = PathRules(nodes, limits.Budget(_SHARE_FOR_SEARCHING))
        found = [*nodes.keys(), *nodes.required_edges(), *paths.search(length), *paths.unions()]
    exact = tuple(signature for signature, one in signatures if one.confidence == 1)
    schema = Schema("discovered", tuple(store.edges), tuple(store.types), exact, tuple(nodes.disjoint_groups()))
    candidates = sorted((one.rule for one in found if one.confidence == 1), key=_intricacy)
    schema, unexamined = without_implied(schema, candidates, budget)
    unsearched = list(paths.unsearched)
    if unexamined:
        unsearched.append(f"whether {unexamined:,} rules follow from the others (--timeout)")
    if unsearched:
        notify(f"not searched: {listed(unsearched)}")
    by_rule = {one.rule: one for one in found}
    apart = [
        Finding(Rule(rule.body, ()), sum(len(store.types[a.relation]) for a in rule.body if isinstance(a, p.Atom)), 1.0)
        for rule in schema.constraints
        if not rule.heads and p.variables(rule.body) == [X]
    ]
    misses = [one for one in (*(one for _, one in signatures), *found) if one.confidence < 1]
    held = [
        *(one for _, one in signatures if one.confidence == 1),
        *dict.fromkeys(apart),
        *map(by_rule.__getitem__, schema.rules),
    ]
    return Discovery(schema, (*held, *misses), tuple(unsearched))


def _intricacy(rule: Rule) -> tuple[int, bool]:
    """Of two rules that say the same, the plainer one is kept."""
    letters = sum(len(p.steps(pattern)) for literal in rule.literals() if (pattern := p.as_pattern(literal)))
    return letters, any(head.exists for head in rule.heads)
