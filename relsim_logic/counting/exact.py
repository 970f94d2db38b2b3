"""Sparse matrices of exact counts: SciPy's int64 while a bound allows it, and sympy's ZZ past it.

An int64 product wraps without a trace, so every operation is bounded before it runs. Weighted counts are
floats, and so is the result of any operation that meets one.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array, stretches
from relsim_logic.base.errors import LimitError
from relsim_logic.counting.blocks import has_room, require_room

Matrix = Any  # a csr_array, or a sparse DomainMatrix
_BYTES_PER_WIDE_ENTRY = 200
_SAFE = 2.0**62
_LARGEST_FLOAT = 1e300
MOST_PENDING_TERMS = 64
_WORK_BETWEEN_CHECKS = 50_000_000
_WORK_WORTH_CAPPING = 1 << 20
_FEW_ENTRIES = 50_000  # below this, the close bound on a product is quicker to get than the rough one


def is_wide(matrix: Matrix) -> bool:
    return not isinstance(matrix, csr_array)


def is_float(matrix: Matrix) -> bool:
    return not is_wide(matrix) and matrix.dtype.kind == "f"


def entry_count(matrix: Matrix) -> int:
    return int(matrix.nnz() if is_wide(matrix) else matrix.nnz)


def selector(nodes: Array, size: int) -> csr_array:
    """The rows of the identity matrix for these nodes."""
    entries = np.ones(len(nodes), np.int64), nodes.astype(np.int32), np.arange(len(nodes) + 1, dtype=np.int32)
    return csr_array(entries, shape=(len(nodes), size))


def indicator(nodes: Array, size: int) -> csr_array:
    """One row, with a 1 for each of the nodes."""
    entries = np.ones(len(nodes), np.int64), nodes.astype(np.int32), np.array([0, len(nodes)], np.int32)
    return csr_array(entries, shape=(1, size))


def identity(size: int) -> csr_array:
    return selector(np.arange(size), size)


def mask_of(nodes: Array, size: int) -> Array:
    mask = np.zeros(size, bool)
    mask[nodes] = True
    return mask


def ones_at(rows: Array, columns: Array, shape: tuple[int, int]) -> csr_array:
    """A 1 for each (row, column). Those of a repeated pair add up."""
    return from_entries(rows, columns, np.ones(len(rows), np.int64), shape)


def diagonal(nodes: Array, size: int, values: Array | None = None) -> Matrix:
    return from_entries(nodes, nodes, np.ones(len(nodes), np.int64) if values is None else values, (size, size))


def zeros(rows: int, columns: int) -> csr_array:
    return csr_array((rows, columns), dtype=np.int64)


def from_entries(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> Matrix:
    if values.dtype != object:
        return csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)
    from sympy import ZZ
    from sympy.polys.matrices import DomainMatrix

    cells: dict[int, dict[int, Any]] = {}
    for row, column, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
        cells.setdefault(row, {})[column] = ZZ(value)
    return DomainMatrix(cells, shape, ZZ)


def entries(matrix: Matrix) -> tuple[Array, Array, Array]:
    """Rows, columns and values, in order of row. Values past int64 are Python's integers."""
    if not is_wide(matrix):
        return row_numbers(matrix), matrix.indices, matrix.data
    cells = sorted(matrix.to_dok().items())
    places = np.array([place for place, _ in cells], np.int64).reshape(-1, 2)
    return places[:, 0], places[:, 1], np.array([int(value) for _, value in cells], object)


def row_numbers(matrix: csr_array) -> Array:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def _wide(matrix: Matrix) -> Matrix:
    if is_wide(matrix):
        return matrix
    rows, columns, values = entries(matrix)
    return from_entries(rows, columns, values.astype(object), matrix.shape)


def with_values(matrix: csr_array, values: Array) -> csr_array:
    # The copies matter: SciPy sorts indices in place, which would part them from the other's values.
    return csr_array((values, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def support(matrix: Matrix) -> csr_array:
    if is_wide(matrix):
        rows, columns, _ = entries(matrix)
        return ones_at(rows, columns, matrix.shape)
    if not is_float(matrix) and largest(matrix) <= 1:
        return matrix
    return with_values(matrix, np.ones(matrix.nnz, np.int64))


def largest(matrix: csr_array) -> float:
    return float(matrix.data.max(initial=0))


def columns_used(matrix: Matrix) -> Array:
    columns = entries(matrix)[1] if is_wide(matrix) else matrix.indices
    return mask_of(columns, matrix.shape[1])


def only_columns(matrix: Matrix, wanted: Array | None) -> Matrix:
    if wanted is None:
        return matrix
    rows, columns, values = entries(matrix)
    keep = wanted[columns]
    return from_entries(rows[keep], columns[keep], values[keep], matrix.shape)


def transpose(matrix: Matrix) -> Matrix:
    return matrix.transpose() if is_wide(matrix) else matrix.T.tocsr()


def to_float(matrix: Matrix) -> csr_array:
    if not is_wide(matrix):
        return with_values(matrix, matrix.data.astype(np.float64))
    rows, columns, values = entries(matrix)
    if values.max(initial=0) > 1e150:
        raise LimitError("the counts pass 10^150, which this measure cannot take", "use skip(…) or a shorter pattern")
    return from_entries(rows, columns, values.astype(np.float64), matrix.shape)


def row_work(left: csr_array, right: csr_array) -> Array:
    """The multiplications that each row of a product takes."""
    steps = np.zeros(left.nnz + 1, np.int64)
    np.cumsum(right.indptr[1:][left.indices] - right.indptr[left.indices], out=steps[1:])
    return np.diff(steps[left.indptr])


def product_size(left: csr_array, right: csr_array) -> int:
    """A bound on the entries of a product."""
    work = row_work(left, right)
    size = int(work.sum())
    if size <= _WORK_WORTH_CAPPING:
        return size
    longest_row = columns_used(right).sum()
    return int(np.minimum(work, longest_row).sum())


def _rough_product_size(left: csr_array, right: csr_array) -> int:
    """The bound if every entry met the longest row."""
    return left.nnz * int(np.diff(right.indptr).max(initial=0))


def multiply(left: Matrix, right: Matrix, step: object = "") -> Matrix:
    """The product, refused before it starts where it would pass the memory limit."""
    deadline.check("counting")
    has_floats = is_float(left) or is_float(right)
    if has_floats:
        left, right = _narrow(left), _narrow(right)
    if not is_wide(left) and not is_wide(right):
        if left.nnz < _FEW_ENTRIES or not has_room(_rough_product_size(left, right)):
            require_room(product_size(left, right), step)
        if has_floats:
            product = _product_on_the_clock(left, right)
            require_finite(product.data)
            return product
        if _product_is_safe(left, right):
            return _product_on_the_clock(left, right)
    require_room(product_size(support(left), support(right)), step, _BYTES_PER_WIDE_ENTRY)
    if not is_wide(right):  # widening is slow, so keep only the rows that are met
        right = diagonal(np.flatnonzero(columns_used(left)), left.shape[1]) @ right
    return _wide(left).matmul(_wide(right))


def _narrow(matrix: Matrix) -> csr_array:
    return to_float(matrix) if is_wide(matrix) else matrix


def require_finite(values: Array) -> None:
    """The bound leaves room for the sums that follow a product."""
    if values.max(initial=0) > _LARGEST_FLOAT:
        raise LimitError("a weighted count passes 10^300", "use smaller weights or a shorter pattern")


def _product_on_the_clock(left: csr_array, right: csr_array) -> csr_array:
    """SciPy cannot be stopped within a product, so under a timeout a long one is done in stretches of rows."""
    if not deadline.is_running() or left.shape[0] < 2:
        return left @ right
    row_stretches = stretches(row_work(left, right), _WORK_BETWEEN_CHECKS)
    if len(row_stretches) == 1:
        return left @ right
    parts = []
    for rows in row_stretches:
        deadline.check("counting")
        parts.append(left[rows] @ right)
    return stack(parts)


def sums_fit(matrix: Matrix, terms: int) -> bool:
    """Does int64 hold every sum of that many of its entries?"""
    return not is_wide(matrix) and largest(matrix) * terms < _SAFE


def _dots_fit(left: csr_array, right: csr_array) -> bool:
    """Does int64 hold a row's dot product, even if all entries are the largest?"""
    return bool(largest(left) * largest(right) * left.shape[1] < _SAFE)


def _product_is_safe(left: csr_array, right: csr_array) -> bool:
    if _dots_fit(left, right):
        return True
    return largest(_product_on_the_clock(to_float(left), to_float(right))) < _SAFE


def add(terms: Sequence[Matrix]) -> Matrix:
    if len(terms) == 1:
        return terms[0]
    if any(map(is_float, terms)):
        terms = [term if is_float(term) else to_float(term) for term in terms]
    elif any(map(is_wide, terms)) or sum(map(largest, terms)) >= _SAFE:
        terms = [_wide(term) for term in terms]
    while len(terms) > 1:
        # Adding in pairs copies each entry a few times, and not once for every term.
        sums = [terms[at] + terms[at + 1] for at in range(0, len(terms) - 1, 2)]
        if len(terms) % 2:
            sums.append(terms[-1])
        terms = sums
    return terms[0]


def total(terms: Iterable[Matrix], shape: tuple[int, int]) -> Matrix:
    """The sum of any number of terms, of which only a few are held at a time."""
    pending: list[Matrix] = []
    for term in terms:
        pending.append(term)
        if len(pending) > MOST_PENDING_TERMS:
            pending = [add(pending)]
    return add(pending) if pending else zeros(*shape)


def stack(blocks: Sequence[Matrix]) -> Matrix:
    if len(blocks) == 1:
        return blocks[0]
    if any(map(is_float, blocks)):
        blocks = [_narrow(block) for block in blocks]
    if any(map(is_wide, blocks)):
        return _wide(blocks[0]).vstack(*map(_wide, blocks[1:]))
    from scipy.sparse import vstack

    return vstack(blocks, format="csr")


def row_dots(left: Matrix, right: Matrix) -> Array:
    """The diagonal of `left @ right.T`."""
    if is_float(left) or is_float(right):
        with np.errstate(over="ignore"):
            dots = _narrow(left).multiply(_narrow(right)) @ np.ones(left.shape[1])
        require_finite(dots)
        return dots
    if not is_wide(left) and not is_wide(right) and _dots_fit(left, right):
        products = with_values(left, left.data**2) if left is right else left.multiply(right)
        return products @ np.ones(left.shape[1], np.int64)
    rows, _, values = entries(_wide(left).mul_elementwise(_wide(right)))
    sums = np.zeros(left.shape[0], object)
    np.add.at(sums, rows, values)
    return sums if sums.max(initial=0) >= _SAFE else sums.astype(np.int64)
