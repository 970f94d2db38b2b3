"""Commands that describe and convert graphs."""

from relsim_logic.cli.console import show_json, show_rows
from relsim_logic.cli.options import DropColumns, GraphPath, Json, Output, Reading, limited_by


@limited_by("memory")
def info(graph: GraphPath, reading: Reading, json: Json = False) -> None:
    """Count a graph's nodes, edges, labels and types.

    Example:
      relsim info example:bibliography
    """
    numbers = reading.graph(graph).info()
    if json:
        return show_json(numbers)
    rows = [("nodes", "", numbers["nodes"]), ("edges", "", numbers["edges"])]
    rows += [(kind, name, size) for kind in ("label", "type") for name, size in numbers[kind + "s"].items()]
    show_rows(["kind", "name", "count"], rows)


@limited_by("memory")
def convert(graph: GraphPath, output: Output, reading: Reading, drop_columns: DropColumns = False) -> None:
    """Write a graph in another format.

    Example:
      relsim convert example:bibliography -o bibliography/
    """
    reading.graph(graph).write(output, drop_columns=drop_columns)
