"""A file of exceptions: what a round trip loses and gains, and the hashes by which it knows its data.

The file is a line with its version, a line with the SHA-256 of the rest, a line of JSON, and Arrow streams.
"""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict, dataclass
from typing import Any

import pyarrow as pa

from relsim_logic.base import files
from relsim_logic.base.errors import InputError
from relsim_logic.data.formats.saved_rows import arrow_stream, table_in
from relsim_logic.data.relations import NODE_ROLES, ROLES, Name, Relations
from relsim_logic.data.store import Declared, declared_from

MAGIC = b"relsim exceptions "
VERSION = 1
_PARTS = ("lost", "gained", "image_tables")


@dataclass(frozen=True, eq=False)
class Patch:
    mapping: str
    lost: Relations  # has each relation of the source, if only for the types of its columns
    gained: Relations
    image_tables: Relations  # without rows, for the types of their columns
    image_digests: dict[Name, str]
    source_digests: dict[Name, str]
    declared: dict[str, Declared]


def encoded(patch: Patch) -> bytes:
    header: dict[str, Any] = {
        "mapping": patch.mapping,
        "image": [[*name, digest] for name, digest in patch.image_digests.items()],
        "source": [[*name, digest] for name, digest in patch.source_digests.items()],
        "declared": {name: asdict(declared) for name, declared in patch.declared.items()},
    }
    streams = []
    for part in _PARTS:
        header[part] = []
        for name, table in getattr(patch, part).items():
            streams.append(bytes(arrow_stream(table)))
            header[part].append({"kind": name.kind, "name": name.name, "rows": len(table), "bytes": len(streams[-1])})
    body = b"".join([json.dumps(header).encode(), b"\n", *streams])
    return b"%s%d\n%s\n%s" % (MAGIC, VERSION, hashlib.sha256(body).hexdigest().encode(), body)


def read_patch(path: files.FilePath) -> Patch:
    with files.reading(path) as file:
        return decoded(file.read(), files.display_name(path))


def decoded(data: bytes, name: str) -> Patch:
    first, _, rest = data.partition(b"\n")
    version = first.removeprefix(MAGIC)
    if not first.startswith(MAGIC) or not version.isdigit():
        raise InputError(f"{name} is not a file of exceptions", "`relsim apply --exceptions FILE` writes one")
    if version != b"%d" % VERSION:
        cause = f"{name} has format version {version[:20].decode()}, and this release reads version {VERSION}"
        raise InputError(cause, "upgrade relsim")
    checksum, _, body = rest.partition(b"\n")
    if checksum != hashlib.sha256(body).hexdigest().encode():
        raise InputError(f"{name} is damaged: it was cut short or changed", "use another copy of it")
    try:
        return _parsed(body)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OSError, pa.ArrowException) as error:
        raise InputError(f"{name} is damaged: {error}", "use another copy of it") from None


def _parsed(body: bytes) -> Patch:
    line, _, streams = body.partition(b"\n")
    header, start = json.loads(line), 0
    parts: dict[str, Relations] = {part: {} for part in _PARTS}
    for part, relations in parts.items():
        for entry in header[part]:
            name = Name(entry["kind"], str(entry["name"]))
            relations[name] = _table(name, streams[start : start + entry["bytes"]])
            start += entry["bytes"]
    image, source = _digests(header["image"]), _digests(header["source"])
    declared = {name: declared_from(entry) for name, entry in header["declared"].items()}
    return Patch(header["mapping"], parts["lost"], parts["gained"], parts["image_tables"], image, source, declared)


def _digests(entries: list[list[str]]) -> dict[Name, str]:
    return {Name(kind, name): digest for kind, name, digest in entries}


def _table(name: Name, stream: bytes) -> pa.Table:
    table = table_in(stream)
    roles, titles = ROLES[name.kind], table.column_names
    if tuple(titles[: len(roles)]) != roles or len(set(titles)) < len(titles):
        raise ValueError(f"{name} has the wrong columns")
    if any(table[role].null_count for role in roles if role in NODE_ROLES):
        raise ValueError(f"{name} has a null for a node")
    return table
