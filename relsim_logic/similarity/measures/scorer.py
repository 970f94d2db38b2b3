"""What a measure has to offer, and the weighted mean of several."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting.blocks import require_room
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.counting.plan import Plan
from relsim_logic.similarity.threads import in_threads

_MEMBERS_WORTH_THREADS = 16
SIGNIFICANT_DIGITS = 10
ROUNDING_SLACK = 1 - 10.0 ** (2 - SIGNIFICANT_DIGITS)  # a score this close below another may round to it


class Product(NamedTuple):
    """Scores as `diag(rows) @ factors[0] @ … @ factors[-1] @ diag(columns)`. None scales nothing.

    The factors are of floats, have no negative entry, and are shared, so nobody may change them.
    """

    factors: tuple[csr_array, ...]
    rows: Array | None = None
    columns: Array | None = None


class Scorer(ABC):
    exact = False
    """Are equal scores equal as floats? If not, they are rounded before ties are broken."""

    error_bound = 0.0

    @abstractmethod
    def queries(self) -> Array:
        """The mask of the nodes that may have answers."""

    @abstractmethod
    def scores(self, nodes: Array) -> csr_array:
        """A row of scores for each node. It may refuse too many at once with `StepTooLarge`."""

    def stranded(self, nodes: Array) -> Array:
        """Those of these queries that get answers though no pattern leaves them. Only a model has such."""
        return nodes[:0]

    def product(self) -> Product | None:
        """All the scores as one product, if they are one. It may refuse with `StepTooLarge`."""
        return None


class Mixture(Scorer):
    def __init__(self, members: Sequence[Scorer], weights: Sequence[float], sampling_error: float = 0.0) -> None:
        self.members, self.weights = members, [weight / sum(weights) for weight in weights]
        self.error_bound = sampling_error + max(member.error_bound for member in members)

    def queries(self) -> Array:
        mask = self.members[0].queries()
        for member in self.members[1:]:
            mask = mask | member.queries()
        return mask

    def scores(self, nodes: Array) -> csr_array:
        mapped: Any = in_threads if len(self.members) >= _MEMBERS_WORTH_THREADS else map
        of_members = mapped(lambda member: member.scores(nodes), self.members)
        total: Any = 0
        for scores, weight in zip(of_members, self.weights, strict=True):
            total = total + scores * weight
            require_room(total.nnz, "of adding up the patterns' scores")
        return total


class NodeValues:
    """A number for each node, worked out when it is first asked for."""

    def __init__(self, size: int, compute: Callable[[Array], Array], dtype: type) -> None:
        self._compute = compute
        self._known = np.zeros(size, bool)
        self._values: Array = np.zeros(size, dtype)
        self._wide: dict[int, int] = {}  # the counts that int64 may not hold

    def __getitem__(self, nodes: Array) -> Array:
        missing = nodes[~self._known[nodes]]
        if len(missing):
            missing = np.flatnonzero(np.bincount(missing))  # distinct and in order, without a sort
            values = self._compute(missing)
            if values.dtype == object and self._values.dtype != float:
                self._wide.update(zip(missing.tolist(), values.tolist(), strict=True))
            else:
                self._values[missing] = values
            self._known[missing] = True  # last, so that another thread never reads a gap
        if self._wide:
            return np.array([self._wide.get(node, int(self._values[node])) for node in nodes.tolist()], object)
        return self._values[nodes]


def rounded(scores: Array) -> Array:
    """To `SIGNIFICANT_DIGITS`. The two bounds keep the scale finite for scores near 0."""
    exponents = np.floor(np.log10(np.maximum(scores, 1e-290)))
    scale = 10.0 ** np.minimum(SIGNIFICANT_DIGITS - 1 - exponents, 300)
    return np.round(scores * scale) / scale


def inverse(values: Array) -> Array:
    """1 / values, and 0 where they are 0."""
    return np.divide(1.0, values, out=np.zeros(len(values)), where=values != 0)


def scaled(matrix: csr_array, rows: Array | None = None, columns: Array | None = None) -> csr_array:
    """`diag(rows) @ matrix @ diag(columns)`, as a new matrix. None scales nothing."""
    values = matrix.data
    if rows is not None:
        values = values * np.repeat(rows, np.diff(matrix.indptr))
    if columns is not None:
        values = values * columns[matrix.indices]
    result = exact.with_values(matrix, values.copy() if values is matrix.data else values)
    result.eliminate_zeros()
    return result


def row_sums(matrix: csr_array) -> Array:
    return matrix @ np.ones(matrix.shape[1])


def row_shares(counts: csr_array) -> csr_array:
    """Each entry over the sum of its row."""
    return scaled(counts, inverse(row_sums(counts)))


def in_order(matrix: exact.Matrix) -> csr_array:
    """As floats with sorted columns, so that sums run in the order of ids on every layout."""
    floats = exact.to_float(matrix)
    floats.sort_indices()
    return floats


def floats(evaluator: Evaluator, plan: Plan) -> csr_array:
    return evaluator.shared(("floats", plan), lambda: in_order(evaluator.matrix(plan)))


def dense_rows(vectors: Sequence[Array]) -> csr_array:
    columns = [np.flatnonzero(vector) for vector in vectors]
    values = np.concatenate([vector[used] for vector, used in zip(vectors, columns, strict=True)])
    entries = values, np.concatenate(columns), np.cumsum([0, *map(len, columns)])
    return csr_array(entries, shape=(len(vectors), len(vectors[0])))
