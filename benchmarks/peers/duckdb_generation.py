"""duckdb_generation.py EDGES.csv: the number of pairs of the same generation, by a recursive query on integers."""

import sys

import duckdb

connection = duckdb.connect()
connection.execute("SET enable_progress_bar = false")
connection.execute(
    f"CREATE TABLE given AS FROM read_csv('{sys.argv[1]}', header = false, names = ['a', 'b'], all_varchar = true)"
)
connection.execute("""
    CREATE TABLE ids AS SELECT id, CAST(row_number() OVER () AS INT) AS n
        FROM (SELECT a AS id FROM given UNION SELECT b FROM given);
    CREATE TABLE edge AS SELECT DISTINCT p.n AS parent, c.n AS child
        FROM given, ids p, ids c WHERE p.id = a AND c.id = b""")
query = """
    WITH RECURSIVE sg(x, y) AS (
        SELECT a.child, b.child FROM edge a JOIN edge b USING (parent) WHERE a.child <> b.child
        UNION SELECT a.child, b.child FROM sg, edge a, edge b WHERE a.parent = sg.x AND b.parent = sg.y
    ) SELECT count(*) FROM sg"""
print(connection.execute(query).fetchone()[0])
