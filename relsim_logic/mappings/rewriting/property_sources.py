"""Where the target keeps a property's value, and the steps that test it or weigh by it from its owner."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from relsim_logic.language import patterns as p
from relsim_logic.logic.core import Atom, Term, Variable
from relsim_logic.mappings.letters import body_implies
from relsim_logic.mappings.rewriting.bodies import path_of

# A body, and one of its terms.
Context = tuple[Sequence[Atom], Term]


class MovedWeight(NamedTuple):
    """A weight that is no property of its owner on the target. Where `to_owner` ends, `to_value` has to start."""

    letter: p.EdgeTest | p.NodeTest
    to_owner: p.Pattern
    to_value: p.Pattern


class Source(NamedTuple):
    """Where the body holds, the `owner`, which is a node or an edge of the target, stands for one with this value."""

    body: Sequence[Atom]
    owner: Term
    value: Term


def staying_steps(
    letter: p.EdgeTest | p.NodeTest, sources_of: Callable[[str], list[Source] | None], contexts: Sequence[Context]
) -> list[p.Pattern]:
    """Steps that stay on a node of which a context holds: if it meets the letter's conditions, and by its weight."""

    def own(name: str) -> str | None:
        sources = sources_of(name)
        return name if sources is None else own_property(sources, contexts)

    def to_value(name: str) -> list[p.Pattern]:
        return [path_of(name, *source) for source in sources_of(name) or ()]

    conditions: list[p.Condition] = []
    further: list[p.Pattern] = []
    for condition in letter.conditions:
        if (name := own(condition.name)) is not None:
            conditions.append(replace(condition, name=name))
        else:
            paths = [_ending_in(path, condition) for path in to_value(condition.name)]
            further.append(p.Skip(p.Bracket(p.choice(paths))))
    weight = None if letter.weight is None else own(letter.weight)
    if letter.weight is not None and weight is None:
        # There is one value, however many ways lead to it.
        value = p.Skip(p.choice(to_value(letter.weight)))
        further.append(p.Bracket(p.chain([value, p.NodeTest(None, (), p.OWN_ID)])))
    if not conditions and weight is None:
        return further
    return [*further, p.NodeTest(None, tuple(conditions), weight)]


def moved_weight(
    letter: p.EdgeTest | p.NodeTest,
    to_node: p.Pattern,
    sources_of: Callable[[str], list[Source] | None],
    contexts: Sequence[Context],
) -> Iterator[MovedWeight]:
    if letter.weight is None:
        return
    sources = sources_of(letter.weight)
    if sources is None or own_property(sources, contexts):
        return
    conditions = staying_steps(replace(letter, weight=None), sources_of, contexts)
    paths = [_ending_in(path_of(letter.weight, *source), p.Condition(letter.weight)) for source in sources]
    yield MovedWeight(letter, p.chain([to_node, *conditions]), p.choice(paths))


def _ending_in(path: p.Pattern, condition: p.Condition) -> p.Pattern:
    """A path to a value, as one that exists where the value meets the condition."""
    *before, last = p.steps(path) or (p.EMPTY,)
    if isinstance(last, p.Value):
        return p.chain([*before, p.NodeTest(None, (replace(condition, name=last.name),))])
    return p.chain([path, p.NodeTest(None, (replace(condition, name=p.OWN_ID),))])


def own_property(sources: Sequence[Source], contexts: Sequence[Context]) -> str | None:
    """The property of the owner itself that is the value, wherever one of the contexts holds of the owner."""
    names, guards = set(), []
    for body, owner, value in sources:
        atoms = [atom for atom in body if value in atom.terms]
        is_property = len(atoms) == 1 and atoms[0].predicate.is_property
        if not is_property or atoms[0].terms != (owner, value) or not isinstance(value, Variable) or owner == value:
            return None
        names.add(atoms[0].predicate.name)
        guards.append(([atom for atom in body if atom != atoms[0]], owner))
    for known, element in contexts:
        if not any(body_implies(known, [element], guard, [owner]) for guard, owner in guards):
            return None
    return names.pop() if len(names) == 1 else None
