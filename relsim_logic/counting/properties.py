"""The matrices of the letters that read properties: `rated{rating >= 4}@rating`, `:Movie{year > 2000}`, `.genre`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.counting import exact
from relsim_logic.counting.columns import Column
from relsim_logic.data import values
from relsim_logic.data.store import EdgeRows, Edges, Store
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import condition_text, name_text, property_text
from relsim_logic.language.rules import declared_properties

if TYPE_CHECKING:
    from relsim_logic.language.rules import Schema

_LARGEST_WEIGHT = 1e100
_TINY_WEIGHT = 1e-30  # a path of ten such steps is at the end of what a float holds
_NOTHING = np.empty(0, np.int32)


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
        rows = _edge_rows(store, letter.label)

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
        return store.edges.get(letter.label, (_NOTHING, _NOTHING))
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
    label = letter.label if isinstance(letter, p.EdgeTest) else None
    judged = [(one, *column(store, label, one.name).judged(one)) for one in letter.conditions]
    for _, meets, unfit in judged:
        elements = elements[meets[elements] | unfit[elements]]
    # A value that cannot be compared is a fault only where no other condition has ruled its owner out.
    for condition, _, unfit in judged:
        for element in elements[unfit[elements]][:1].tolist():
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
    name, value, number = property_text(letter.weight or ""), cells.text(faulty[0]), cells.numbers()[faulty[0]]
    if value is None:
        cause, hint = f"{owner} has no {name}", f"the condition {{{name}}} before the @ keeps only those that have one"
    elif number < 0:
        cause, hint = f"the {name} of {owner} is {value}, which is negative", f"{{{name} >= 0}} leaves those out"
    elif number > _LARGEST_WEIGHT:
        cause, hint = f"the {name} of {owner} is {value}, which is above 10^100", ""
    else:
        cause, hint = f"the {name} of {owner} is {value!r}, which is not a number", "!= can leave such a value out"
    others = f" (and {len(faulty) - 1:,} more cannot be weighed)" if len(faulty) > 1 else ""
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


def _edge_rows(store: Store, label: str) -> EdgeRows:
    return store.edge_rows.get(label) or EdgeRows(*store.edges.get(label, (_NOTHING, _NOTHING)))


def column(store: Store, label: str | None, name: str) -> Column:
    """A property of a label's edges, or of the nodes if there is no label."""
    key = "column", label, name
    if key not in store.derived:
        store.derived[key] = Column(_cells(store, label, name))
    return store.derived[key]


def _cells(store: Store, label: str | None, name: str) -> pa.Array:
    if label is not None:
        rows = _edge_rows(store, label)
        return arrays.whole(rows.columns.get(name, pa.nulls(len(rows.sources), arrays.TEXT)))
    if name == p.OWN_ID:
        return store.ids
    if name in store.typed_columns:
        return store.typed_columns[name]
    if name in store.annotations:
        return values.null_for_blank(store.annotations[name])
    return pa.nulls(store.size, arrays.TEXT)


def require_present(store: Store, letter: p.PropertyLetter) -> None:
    """Refuse a property that none of the letter's nodes or edges has, since that is most likely a slip."""
    for name in p.properties_read(letter):
        _require(store, letter, name)


def require_undeclared_present(store: Store, pattern: p.Pattern, schema: Schema) -> None:
    """A name that the schema declares is no slip, even where this graph lacks it."""
    declared = declared_properties(schema)
    for letter in p.property_letters(pattern):
        for name in p.properties_read(letter):
            if name not in declared:
                _require(store, letter, name)


def require_seen(store: Store, pattern: p.Pattern) -> None:
    """In an image, a node of the source may be left with nothing but properties, and a pattern would miss it."""
    loose = store.loose_nodes.column_names[1:] if store.loose_nodes is not None else []
    for letter in p.property_letters(pattern):
        if isinstance(letter, p.EdgeTest) or (isinstance(letter, p.NodeTest) and letter.type is not None):
            continue
        for name in set(p.properties_read(letter)).intersection(loose):
            cause = f"some nodes with the property {name} have no edge and no type, so {letter} cannot see them"
            raise InputError(cause, "let the mapping give them a type")


def _require(store: Store, letter: p.PropertyLetter, name: str) -> None:
    label = letter.label if isinstance(letter, p.EdgeTest) else None
    type_name = letter.type if isinstance(letter, p.NodeTest) else None

    def is_there(name: str) -> bool:
        codes = column(store, label, name).codes
        return bool(((codes if type_name is None else codes[store.typed(type_name)]) >= 0).any())

    if is_there(name):
        return
    if label is not None:
        owners, names = f"edge of {name_text(label)}", list(_edge_rows(store, label).columns)
    else:
        owners, names = "node" if type_name is None else f"node of {name_text(type_name)}", list(store.annotations)
    known = list(filter(is_there, names))
    raise InputError(f"no {owners} has a property '{name}'", did_you_mean(name, known) if known else "none has any")


def notify_of_unused_weights(store: Store, pattern: p.Pattern) -> None:
    """Other tools use a column called `weight` unasked, so a user may expect that here."""
    letters = list(_counted_letters(pattern))
    tests = [one for one in letters if isinstance(one, p.EdgeTest)]
    used = {one.label for one in tests if one.weight is not None or "weight" in p.properties_read(one)}
    labels = [one.name for one in letters if isinstance(one, p.Label)] + [one.label for one in tests]
    for label in dict.fromkeys(labels):
        if label not in used and label in store.edge_rows and "weight" in store.edge_rows[label].columns:
            name = name_text(label)
            notify(f"the edges of {name} have a column called weight, which is not used; {name}@weight uses it")


def _counted_letters(pattern: p.Pattern) -> Iterator[p.Pattern]:
    """The parts outside skips and links, where a weight would change the count."""
    if not isinstance(pattern, p.Skip | p.Link):
        yield pattern
        for child in p.children(pattern):
            yield from _counted_letters(child)


def bytes_read(store: Store, patterns: Iterable[p.Pattern]) -> Iterator[bytes]:
    """All that the patterns read of the graph's properties, for a digest."""
    for letter in (letter for pattern in patterns for letter in p.property_letters(pattern)):
        label = letter.label if isinstance(letter, p.EdgeTest) else None
        if label is not None:
            yield _edge_rows(store, label).sources.tobytes()
            yield _edge_rows(store, label).targets.tobytes()
        for name in p.properties_read(letter):
            cells = column(store, label, name)
            yield cells.codes.tobytes()
            yield arrays.lengths(cells.texts).tobytes()
            yield bytes(arrays.raw_bytes(cells.texts))
