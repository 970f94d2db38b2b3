"""A notice for constants that miss the data's RDF literals, whose ids have quotes and perhaps a datatype."""

from __future__ import annotations

import json
from collections.abc import Iterable

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import listed, notify
from relsim_logic.engine.values import Values
from relsim_logic.language.patterns import Const
from relsim_logic.language.rdf_literals import as_turtle
from relsim_logic.logic import core

_LANGUAGE_OR_DATATYPE = r'"(@[A-Za-z0-9-]+|\^\^<[^"]*>)$'


def warn_of_missed_literals(rules: Iterable[core.AnyRule], values: Values) -> None:
    """Core rules show the constants inside their patterns too."""
    constants = {json.dumps(one.value, ensure_ascii=False): Const(one.value) for one in core.constants(rules)}
    if not constants:
        return
    literals = pc.filter(values.given, pc.starts_with(values.given, '"'))
    if not len(literals):
        return
    bare = pc.replace_substring_regex(literals, _LANGUAGE_OR_DATATYPE, '"')
    meant = pc.is_in(bare, value_set=arrays.texts(constants))
    spellings: dict[str, list[str]] = {}
    for text, literal in zip(bare.filter(meant).to_pylist(), literals.filter(meant).to_pylist(), strict=True):
        spellings.setdefault(text, []).append(as_turtle(literal) or str(Const(literal)))
    for text, found in spellings.items():
        notify(f"the constant {constants[text]} does not match an RDF literal; for the data's, write {listed(found)}")
