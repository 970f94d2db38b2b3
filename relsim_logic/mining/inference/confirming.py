"""Running the inferred rules, to see that they make what the search took them to make."""

from __future__ import annotations

from collections.abc import Iterable

from relsim_logic.base.errors import InputError, LimitError, ViolationError, listed
from relsim_logic.data.comparison import Comparison
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language.rules import Mapping
from relsim_logic.mining.inference.dumps import as_text
from relsim_logic.mining.inference.explaining import Explainer
from relsim_logic.operations.application import apply


def confirmed(
    mapping: Mapping, old: Graph, new: Graph, explainer: Explainer, excused: list[str]
) -> tuple[list[str], list[str]]:
    """The names that the search took for exact and `apply` does not make so, and a sentence on them."""
    try:
        image = as_text(stored(apply(mapping, old, force=True)))
        wanted = as_text(stored(new))
        changes = Comparison(image, wanted).whole(explainer.invented, explainer.surrogates, invented=True)
    except (ViolationError, InputError, LimitError) as error:
        return [], [f"The rules could not be confirmed by running them: {error.cause}."]
    ignored = _may_differ(mapping, explainer, excused)
    found = [one for one in (*changes.lost, *changes.gained) if one.name and one.name not in ignored]
    if not found:
        return [], []
    sentence = f"The image of the old dump and the new dump differ in {listed(one.counted() for one in found)}."
    return list(dict.fromkeys(one.name for one in found)), [sentence]


def _may_differ(mapping: Mapping, explainer: Explainer, excused: list[str]) -> set[str]:
    """The names under which a difference is no news. Those that are `excused` are unexplained, or near misses."""
    names = _with_parts(excused)
    for columns in mapping.target.properties:
        if columns.owner in excused:
            names.update(columns.names)
    # New ids cannot be paired where their surroundings differ, and those without a type not at all.
    typed = set().union(*(explainer.new.types[kind] for kind in explainer.invented))
    if excused or explainer.new_nodes - typed:
        for one in explainer.explanations:
            invents = any(rule.heads[0].exists for rule in one.rules)
            owner = one.names[0].split(".")[0]
            if invents or owner in explainer.invented:
                names |= _with_parts(one.names)
        names.update(table for group in explainer.surrogates for table, _ in group)
    return names


def _with_parts(names: Iterable[str]) -> set[str]:
    """`sale.city` brings `sale` and `city`."""
    return {part for name in names for part in (name, *name.split(".", 1))}
