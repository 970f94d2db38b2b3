"""ArcadeDB as a Cypher database that needs no schema. A node's name is in a property that the caller chooses."""

import tempfile
from contextlib import contextmanager

import pytest

from tests.reference.logic import nodes_in


class Arcade:
    def __init__(self, database, named_by):
        self.database, self.named_by = database, named_by

    def run(self, script):
        """Run the statements in one transaction, and give the last one's rows."""
        rows = []
        with self.database.transaction():
            for statement in filter(None, script.split(";\n")):
                rows = self.database.command("opencypher", statement).to_list()
        return rows

    def run_until_it_fails(self, script):
        """With no transaction to undo them, run the statements up to the first error, and give its text."""
        for statement in filter(None, script.split(";\n")):
            try:
                self.run(statement)
            except pytest.importorskip("arcadedb").ArcadeDBError as error:
                return str(error)
        return ""

    def add(self, facts):
        with self.database.transaction():
            for node in sorted(nodes_in(facts)):
                types = "".join(f":`{label[1:]}`" for s, label, _ in sorted(facts) if s == node and label[0] == ":")
                self.database.command("opencypher", f"CREATE (n{types} {{{self.named_by}: $n}})", {"n": node})
            for s, label, t in sorted(fact for fact in facts if fact[1][0] != ":"):
                ends = f"MATCH (s {{{self.named_by}: $s}}), (t {{{self.named_by}: $t}})"
                self.database.command("opencypher", f"{ends} CREATE (s)-[:`{label}`]->(t)", {"s": s, "t": t})

    def facts(self):
        """A sorted list, in which a fact that is stored twice stands twice."""
        s, t = (f"coalesce({node}.{self.named_by}, {node}.id)" for node in "st")
        edges = self.run(f"MATCH (s)-[r]->(t) RETURN {s} AS s, type(r) AS label, {t} AS t")
        nodes = self.run(f"MATCH (s) RETURN {s} AS s, labels(s) AS types")
        types = [(row["s"], ":" + name, row["s"]) for row in nodes for name in row["types"]]
        return sorted([*((row["s"], row["label"], row["t"]) for row in edges), *types])


@contextmanager
def arcade(facts=(), named_by="id"):
    arcadedb = pytest.importorskip("arcadedb")
    with tempfile.TemporaryDirectory() as folder:
        database = arcadedb.create_database(f"{folder}/graph")
        try:
            opened = Arcade(database, named_by)
            opened.add(facts)
            yield opened
        finally:
            database.close()
