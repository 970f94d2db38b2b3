"""The constraints that speak of single nodes: signatures, disjoint types, keys and required edges."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule, Signature, X, Y, closed, implication
from relsim_logic.mining.findings import EXAMPLES, Bar, Finding

Z = p.Var("z")
_MOST_TYPES_AT_AN_END = 4


class NodeRules:
    """A role is a type, or an end of a label. One sparse product counts the nodes that each two roles share."""

    def __init__(self, store: Store, bar: Bar) -> None:
        self.store, self.bar, self.types = store, bar, list(store.types)
        self.ends = [(label, end) for label in store.edges for end in (0, 1)]
        self.members = [*store.types.values(), *(arrays.sorted_distinct(store.edges[a][end]) for a, end in self.ends)]
        starts = np.cumsum([0, *map(len, self.members)])
        entries = np.ones(starts[-1], np.int32), np.concatenate([np.empty(0, np.int32), *self.members]), starts
        self.roles = csr_array(entries, shape=(len(self.members), store.size))
        meetings = (self.roles @ self.roles.T).tocoo()
        pairs = zip(meetings.row.tolist(), meetings.col.tolist(), strict=True)
        self.shared = dict(zip(pairs, meetings.data.tolist(), strict=True))

    def role(self, label: str, end: int) -> int:
        return len(self.types) + 2 * list(self.store.edges).index(label) + end

    def _finding(self, rule: Rule, holds: Array, **nodes: Array) -> Iterator[Finding]:
        if self.bar.passes(held := int(holds.sum()), len(holds)):
            rows = np.flatnonzero(~holds)[:EXAMPLES]
            examples = tuple({name: self.store.id_list[column[row]] for name, column in nodes.items()} for row in rows)
            yield Finding(rule, held, held / len(holds), examples)

    def _has(self, roles: list[int], nodes: Array) -> Array:
        mask = np.zeros(self.store.size, bool)
        for role in roles:
            mask[self.members[role]] = True
        return mask[nodes]

    def _cover(self, role: int) -> list[int]:
        """Few types that between them have as many of the role's nodes as they can, the commonest first."""
        left, chosen = np.zeros(self.store.size, np.int32), list[int]()
        left[self.members[role]] = 1
        while (
            self.types and len(chosen) < _MOST_TYPES_AT_AN_END and (gains := self.roles[: len(self.types)] @ left).any()
        ):
            best = min(np.flatnonzero(gains == gains.max()).tolist(), key=lambda kind: len(self.members[kind]))
            chosen.append(best)
            left[self.members[best]] = 0
        return chosen

    def signatures(self) -> Iterator[tuple[Signature, Finding]]:
        for label, (sources, targets) in self.store.edges.items():
            covers = [self._cover(self.role(label, end)) for end in (0, 1)]
            for one, other in dict.fromkeys(tuple(tuple(cover[:most]) for cover in covers) for most in (None, 1)):
                if one and other:
                    signature = Signature(label, *(tuple(sorted(self.types[t] for t in side)) for side in (one, other)))
                    holds = self._has(list(one), sources) & self._has(list(other), targets)
                    rule = Rule(signature.rule().body, signature.rule().heads)
                    yield from ((signature, found) for found in self._finding(rule, holds, x=sources, y=targets))

    def disjoint_groups(self) -> list[tuple[str, ...]]:
        """Groups that between them hold each two types that share no node."""
        kinds = [kind for kind in range(len(self.types)) if len(self.members[kind]) >= self.bar.support]
        apart = {one: {other for other in kinds if (one, other) not in self.shared} for one in kinds}
        groups, waiting = [], {one: set(others) for one, others in apart.items()}
        for one in kinds:
            while waiting[one]:
                group = {one, min(waiting[one])}
                for other in kinds:
                    group |= {other} if group <= apart[other] else set()
                groups.append(tuple(self.types[kind] for kind in sorted(group)))
                for member in group:
                    waiting[member] -= group
        return groups

    def keys(self) -> Iterator[Finding]:
        for label, end in self.ends:
            nodes = self.members[self.role(label, end)]
            atoms = [p.Atom(label, (X, other)[:: -1 if end else 1]) for other in (Y, Z)]
            is_single = np.bincount(self.store.edges[label][end])[nodes] == 1
            yield from self._finding(implication(atoms, p.equal(Y, Z)), is_single, x=nodes)

    def required_edges(self) -> Iterator[Finding]:
        """Every node of one role has another: first by type, and then by edge."""
        for (role, needed), held in sorted(self.shared.items()):
            if role != needed and needed >= len(self.types) and self.bar.passes(held, len(self.members[role])):
                body, node = self._atom(role, (X, Y))
                head, _ = self._atom(needed, (node, Z) if self.ends[needed - len(self.types)][1] == 0 else (Z, node))
                nodes = self.members[role]
                yield from self._finding(closed([body], [head]), self._has([needed], nodes), **{node.name: nodes})

    def _atom(self, role: int, terms: tuple[p.Var, p.Var]) -> tuple[p.Atom, p.Var]:
        if role < len(self.types):
            return p.Atom(self.types[role], terms[:1]), terms[0]
        label, end = self.ends[role - len(self.types)]
        return p.Atom(label, terms), terms[end]
