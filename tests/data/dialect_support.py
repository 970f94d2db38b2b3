import relsim_logic as rl


def read(write, files, name="g", **choices):
    """The graph of a folder with these files."""
    paths = [write(f"{name}/{file}", text) for file, text in files.items()]
    folder = next(parent for parent in paths[0].parents if parent.name == name)
    return rl.Graph.read(folder, **choices)


def filled(table):
    return [{key: value for key, value in row.items() if value not in (None, "")} for row in table.to_pylist()]


def edge_rows(graph):
    return filled(graph.to_arrow(properties=True))


def node_rows(graph):
    return {row.pop("id"): row for row in filled(graph.to_arrow("nodes", properties=True))}
