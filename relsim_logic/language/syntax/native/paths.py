"""A path of a rule's body that reads properties, as the literals that it is short for.

So `(x, rated{rating >= 4}, y)` becomes `(x, rated as r, y), r.rating = v, v >= 4`, and the engine, the prover
and the exports never meet such a letter.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import groupby

from relsim_logic.language import patterns as p

Fresh = Callable[[str], p.Var]


def steps_along(pattern: p.Pattern) -> list[p.Pattern]:
    """The steps of a sequence, with its parentheses opened."""
    match pattern:
        case p.Chain(parts):
            return [step for part in parts for step in steps_along(part)]
        case p.Skip(inner):
            return steps_along(inner)
        case p.Reverse(inner):
            turned = reversed(steps_along(inner))
            return [step.inner if isinstance(step, p.Reverse) else p.Reverse(step) for step in turned]
    return [pattern]


def has_literals(step: p.Pattern) -> bool:
    """Is the step one that reads properties, and that literals can say?"""
    letter = step.inner if isinstance(step, p.Reverse) else step
    if isinstance(letter, p.EdgeTest | p.NodeTest):
        return letter.weight is None and p.OWN_ID not in p.properties_read(letter)
    return isinstance(letter, p.Value)


def spelled_out(steps: list[p.Pattern], start: p.Var, end: p.Var, fresh: Fresh) -> Iterator[p.Literal]:
    pieces: list[p.Pattern] = []
    for read_properties, run in groupby(steps, has_literals):
        if read_properties:
            pieces += run
        else:
            pieces.append(p.chain(run))  # such steps stay together, as one path
    here = start
    for at, piece in enumerate(pieces, 1):
        letter = piece.inner if isinstance(piece, p.Reverse) else piece
        if isinstance(letter, p.NodeTest):
            if letter.type is not None:
                yield p.Atom(letter.type, (here,))
            yield from _tests(here, letter, fresh)
            if at == len(pieces) and here != end:
                yield p.equal(here, end)
            continue
        there = end if at == len(pieces) else fresh("node")
        ends = (there, here) if isinstance(piece, p.Reverse) else (here, there)
        if isinstance(letter, p.EdgeTest):
            edge = fresh("edge")
            yield p.Edge(letter.label, (*ends, edge))
            yield from _tests(edge, letter, fresh)
        elif isinstance(letter, p.Value):
            yield p.Property(letter.name, ends)
        else:
            yield p.path_atom(here, piece, there)
        here = there


def _tests(owner: p.Var, letter: p.EdgeTest | p.NodeTest, fresh: Fresh) -> Iterator[p.Literal]:
    for condition in letter.conditions:
        if condition.operator == "=":
            yield p.Property(condition.name, (owner, p.Const(condition.value)))
            continue
        value = fresh("value")
        yield p.Property(condition.name, (owner, value))
        if condition.operator:
            yield p.Comparison(condition.operator, (value, p.Const(condition.value)))
