"""duckdb_pathsim.py GRAPH NODE: one author's top 10 by APVPA, from a TSV of edges or from a DuckDB file.

The file has a table of distinct pairs for each label.
"""

import sys

import duckdb

LOAD = """
    CREATE TABLE edges AS FROM read_csv('{path}', delim = '\t', header = true, all_varchar = true, quote = '')
        WHERE label IN ('writes', 'pub-in');
    CREATE VIEW writes AS SELECT DISTINCT source, target FROM edges WHERE label = 'writes';
    CREATE VIEW pub_in AS SELECT DISTINCT source, target FROM edges WHERE label = 'pub-in'"""
QUERY = """
    WITH half AS MATERIALIZED (
        SELECT writes.source AS author, pub_in.target AS venue, count(*) AS papers
        FROM writes JOIN pub_in ON writes.target = pub_in.source GROUP BY ALL
    ), own AS (FROM half WHERE author = '{node}')
    SELECT half.author,
        2 * sum(half.papers * own.papers) / (sum(half.papers * half.papers) + (SELECT sum(papers * papers) FROM own))
        AS score
    FROM half LEFT JOIN own USING (venue) WHERE half.author <> '{node}'
    GROUP BY half.author HAVING score > 0 ORDER BY score DESC, half.author LIMIT 10"""


def main(path, node):
    if path.endswith(".duckdb"):
        connection = duckdb.connect(path, read_only=True)
    else:
        connection = duckdb.connect()
        connection.execute(LOAD.format(path=path))
    connection.execute("SET enable_progress_bar = false")
    print("query\tnode\tscore")
    for answer, score in connection.execute(QUERY.format(node=node)).fetchall():
        print(node, answer, score, sep="\t")


main(*sys.argv[1:])
