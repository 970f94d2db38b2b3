"""Moving a PostgreSQL counter past the ids of the rows that came, so that the next insert finds a free one."""

from __future__ import annotations

from collections.abc import Iterator

from sqlglot import exp

from relsim_logic.base.errors import notify
from relsim_logic.data.databases.postgres import PostgreSQL
from relsim_logic.migration.backend import Backend, Work
from relsim_logic.migration.steps import Step

# An identity column owns its sequence. A serial one, like any that shares a sequence, has it in its default.
_COUNTERS = """
SELECT attname, nspname, relname, seqincrement, seqmin, seqmax,
  has_sequence_privilege(seqrelid, 'SELECT') AND has_sequence_privilege(seqrelid, 'UPDATE')
FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
JOIN pg_sequence ON CASE WHEN attidentity <> ''
  THEN seqrelid = pg_get_serial_sequence(attrelid::regclass::text, attname)::regclass
  ELSE pg_get_expr(adbin, adrelid) = 'nextval(' || quote_literal(seqrelid::regclass::text) || '::regclass)' END
JOIN pg_class c ON c.oid = seqrelid JOIN pg_namespace n ON n.oid = relnamespace
WHERE attrelid = %s::regclass AND NOT attisdropped AND atttypid IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype)
ORDER BY attnum
"""
# It moves by whole steps and never back, and an old row's id, such as a placeholder 999999, does not move it.
_ADVANCING = """
SELECT setval(counter.tableoid, last_value + (furthest - last_value) / _step * _step)
FROM _sequence AS counter, (
  SELECT {extreme}(later._new) AS furthest FROM _table AS later
  WHERE later._new BETWEEN _least AND _greatest
    AND NOT EXISTS (SELECT 1 FROM _before AS earlier WHERE earlier._old = later._new)
) AS arrivals WHERE furthest {reaches} last_value"""


def advancing(work: Work, server: PostgreSQL, backend: Backend) -> Iterator[Step]:
    change = work.change
    counters = server.rows(_COUNTERS, server.qualified(change.old_name))
    for name, schema, sequence, step, least, greatest, is_allowed in counters:
        if name not in change.kept:
            continue
        if not is_allowed:
            place = server.place(change.old_name, name)
            notify(f"{place}: you may not set its sequence {sequence}, so have that moved past the ids that come")
            continue
        yield backend.sql(
            _ADVANCING.format(extreme="max" if step > 0 else "min", reaches=">=" if step > 0 else "<="),
            sequence=exp.table_(sequence, schema, quoted=True),
            table=backend.table(change.new_name),
            before=work.old_rows,
            old=name,
            new=change.kept[name],
            step=exp.Literal.number(step),
            least=exp.Literal.number(least),
            greatest=exp.Literal.number(greatest),
        )
