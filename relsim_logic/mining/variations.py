"""`variations`: the invertible restructurings that a schema's constraints allow."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from relsim_logic.analysis.candidates import Candidates, Move, candidates
from relsim_logic.base import deadline, progress
from relsim_logic.base.errors import LimitError, listed, notify
from relsim_logic.base.limits import Budget, is_chosen, limited, one_deadline
from relsim_logic.base.names import unused_name
from relsim_logic.checker.proof import Proof
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Anonymous, Columns
from relsim_logic.language.normal import reverse
from relsim_logic.language.rules import Head, Invention, Mapping, Rule, Schema, X, Y, copy_rule, implication, table_copy
from relsim_logic.language.syntax import admission
from relsim_logic.logic.lowering import identified_in
from relsim_logic.mappings.attempts import attempt_inverse
from relsim_logic.mappings.decisions import Open
from relsim_logic.mappings.targets import with_target_constraints
from relsim_logic.mappings.verification import verify
from relsim_logic.operations.images import image
from relsim_logic.operations.repairs import require_legal
from relsim_logic.prover.prover import Undecided

_SHARE_OF_A_TRY = 0.1
_SHARE_BEFORE_COUNTING = 0.8
_LEAST_SECONDS = 0.001
_LONGEST_NAME = 80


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
    properties: tuple[Columns, ...] = ()
    anonymous: tuple[Anonymous, ...] = ()


def variations(
    schema: Schema, graph: Graph | None = None, *, shortcuts: bool = False, edge_to_node: bool = False
) -> list[Variation]:
    """Each way to drop a defined label, or to move a label along a path or a key, that `verify` passes."""
    admission.require_schema(schema)
    wanted = []
    if shortcuts:
        wanted.append("shortcut")
    if edge_to_node:
        wanted.append("node")
    whole, for_search = Budget(), Budget(1 if graph is None else _SHARE_BEFORE_COUNTING)
    with deadline.timed():
        proposed = candidates(schema, wanted)
    with limited(timeout=_seconds(for_search)), one_deadline():
        found = _search(schema, proposed, for_search)
    if graph is None or not found:
        return found
    with limited(timeout=_seconds(whole) if is_chosen("timeout") else None), deadline.timed():
        try:
            require_legal(schema, graph, "vectorised", "leave out the graph")
        except LimitError:
            if not deadline.is_running() or whole.seconds_left > 0:
                raise
            notify("there was no time left to check the graph and count its images; --timeout allows more")
            return found
        return [replace(one, edges=_edges(one.mapping, graph)) for one in found]


def _seconds(budget: Budget) -> float:
    return max(budget.seconds_left, _LEAST_SECONDS)


def _changes(schema: Schema, proposed: Candidates) -> list[Callable[[], _Change]]:
    """Each is made only when its turn comes, since there may be time for few of them."""
    paths = [path for path in proposed.shortcuts if _plainness(path) <= _plainness(reverse(path))]
    return [
        *(partial(_drop, label) for label in proposed.drops),
        *(partial(_move, schema, move) for move in proposed.moves),
        *(partial(_shortcut, schema, path) for path in paths),
        *(partial(_reification, schema, label) for label in proposed.nodes),
    ]


def _search(schema: Schema, proposed: Candidates, budget: Budget) -> list[Variation]:
    changes = _changes(schema, proposed)
    found: list[Variation] = []
    undecided = []
    for done, make in enumerate(changes):
        if budget.seconds_left < 0:
            notify(f"{len(changes) - done:,} of {len(changes):,} variations were not tried; --timeout allows more")
            break
        progress.report("trying variations", done, len(changes))
        change = make()
        outcome = _proved(schema, change)
        if isinstance(outcome, Undecided):
            undecided.append(change.name)
        elif outcome:
            found.append(Variation(_unused(change.name, [one.name for one in found]), change.text, *outcome))
    if undecided:
        notify(
            f"neither proved nor refuted, and so left out: {listed(undecided)}; --max-steps and --timeout allow more"
        )
    return found


def _edges(mapping: Mapping, graph: Graph) -> int | None:
    with suppress(LimitError):  # on facts, memory or time
        return stored(image(mapping, graph)).edge_count
    notify(f"the image under {mapping.rules[-1]} is too large to count within the limits")
    return None


def _mapping(schema: Schema, change: _Change) -> Mapping:
    """It copies all that the change leaves alone."""
    kept = tuple(label for label in schema.labels if label != change.dropped)
    target = Schema(
        f"{schema.name}-varied",
        kept + change.labels,
        schema.fact_types + change.types if change.types else schema.types,
        tables=schema.tables,
        properties=(*(one for one in schema.properties if one.owner != change.dropped), *change.properties),
        shorthands=tuple(one for one in schema.shorthands if one.owner != change.dropped),
        anonymous=schema.anonymous + change.anonymous,
        open=schema.open,
    )
    copies = *map(copy_rule, kept), *(table_copy(table, table) for table in schema.tables)
    return Mapping("forward", schema, target, (*copies, *change.rules))


def _proved(schema: Schema, change: _Change) -> tuple[Mapping, Mapping] | Undecided | None:
    """The mapping and its inverse, or None where the change loses something."""
    mapping = _mapping(schema, change)
    attempt = attempt_inverse(mapping, None, Budget(_SHARE_OF_A_TRY))
    if isinstance(attempt.outcome, Open):
        return attempt.outcome.outcome
    if not isinstance(attempt.outcome, Proof) or attempt.inverse is None:
        return None
    mapping = with_target_constraints(mapping, attempt.inverse)
    if Budget().seconds_left < 0:
        return Undecided()
    inverse = Mapping("back", mapping.target, schema, attempt.inverse.rules)
    result = verify(mapping, inverse)
    return (mapping, inverse) if result and result.target == "yes" else Undecided()


def _unused(name: str, taken: Collection[str]) -> str:
    """A plain name, which can also be a file's."""
    plain = re.sub(r"[^\w-]+", "-", name).strip("-")
    return unused_name(plain[-_LONGEST_NAME:] or "label", taken)


def _short(step: p.Pattern) -> str:
    """The step's label, and of an IRI only the last part."""
    labels, _ = p.mentioned(step)
    return re.split("[/#]", labels[0].rstrip("/#"))[-1]


def _plainness(path: p.Pattern) -> tuple[int, str]:
    """Of a path and its reverse, only the one with fewer steps backwards gets a shortcut."""
    return sum(isinstance(step, p.Reverse) for step in p.steps(path)), str(path)


def _drop(label: str) -> _Change:
    return _Change(f"drop-{label}", f"drop {p.Label(label)}, which other labels define", label)


def _move(schema: Schema, move: Move) -> _Change:
    name = _unused("-".join([_short(p.Label(move.label)), "by", *map(_short, move.way)]), schema.labels)
    rule = implication([p.PathAtom(move.path, (X, Y))], p.Atom(name, (X, Y)))
    text = f"move {p.Label(move.label)}: {p.Label(name)} stands for {move.path}"
    return _Change(f"move-{name}", text, move.label, (rule,), (name,))


def _shortcut(schema: Schema, path: p.Chain) -> _Change:
    name = _unused("-".join(map(_short, path.parts)), schema.labels)
    rule = implication([p.PathAtom(path, (X, Y))], p.Atom(name, (X, Y)))
    return _Change(f"add-{name}", f"add the shortcut {p.Label(name)} for {path}", None, (rule,), (name,))


def _reification(schema: Schema, label: str) -> _Change:
    node, stem = p.Var("n"), _short(p.Label(label))
    ends = tuple(_unused(f"{stem}-{end}", schema.labels) for end in ("from", "to"))
    has_identity = label in identified_in(schema)
    kind = _unused(f"{stem}-edge", schema.fact_types)
    types = (kind,) if schema.types or has_identity else ()
    atoms = *(p.Atom(name, (node,)) for name in types), p.Atom(ends[0], (node, X)), p.Atom(ends[1], (node, Y))
    rule = Rule((p.Atom(label, (X, Y)),), (Head(atoms, (Invention(node),)),))
    change = _Change(f"node-for-{stem}", f"turn each {p.Label(label)} edge into a node", label, (rule,), ends, types)
    if not has_identity:
        return change
    # Each of the parallel edges becomes a node of its own, and takes its properties along.
    moved = tuple(replace(one, owner=kind) for one in schema.properties if one.owner == label and one.names)
    rule = implication([p.Edge(label, (X, Y, node))], *atoms)
    return change._replace(rules=(rule,), properties=moved, anonymous=(Anonymous(kind),))
