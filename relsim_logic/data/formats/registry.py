"""The one table of formats: what each is called, how it is recognised, read and written, and what it holds.

Reading, writing and the check of a round trip all ask this table, and keep no lists of their own.
A reader or writer is named as `module.function` within this folder, and is imported on first use,
so a command loads only the formats that it meets.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from importlib import import_module
from typing import IO, Any

import pyarrow as pa

from relsim_logic.base import addresses, files
from relsim_logic.base.errors import InputError
from relsim_logic.data import flat, streams
from relsim_logic.data.flat import ValueTypes
from relsim_logic.data.formats import saved
from relsim_logic.data.frames import under_header
from relsim_logic.data.sheets import EDGE_ROLES, Sheets
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store

Reader = Callable[[Source], Sheets | Store]
GraphWriter = Callable[[IO[bytes], Store, str | None], None]  # the last is the base of IRIs
DatabaseWriter = Callable[[files.FilePath, Store], None]
RowsWriter = Callable[[IO[bytes], Sequence[str] | None, Iterable[pa.Table]], None]  # a header, and batches of rows


class Holds(Flag):
    """What one file keeps when we write it."""

    NOTHING = 0
    EDGES = auto()
    TYPES = auto()
    NODE_COLUMNS = auto()
    ROWS = auto()  # any one table, such as a ranking or a file of nodes
    NUMBERS = auto()  # as numbers, and not as their text
    EDGE_COLUMNS = auto()  # the properties of edges, and parallel edges
    TABLES = auto()  # named tables


@dataclass(frozen=True)
class Format:
    name: str
    extensions: tuple[str, ...]  # `--format` takes these too
    reader: str
    graph_writer: str | None = None  # without one, a graph is written as the rows of its edges
    rows_writer: str | None = None
    holds: Holds = Holds.NOTHING
    value_types: ValueTypes = ValueTypes.TEXT
    opening: bytes | None = None  # a regular expression for the first bytes, for a file whose name does not tell
    database_writer: str | None = None  # it takes a path or an address, and writes tables alone

    def read(self, source: Source) -> Sheets | Store:
        reader: Reader = _loaded(self.reader)
        return reader(source)

    def write_graph(self, file: IO[bytes], store: Store, base: str | None) -> None:
        if self.graph_writer is None:
            self.write_rows(file, flat.edge_titles(store), flat.edge_batches(store, self.value_types))
        else:
            writer: GraphWriter = _loaded(self.graph_writer)
            writer(file, store, base)

    def write_database(self, path: files.FilePath, store: Store) -> None:
        assert self.database_writer, f"{self.name} is no database"
        writer: DatabaseWriter = _loaded(self.database_writer)
        writer(path, store)

    def write_rows(self, file: IO[bytes], header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
        assert self.rows_writer, f"{self.name} holds no rows"
        writer: RowsWriter = _loaded(self.rows_writer)
        writer(file, header, tables)


def _loaded(name: str) -> Any:
    module, function = name.split(".")
    return getattr(import_module(f"relsim_logic.data.formats.{module}"), function)


_TABLE = Holds.EDGES | Holds.EDGE_COLUMNS | Holds.ROWS
_WHOLE_GRAPH = Holds.EDGES | Holds.EDGE_COLUMNS | Holds.TYPES | Holds.NODE_COLUMNS

# Openings are tried in this order, so a special case (GraphML) stands before a general one (any XML).
FORMATS = (
    Format("TSV", ("tsv", "tab", "txt"), "text.read_tsv", rows_writer="text.write_tsv", holds=_TABLE),
    Format("CSV", ("csv",), "text.read_csv", rows_writer="text.write_csv", holds=_TABLE),
    Format(
        "JSON Lines",
        ("jsonl", "ndjson"),
        "jsonl.read",
        rows_writer="jsonl.write",
        holds=_TABLE | Holds.NUMBERS,
        value_types=ValueTypes.JSON,
        opening=rb'\s*(\[\s*)?\{\s*"',
    ),
    Format(
        "Parquet",
        ("parquet",),
        "parquet.read",
        rows_writer="parquet.write",
        holds=_TABLE | Holds.NUMBERS,
        value_types=ValueTypes.PARQUET,
        opening=rb"PAR1\x15",
    ),
    Format(
        "Excel",
        ("xlsx",),
        "xlsx.read",
        graph_writer="xlsx.write_graph",
        rows_writer="xlsx.write_rows",
        holds=_WHOLE_GRAPH | Holds.ROWS | Holds.NUMBERS,
        opening=rb"PK\x03\x04",
    ),
    Format("SIF", ("sif",), "sif.read", graph_writer="sif.write", holds=Holds.EDGES),
    Format(
        "saved graph",
        ("relsim",),
        "saved.read",
        graph_writer="saved.write",
        holds=_WHOLE_GRAPH | Holds.TABLES,
        value_types=ValueTypes.ALL,
        opening=re.escape(saved.MAGIC),
    ),
    Format(
        "GraphML",
        ("graphml",),
        "graphml.read",
        graph_writer="graphml.write",
        holds=_WHOLE_GRAPH,
        value_types=ValueTypes.PLAIN,
        opening=rb"(?s)\s*<.*<graphml|\s*<graphml",
    ),
    Format("RDF/XML", ("rdf", "owl"), "rdf.read_xml", opening=rb"\s*<(\?xml|rdf:RDF)"),
    Format(
        "Turtle",
        ("ttl",),
        "rdf.read_turtle",
        graph_writer="rdf.write",
        holds=Holds.EDGES | Holds.TYPES,
        opening=rb"(\s*#.*\n)*\s*(@prefix|@base|PREFIX |(<[^>\s]*>|_:\S+) +<[^>\s]*> +\S)",
    ),
    Format("N-Triples", ("nt",), "rdf.read_triples", graph_writer="rdf.write", holds=Holds.EDGES | Holds.TYPES),
    Format("N-Quads", ("nq",), "rdf.read_quads"),
    Format("TriG", ("trig",), "rdf.read_trig"),
    Format(
        "SQLite",
        ("sqlite", "sqlite3", "db"),
        "databases.read_sqlite",
        opening=rb"SQLite format 3\x00",
        database_writer="databases.write_sqlite",
    ),
    Format(
        "DuckDB",
        ("duckdb",),
        "databases.read_duckdb",
        opening=rb"(?s).{8}DUCK..\x00{6}",
        database_writer="databases.write_duckdb",
    ),
)
POSTGRESQL = Format("PostgreSQL", (), "databases.read_postgresql", database_writer="databases.write_postgresql")
BY_EXTENSION = {extension: format for format in FORMATS for extension in format.extensions}
DEFAULT_EXTENSION = "tsv"

# These extensions say little, so the content decides. Beside each is the format where that tells nothing either.
_VAGUE = {"txt": "tsv", "json": "jsonl", "db": "tsv"}
_OTHER_SPREADSHEETS = ("xls", "ods", "numbers")
_OPENING_BYTES = 2000


@dataclass(frozen=True)
class FolderFormat:
    """A folder of `edges.EXTENSION`, `nodes.EXTENSION` and `tables/`, and the titles that the roles get."""

    extension: str
    table_extension: str
    value_types: ValueTypes = ValueTypes.TEXT
    edge_roles: tuple[str, ...] = EDGE_ROLES
    node_roles: tuple[str, ...] = ("id", "type")
    speller: str | None = None  # a function that respells a table of nodes or edges, for a property-graph format

    def nodes(self, store: Store) -> pa.Table:
        return self._spelled(flat.node_table(store, self.value_types, self.node_roles))

    def edges(self, store: Store) -> Iterator[pa.Table]:
        """At least one batch, each under the file's titles."""
        titles = flat.edge_titles(store, self.edge_roles, marks_parallels=self.speller is None)
        return map(self._spelled, under_header(titles, flat.edge_batches(store, self.value_types, titles)))

    def _spelled(self, table: pa.Table) -> pa.Table:
        return _loaded(self.speller)(table) if self.speller else table


FOLDER_FORMATS = {
    "tsv": FolderFormat("tsv", "tsv"),
    "csv": FolderFormat("csv", "csv"),
    "jsonl": FolderFormat("jsonl", "parquet", ValueTypes.JSON),
    "parquet": FolderFormat("parquet", "parquet", ValueTypes.PARQUET),
    "neo4j": FolderFormat(
        "csv",
        "csv",
        ValueTypes.NEO4J,
        (":START_ID", ":TYPE", ":END_ID"),
        ("id:ID", ":LABEL"),
        "neo4j.spelled_for_import",
    ),
    "kgx": FolderFormat("tsv", "tsv", ValueTypes.TEXT, ("subject", "predicate", "object"), ("id", "category")),
}


def extensions_holding(wanted: Holds) -> list[str]:
    return [extension for extension, format in BY_EXTENSION.items() if wanted in format.holds]


def holds(extension: str, wanted: Holds) -> bool:
    return extension in BY_EXTENSION and wanted in BY_EXTENSION[extension].holds


def database_to_write(path: files.FilePath, chosen: str | None) -> Format | None:
    """The kind of database that an output is, if it is one."""
    if addresses.is_address(path):
        return POSTGRESQL
    files.require_no_address(path)
    format = BY_EXTENSION.get((chosen or streams.split_name(path).extension).lower())
    if format and format.database_writer and not names_folder(path):
        return format
    return None


def names_folder(path: files.FilePath) -> bool:
    """Is this output a folder? One that is not there yet ends in a slash."""
    return str(path).endswith(("/", os.sep)) or files.is_folder(path)


def _database_in(path: files.FilePath) -> Format | None:
    """Whatever its name is. Only the first bytes are read, as the driver opens the file itself."""
    if files.is_stream(path):
        return None
    with files.naming_failures(path, "read"), open(path, "rb") as file:
        start = file.read(_OPENING_BYTES)
    for format in FORMATS:
        if format.database_writer and format.opening and re.match(format.opening, start):
            return format
    return None


def recognised(source: Source, chosen: str | None) -> Format:
    """The format that the user chose, or else the one that the name tells, or else the content."""
    if addresses.is_address(source.path):
        return POSTGRESQL
    files.require_no_address(source.path)
    if chosen:
        return BY_EXTENSION[chosen.lower()]
    if database := _database_in(source.path):
        return database
    extension = streams.split_name(source.path).extension
    if extension in _OTHER_SPREADSHEETS:
        raise InputError(f"{source.name}: .{extension} files are not supported", "save it as .xlsx or .csv")
    if extension in BY_EXTENSION and extension not in _VAGUE:
        return BY_EXTENSION[extension]
    start = source.data[:_OPENING_BYTES].removeprefix(b"\xef\xbb\xbf")
    for format in FORMATS:
        if format.opening and re.match(format.opening, start):
            return format
    return BY_EXTENSION[_VAGUE.get(extension, DEFAULT_EXTENSION)]
