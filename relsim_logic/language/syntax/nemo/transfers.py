"""What an `@import` or an `@export` line says."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lark import Token

from relsim_logic.base.errors import InputError, Place, did_you_mean
from relsim_logic.language import patterns as p
from relsim_logic.language.functions import Undefined
from relsim_logic.language.syntax.nemo import values
from relsim_logic.language.syntax.nemo.terms import Terms
from relsim_logic.language.syntax.source import Node, kind_of

RDF_EXTENSIONS = {"ntriples": "nt", "nquads": "nq", "turtle": "ttl", "trig": "trig", "rdfxml": "rdf"}
_EXTENSIONS = {"csv": "csv", "tsv": "tsv", "dsv": "dsv", "json": "json", **RDF_EXTENSIONS}
_WIDTHS = {"json": 3, "ntriples": 3, "turtle": 3, "rdfxml": 3, "nquads": 4, "trig": 4}
_FOR_ALL = ("resource", "compression")
_FOR_RDF = (*_FOR_ALL, "format", "limit", "base")
_FOR_TEXT = (*_FOR_ALL, "format", "limit", "ignore_headers", "quoting")
_OPTIONS = {"csv": _FOR_TEXT, "tsv": _FOR_TEXT, "dsv": (*_FOR_TEXT, "delimiter"), "json": _FOR_ALL}
_OPTIONS |= dict.fromkeys(["rdf", *RDF_EXTENSIONS], _FOR_RDF)
_ADDRESS = re.compile(r"\s*([a-z][a-z\d+.-]+://|https?:)", re.IGNORECASE)


@dataclass(frozen=True)
class Transfer:
    """A relation and its file. `columns` has the format of each column of the file, or nothing for all `any`."""

    relation: str
    kind: str
    file: str
    place: Place | None = None
    columns: tuple[str, ...] = ()
    delimiter: str = ","
    is_gzip: bool = False
    has_header: bool = False
    has_quotes: bool = True
    limit: int | None = None
    base: str | None = None

    @property
    def arity(self) -> int | None:
        return len(self.columns) - self.columns.count("skip") if self.columns else None

    def error(self, cause: str, hint: str = "") -> InputError:
        return InputError(cause, hint, self.place)


def default_file(relation: str, kind: str) -> str:
    return re.sub(r'[/\\:*?"<>|\0]', "_", relation) + "." + _EXTENSIONS[kind]


def transfer_of(terms: Terms, node: Node) -> Transfer:
    name, settings, *equations = node.children
    kind, relation = str(settings.children[0]).lower(), terms.name(name)
    if kind not in _OPTIONS or (kind, node.data) == ("json", "export"):
        hint = "imports read local files, as " + ", ".join(_OPTIONS) if node.data == "import" else ""
        raise terms.source.error(settings, f"the {node.data} format {kind} is not supported", hint)
    options = _Options(terms, settings.children[2:], equations)
    options.allow(kind)
    file = options.file()
    is_gzip = options.is_gzip(file or "")
    if kind == "rdf":
        extension = (file or "").removesuffix(".gz").rpartition(".")[2]
        kind = next((kind for kind, known in RDF_EXTENSIONS.items() if known == extension), "")
        if not kind:
            raise terms.source.error(settings, "the file's name does not say which RDF format it is", "name the format")
    if file == "" and node.data == "import":
        raise terms.source.error(settings, "an import from standard input is not supported")
    file = file or default_file(relation, kind) + (".gz" if is_gzip else "")
    return Transfer(
        relation,
        kind,
        file,
        terms.source.place(node),
        options.columns(kind),
        is_gzip=is_gzip,
        delimiter=options.delimiter(kind, settings),
        has_header=options.flag("ignore_headers", False),
        has_quotes=options.flag("quoting", True),
        limit=options.limit(),
        base=options.text("base"),
    )


class _Options:
    def __init__(self, terms: Terms, entries: list[Node], equations: list[Node]) -> None:
        self._terms, self._source = terms, terms.source
        self._nodes = {entry.children[0]: entry.children[1] for entry in entries}
        self._definitions: dict[p.Term, p.Term] = {}
        for equation in equations:
            left, symbol, right = equation.children
            if symbol != "=" or kind_of(left) != "VARIABLE":
                raise self._source.error(equation, "a condition other than ?name = VALUE is not supported here")
            self._definitions[terms.term(left)] = terms.term(right)

    def allow(self, kind: str) -> None:
        for key in self._nodes:
            if key not in _OPTIONS[kind]:
                cause = f"the option {key} is not supported for {kind}"
                raise self._source.error(key, cause, did_you_mean(key, _OPTIONS[kind]))

    def _evaluated(self, term: p.Term, definitions: dict[p.Term, p.Term]) -> str | None:
        if isinstance(term, p.Call):
            arguments = [self._evaluated(one, definitions) for one in term.arguments]
            if None in arguments:
                return None
            return next((result for (result,) in term.function.apply(*arguments)), None)
        if term in definitions:
            others = {key: one for key, one in definitions.items() if key != term}  # so that a cycle ends
            return self._evaluated(definitions[term], others)
        return term.value if isinstance(term, p.Const) else None

    def _value(self, key: str) -> str:
        try:
            value = self._evaluated(self._terms.term(self._nodes[key]), self._definitions)
        except (Undefined, RecursionError):
            value = None
        if value is None:
            raise self._source.error(self._nodes[key], f"the option {key} has no value")
        return value

    def _wrong(self, key: str, wanted: str) -> InputError:
        return self._source.error(self._nodes[key], f"the option {key} takes {wanted}")

    def text(self, key: str) -> str | None:
        if key not in self._nodes:
            return None
        value = self._value(key)
        literal = values.as_literal(value)
        if literal and literal.datatype != values.STRING:
            raise self._wrong(key, "a string")
        return literal.lexical if literal else values.shown(value)

    def file(self) -> str | None:
        file = self.text("resource")
        if file is not None and (_ADDRESS.match(file) or values.as_iri(self._value("resource")) is not None):
            hint = 'download the file, and give its path, as in resource = "data.csv"'
            raise self._source.error(self._nodes["resource"], "an address as a resource is not supported", hint)
        if file is not None and "\0" in file:
            raise self._wrong("resource", "a file's name")
        return file

    def is_gzip(self, file: str) -> bool:
        compression = self.text("compression")
        if compression not in (None, "gzip", "none"):
            raise self._wrong("compression", '"gzip" or "none"')
        return file.endswith(".gz") if compression is None else compression == "gzip"

    def flag(self, key: str, default: bool) -> bool:
        if key not in self._nodes:
            return default
        if self._value(key) not in (values.TRUE, values.FALSE):
            raise self._wrong(key, "true or false")
        return self._value(key) == values.TRUE

    def limit(self) -> int | None:
        if "limit" not in self._nodes:
            return None
        limit = values.as_integer(self._value("limit"))
        if limit is None or limit < 0:
            raise self._wrong("limit", "a number of rows")
        return limit

    def delimiter(self, kind: str, settings: Node) -> str:
        if kind != "dsv":
            return "\t" if kind == "tsv" else ","
        delimiter = self.text("delimiter") or ""
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise self._source.error(settings, "dsv needs a delimiter of one ASCII character, other than a quote")
        return delimiter

    def columns(self, kind: str) -> tuple[str, ...]:
        if "format" not in self._nodes:
            return ("any",) * _WIDTHS.get(kind, 0)
        node = self._nodes["format"]
        parts = node.children if kind_of(node) == "tuple" else [node]
        columns = tuple(str(part) if isinstance(part, Token) else "" for part in parts)
        known = ("any", "skip") if kind in _WIDTHS else ("any", "string", "int", "double", "skip")
        if not set(columns) <= set(known) or len(columns) != _WIDTHS.get(kind, len(columns)):
            raise self._wrong("format", f"one of these for each column: {', '.join(known)}")
        if set(columns) == {"skip"}:
            raise self._wrong("format", "at least one column that is not skipped")
        return columns
