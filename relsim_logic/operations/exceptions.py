"""`apply --exceptions`: the image of data that may break its schema, and what the way back would get wrong."""

from __future__ import annotations

import os
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from relsim_logic.base import addresses, files
from relsim_logic.base.errors import InputError, InternalError, ViolationError, listed, notify, plural, without_notices
from relsim_logic.data import patches
from relsim_logic.data.comparison import Comparison
from relsim_logic.data.formats.registry import names_folder
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.patches import Patch
from relsim_logic.data.relations import Relations, differing, digests, relations_of, rows_at, surplus
from relsim_logic.data.store import Store
from relsim_logic.data.writing import write_store
from relsim_logic.language.rules import Mapping
from relsim_logic.mappings.verification import inverse_of
from relsim_logic.operations.fit import REPEATED_ROWS_HINT
from relsim_logic.operations.images import image
from relsim_logic.operations.patching import as_written, mended, way_back

_NOUNS = {"type": "node", "property": "value", "label": "edge", "table": "row"}


def image_and_exceptions(mapping: Mapping, store: Store, engine: str) -> tuple[Graph, Patch]:
    if store.repeated_rows:
        cause = f"exceptions cannot hold the repeated rows of {listed(store.repeated_rows)}"
        raise ViolationError(cause, REPEATED_ROWS_HINT)
    inverse = inverse_of(mapping)
    result = image(mapping, Graph(store), engine)
    source, moved = relations_of(store), relations_of(stored(result))
    try:
        back = way_back(inverse, moved, source, engine)
    except ViolationError as error:
        cause = f"the inverse cannot run on this image, so there are no exceptions to write: {error.cause}"
        raise ViolationError(cause, "mend that in the data; `relsim check --violations FILE` lists it") from None
    gained = {name: table for name, table in _only_in(back, source).items() if len(table)}
    tables = {name: rows_at(table, np.empty(0, np.int32)) for name, table in moved.items() if name.kind == "table"}
    patch = Patch(mapping.name, _only_in(source, back), gained, tables, digests(moved), digests(source), store.declared)
    # The comparison of `--round-trip` shares no code with the patch, and sees it as the file will give it.
    restored = mended(back, patches.decoded(patches.encoded(patch), "the exceptions"))
    if changes := Comparison(store, restored).whole():
        raise InternalError(f"even with its exceptions, the round trip {changes}")
    return result, patch


def _only_in(first: Relations, second: Relations) -> Relations:
    return {name: rows_at(table, np.flatnonzero(surplus(table, second.get(name)))) for name, table in first.items()}


def write_exceptions(patch: Patch, path: files.FilePath) -> None:
    _save(patch, path)
    _report(patch, path)


def write_together(
    result: Graph, patch: Patch, path: files.FilePath, output: str, format: str | None, base: str | None
) -> None:
    """The exceptions are on disk before the image is, so that no failure leaves the image without them."""
    is_address = addresses.is_address(output)
    if not is_address:  # a server refuses each value that it would change
        if os.path.realpath(path) == os.path.realpath(output):
            raise InputError(f"{path} is named for two outputs", "give each its own file")
        _require_readable(result, patch, output, format, base)
    was_there = os.path.exists(path)
    _save(patch, path)
    try:
        write_store(stored(result), output, format, base)
    except BaseException:
        # Where there is an output, or may be one, it could be the new image.
        if not (was_there or is_address or os.path.exists(output)):
            Path(os.path.realpath(path)).unlink(missing_ok=True)
        raise
    _report(patch, path)


def _require_readable(result: Graph, patch: Patch, output: str, format: str | None, base: str | None) -> None:
    """The patch must fit the image as this format gives it back, and only a trial shows that for every format."""
    is_folder = names_folder(output)
    if not is_folder and files.is_stream(output):
        raise InputError("an image with exceptions cannot go to a stream", "name a file, a folder or a database")
    files.require_no_address(output)
    with tempfile.TemporaryDirectory() as folder, files.protecting_inputs(), without_notices():
        trial = os.path.join(folder, "image" + os.sep if is_folder else Path(output).name)
        try:
            write_store(stored(result), trial, format, base)
            read = stored(Graph.read(trial, format=None if is_folder else format))
        except InputError as error:
            raise InputError(error.cause.replace(trial, output), error.hint) from None
        changed = differing(digests(as_written(read, patch)), patch.image_digests)
    if changed:
        cause = f"{output} would not keep {listed(changed)} exactly, so the exceptions would not fit it"
        raise ViolationError(cause, "write a folder of Parquet or a .relsim file")


def _save(patch: Patch, path: files.FilePath) -> None:
    files.require_no_address(path)
    files.require_replaceable(path)
    if files.is_stream(path):
        raise InputError("exceptions cannot go to a stream", "name a file")
    if os.path.exists(path) and not _holds_the_same(path, patch):
        cause = f"{path} is there already, and may be the only way back from another image"
        raise InputError(cause, "remove it, or name another file")
    with files.writing(path) as file:
        file.write(patches.encoded(patch))
    with suppress(OSError):  # not every system can flush a folder
        folder = os.open(Path(os.path.realpath(path)).parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _holds_the_same(path: files.FilePath, patch: Patch) -> bool:
    """So that a run which has failed can be repeated."""
    with suppress(InputError), files.protecting_inputs():
        old = patches.read_patch(path)
        return (old.source_digests, old.image_digests) == (patch.source_digests, patch.image_digests)
    return False


def _report(patch: Patch, path: files.FilePath) -> None:
    changes = []
    for verb, relations in (("lose", patch.lost), ("gain", patch.gained)):
        counts = [f"{plural(len(rows), _NOUNS[name.kind])} of {name}" for name, rows in relations.items() if len(rows)]
        if counts:
            changes.append(f"{verb} {listed(counts)}")
    if changes:
        notify(f"the round trip would {' and '.join(changes)}; {path} has them, for --patch")
    else:
        notify(f"the round trip would lose and gain nothing, and {path} says so")
