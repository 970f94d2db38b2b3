"""SQLite, DuckDB and PostgreSQL.

Start with `database.py`, which says what an open database can do. `sqlite.py`, `duck.py` and `postgres.py` each
have a `connect`, and read their catalogue; the `_types` module beside each pairs its types with Arrow's.
`transfer.py` moves a store's tables in and out, and `sql.py` quotes names. Drivers are imported on connecting.
"""
