"""The constraints that speak of single nodes: signatures, disjoint types, keys and required edges."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.limits import Budget
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule, Signature, X, Y, closed, implication
from relsim_logic.mining.findings import EXAMPLES, Bar, Finding

Z = p.Var("z")
_MOST_TYPES_AT_AN_END = 4
_MANY_NODES = 2000  # from here, counting is quicker than sorting
_Item = TypeVar("_Item")


class NodeRules:
    """A role is a type, or an end of a label. Only roles that share a node are ever compared."""

    def __init__(self, store: Store, bar: Bar, budget: Budget) -> None:
        self.store, self.bar, self.budget, self.types = store, bar, budget, list(store.types)
        self.unsearched: list[str] = []
        self.ends = [(label, end) for label in store.edges for end in (0, 1)]
        self.members = [*store.types.values(), *(arrays.sorted_distinct(store.edges[a][end]) for a, end in self.ends)]
        starts = np.cumsum([0, *map(len, self.members)])
        entries = np.ones(starts[-1], np.int32), np.concatenate([np.empty(0, np.int32), *self.members]), starts
        self.roles = csr_array(entries, shape=(len(self.members), store.size))
        self._roles_of_nodes = self.roles.T.tocsr()
        self._numbers = {end: number for number, end in enumerate(self.ends, len(self.types))}

    def role(self, label: str, end: int) -> int:
        return self._numbers[label, end]

    def _roles_among(self, nodes: Array) -> tuple[Array, Array]:
        """The roles that some of these nodes have, in order, and how many have each."""
        index = self._roles_of_nodes
        if len(nodes) > _MANY_NODES:
            counts = np.bincount(index[nodes].indices)
            return np.flatnonzero(counts), counts[counts > 0]
        starts = index.indptr[nodes]
        places = arrays.spans(starts, index.indptr[nodes + 1] - starts)[1]
        roles, counts = np.unique(index.indices[places], return_counts=True)
        return roles, counts

    def shared(self, role: int) -> tuple[Array, Array]:
        """The roles that share nodes with this one, and how many with each."""
        return self._roles_among(self.members[role])

    def _in_time(self, items: Sequence[_Item], what: str) -> Iterator[_Item]:
        for done, item in enumerate(items):
            if self.budget.seconds_left < 0:
                self.unsearched.append(f"{what}, for {len(items) - done:,} of {len(items):,} (--timeout)")
                return
            yield item

    def _finding(self, rule: Rule, holds: Array, coverage: float, /, **nodes: Array) -> Iterator[Finding]:
        if self.bar.passes(held := int(holds.sum()), len(holds)):
            rows = np.flatnonzero(~holds)[:EXAMPLES]
            examples = tuple({name: self.store.id_list[column[row]] for name, column in nodes.items()} for row in rows)
            yield Finding(rule, held, held / len(holds), examples, coverage=coverage)

    def _has(self, roles: list[int], nodes: Array) -> Array:
        mask = np.zeros(self.store.size, bool)
        for role in roles:
            mask[self.members[role]] = True
        return mask[nodes]

    def _cover(self, role: int) -> list[int]:
        """Few types that between them have as many of the role's nodes as they can, the commonest first."""
        left, chosen = self.members[role], list[int]()
        while self.types and len(left) and len(chosen) < _MOST_TYPES_AT_AN_END:
            roles, counts = self._roles_among(left)
            kinds, gains = roles[roles < len(self.types)], counts[roles < len(self.types)]
            if not len(kinds):
                break
            best = min(kinds[gains == gains.max()].tolist(), key=lambda kind: len(self.members[kind]))
            chosen.append(best)
            left = left[~self._has([best], left)]
        return chosen

    def signatures(self) -> Iterator[tuple[Signature, Finding]]:
        for label, (sources, targets) in self._in_time(list(self.store.edges.items()), "signatures of labels"):
            covers = [self._cover(self.role(label, end)) for end in (0, 1)]
            for one, other in dict.fromkeys(tuple(tuple(cover[:most]) for cover in covers) for most in (None, 1)):
                if one and other:
                    signature = Signature(label, *(tuple(sorted(self.types[t] for t in side)) for side in (one, other)))
                    holds = self._has(list(one), sources) & self._has(list(other), targets)
                    rule = Rule(signature.rule().body, signature.rule().heads)
                    yield from ((signature, found) for found in self._finding(rule, holds, 1, x=sources, y=targets))

    def disjoint_groups(self) -> list[tuple[str, ...]]:
        """Groups that between them hold each two types that share no node."""
        kinds = [kind for kind in range(len(self.types)) if len(self.members[kind]) >= self.bar.support]
        groups: list[Array] = []
        groups_of: dict[int, list[Array]] = defaultdict(list)
        is_kind = np.zeros(len(self.members), bool)
        is_kind[kinds] = True
        meets = cache(lambda kind: self.shared(kind)[0])
        for one in self._in_time(kinds, "disjointness of types"):
            waiting = is_kind.copy()
            for known in (meets(one), *groups_of[one]):
                waiting[known] = False
            while waiting.any() and self.budget.seconds_left >= 0:
                fits, members = is_kind.copy(), []
                for other in (one, int(waiting.argmax()), *kinds):
                    if fits[other]:
                        members.append(other)
                        fits[meets(other)] = False
                groups.append(np.sort(members))
                waiting[members] = False
                for member in members:
                    groups_of[member].append(groups[-1])
        return [tuple(self.types[kind] for kind in group.tolist()) for group in groups]

    def keys(self) -> Iterator[Finding]:
        for label, end in self._in_time(self.ends, "keys of labels' ends"):
            nodes = self.members[self.role(label, end)]
            atoms = [p.Atom(label, (X, other)[:: -1 if end else 1]) for other in (Y, Z)]
            is_single = np.bincount(self.store.edges[label][end])[nodes] == 1
            yield from self._finding(implication(atoms, p.equal(Y, Z)), is_single, 1, x=nodes)

    def required_edges(self) -> Iterator[Finding]:
        """Every node of one role has another: first by type, and then by edge."""
        for role in self._in_time(range(len(self.members)), "required edges of types and labels' ends"):
            nodes, (others, counts) = self.members[role], self.shared(role)
            is_likely = (others >= len(self.types)) & (others != role) & (counts >= self.bar.support)
            for needed, held in zip(others[is_likely].tolist(), counts[is_likely].tolist(), strict=True):
                if not self.bar.passes(held, len(nodes)):
                    continue
                body, node = self._atom(role, (X, Y))
                head, _ = self._atom(needed, (node, Z) if self.ends[needed - len(self.types)][1] == 0 else (Z, node))
                rule, coverage = closed([body], [head]), held / len(self.members[needed])
                yield from self._finding(rule, self._has([needed], nodes), coverage, **{node.name: nodes})

    def _atom(self, role: int, terms: tuple[p.Var, p.Var]) -> tuple[p.Atom, p.Var]:
        if role < len(self.types):
            return p.Atom(self.types[role], terms[:1]), terms[0]
        label, end = self.ends[role - len(self.types)]
        return p.Atom(label, terms), terms[end]
