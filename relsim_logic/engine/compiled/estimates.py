"""How many rows a look into a relation will give, judged from a sample."""

from __future__ import annotations

import numpy as np

from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import row_keys
from relsim_logic.logic.core import Predicate

_SAMPLE_ROWS = 4096


def rows_for_key(database: Database, predicate: Predicate, key: tuple[int, ...]) -> float:
    """The rows that agree with a typical row on these positions. A hub counts by its size, as it does in a join."""
    table = database.table(predicate)
    if not key or table.size < 2:
        return table.size
    if table.size <= _SAMPLE_ROWS:
        sample = np.arange(table.size)
    else:  # evenly spaced rows of a sorted table would never agree
        sample = np.random.default_rng(0).choice(table.size, _SAMPLE_ROWS, replace=False)
    _keys, counts = np.unique(row_keys([table.columns[at][sample] for at in key]), return_counts=True)
    share_agreeing = (counts * (counts - 1)).sum() / (len(sample) * (len(sample) - 1))
    return float(1 + share_agreeing * (table.size - 1))
