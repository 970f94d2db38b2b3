"""Errors and notices about the properties that a pattern names, or fails to name."""

from __future__ import annotations

from collections.abc import Iterator

from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.counting.columns import column, edge_rows, label_of
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import name_text
from relsim_logic.language.rules import Schema, declared_properties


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
    label = label_of(letter)
    type_name = letter.type if isinstance(letter, p.NodeTest) else None

    def is_there(name: str) -> bool:
        codes = column(store, label, name).codes
        if type_name is not None:
            codes = codes[store.typed(type_name)]
        return bool((codes >= 0).any())

    if is_there(name):
        return
    if label is not None:
        owners, names = f"edge of {name_text(label)}", list(edge_rows(store, label).columns)
    elif type_name is not None:
        owners, names = f"node of {name_text(type_name)}", list(store.annotations)
    else:
        owners, names = "node", list(store.annotations)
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
