"""The matrices of the letters that read properties: `rated{rating >= 4}@rating`, `:Movie{year > 2000}`, `.genre`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, notify
from relsim_logic.counting import exact
from relsim_logic.counting.columns import NO_EDGES, Column, column, edge_rows, label_of
from relsim_logic.data.store import Edges, Store
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import condition_text, name_text, property_text

_LARGEST_WEIGHT = 1e100
_TINY_WEIGHT = 1e-30  # a path of ten such steps is at the end of what a float holds


def letter_matrix(store: Store, letter: p.PropertyLetter, matters: Array) -> csr_array:
    """Floats if the letter has a weight, and else 0 or 1. A weight of 0 leaves no entry.

    A test without a type passes over a faulty value, unless its node is in the mask `matters`. It keeps the sound
    values of all nodes, since HeteSim's norms count the walks that lead nowhere too.
    """
    if isinstance(letter, p.Value):
        starts, stops = _value_steps(store, letter.name)
        weights = None
    elif isinstance(letter, p.NodeTest):
        nodes = _any_nodes(store, letter, matters) if letter.type is None else store.typed(letter.type)
        starts, weights = _selected(store, letter, nodes, lambda node: f"the node '{store.id_list[node]}'")
        stops = starts
    else:
        rows = edge_rows(store, letter.label)

        def edge_name(at: int) -> str:
            source, target = store.id_list.pick([rows.sources[at], rows.targets[at]])
            return f"the edge ({source}, {name_text(letter.label)}, {target})"

        kept, weights = _selected(store, letter, np.arange(len(rows.sources)), edge_name)
        starts, stops = rows.sources[kept], rows.targets[kept]
    shape = store.size, store.size
    if weights is None:
        return exact.support(exact.ones_at(starts, stops, shape))
    return exact.from_entries(starts, stops, weights, shape)


def likely_ends(store: Store, letter: p.PropertyLetter) -> Edges:
    """The ends of the letter's steps, were every condition met. They serve estimates, and so raise no error."""
    if isinstance(letter, p.Value):
        return _value_steps(store, letter.name)
    if isinstance(letter, p.EdgeTest):
        return store.edges.get(letter.label, NO_EDGES)
    nodes = np.arange(store.size) if letter.type is None else store.typed(letter.type)
    return nodes, nodes


def _any_nodes(store: Store, letter: p.NodeTest, matters: Array) -> Array:
    is_sound = np.ones(store.size, bool)
    for condition in letter.conditions:
        _, unfit = column(store, None, condition.name).judged(condition)
        is_sound &= ~unfit
    if letter.weight is not None:
        is_sound &= _can_weigh(column(store, None, letter.weight).numbers())
    return np.flatnonzero(is_sound | matters)


def _can_weigh(numbers: Array) -> Array:
    return (numbers >= 0) & (numbers <= _LARGEST_WEIGHT)


def _selected(
    store: Store, letter: p.EdgeTest | p.NodeTest, elements: Array, name_of: Callable[[int], str]
) -> tuple[Array, Array | None]:
    """Those of the nodes or edges that meet the conditions, and their weights."""
    label = label_of(letter)
    judged = [(one, *column(store, label, one.name).judged(one)) for one in letter.conditions]
    for _, meets, unfit in judged:
        elements = elements[meets[elements] | unfit[elements]]
    # A value that cannot be compared is a fault only where no other condition has ruled its owner out.
    for condition, _, unfit in judged:
        if unfit[elements].any():
            element = int(elements[unfit[elements]][0])
            value = column(store, label, condition.name).text(element)
            cause = f"the {property_text(condition.name)} of {name_of(element)} is {value!r}, which is not a number"
            raise InputError(cause, f"{condition_text(condition)} compares numbers; != can leave such a value out")
    if letter.weight is None:
        return elements, None
    cells = column(store, label, letter.weight)
    weights = cells.numbers()[elements]
    if len(faulty := elements[~_can_weigh(weights)]):
        raise _weight_error(letter, cells, faulty, name_of(faulty[0]))
    if len(tiny := elements[(weights > 0) & (weights < _TINY_WEIGHT)]):
        value = cells.text(tiny[0])
        notify(f"{letter} gives {name_of(tiny[0])} the weight {value}; paths that weigh under 10^-300 may count as 0")
    return elements[weights > 0], weights[weights > 0]


def _weight_error(letter: p.EdgeTest | p.NodeTest, cells: Column, faulty: Array, owner: str) -> InputError:
    """`owner` names the first of the faulty nodes or edges."""
    value, number = cells.text(faulty[0]), cells.numbers()[faulty[0]]
    if value is None:
        return absent_weight_error(letter, owner, len(faulty))
    name = property_text(letter.weight or "")
    if number < 0:
        cause, hint = f"the {name} of {owner} is {value}, which is negative", f"{{{name} >= 0}} leaves those out"
    elif number > _LARGEST_WEIGHT:
        cause, hint = f"the {name} of {owner} is {value}, which is above 10^100", ""
    else:
        cause, hint = f"the {name} of {owner} is {value!r}, which is not a number", "!= can leave such a value out"
    return _cannot_weigh(letter, cause, hint, len(faulty))


def absent_weight_error(letter: p.EdgeTest | p.NodeTest, owner: str, faults: int) -> InputError:
    name = property_text(letter.weight or "")
    hint = f"the condition {{{name}}} before the @ keeps only those that have one"
    return _cannot_weigh(letter, f"{owner} has no {name}", hint, faults)


def _cannot_weigh(letter: p.EdgeTest | p.NodeTest, cause: str, hint: str, faults: int) -> InputError:
    others = f" (and {faults - 1:,} more cannot be weighed)" if faults > 1 else ""
    return InputError(f"{letter} needs a weight, but {cause}{others}", hint)


def _value_steps(store: Store, name: str) -> Edges:
    """Each node that has the property, and the node whose id is its value."""
    key = "value steps", name
    if key not in store.derived:
        cells = column(store, None, name)
        ids, (_, of_value) = arrays.encode([store.ids, cells.texts])
        if len(ids) > store.size:
            raise InputError(f"{p.Value(name)} cannot stand here", "it must also be in a pattern that gives the scores")
        owners = np.flatnonzero(cells.codes >= 0)
        store.derived[key] = owners, of_value[cells.codes[owners]]
    return store.derived[key]
