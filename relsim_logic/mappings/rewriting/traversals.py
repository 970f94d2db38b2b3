"""The ways to rewrite a stretch of a simple pattern by one constraint's premise (the paper's Algorithm 2)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from relsim_logic.analysis.facts import add_rule
from relsim_logic.analysis.programs import TextFacts, derived
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import reverse
from relsim_logic.language.rules import Rule, Schema, without_negation
from relsim_logic.logic import core
from relsim_logic.logic.lowering import lowering_of, plain
from relsim_logic.mappings.rewriting.definitions import spelled_out

Word = tuple[p.Pattern, ...]


@dataclass(frozen=True)
class Premise:
    """A tree. `paths` holds the nodes of each path that a stretch may match, by the stretch."""

    constraint: Rule
    neighbours: dict[str, dict[str, p.Pattern]]
    paths: dict[Word, list[list[str]]]

    def traversals(self, stretch: Word, budget: Budget) -> Iterator[Word]:
        for nodes in self.paths.get(stretch, ()):
            for hung in product(*(self._hangings(node, nodes, budget) for node in nodes)):
                budget.spend()
                yield from _with_brackets(stretch, hung)

    def _hangings(self, node: str, barred: Sequence[str], budget: Budget) -> list[Word]:
        """Each choice of side branches at a node, as brackets in the order of their text."""
        options: list[list[p.Pattern | None]] = []
        for other, step in self.neighbours[node].items():
            if other not in barred:
                brackets = [p.Bracket(p.chain(word)) for word in self._branches((step,), node, other, budget)]
                options.append([None, *brackets])
        found: dict[Word, None] = {}
        for chosen in product(*options):
            budget.spend()
            found[tuple(sorted(filter(None, chosen), key=str))] = None
        return list(found)

    def _branches(self, chain: Word, before: str, node: str, budget: Budget) -> Iterator[Word]:
        """The chain may end here, fork here, or run on."""
        for hung in self._hangings(node, [before], budget):
            if len(hung) != 1:
                yield from (piece + hung for piece in _plain_or_skipped(chain))
        for other, step in self.neighbours[node].items():
            if other != before:
                yield from self._branches((*chain, step), node, other, budget)


def _with_brackets(stretch: Word, hung: Sequence[Word]) -> Iterator[Word]:
    """The stretch with what hangs at each of its nodes. Each piece between two brackets may be skipped, or not."""
    cuts = [0, *(at for at in range(1, len(stretch)) if hung[at]), len(stretch)]
    pieces = []
    for start, stop in pairwise(cuts):
        pieces.append([piece + hung[stop] for piece in _plain_or_skipped(stretch[start:stop])])
    for chosen in product(*pieces):
        yield sum(chosen, start=hung[0])


def _plain_or_skipped(piece: Word) -> list[Word]:
    return [piece, (p.Skip(p.Chain(piece)),)] if len(piece) > 1 else [piece]


def usable_premises(
    schema: Schema, defined: dict[str, p.Pattern], filters: bool
) -> tuple[list[Premise], dict[str, str]]:
    """What `rules/programs/expansion.dl` lets through, and for each other constraint, why not."""
    facts: TextFacts = defaultdict(set)
    facts["label"] = {("", label) for label in schema.labels}
    lowering, rules = lowering_of(schema, core.Side.SOURCE), dict[str, core.PlainRule]()
    for number, rule in enumerate(map(without_negation, schema.rules)):
        body = (p.with_pattern(atom, lambda pattern: spelled_out(pattern, schema, defined)) for atom in rule.body)
        lowered = lowering.rule(Rule(tuple(body), rule.heads))
        rules[str(number)] = plain(lowered) if lowered else core.Rule((), ())
        facts["member"].add(("", str(number)))
        add_rule(facts, str(number), rules[str(number)])
    facts["type"] = {("", f":{name}") for name in schema.fact_types}
    model = derived("expansion", facts)
    objections = [*sorted(model["filtered"] if filters else ()), *sorted(model["unusable"], reverse=True)]
    reasons = {row[0]: row[1] for row in objections}
    before: dict[str, dict[tuple[str, str], str]] = defaultdict(dict)
    for name, start, end, _, previous in sorted(model["path"]):
        before[name][start, end] = previous
    premises = []
    for name in (name for name in rules if name not in reasons):
        ends = [pair for pair in before[name] if not filters or (name, *pair) in model["holds_head"]]
        premises.append(_premise(schema.rules[int(name)], rules[name], before[name], ends))
    return premises, {schema.rules[int(name)].title: reasons[name] for name in rules if name in reasons}


def _premise(
    rule: Rule, lowered: core.PlainRule, before: dict[tuple[str, str], str], ends: list[tuple[str, str]]
) -> Premise:
    neighbours: dict[str, dict[str, p.Pattern]] = defaultdict(dict)
    for predicate, terms in lowered.body:
        if predicate.arity == 2:
            (source, target), label = map(str, terms), p.Label(predicate.name)
            neighbours[source][target], neighbours[target][source] = label, reverse(label)
    paths = defaultdict(list)
    for start, end in ends:
        nodes = [end]
        while nodes[0] != start:
            nodes.insert(0, before[start, nodes[0]])
        paths[tuple(neighbours[here][there] for here, there in pairwise(nodes))].append(nodes)
    return Premise(rule, neighbours, paths)
