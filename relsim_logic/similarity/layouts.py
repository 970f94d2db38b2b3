"""How a user's patterns reach the graph at hand: as they are, or through a mapping."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Sequence
from functools import cache
from math import log, sqrt

from relsim_logic.base import limits
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.counting import property_checks, values
from relsim_logic.counting.compile import existence_plan, normal_on
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import mirror_half, normalise, reverse
from relsim_logic.language.printing import name_text
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.measures.simrank import CONFIDENCE
from relsim_logic.similarity.moved_weights import require_moved_weights


class Layout:
    """`store` is the graph, with a node for each value that a `.p` of the patterns in `reading` leads to."""

    def __init__(
        self, store: Store, via: Mapping | None, allow_missing: bool, reading: Iterable[p.Pattern] = ()
    ) -> None:
        self.store, self.via, self.allow_missing = store, via, allow_missing
        self._normal_forms: dict[p.Pattern, p.Pattern] = {}
        if via:
            from relsim_logic.mappings.rewriting.translation import Translator

            _require_image(store, via)
            self._translator = Translator(via)
        # A label of the source may be a property of the target, so only the translation shows what is read.
        self.store = values.with_values(store, map(self.normal, reading) if via else reading)

    def scored(self, pattern: p.Pattern) -> p.Pattern:
        """`normal`, for a pattern whose counts make a score."""
        normal = self.normal(pattern)
        if self.via:
            require_moved_weights(self.store, self._translator.moved_weights(pattern))
        property_checks.notify_of_unused_weights(self.store, normal)
        return normal

    def normal(self, pattern: p.Pattern) -> p.Pattern:
        """The pattern in the graph's own labels, in normal form."""
        if self.via is None:
            return normal_on(self.store, pattern, self.allow_missing)
        if not self.via.source.types and not self.allow_missing:
            _, types = p.mentioned(pattern)
            for name in types:
                self.store.require("type", name)
        if pattern not in self._normal_forms:
            translated = self._translator.translate(pattern)
            property_checks.require_seen(self.store, translated)
            if not self.allow_missing:
                property_checks.require_undeclared_present(self.store, translated, self.via.target)
            self._normal_forms[pattern] = normalise(translated, self.via.target.labels)
        return self._normal_forms[pattern]

    def expanded(
        self, schema: Schema, patterns: Sequence[p.Pattern], shares: Sequence[float], mirror: bool
    ) -> tuple[list[p.Pattern], list[float], float]:
        """The members in the graph's own labels, their weights, and Hoeffding's bound where they are a sample."""
        from relsim_logic.mappings.rewriting.expansion import expand

        if self.via and schema != self.via.source:
            raise InputError(f"with --via {self.via.name}, patterns are expanded on its source, {self.via.source.name}")

        @cache
        def on_graph(letter: p.Pattern) -> p.Pattern:
            return self.normal(letter) if self.via else normal_on(self.store, letter, allow_missing=True)

        members, weights, error = [], [], 0.0
        for pattern, share in zip(patterns, shares, strict=True):
            if mirror and not mirror_half(normalise(pattern, schema.labels)):
                hint = f"go there and back, as in ({pattern})/^({pattern}), or use --measure hetesim"
                raise InputError(f"with pathsim, --expand takes a pattern of the shape p/^p, not {pattern}", hint)
            expansion = expand(schema, pattern, mirror=mirror)
            sample = expansion.sample(limits.current().max_members)
            if expansion.count == 1 and expansion.unused:
                reasons = "".join(f"\n  {title}: {reason}" for title, reason in expansion.unused.items())
                notify(f"no constraint of {schema.name} rewrites {pattern}; these cannot be used:{reasons}")
            for member in sample:
                if mirror:
                    half = p.chain(map(on_graph, p.steps(mirror_half(member) or member)))
                    members.append(p.chain([half, reverse(half)]))
                else:
                    members.append(p.chain(map(on_graph, p.steps(member))))
            weights += [share / len(sample)] * len(sample)
            if len(sample) < expansion.count:
                error = sqrt(log(2 / (1 - CONFIDENCE)) / (2 * len(sample)))
        return members, weights, error

    def typed(self, name: str) -> Array:
        """The mask of the nodes that have a type, and meet the conditions in braces after it."""
        test = self.normal(self._node_test(name))
        store = values.with_values(self.store, [test])
        return values.among_own(store, self.store, evaluator_of(store).starts(existence_plan(test)))

    def _node_test(self, written: str) -> p.Pattern:
        known = [*self.store.types, *(self.via.source.fact_types if self.via else ())]
        looks_like_a_test = "{" in written or written.startswith(":")
        if written in known or not looks_like_a_test:
            return p.TypeTest(written)
        name, brace, conditions = written.removeprefix(":").partition("{")
        if name.strip() in known:  # such a name needs no quotes, as it needs none without conditions
            name = name_text(name.strip())
        test = parse_pattern(f":{name}{brace}{conditions}")
        if isinstance(test, p.TypeTest) or (isinstance(test, p.NodeTest) and test.weight is None):
            return test
        raise InputError(f"--to takes a type and its conditions, not {written}", "write it like Movie{year >= 2000}")


def _require_image(store: Store, via: Mapping) -> None:
    """The graph must have the shape of the mapping's target."""
    strangers = [label for label in store.edges if label not in via.target.labels]
    if not strangers:
        return
    cause = f"the graph has {listed(strangers)}, which the schema {via.target.name} does not declare"
    hint = f"--via takes a graph in the shape that {via.name} gives"
    if set(store.edges) <= set(via.source.labels):
        drop = " --drop-columns" if store.edge_columns else ""
        hint += f": `relsim apply RULES GRAPH --mapping {shlex.quote(via.name)}{drop} -o OUT/` makes one"
    raise InputError(cause, hint)
