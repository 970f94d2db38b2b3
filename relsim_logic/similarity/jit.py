"""Compiling kernels. They are serial and release the GIL; a thread pool runs them side by side."""

from collections.abc import Callable
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any]) -> Any:
    try:
        return njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # no folder can hold the cache
        return njit(nogil=True, error_model="numpy")(function)
