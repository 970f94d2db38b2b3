"""`variations`: the invertible restructurings that a schema's constraints allow."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from relsim_logic.base import progress
from relsim_logic.base.errors import LimitError, listed, notify
from relsim_logic.base.limits import Budget
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import reverse
from relsim_logic.language.rules import Head, Invention, Mapping, Rule, Schema, Signature, X, Y, copy_rule, implication
from relsim_logic.mappings.attempts import Attempt, Proved
from relsim_logic.mappings.targets import with_target_constraints
from relsim_logic.mappings.verification import verify
from relsim_logic.operations.images import image
from relsim_logic.operations.repairs import require_legal

_SHARE_OF_A_TRY = 0.1


@dataclass(frozen=True)
class Variation:
    """A proved mapping and its inverse. `str` gives their rules file; `edges` is the size of a graph's image."""

    name: str
    change: str
    mapping: Mapping
    inverse: Mapping
    edges: int | None = None

    def __str__(self) -> str:
        return f"# {self.change}\n\n{self.mapping.file_text(self.inverse)}"


class _Change(NamedTuple):
    name: str
    text: str
    dropped: str | None
    rules: tuple[Rule, ...] = ()
    labels: tuple[str, ...] = ()
    types: tuple[str, ...] = ()


def variations(
    schema: Schema, graph: Graph | None = None, *, shortcuts: bool = False, edge_to_node: bool = False
) -> list[Variation]:
    """Each way to drop a defined label, or to move a label along a path or a key, that `verify` passes."""
    changes = [_Change(f"drop-{a}", f"drop {p.Label(a)}, which other labels define", a) for a in _concluded(schema)]
    changes += _moves(schema)
    changes += [*_shortcuts(schema)] * shortcuts + [*_reifications(schema)] * edge_to_node
    found: list[Variation] = []
    undecided = []
    for done, change in enumerate(changes):
        progress.report("trying variations", done, len(changes))
        try:
            if pair := _proved(schema, change):
                found.append(Variation(_unused(change.name, [one.name for one in found]), change.text, *pair))
        except LimitError:
            undecided.append(change.name)
    if undecided:
        notify(
            f"neither proved nor refuted, and so left out: {listed(undecided)}; --max-steps and --timeout allow more"
        )
    if graph is None or not found:
        return found
    require_legal(schema, graph, "vectorised", "leave out the graph")
    return [replace(one, edges=_edges(one.mapping, graph)) for one in found]


def _edges(mapping: Mapping, graph: Graph) -> int | None:
    with suppress(LimitError):
        return stored(image(mapping, graph)).edge_count
    notify(f"the image under {mapping.rules[-1]} is too large to count")
    return None


def _proved(schema: Schema, change: _Change) -> tuple[Mapping, Mapping] | None:
    kept = tuple(label for label in schema.labels if label != change.dropped)
    target = Schema(f"{schema.name}-varied", kept + change.labels, schema.types + change.types)
    mapping = Mapping("forward", schema, target, (*map(copy_rule, kept), *change.rules))
    outcome = Attempt(mapping, None, Budget(_SHARE_OF_A_TRY)).outcome
    if not isinstance(outcome, Proved):
        return None
    mapping = with_target_constraints(mapping, outcome.inverse)
    inverse = Mapping("back", mapping.target, schema, outcome.inverse.rules)
    result = verify(mapping, inverse)
    if not result or result.target != "yes":
        raise LimitError(result.reason)
    return mapping, inverse


def _unused(name: str, taken: Collection[str]) -> str:
    """A plain name, which can also be a file's."""
    name = re.sub(r"[^\w-]+", "-", name).strip("-")[-80:] or "label"
    return next(one for one in (name, *(f"{name}-{n}" for n in range(2, len(taken) + 3))) if one not in taken)


def _labels(literals: tuple[p.Literal, ...]) -> list[str]:
    return p.names_in(literals)[0]


def _concluded(schema: Schema) -> list[str]:
    written = {label for rule in schema.rules for head in rule.heads for label in _labels(head.atoms)}
    return [label for label in schema.labels if label in written]


def _steps(labels: Collection[str]) -> list[p.Pattern]:
    return [step for label in labels for step in (p.Label(label), p.Reverse(p.Label(label)))]


def _can_follow(schema: Schema, path: tuple[p.Pattern, ...]) -> bool:
    """Do the signatures let each step start where the one before ends?"""
    signatures: dict[p.Pattern, Signature] = {p.Label(one.label): one for one in schema.signatures}
    signatures |= {p.Reverse(a): Signature(one.label, one.targets, one.sources) for a, one in signatures.items()}
    pairs = [(signatures.get(one), signatures.get(other)) for one, other in zip(path, path[1:], strict=False)]
    return all(not one or not other or set(one.targets) & set(other.sources) for one, other in pairs)


def _short(step: p.Pattern) -> str:
    return re.split("[/#]", p.mentioned(step)[0][0].rstrip("/#"))[-1]


def _moves(schema: Schema) -> Iterator[_Change]:
    """A label moves along the other labels of a premise that concludes it, or along a key."""
    keys = [a for rule in schema.rules for a in _labels(rule.body) if any(p.is_equality(x) for x in rule.literals())]
    for label in schema.labels:
        concluding = [rule for rule in schema.rules if any(label in _labels(head.atoms) for head in rule.heads)]
        near = [a for rule in concluding if label in _labels(rule.body) for a in _labels(rule.body) if a != label]
        ways: list[tuple[p.Pattern, ...]] = [
            (step,) for step in _steps(dict.fromkeys(near + keys)) if _short(step) != _short(p.Label(label))
        ]
        ways += [way for way in product(_steps(dict.fromkeys(near)), repeat=2) if way[0] != reverse(way[1])]
        for way in ways:
            for path in ((p.Label(label), *way), (*way, p.Label(label))):
                if _can_follow(schema, path):
                    name = _unused("-".join([_short(p.Label(label)), "by", *map(_short, way)]), schema.labels)
                    rule = implication([p.PathAtom(p.Chain(path), (X, Y))], p.Atom(name, (X, Y)))
                    text = f"move {p.Label(label)}: {p.Label(name)} stands for {p.Chain(path)}"
                    yield _Change(f"move-{name}", text, label, (rule,), (name,))


def _shortcuts(schema: Schema) -> Iterator[_Change]:
    for path in map(p.Chain, product(_steps(schema.labels), repeat=2)):
        if _can_follow(schema, path.parts) and (str(path).count("^"), str(path)) <= (
            str(reverse(path)).count("^"),
            str(reverse(path)),
        ):
            name = _unused("-".join(map(_short, path.parts)), schema.labels)
            rule = implication([p.PathAtom(path, (X, Y))], p.Atom(name, (X, Y)))
            yield _Change(f"add-{name}", f"add the shortcut {p.Label(name)} for {path}", None, (rule,), (name,))


def _reifications(schema: Schema) -> Iterator[_Change]:
    node = p.Var("n")
    for label in schema.labels:
        stem = _short(p.Label(label))
        ends = tuple(_unused(f"{stem}-{end}", schema.labels) for end in ("from", "to"))
        types = (_unused(f"{stem}-edge", schema.types),) if schema.types else ()
        atoms = *(p.Atom(name, (node,)) for name in types), p.Atom(ends[0], (node, X)), p.Atom(ends[1], (node, Y))
        rule = Rule((p.Atom(label, (X, Y)),), (Head(atoms, (Invention(node),)),))
        yield _Change(f"node-for-{stem}", f"turn each {p.Label(label)} edge into a node", label, (rule,), ends, types)
