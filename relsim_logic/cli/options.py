"""Arguments and options that several commands share."""

import dataclasses
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer
from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.cli.channels import until_the_reader_leaves

GraphPath = Annotated[
    str, Argument(metavar="GRAPH", help="An edge file, a folder or an archive, a database, or example:NAME.")
]
RulesPath = Annotated[str, Argument(metavar="RULES", help="A rules file, or example:NAME.")]
PatternText = Annotated[str, Argument(metavar="PATTERN", help="A pattern such as 'writes/^writes'.")]
SchemaName = Annotated[str | None, Option("--schema", metavar="S", help="The schema, if the file has several.")]
MappingName = Annotated[str | None, Option("--mapping", metavar="M", help="The mapping, if the file has several.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Output = Annotated[
    str, Option("--output", "-o", metavar="OUT", help="A file, in the format of its extension, or DIR/.")
]
OptionalOutput = Annotated[str | None, Option("--output", "-o", metavar="OUT", help="Write to this file.")]
DropColumns = Annotated[bool, Option("--drop-columns", help="Go on without the edge columns that cannot follow.")]
RdfBase = Annotated[str | None, Option("--base", metavar="IRI", help="For RDF: the IRI that plain names follow.")]
AllowMissing = Annotated[bool, Option("--allow-missing", help="Read a label or type that the graph lacks as empty.")]
Engine = Annotated[str, Option("--engine", metavar="NAME", help="vectorised, or pydatalog: the slow reference.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="The seed of every random choice.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Work on this trusted Dask cluster.")]
Workers = Annotated[int | None, Option("--workers", min=1, metavar="N", help="Work on this many local Dask processes.")]

COUNTING = ("memory", "threads", "max_states", "max_facts")
JOINING = ("memory", "max_facts")
SEARCHING = ("max_steps", "max_nodes", "timeout")


@dataclasses.dataclass
class Reading:
    """How to read a GRAPH argument."""

    nodes: Annotated[str | None, Option("--nodes", metavar="FILE", help="A file of id, type, name.")] = None
    columns: Annotated[
        str | None,
        Option("--columns", metavar="S,L,T", help="The source, label and target columns, or S,T; by name or number."),
    ] = None
    undirected: Annotated[
        list[str] | None, Option("--undirected", metavar="LABEL", help="Read this label both ways. May be repeated.")
    ] = None
    where: Annotated[
        list[str] | None, Option("--where", metavar="COLUMN=VALUE", help="Keep only such edges. May be repeated.")
    ] = None
    prefix: Annotated[
        list[str] | None, Option("--prefix", metavar="NAME=IRI", help="Let NAME:x stand for an IRI. May be repeated.")
    ] = None
    rdf_types: Annotated[bool, Option("--rdf-types", help="Read rdf:type as a node's type, not as an edge.")] = False
    format: Annotated[
        str | None, Option("--format", metavar="NAME", help="An extension, a dialect such as snap, or plain.")
    ] = None
    node_columns: Annotated[
        str | None, Option("--node-columns", metavar="I,T,N", help="The nodes' id, type and name columns, or I,N.")
    ] = None
    edge_label: Annotated[
        str | None, Option("--edge-label", metavar="NAME", help="The label of edges that have none. [default: edge]")
    ] = None
    id_spaces: Annotated[
        str | None, Option("--id-spaces", metavar="A,B", help="Keep sources' and targets' ids apart, with these types.")
    ] = None

    @property
    def prefixes(self) -> dict[str, str]:
        given = _assignments("--prefix", "NAME=IRI", self.prefix)
        return {name.removesuffix(":"): iri.strip("<>") for name, iri in given}

    def pattern(self, text: str, rules: "rl.RuleFile | None" = None) -> "rl.Pattern":
        return rl.parse_pattern(text, (rules.prefixes if rules else {}) | self.prefixes)

    def node(self, text: str) -> str:
        name, colon, local = text.partition(":")
        return self.prefixes[name] + local if colon and name in self.prefixes else text

    def label(self, text: str) -> str:
        """`L` or `^L`, with the prefix of `L` spelled out."""
        return "^" + self.node(text[1:]) if text.startswith("^") else self.node(text)

    def for_triples(self) -> dict[str, Any]:
        """The flags that hold for the other splits of the graph's file too."""
        return {
            "columns": self.columns,
            "edge_label": self.edge_label and self.node(self.edge_label),
            "id_spaces": self.id_spaces,
            "undirected": list(map(self.node, self.undirected or ())),
        }

    def graph(self, path: str) -> "rl.Graph":
        return rl.Graph.read(
            path, nodes=self.nodes, where=column_values("--where", self.where), rdf_types=self.rdf_types,
            format=self.format, node_columns=self.node_columns, **self.for_triples(),
        )  # fmt: skip


@dataclasses.dataclass
class Writing:
    """How to write a graph."""

    output: Output
    drop_columns: DropColumns = False
    output_format: Annotated[
        str | None, Option("--output-format", metavar="EXT", help="For a folder or '-': also neo4j or kgx.")
    ] = None
    base: RdfBase = None

    def write(self, graph: "rl.Graph") -> None:
        with until_the_reader_leaves(self.output):
            graph.write(self.output, drop_columns=self.drop_columns, format=self.output_format, base=self.base)


def column_values(flag: str, texts: list[str] | None) -> dict[str, list[str]]:
    """The values that a repeated `COLUMN=VALUE` gives each column."""
    values: dict[str, list[str]] = {}
    for column, value in _assignments(flag, "COLUMN=VALUE", texts):
        values.setdefault(column, []).append(value)
    return values


def _assignments(flag: str, form: str, texts: list[str] | None) -> list[tuple[str, str]]:
    assignments = []
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise rl.InputError(f"{flag} takes {form}, not '{text}'")
        assignments.append((name, value))
    return assignments


def limited_by(*budgets: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Say which limits a command's help lists."""

    def mark(function: Callable[..., None]) -> Callable[..., None]:
        vars(function)["budgets"] = tuple(dict.fromkeys(budgets))
        return function

    return mark


def exit_with(verdict: str) -> NoReturn:
    raise typer.Exit({"yes": 0, "no": 1, "unknown": 3}[verdict])
