"""What depends on a PostgreSQL table. `pg_depend` lacks grants, the bodies of functions, and uses of whole rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from relsim_logic.data.databases.postgres import PostgreSQL
from relsim_logic.data.databases.sql import quoted
from relsim_logic.migration.dependents import FOREIGN_KEY, FOREIGN_KEY_WITH_ACTION, KEY, TRIGGER, Dependent


def _names(table: str, numbers: str) -> str:
    return f"""ARRAY(SELECT attname::text FROM unnest({numbers}) WITH ORDINALITY AS u(number, place)
      JOIN pg_attribute ON attrelid = {table} AND attnum = number ORDER BY place)"""


def _table_name(table: str) -> str:
    """One in another schema is qualified, and so is never taken for one of the rules."""
    return f"""(SELECT CASE WHEN nspname = current_schema() THEN '' ELSE nspname || '.' END || relname
      FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE pg_class.oid = {table})"""


def _other_schema(relation: str) -> str:
    return f"(SELECT nspname FROM pg_namespace WHERE oid = {relation}.relnamespace AND nspname <> current_schema())"


# A key's index also has its INCLUDE columns, and DROP COLUMN takes the whole key along with one of those.
_NEEDED = "CASE contype WHEN 'f' THEN conkey ELSE (SELECT indkey::int2[] FROM pg_index WHERE indexrelid = conindid) END"
_CONSTRAINTS = f"""
SELECT conname, contype, conrelid::regclass::text, {_table_name("conrelid")}, {_names("conrelid", _NEEDED)},
  {_table_name("confrelid")}, {_names("confrelid", "confkey")},
  condeferrable OR confupdtype NOT IN ('a', ' ') OR confdeltype NOT IN ('a', ' ') OR confmatchtype = 'f'
FROM pg_constraint WHERE contype IN ('p', 'u', 'f') AND conparentid = 0 AND %s::regclass IN (conrelid, confrelid)
ORDER BY oid
"""
_OTHERS = f"""
SELECT o.type, o.identity, {_names("d.refobjid", "d.numbers")},
  coalesce(c.conname::text, p.polname, s.stxname, v.relname, r.rulename, i.relname, o.identity),
  v.relkind, v.oid::regclass::text, {_other_schema("v")}, g.attname,
  concat(r.ev_action, r.ev_qual, c.conbin, p.polqual, p.polwithcheck, x.indexprs, x.indpred, to_jsonb(b)->>'prosqlbody')
    LIKE (SELECT '%%:varattno 0 :vartype ' || reltype || ' %%' FROM pg_class WHERE oid = d.refobjid)
FROM (SELECT classid, objid, refobjid, array_agg(refobjsubid) AS numbers FROM pg_depend
  WHERE refclassid = 'pg_class'::regclass AND refobjid = %s::regclass AND classid <> 'pg_type'::regclass
  GROUP BY 1, 2, 3) d
CROSS JOIN pg_identify_object(d.classid, d.objid, 0) o
LEFT JOIN pg_constraint c ON d.classid = 'pg_constraint'::regclass AND c.oid = d.objid
LEFT JOIN pg_policy p ON d.classid = 'pg_policy'::regclass AND p.oid = d.objid
LEFT JOIN pg_trigger t ON d.classid = 'pg_trigger'::regclass AND t.oid = d.objid
LEFT JOIN pg_statistic_ext s ON d.classid = 'pg_statistic_ext'::regclass AND s.oid = d.objid
LEFT JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
LEFT JOIN pg_class v ON v.oid = r.ev_class AND r.rulename = '_RETURN'
LEFT JOIN pg_class i ON d.classid = 'pg_class'::regclass AND i.oid = d.objid
LEFT JOIN pg_index x ON x.indexrelid = i.oid
LEFT JOIN pg_proc b ON d.classid = 'pg_proc'::regclass AND b.oid = d.objid
LEFT JOIN pg_attrdef f ON d.classid = 'pg_attrdef'::regclass AND f.oid = d.objid
LEFT JOIN pg_attribute g ON g.attrelid = f.adrelid AND g.attnum = f.adnum AND g.attgenerated <> ''
WHERE o.type <> 'toast table' AND (c.oid IS NULL OR c.contype IN ('c', 'x')) AND t.oid IS NULL
  AND (f.oid IS NULL OR g.attname IS NOT NULL)
ORDER BY d.objid
"""
# Arrays, domains, ranges and composite types may each wrap the table's row type, to any depth.
_STORED_ROWS = f"""
WITH RECURSIVE holders(type) AS (
  SELECT reltype FROM pg_class WHERE oid = %s::regclass
  UNION
  SELECT coalesce(c.reltype, d.objid) FROM holders
  JOIN pg_depend d ON d.refclassid = 'pg_type'::regclass AND d.refobjid = holders.type
  LEFT JOIN pg_class c ON d.classid = 'pg_class'::regclass AND c.oid = d.objid
  WHERE d.classid = 'pg_type'::regclass OR c.relkind = 'c')
SELECT {_table_name("attrelid")} || '.' || attname FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
WHERE atttypid IN (SELECT type FROM holders) AND c.relkind IN ('r', 'p', 'm') AND NOT attisdropped ORDER BY 1
"""
_COLUMNS = "SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped"
_GRANTS = """
SELECT NULL FROM pg_class WHERE oid = %s::regclass
  AND EXISTS (SELECT FROM aclexplode(relacl) WHERE grantee <> relowner)
UNION ALL
SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass AND cardinality(attacl) > 0 AND NOT attisdropped
"""
_TRIGGERS = f"""
SELECT tgname, tgrelid::regclass::text, {_table_name("tgrelid")}, pg_get_triggerdef(t.oid) || ' ' || prosrc, tgenabled
FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid WHERE NOT tgisinternal AND tgparentid = 0 ORDER BY t.oid
"""
_FUNCTIONS = """
SELECT proname, p.oid::regprocedure::text, concat_ws(' ', prosrc, (
  SELECT string_agg(quote_ident(c.relname), ' ') FROM pg_class c JOIN pg_type t ON t.oid = c.reltype
  WHERE ARRAY[t.oid, t.typarray] && (coalesce(proallargtypes, proargtypes::oid[]) || prorettype)))
FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
WHERE nspname !~ '^pg_' AND nspname <> 'information_schema' AND prorettype <> 'trigger'::regtype
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e')
"""
_VIEWS_OF_VIEWS = f"""
SELECT DISTINCT v.relname, v.relkind, v.oid::regclass::text, {_other_schema("v")}, below.relname FROM pg_rewrite r
JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
JOIN pg_class v ON v.oid = r.ev_class JOIN pg_class below ON below.oid = d.refobjid
WHERE r.rulename = '_RETURN' AND below.relkind IN ('v', 'm') AND below.oid <> v.oid AND v.oid >= 16384
"""
_WHOLE_ROW = ".*"  # as code, it uses every column and has no name to follow
_ENABLING = {"O": "ENABLE", "A": "ENABLE ALWAYS", "R": "ENABLE REPLICA", "D": "DISABLE"}
_DROPPED_BY_NAME = {"index": "INDEX", "policy": "POLICY", "rule": "RULE", "statistics object": "STATISTICS"}


def of_table(database: PostgreSQL, table: str) -> Iterator[Dependent]:
    """A foreign key is found from both of its tables."""
    source = database.qualified(table)
    for name, letter, owner, child, columns, parent, targets, has_options in database.rows(_CONSTRAINTS, source):
        kind = KEY
        if letter == "f":
            kind = FOREIGN_KEY_WITH_ACTION if has_options else FOREIGN_KEY
        drop = f"ALTER TABLE {owner} DROP CONSTRAINT {quoted(name)}"
        own, theirs = tuple(columns), tuple(targets)
        yield Dependent(kind, name, child, own, parent or "", theirs, drop=drop, is_primary=letter == "p")
        if kind == KEY and has_options:  # the way back would make a plain key
            yield Dependent("deferrable key", name, child, own)
    yield from _others(database, table)
    every_column = tuple(name for (name,) in database.rows(_COLUMNS, source))
    for (name,) in database.rows(_STORED_ROWS, source):
        yield Dependent("column of whole rows", name, table, every_column, can_be_dropped=False)
    for (column,) in database.rows(_GRANTS, source, source):
        columns = (column,) if column else ()
        yield Dependent("grants", ".".join([table, *columns, "grants"]), table, columns)


def _others(database: PostgreSQL, table: str) -> Iterator[Dependent]:
    source = database.qualified(table)
    for row in database.rows(_OTHERS, source):
        kind, identity, columns, name, view_kind, view, schema, generated, uses_whole_rows = row
        if view_kind:
            one = _view(name, view_kind, view, schema)
        elif generated:
            drop = f"ALTER TABLE {source} ALTER COLUMN {quoted(generated)} DROP EXPRESSION"
            one = Dependent("generated column", f"{table}.{generated}", drop=drop)
        elif kind == "table constraint":
            one = Dependent("constraint", name, drop=f"ALTER TABLE {source} DROP CONSTRAINT {quoted(name)}")
        elif kind in _DROPPED_BY_NAME:
            one = Dependent(kind, name, drop=f"DROP {_DROPPED_BY_NAME[kind]} {identity}")
        else:  # a sequence goes with its column
            one = Dependent(kind, name, can_be_dropped=kind == "sequence")
        yield replace(one, table=table, columns=tuple(columns), code=_WHOLE_ROW if uses_whole_rows else "")


def _view(name: str, letter: str, qualified: str, other_schema: str | None) -> Dependent:
    kind = "view" if letter == "v" else "materialized view"
    title = f"{other_schema} schema's {kind}" if other_schema else kind
    return Dependent(title, name, drop=f"DROP {kind.upper()} IF EXISTS {qualified}")


def views_of_views(database: PostgreSQL) -> Iterator[Dependent]:
    for name, letter, qualified, schema, below in database.rows(_VIEWS_OF_VIEWS):
        yield replace(_view(name, letter, qualified, schema), view=below)


def with_code(database: PostgreSQL) -> Iterator[Dependent]:
    """A trigger's `create` enables it as it was."""
    for name, owner, table, code, state in database.rows(_TRIGGERS):
        enable = f"ALTER TABLE {owner} {_ENABLING[state]} TRIGGER {quoted(name)}"
        yield Dependent(TRIGGER, name, table, code=code, drop=f"DROP TRIGGER {quoted(name)} ON {owner}", create=enable)
    for name, signature, code in database.rows(_FUNCTIONS):
        yield Dependent("function", name, code=code, drop=f"DROP ROUTINE {signature}")
