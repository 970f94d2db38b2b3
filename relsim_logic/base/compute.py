"""`pyarrow.compute`, which is imported only once a function that is not here is called.

Its import writes documentation for three hundred functions, and takes a tenth of a quick command.
The methods `cast`, `filter` and `take` of arrays import it too.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

try:
    from pyarrow._compute import (
        CastOptions,
        DictionaryEncodeOptions,
        MatchSubstringOptions,
        SplitPatternOptions,
        call_function,
    )
except ImportError:  # that module is private, and the public one has the same names
    from pyarrow.compute import (
        CastOptions,
        DictionaryEncodeOptions,
        MatchSubstringOptions,
        SplitPatternOptions,
        call_function,
    )


def binary_join_element_wise(*columns: Any) -> Any:
    return call_function("binary_join_element_wise", list(columns))


def binary_length(column: Any) -> Any:
    return call_function("binary_length", [column])


def converted(column: Any, to: Any) -> Any:
    """A safe cast."""
    return call_function("cast", [column], CastOptions.safe(to))


def dictionary_encode(column: Any, null_encoding: str = "mask") -> Any:
    return call_function("dictionary_encode", [column], DictionaryEncodeOptions(null_encoding))


def filter(column: Any, mask: Any) -> Any:
    return call_function("filter", [column, mask])


def less(one: Any, other: Any) -> Any:
    return call_function("less", [one, other])


def list_flatten(column: Any) -> Any:
    return call_function("list_flatten", [column])


def list_value_length(column: Any) -> Any:
    return call_function("list_value_length", [column])


def sort_indices(column: Any) -> Any:
    return call_function("sort_indices", [column])


def split_at(column: Any, separator: str) -> Any:
    return call_function("split_pattern", [column], SplitPatternOptions(separator))


def starts_with(column: Any, start: str) -> Any:
    return call_function("starts_with", [column], MatchSubstringOptions(start))


def take(column: Any, positions: Any) -> Any:
    return call_function("take", [column, positions])


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # the import system asks for `__path__`
        raise AttributeError(name)
    return getattr(import_module("pyarrow.compute"), name)
