"""Compiling kernels. They are serial and release the GIL; a thread pool runs them side by side."""

from collections.abc import Callable
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    try:
        return njit(nogil=True, cache=True, error_model="numpy", **options)(function)
    except RuntimeError:  # no folder can hold the cache
        return njit(nogil=True, error_model="numpy", **options)(function)


def allocating_nothing(function: Callable[..., Any]) -> Any:
    """A kernel without reference counts, which are atomic, and which threads would contend for."""
    return kernel(function, _nrt=False)


inlined = njit(inline="always")
