"""Running a mapping inside the user's database.

Start with `migrating.py`. `plan.py` says which tables and columns stay, go or come, and `dependents.py` what else
stands in the way. `script.py` turns both into `steps.py`'s steps, with a `Backend` for what each database does in
its own way: `postgres.py` alters tables, and `sqlite.py` and `duck.py` may have to make them anew (`rebuilding.py`).
"""
