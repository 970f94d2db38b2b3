"""`discover` on real and generated graphs. What it prints as exact is checked."""

import relsim_logic as rl
from benchmarks.harness import RELSIM, processes, require, scratch, shared, table


def main():
    def row(name, path, output):
        (run,) = processes([*RELSIM, "discover", path, "-o", output])
        graph, schema = rl.Graph.read(path), rl.load_rules(output).schema()
        with open(output) as file:
            require(schema.constraints and rl.check(schema, graph) and "Not searched" not in file.read(), name)
        return name, graph.info()["edges"], len(schema.constraints), run.seconds, run.megabytes

    with scratch() as folder:
        rl.generate("dblp").write(f"{folder}/dblp/")
        graphs = {"dbis": shared("data/dbis"), "hetionet": shared("data/hetionet"), "generated DBLP": f"{folder}/dblp"}
        rows = (row(*item, f"{folder}/found.rules") for item in graphs.items())
        table("discover, whole process", ["graph", "edges", "exact constraints", "s", "MB"], rows)
