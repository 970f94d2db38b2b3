"""Commands that say rules in other languages."""

from typing import Annotated

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.base.resources import names_rules
from relsim_logic.cli.console import show_text
from relsim_logic.cli.options import MappingName, OptionalOutput, Reading, RulesPath, SchemaName


def _subject(rules: str, mapping: str | None, schema: str | None) -> "rl.Mapping | rl.Schema":
    if mapping and schema:
        raise rl.InputError("give either --mapping or --schema")
    file = rl.load_rules(rules)
    if schema or not (mapping or file.mappings):
        return file.schema(schema)
    return file.mapping(mapping)


def export(
    rules: RulesPath,
    to: Annotated[str, Option(metavar="LANGUAGE", help="sparql, sql, sqlite, postgresql or cypher.")],
    mapping: MappingName = None,
    schema: SchemaName = None,
    base: Annotated[str | None, Option(metavar="IRI", help="For SPARQL: the IRI that plain names follow.")] = None,
    table: Annotated[str, Option(metavar="NAME", help="For SQL: the table of source, label and target.")] = "edges",
    key: Annotated[str, Option(metavar="NAME", help="For Cypher: what names a node, or Type=name,...")] = "id",
    in_place: Annotated[bool, Option("--in-place", help="For Cypher: statements that change the database.")] = False,
    output: OptionalOutput = None,
) -> None:
    """Print a mapping as a query for its image, or a schema as a query for its violations."""
    subject = _subject(rules, mapping, schema)
    show_text(rl.export_query(subject, to, base=base, table=table, key=key, in_place=in_place), output)


def draw(
    source: Annotated[str, Argument(metavar="RULES|GRAPH", help="A file that ends in .rules, or a graph.")],
    reading: Reading,
    mapping: MappingName = None,
    schema: SchemaName = None,
    output: Annotated[str | None, Option("--output", "-o", metavar="OUT", help="A .dot or .svg file.")] = None,
) -> None:
    """Draw a schema, a mapping's two sides, or a graph's summary by types, with Graphviz."""
    if mapping or schema or names_rules(source):
        drawing = rl.draw(_subject(source, mapping, schema))
    else:
        drawing = rl.draw(reading.graph(source))
    if output and output != "-":
        drawing.write(output)
    else:
        show_text(str(drawing))
