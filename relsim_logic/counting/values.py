"""Values as nodes, so that `.genre` is a step like any other.

As in rules, a value is the node whose id is its text. A graph seldom has such a node, so a pattern with
`.genre` is counted on a copy that has one more node for each genre.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import notify
from relsim_logic.counting import exact
from relsim_logic.counting.columns import column
from relsim_logic.data.store import EdgeRows, Store, carried_annotations
from relsim_logic.data.values import taken
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import normalise, reverse

_GROWN, _NUMBERS = "the graph with values", "the numbers of the graph's own nodes"


def with_values(store: Store, patterns: Iterable[p.Pattern]) -> Store:
    """The graph, with a node for each value that the patterns step to."""
    letters = (letter for pattern in patterns for letter in p.property_letters(pattern))
    names = sorted({letter.name for letter in letters if isinstance(letter, p.Value)})
    if not names:
        return store
    # Only the latest copy is kept, since each has its own cache of matrices.
    known_names, grown = store.derived.get(_GROWN, (None, None))
    if known_names != names:
        grown = _grown(store, names)
        store.derived[_GROWN] = names, grown
    return grown or store


def with_end_values(store: Store, patterns: Iterable[p.Pattern]) -> Store:
    """As `with_values`, but only for the patterns that may have a value as their query or their answer."""
    normal = [normalise(pattern, list(store.edges)) for pattern in patterns]
    return with_values(store, [one for one in normal if starts_at_values(one) or starts_at_values(reverse(one))])


def own_nodes(store: Store) -> Array | None:
    """The mask of the nodes that `with_values` did not add; None for all."""
    if _NUMBERS not in store.derived:
        return None
    return exact.mask_of(store.derived[_NUMBERS], store.size)


def starts_at_values(pattern: p.Pattern) -> bool:
    """May a word of this pattern, which is in normal form, leave a value by its first step?"""
    match pattern:
        case p.Reverse(p.Value()) | p.Link():
            return True
        case p.NodeTest(None):
            return p.OWN_ID in p.properties_read(pattern)
        case p.Chain(parts):
            for part in parts:
                if starts_at_values(part):
                    return True
                if not _may_stay(part):
                    break
            return False
    return any(map(starts_at_values, p.children(pattern)))


def _may_stay(pattern: p.Pattern) -> bool:
    """Does some word of it join a value to itself without a step?"""
    if isinstance(pattern, p.Chain):
        return all(map(_may_stay, pattern.parts))
    return isinstance(pattern, p.Repeat) or any(map(_may_stay, p.children(pattern)))


def among_own(grown: Store, store: Store, mask: Array) -> Array:
    """A mask of the nodes of what `with_values` gave, as one of the store that it was given."""
    return mask if grown is store else mask[grown.derived[_NUMBERS]]


def _grown(store: Store, names: list[str]) -> Store | None:
    """None if each value is a node already."""
    ids, (numbers, *of_values) = arrays.encode([store.ids, *(column(store, None, name).texts for name in names)])
    if len(ids) == store.size:
        return None
    origins = np.full(len(ids), -1)
    origins[numbers] = np.arange(store.size)
    for name, of_value in zip(names, of_values, strict=True):
        _notify_of_clashes(store, name, origins[of_value])
    # Ids stay in order, so the edges and the types do too.
    grown = Store(
        ids,
        {label: (numbers[sources], numbers[targets]) for label, (sources, targets) in store.edges.items()},
        {name: numbers[nodes] for name, nodes in store.types.items()},
        carried_annotations(store, numbers, len(ids)),
        store.edge_columns,
        {name: taken(cells, origins) for name, cells in store.typed_columns.items()},
        {
            label: EdgeRows(numbers[rows.sources], numbers[rows.targets], rows.columns)
            for label, rows in store.edge_rows.items()
        },
    )
    grown.derived[_NUMBERS] = numbers
    return grown


def _notify_of_clashes(store: Store, name: str, nodes: Array) -> None:
    """`nodes` has each value's node, or -1. Where all have one, the property most likely refers to nodes."""
    clashing = nodes[nodes >= 0]
    if 0 < len(clashing) < len(nodes):
        notify(
            f"{p.Value(name)} leads to nodes of the graph for {len(clashing):,} of its {len(nodes):,} values, such as "
            f"'{store.id_list[clashing[0]]}'; if they are only spelled alike, --id-spaces keeps them apart"
        )
