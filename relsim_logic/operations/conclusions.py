"""Running a mapping's rules on a store that has typed values, and gathering what they conclude.

The graph of the image is left in the database, as numbers. Each atom of a head over a table or a property gets a
rule of its own, which concludes only the rows in which the source has its values.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import ViolationError, listed
from relsim_logic.data.store import Store
from relsim_logic.data.values import is_text
from relsim_logic.engine.chase import Chase
from relsim_logic.language.printing import quoted
from relsim_logic.language.rules import Mapping
from relsim_logic.logic.core import (
    AnyRule,
    Atom,
    Constant,
    Head,
    Invention,
    Kind,
    Predicate,
    Side,
    Term,
    Variable,
    scratch,
)
from relsim_logic.logic.lowering import lowering_of
from relsim_logic.logic.mappings import identified_labels, lower_mapping
from relsim_logic.operations.columns import Piece
from relsim_logic.operations.fit import source_lowering
from relsim_logic.operations.loading import PROPERTIES, WITH_VALUES, Filler, Loader
from relsim_logic.operations.naming import run_inventing, value_texts
from relsim_logic.operations.orders import Compared, compared_in
from relsim_logic.operations.spellings import warn_of_missed_literals


@dataclass(frozen=True)
class _Outlet:
    """An atom of a head, and the atom that its rule concludes instead."""

    head: Atom
    concluded: Atom
    fillers: dict[Variable, Filler]


@dataclass(frozen=True)
class Part:
    """The facts that one atom of a head concludes. Those of a property have `owners`, and one piece."""

    owners: Array
    pieces: list[Piece]


class Conclusions:
    def __init__(self, mapping: Mapping, store: Store, engine: str) -> None:
        in_source, in_target = identified_labels(mapping, also=store.edge_rows.keys() & mapping.source.labels)
        source = source_lowering(mapping.source, store, in_source)
        self.target = lowering_of(mapping.target, Side.TARGET, identified=in_target)
        self.loader = Loader(store, source.identified)
        self._outlets: list[_Outlet] = []
        lowered = lower_mapping(mapping.all_rules, source, self.target)
        definitions = [self.loader.rule(rule) for rule in source.definition_rules()]
        rules = [one for rule in lowered for one in self._rules_of(rule)]
        # A written rule may become several, which all compare the same values.
        first_of_each = {id(rule.origin): rule for rule in reversed(lowered)}
        compared = [one for rule in first_of_each.values() for one in compared_in(rule, self.loader)]
        self.database = self.loader.database(engine)
        warn_of_missed_literals([*definitions, *rules], self.database.values)
        Chase(self.database).run(definitions)
        for one in compared:
            self._require_numbers(one)
        inventions = run_inventing(self.database, rules)
        self.texts = value_texts(self.database.values, inventions, self._known({one.kind for one, _ in inventions}))

    @cached_property
    def _has_typed_values(self) -> bool:
        """Where the data is all text, as CSV is, a constant is text too."""
        kinds = (cells.values.type for cells in self.loader.cells())
        return not all(is_text(kind) or pa.types.is_null(kind) for kind in kinds)

    def _known(self, invented: set[Kind]) -> list[pa.Array]:
        """The values that have no number, and that an invented id must not be taken for."""
        known = self.loader.known_texts() if Kind.FUNCTION in invented else []
        if Kind.SPELLED in invented:
            known += [cells.values for cells in self.loader.cells()]
        return known

    def _rules_of(self, rule: AnyRule) -> list[AnyRule]:
        of_graph = tuple(atom for atom in rule.head.atoms if atom.predicate.kind not in WITH_VALUES)
        rules = [self._with_values(rule, atom) for atom in rule.head.atoms if atom not in of_graph]
        if of_graph:
            head = Head(of_graph, exists=_needed(rule.head.exists, [term for one in of_graph for term in one.terms]))
            body, _ = self.loader.body(rule.body, set(head.terms()), {})
            rules.insert(0, replace(rule, body=body, heads=(head,)))
        return rules

    def _with_values(self, rule: AnyRule, atom: Atom) -> AnyRule:
        """The rule for one atom of the head. It concludes the owner, if any, and the row of each value."""
        predicate = atom.predicate
        owners: tuple[Term, ...]
        if predicate.kind is Kind.TABLE:
            owners, places = (), [(predicate.name, column) for column in predicate.columns]
        else:
            owners, places = atom.terms[:1], [("", predicate.name)]
        cells = zip(atom.terms[len(owners) :], places, strict=True)
        moved = {term: place for term, place in cells if isinstance(term, Variable)}
        exists = _needed(rule.head.exists, atom.terms)
        arguments = [term for one in exists for term in one.arguments]
        body, fillers = self.loader.body(rule.body, {*owners, *arguments}, moved)
        terms = dict.fromkeys([*owners, *(fillers[one].row if one in fillers else one for one in moved)])
        concluded = Atom(scratch(f"outlet {len(self._outlets)}", len(terms)), tuple(terms))
        self._outlets.append(_Outlet(atom, concluded, fillers))
        return replace(rule, body=body, heads=(Head((concluded,), exists=exists),))

    def _require_numbers(self, compared: Compared) -> None:
        if strays := compared.strays(self.database):
            cause = f"this rule compares {compared.origin}, which holds {listed(map(quoted, strays), 3)}"
            hint = "a compared value is null, or a number in its shortest spelling, such as 7 or 0.5"
            raise ViolationError(cause, hint, compared.rule.place)

    def properties(self, kind: Kind) -> list[Predicate]:
        """The properties of nodes, or of edges, that a rule sets."""
        return list(dict.fromkeys(one.head.predicate for one in self._outlets if one.head.predicate.kind is kind))

    def parts(self, predicate: Predicate) -> list[Part]:
        """What the rules conclude of a table or a property. Facts may repeat."""
        return [self._part(outlet) for outlet in self._outlets if outlet.head.predicate is predicate]

    def _part(self, outlet: _Outlet) -> Part:
        table = self.database.table(outlet.concluded.predicate)
        columns = table.columns
        if len(columns) > 2 or (columns and not table.ordered):  # so that rows keep the order of the source's
            order = np.lexsort(columns[::-1])
            columns = tuple(column[order] for column in columns)
        bound = dict(zip(outlet.concluded.terms, columns, strict=True))

        def piece(term: Term) -> Piece:
            if isinstance(term, Constant):
                size = table.size
                texts = pa.nulls(size, arrays.TEXT) if term.is_null else arrays.repeated(term.value, size)
                return Piece(texts, is_typed_constant=self._has_typed_values)
            if filler := outlet.fillers.get(term):
                return filler.cells.piece(bound[filler.row])
            return Piece(arrays.take(self.texts, bound[term]))

        terms = outlet.head.terms
        if outlet.head.predicate.kind in PROPERTIES:
            return Part(bound[terms[0]], [piece(terms[1])])
        return Part(np.empty(0, np.int32), [piece(term) for term in terms])


def _needed(exists: Sequence[Invention], terms: Sequence[Term]) -> tuple[Invention, ...]:
    """The inventions that these terms stand for, and those that are their arguments."""
    wanted, needed = set(terms), []
    for one in reversed(exists):
        if one.variable in wanted:
            needed.append(one)
            wanted.update(one.arguments)
    return tuple(reversed(needed))
