"""A file of nodes in no dialect, which may stand beside a dialect's edges."""

from __future__ import annotations

import re
from pathlib import Path

from relsim_logic.base.errors import InputError
from relsim_logic.data import streams
from relsim_logic.data.formats import registry
from relsim_logic.data.sheets import Sheet
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store


def is_named_nodes(file: Path) -> bool:
    stem, extension, _ = streams.split_name(file)
    return registry.holds(extension, registry.Holds.ROWS) and bool(re.search(r"(?i)(^|[-_.])nodes?($|[-_.\d])", stem))


def read_plain_nodes(source: Source) -> Sheet:
    found = registry.recognised(source, None).read(source)
    if isinstance(found, Store) or len(found[0]) != 1 or "id" not in found[0][0].table.column_names:
        raise InputError(f"{source.name} is not a table of id")
    return found[0][0]
