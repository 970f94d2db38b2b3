"""duckdb_recursion.py JOB EDGES.csv [ROWS.csv]: count a recursive query's rows, or write them. It runs on integers."""

import os
import sys

import duckdb

LOAD = """
    CREATE TABLE given AS FROM read_csv('{path}', header = false, columns = {{a: 'VARCHAR', b: 'VARCHAR'}});
    CREATE TABLE ids AS SELECT id, CAST(row_number() OVER () AS INT) AS n
        FROM (SELECT a AS id FROM given UNION SELECT b FROM given);
    CREATE TABLE edge AS SELECT DISTINCT p.n AS x, c.n AS y FROM given, ids p, ids c WHERE p.id = a AND c.id = b"""
# The result's columns, and its query.
JOBS = {
    "closure": ("xy", "FROM edge UNION SELECT result.x, edge.y FROM result JOIN edge ON result.y = edge.x"),
    "generation": (
        "xy",
        """SELECT a.y, b.y FROM edge a JOIN edge b USING (x) WHERE a.y <> b.y
        UNION SELECT a.y, b.y FROM result, edge a, edge b WHERE a.x = result.x AND b.x = result.y""",
    ),
    "chain": (
        "y",
        """SELECT y FROM edge JOIN ids ON n = x WHERE id = 'n0'
        UNION SELECT edge.y FROM result JOIN edge ON result.y = edge.x""",
    ),
}


def main(job, path, output=None):
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    connection.execute(LOAD.format(path=path))
    columns, query = JOBS[job]
    result = f"WITH RECURSIVE result({', '.join(columns)}) AS ({query})"
    if output:
        texts = ", ".join(f"(SELECT id FROM ids WHERE n = {column})" for column in columns)
        connection.execute(f"COPY ({result} SELECT {texts} FROM result) TO '{output}' (HEADER false)")
    else:
        print(connection.execute(f"{result} SELECT count(*) FROM result").fetchone()[0], flush=True)
        os._exit(0)  # as `relsim run` does, to skip freeing the rows


main(*sys.argv[1:])
