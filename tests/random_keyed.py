"""Seeded databases with enforced keys, and mappings that take columns from a table, as `migrate` checks by a sample.

Few values fill many rows, so that a sample leaves most rows out. In a third of the databases, one late row is odd.
"""

import random

import relsim_logic as rl
from tests.random_databases import CASE_BLIND, PALETTES, Case

_SPLIT = "R(b = x, c = y, ..rest) -> R(b = x, ..rest), C(x, y)."
_NARROW = "table R(id, b~, d~, e~)."
_SPLIT_TABLES = f"{_NARROW} table C(b~, c~)."
# What the source has beside R, the target, and the rules. `~` becomes `?` or nothing, alike in the whole file.
_MOVES = [
    ("fd R(b -> c).", f"{_SPLIT_TABLES} key C(b).", _SPLIT),
    ("fd R(b -> c). fd R(d -> e).", _SPLIT_TABLES, _SPLIT),
    ("fd R(b -> c).", f"{_SPLIT_TABLES} table D(d~).", f"{_SPLIT} R(d = x) -> D(x)."),
    ("fd R(b -> c).", f"{_SPLIT_TABLES} table D(b~).", f"{_SPLIT} R(b = x, d = y, e = y) -> D(x)."),
    (
        "fd R(b -> c).",
        f"{_SPLIT_TABLES} table D(b~).",
        f"{_SPLIT} R(b = x, d = y), R(b = x, d = z), y != z -> D(x).",
    ),
    (
        "fd R(b -> c). fd R(d -> e).",
        "table R(id, b~, d~). table C(b~, c~). table E(d~, e~).",
        "R(i, x, y, z, w) -> R(i, x, z), C(x, y), E(z, w).",
    ),
    (
        "fd R(b, d -> c).",
        f"{_NARROW} table C(b~, d~, c~).",
        "R(i, x, y, z, w) -> R(i, x, z, w), C(x, z, y).",
    ),
    (
        "fd R(b -> c).",
        "table R(number, f~, d~, e~). table C(b~, c~).",
        "R(i, x, y, z, w) -> R(i, x, z, w), C(x, y).",
    ),
    (
        "fd R(b -> c).",
        f"{_NARROW} table C(k, b~, c~). anonymous C(k).",
        "R(i, x, y, z, w) -> R(i, x, z, w). R(b = x, c = y) -> exists k: C(k, x, y).",
    ),
    (
        "fd R(b -> c).",
        f"{_NARROW} table C(k, b~, c~). anonymous C(k).",
        "R(i, x, y, z, w) -> exists k: R(i, x, z, w), C(k, x, y).",
    ),
    (
        "table S(b~, c~). key S(b). R(b = x, c = y) -> S(x, y).",
        f"{_NARROW} table S(b~, c~).",
        "copy S. R(i, x, _, z, w) -> R(i, x, z, w).",
    ),
    (
        "fd R(b -> c). table S(b~, c~).",
        f"{_SPLIT_TABLES} table S(b~, c~). table Unused(b~).",
        f"{_SPLIT} copy S. S(x, _), not R(d = x) -> Unused(x).",
    ),
    (
        "fd R(b -> c). table N(id).",
        f"{_SPLIT_TABLES} table N(id). table D(d~).",
        f"{_SPLIT} copy N. N(i), R(id = i, d = x) -> D(x).",
    ),
    (
        "fd R(b -> c). table Q(id, b~, c~, d~, e~). key Q(id). fd Q(b -> c)."
        " R(b = x, c = y), Q(b = x, c = z) -> y = z.",
        f"{_SPLIT_TABLES} table Q(id, b~, d~, e~).",
        f"{_SPLIT} Q(b = x, c = y, ..rest) -> Q(b = x, ..rest), C(x, y).",
    ),
]
_KEYS = ["INTEGER NOT NULL PRIMARY KEY", "BIGINT NOT NULL UNIQUE", "TEXT COLLATE nocase NOT NULL PRIMARY KEY"]
_ROWS = 24


def _rules(move, has_nulls):
    source, target, rules = move
    text = f"""
        schema s {{ table R(id, b~, c~, d~, e~). key R(id). {source} }}
        schema t {{ {target} }}
        mapping forward: s -> t {{ {rules} }}"""
    return text.replace("~", "?" * has_nulls)


def keyed_case(seed, dialect):
    """But for an odd row, `c` follows from `b`, and `e` from `d`."""
    rng = random.Random(f"{seed} {dialect} keyed")
    has_nulls = rng.random() < 0.5
    text = _rules(_MOVES[seed % len(_MOVES)], has_nulls)
    mapping = rl.parse_rules(text).mapping("forward")
    key, (kind, palette) = rng.choice(_KEYS), rng.choice(PALETTES[dialect])
    values = [*palette, "NULL"] if has_nulls else palette
    c_of, e_of = ({one: rng.choice(values) for one in values} for _ in range(2))
    ids = [f"'{rng.choice('kK')}{number:02}'" if "TEXT" in key else str(number) for number in range(_ROWS)]

    def wide_rows():
        rows = []
        for one in ids:
            b, d = rng.choices(values, k=2)
            rows.append([one, b, c_of[b], d, e_of[d]])
        return rows

    rows = {"R": wide_rows(), "Q": wide_rows(), "S": list(c_of.items()), "N": [[one] for one in ids[-3:]]}
    if rng.random() < 1 / 3:
        odd, at = rows["R"][-1], rng.choice([2, 2, 4])
        odd[at] = rng.choice([one for one in values if one != odd[at]])
    statements = [CASE_BLIND] if dialect == "postgres" else []
    for table in mapping.source.tables:
        columns = ", ".join(f"{name} {key if name == 'id' else kind}" for name in table.names)
        tuples = ", ".join(f"({', '.join(row)})" for row in rows[table.owner])
        statements += [f'CREATE TABLE "{table.owner}" ({columns})', f'INSERT INTO "{table.owner}" VALUES {tuples}']
    return Case(text, mapping, ";\n".join(statements))
