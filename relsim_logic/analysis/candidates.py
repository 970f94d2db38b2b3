"""The restructurings of a schema that are worth trying, as `rules/programs/variations.dl` derives them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from relsim_logic.analysis.programs import TextFacts, derived, quickest_engine
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Schema


class Move(NamedTuple):
    label: str
    way: tuple[p.Pattern, ...]
    path: p.Chain  # the label with the way before or after it


class Candidates(NamedTuple):
    drops: list[str]
    moves: list[Move]
    shortcuts: list[p.Chain]
    nodes: list[str]


def candidates(schema: Schema, wanted: Iterable[str]) -> Candidates:
    """In the order of the schema's labels."""
    # A step is known by its number here. A label has that of its step forwards, and the next is backwards.
    steps = [step for label in schema.labels for step in (p.Label(label), p.Reverse(p.Label(label)))]
    facts = _facts(schema)
    facts["wanted"] = {(kind,) for kind in wanted}
    model = derived("variations", facts, quickest_engine(len(steps) ** 2 + len(facts["assumes"])))

    def numbers(relation: str) -> list[list[int]]:
        return sorted(list(map(int, row)) for row in model[relation])

    def label_of(number: int) -> str:
        return schema.labels[number // 2]

    found = []
    for label, end, *names in model["move"]:
        way = [int(name) for name in names if name != "none"]
        found.append((int(label), len(way), way, end == "source"))
    moves = []
    for number, _, way, moves_source in sorted(found):
        path = [*way, number] if moves_source else [number, *way]
        chain = p.Chain(tuple(steps[at] for at in path))
        moves.append(Move(label_of(number), tuple(steps[at] for at in way), chain))
    return Candidates(
        [label_of(number) for (number,) in numbers("drop")],
        moves,
        [p.Chain((steps[one], steps[following])) for one, following in numbers("shortcut")],
        [label_of(number) for (number,) in numbers("node")],
    )


def _facts(schema: Schema) -> TextFacts:
    facts: TextFacts = defaultdict(set)
    forwards = {label: str(2 * at) for at, label in enumerate(schema.labels)}
    backwards = {label: str(2 * at + 1) for at, label in enumerate(schema.labels)}
    for label in schema.labels:
        facts["label"].add((forwards[label],))
        facts["step"] |= {(forwards[label], forwards[label]), (backwards[label], forwards[label])}
        facts["opposite"] |= {(forwards[label], backwards[label]), (backwards[label], forwards[label])}
    for signature in schema.signatures:
        there, back = forwards[signature.label], backwards[signature.label]
        facts["starts"] |= {(there, name) for name in signature.sources} | {(back, name) for name in signature.targets}
        facts["ends"] |= {(there, name) for name in signature.targets} | {(back, name) for name in signature.sources}
    for number, rule in enumerate(schema.rules):
        conclusions = [atom for head in rule.heads for atom in head.atoms]
        facts["assumes"].update((str(number), forwards[label]) for label in p.names_in(rule.body)[0])
        facts["concludes"].update((str(number), forwards[label]) for label in p.names_in(conclusions)[0])
        if any(map(p.is_equality, rule.literals())):
            facts["equates"].add((str(number),))
    return facts
