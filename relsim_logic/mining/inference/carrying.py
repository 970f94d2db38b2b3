"""The properties of edges, and of the nodes that edges become: which of the old ones fills each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule
from relsim_logic.mining.inference.dumps import Element, Fact
from relsim_logic.mining.inference.guesses import (
    Carrier,
    Explanation,
    Guess,
    R,
    V,
    can_be_written,
    measured,
    net_gain,
    rule_of,
    unlikeness,
)

# The atoms that make `r` an edge or a node between the two terms.
Maker = Callable[[tuple[p.Term, ...]], list[p.Literal]]


def carried_properties(
    owner: str, names: tuple[str, ...], guesses: list[Guess], wanted: list[Element], make: Maker
) -> Iterator[Explanation]:
    """A property that keeps its name follows by itself, and needs no rule."""
    for name in names:
        facts = _valued(wanted, name)
        counts = Counter(facts)
        rules: list[Rule] = []
        made: list[Fact] = []
        for guess in guesses:
            if not guess.carrier:
                continue
            options = list(_options(name, guess.carrier, make(guess.terms), facts))
            gains = [net_gain((Counter(own) & counts).total(), len(own)) for _, own in options]
            if options and max(gains) > 0:
                rule, own = options[gains.index(max(gains))]
                made += own
                if rule:
                    rules.append(rule)
        explanation = measured([f"{owner}.{name}"], rules, ("source", "target", name), made, facts)
        if explanation.is_close:
            yield explanation


def _valued(elements: list[Element], name: str) -> list[Fact]:
    return [(*one.ends, one.properties[name]) for one in elements if name in one.properties]


def _options(
    name: str, carrier: Carrier, atoms: list[p.Literal], wanted: list[Fact]
) -> Iterator[tuple[Rule | None, list[Fact]]]:
    """The ways to fill the property, each with the rule that it needs, if any, and the facts that it makes."""
    held = dict.fromkeys(own for one in carrier.elements for own in one.properties)
    if name in held:
        yield None, _valued(carrier.elements, name)
        return
    for own in sorted(held, key=lambda own: unlikeness(own, name)):
        rule = rule_of([*carrier.body, p.Property(own, (R, V))], [*atoms, p.Property(name, (R, V))])
        yield rule, _valued(carrier.elements, own)
    pairs = {one.ends for one in carrier.elements}
    for value, count in Counter(fact[2] for fact in wanted if fact[:2] in pairs).most_common(1):
        if value and can_be_written(value) and count > 1:
            rule = rule_of(carrier.body, [*atoms, p.Property(name, (R, p.Const(value)))])
            yield rule, [(*one.ends, value) for one in carrier.elements]
