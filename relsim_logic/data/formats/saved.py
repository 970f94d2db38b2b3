"""`NAME.relsim`: a store's arrays as they lie in memory. `docs/formats.md` describes the layout."""

from __future__ import annotations

import json
import mmap
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, files
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.data.formats import saved_rows
from relsim_logic.data.headers import PROPERTY_MARK
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store

MAGIC = b"\x89RELSIM\n"
VERSION = 2  # a plain graph is still written as version 1, which every release opens
_PREAMBLE = struct.Struct("<8sIIQ")  # the magic, the version, and the header's checksum and length
_ALIGNMENT = 8
_NAMES_IN_VERSION_1 = {"id" + PROPERTY_MARK: "id", "type" + PROPERTY_MARK: "type"}


def write(file: IO[bytes], store: Store, base: str | None) -> None:
    parts: list[Any] = []
    for column in (store.ids, *store.annotations.values()):
        offsets = np.concatenate(([0], np.cumsum(arrays.lengths(column)))).astype("<i8")
        parts += [offsets, arrays.raw_bytes(column)]
    numbers = [*(end for ends in store.edges.values() for end in ends), *store.types.values()]
    parts += [np.ascontiguousarray(nodes, "<i4") for nodes in numbers]
    names = {"annotations": list(store.annotations), "labels": list(store.edges), "types": list(store.types)}
    is_first_version = _fits_version_1(store)
    if is_first_version:
        titles = {name: title for title, name in _NAMES_IN_VERSION_1.items()}
        names["annotations"] = [titles.get(name, name) for name in store.annotations]
    else:
        more_names, more_parts = saved_rows.described(store)
        names, parts = names | more_names, parts + more_parts
    header = json.dumps(names | {"sections": [[part.nbytes, zlib.crc32(part)] for part in parts]}).encode()
    header += b" " * _padding(len(header))
    version = 1 if is_first_version else VERSION
    file.write(_PREAMBLE.pack(MAGIC, version, zlib.crc32(header), len(header)) + header)
    for part in parts:
        file.write(part)
        file.write(bytes(_padding(part.nbytes)))


def _fits_version_1(store: Store) -> bool:
    """Is all of it edges, types, and texts of the nodes that have those, under names that version 1 can spell?"""
    has_more = store.typed_columns or store.edge_rows or store.tables or store.loose_nodes is not None
    return not has_more and _NAMES_IN_VERSION_1.keys().isdisjoint(store.annotations)


def _padding(size: int) -> int:
    """The bytes that fill a part up to the next aligned position."""
    return -size % _ALIGNMENT


def open_mapped(path: files.FilePath) -> Store | None:
    """None where the file does not start as a saved graph does."""
    with files.reading(path, "graph") as file:
        if file.read(len(MAGIC)) != MAGIC:
            return None
        # A private mapping, since numba and SciPy treat read-only arrays as another type.
        return _parsed(memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)), str(path))


def read(source: Source) -> Store:
    """From a stream or a compressed file, which cannot be mapped."""
    return _parsed(memoryview(bytearray(source.data)), source.name)


def _parsed(data: memoryview, name: str) -> Store:
    try:
        _require(len(data) >= _PREAMBLE.size, "it is cut short")
        magic, version, checksum, length = _PREAMBLE.unpack_from(data)
        _require(magic == MAGIC, "it does not start as one does")
        if not 1 <= version <= VERSION:
            cause = f"{name} has format version {version}, and this release reads up to {VERSION}"
            raise InputError(cause, "upgrade relsim")
        start = _PREAMBLE.size + length
        _require(start <= len(data), "it is cut short")
        _require(zlib.crc32(data[_PREAMBLE.size : start]) == checksum, "its header fails its checksum")
        header = json.loads(bytes(data[_PREAMBLE.size : start]))
        sections = list(_sections(data, start, header["sections"]))  # every checksum passes before any part is used
        remaining = iter(sections)
        store = _store(header, remaining)
        if version == 1:
            named = {_NAMES_IN_VERSION_1.get(title, title): column for title, column in store.annotations.items()}
            store = replace(store, annotations=named)
        else:
            store = saved_rows.completed(store, header, remaining)
        _require(next(remaining, None) is None, "its sections do not pair")
        return store
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, StopIteration, RecursionError) as error:
        cause = str(error) if isinstance(error, ValueError) else "its header is malformed"
        raise InputError(f"{name} is not a whole saved graph: {cause}", "convert its source again") from None


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _sections(data: memoryview, start: int, described: list[list[int]]) -> Iterator[memoryview]:
    for number, (size, checksum) in enumerate(described, 1):
        end = start + size + _padding(size)
        _require(size >= 0 and end <= len(data), "it is cut short")
        is_whole = zlib.crc32(data[start : start + size]) == checksum and not any(data[start + size : end])
        _require(is_whole, f"its section {number} fails its checksum")
        yield data[start : start + size]
        start = end
    _require(start == len(data), "it goes on past its end")


def _store(header: dict[str, Any], sections: Iterator[memoryview]) -> Store:
    """Checksums catch damage. These checks keep a file from another writer from misleading the kernels."""

    def texts() -> pa.Array:
        offsets, data = next(sections), next(sections)
        _require(len(offsets) >= 8 and len(offsets) % 8 == 0, "a column has no whole offsets")
        column = pa.Array.from_buffers(arrays.TEXT, len(offsets) // 8 - 1, [None, *map(pa.py_buffer, (offsets, data))])
        column.validate(full=True)
        return column

    def nodes() -> Array:
        numbers = np.frombuffer(next(sections), "<i4")
        _require(len(numbers) and numbers.min() >= 0 and numbers.max() < len(ids), "a fact names a node that it lacks")
        return numbers

    names = {kind: header[kind] for kind in ("annotations", "labels", "types")}
    for listed in names.values():
        _require(isinstance(listed, list) and all(name.encode() for name in listed), "a name is empty")
        _require(len(set(listed)) == len(listed), "a name stands twice")
    ids = texts()
    _require(arrays.to_numpy(pc.less(ids[:-1], ids[1:])).all(), "its ids are out of order")
    annotations = {name: texts() for name in names["annotations"]}
    edges = {label: (nodes(), nodes()) for label in names["labels"]}
    types = {name: nodes() for name in names["types"]}
    _require(all(len(column) == len(ids) for column in annotations.values()), "a column has the wrong length")
    _require(all(len(sources) == len(targets) for sources, targets in edges.values()), "its sections do not pair")
    for keys in (*types.values(), *(arrays.pack(*ends) for ends in edges.values())):
        _require((keys[1:] > keys[:-1]).all(), "its facts are out of order")
    return Store(ids, edges, types, annotations)
