"""How kernels are compiled, and how they reach memory that Python owns. Nothing here checks bounds."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from ctypes import Structure
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from relsim_logic.base.jit import kernel
from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.kernels.sources import checksum_of_sources

Pointer = Any
Record = Any
CELL = 4  # the bytes of a value's code
_MIXER = -0x61C8864680B583EB


def entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls.

    Numba's cache notices changes only in a kernel's own file, so its name stands for all the others.
    """
    function.__qualname__ += f"_{checksum_of_sources()}"
    compiled = kernel(function, _nrt=False, no_cfunc_wrapper=True)
    _load_without_compiler(compiled)
    return compiled


def _load_without_compiler(compiled: Any) -> None:
    """Before it reads its cache, numba imports all that it could compile, SciPy's linear algebra included.

    That is two thirds of the time to load, and these kernels call none of it. Where numba is built otherwise than
    this expects, it keeps its own way.
    """
    cache: Any = getattr(compiled, "_cache", None)
    if hasattr(cache, "_load_overload"):

        def load(signature: Any, context: Any) -> Any:
            with suppress(OSError):
                return cache._load_overload(signature, context)
            return None

        cache.load_overload = load


_ONLY_FOR_KERNELS: dict[str, Any] = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}
part: Callable[[Callable[..., Any]], Any] = njit(**_ONLY_FOR_KERNELS)
inlined: Callable[[Callable[..., Any]], Any] = njit(forceinline=True, **_ONLY_FOR_KERNELS)


def _cast_to(kind: Any) -> Any:
    def typed(_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(kind))

        return kind(types.int64), generate

    return intrinsic(typed)


def _record_at(structure: type[Structure]) -> Any:
    return _cast_to(from_dtype(np.dtype(structure)))


int32s = _cast_to(types.CPointer(types.int32))
int64s = _cast_to(types.CPointer(types.int64))
as_rows = _record_at(layout.Rows)
as_index = _record_at(layout.Index)
as_integers = _record_at(layout.Integers)
as_step = _record_at(layout.Step)
as_task = _record_at(layout.Task)
as_feed = _record_at(layout.Feed)
as_scanning = _record_at(layout.Scanning)
as_worker = _record_at(layout.Worker)
as_machine = _record_at(layout.Machine)


def _typed_prefetch(_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer, option = cgutils.voidptr_t, ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [pointer, option, option, option])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], signature)
        for_reading, into_every_cache, of_data = option(0), option(3), option(1)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), for_reading, into_every_cache, of_data])
        return context.get_dummy_value()

    return types.void(types.int64), generate


prefetch: Any = intrinsic(_typed_prefetch)


@inlined
def mixed(digest: int, value: int) -> int:
    return (digest ^ (digest >> 29) ^ value) * _MIXER


@inlined
def place_of(digest: int, bits: int) -> int:
    """The top bits, which a product mixes best."""
    return (digest >> (64 - bits)) & ((1 << bits) - 1)


@inlined
def home_of(key: Pointer, width: int, bits: int) -> int:
    """The slot at which the search for a key starts, in a table of `2 ** bits` slots."""
    digest = 0
    for at in range(width):
        digest = mixed(digest, key[at])
    return place_of(digest, bits)
