"""The constraints that speak of single nodes: signatures, disjoint types, keys and required edges."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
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
    """A role is a type, or an end of a label. Only roles that share a node are ever compared.

    Roles are numbered: first the `types`, and then the `ends`, of which 0 is a source and 1 a target.
    """

    def __init__(self, store: Store, bar: Bar, budget: Budget) -> None:
        self.store, self.bar, self.budget = store, bar, budget
        self.unsearched: list[str] = []
        self.types = list(store.types)
        self.ends = [(label, end) for label in store.edges for end in (0, 1)]
        at_ends = [arrays.sorted_distinct(store.edges[label][end]) for label, end in self.ends]
        self.members = [*store.types.values(), *at_ends]  # the nodes of each role
        self._roles_of_nodes = _incidence(self.members, store.size).T.tocsr()
        self._numbers = {end: number for number, end in enumerate(self.ends, len(self.types))}

    def _role(self, label: str, end: int) -> int:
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
        held = int(holds.sum())
        if self.bar.passes(held, len(holds)):
            rows = np.flatnonzero(~holds)[:EXAMPLES]
            examples = tuple({name: self.store.id_list[column[row]] for name, column in nodes.items()} for row in rows)
            yield Finding(rule, held, held / len(holds), examples, coverage=coverage)

    def _has(self, roles: Sequence[int], nodes: Array) -> Array:
        """For each node, whether it has one of the roles."""
        mask = np.zeros(self.store.size, bool)
        for role in roles:
            mask[self.members[role]] = True
        return mask[nodes]

    def _cover(self, role: int) -> list[int]:
        """Few types that between them have as many of the role's nodes as they can, the commonest first."""
        left = self.members[role]
        chosen: list[int] = []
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
            of_sources, of_targets = (tuple(self._cover(self._role(label, end))) for end in (0, 1))
            if not of_sources or not of_targets:
                continue
            # With all these types, and with only the commonest at each end.
            for one, other in dict.fromkeys([(of_sources, of_targets), (of_sources[:1], of_targets[:1])]):
                signature = Signature(label, self._names(one), self._names(other))
                holds = self._has(one, sources) & self._has(other, targets)
                rule = replace(signature.rule(), name=None)
                for finding in self._finding(rule, holds, 1, x=sources, y=targets):
                    yield signature, finding

    def _names(self, kinds: Sequence[int]) -> tuple[str, ...]:
        return tuple(sorted(self.types[kind] for kind in kinds))

    def disjoint_groups(self) -> list[tuple[str, ...]]:
        """Groups that between them hold each two types that share no node."""
        kinds = [kind for kind in range(len(self.types)) if len(self.members[kind]) >= self.bar.support]
        groups: list[Array] = []
        groups_of: dict[int, list[Array]] = defaultdict(list)
        is_kind = np.zeros(len(self.members), bool)
        is_kind[kinds] = True
        meets = cache(lambda kind: self.shared(kind)[0])
        for one in self._in_time(kinds, "disjointness of types"):
            waiting = is_kind.copy()  # the types that are disjoint from this one, and in no group with it yet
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
            nodes = self.members[self._role(label, end)]
            atoms = [_edge(label, end, X, other) for other in (Y, Z)]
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
                body, node = self._atom(role)
                label, end = self.ends[needed - len(self.types)]
                rule = closed([body], [_edge(label, end, node, Z)])
                coverage = held / len(self.members[needed])
                yield from self._finding(rule, self._has([needed], nodes), coverage, **{node.name: nodes})

    def _atom(self, role: int) -> tuple[p.Atom, p.Var]:
        """An atom, and its variable that has the role."""
        if role < len(self.types):
            return p.Atom(self.types[role], (X,)), X
        label, end = self.ends[role - len(self.types)]
        return p.Atom(label, (X, Y)), (Y if end else X)


def _edge(label: str, end: int, node: p.Var, other: p.Var) -> p.Atom:
    """An edge with `node` at that end."""
    return p.Atom(label, (other, node) if end else (node, other))


def _incidence(members: list[Array], size: int) -> csr_array:
    """A row for each role, and a column for each node."""
    starts = np.cumsum([0, *map(len, members)])
    nodes = np.concatenate([np.empty(0, np.int32), *members])
    return csr_array((np.ones(len(nodes), np.int32), nodes, starts), shape=(len(members), size))
