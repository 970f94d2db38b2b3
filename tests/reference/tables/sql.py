"""A mapping as one query in DuckDB's SQL. It knows single edges, and no longer paths."""

from functools import cache

from relsim_logic.language import patterns as p
from tests.reference.tables.images import copied, passing_through, sets_edge_property, single_edge, stored

_CREATE = "CREATE OR REPLACE TABLE facts (kind TEXT, name TEXT, cells TEXT[])"


@cache
def _connection():
    import duckdb

    return duckdb.connect(config={"threads": 1})


def _quoted(text):
    return "NULL::TEXT" if text is None else "'" + text.replace("'", "''") + "'"


def _relation(atom):
    """The kind and name of the facts that the atom is about, and its terms in their order."""
    if edge := single_edge(atom):
        return "edge", edge[0], edge[1:]
    match atom:
        case p.Row(name):
            return "row", name, atom.terms
        case p.Edge(name):
            return "edge", name, atom.terms
        case p.Property(name):
            return "property", name, atom.terms
    return "type", atom.relation, atom.terms


def _expression(term, columns):
    return _quoted(None if term.is_null else term.value) if isinstance(term, p.Const) else columns[term]


def _scan(atom, alias, columns):
    """The conditions on one fact. The variables that it is the first to mention are added to `columns`."""
    kind, name, terms = _relation(atom)
    conditions = [f"{alias}.kind = '{kind}'", f"{alias}.name = {_quoted(name)}"]
    for at, term in enumerate(terms, 1):
        if isinstance(term, p.Var) and term not in columns:
            columns[term] = f"{alias}.cells[{at}]"
        else:
            conditions.append(f"{alias}.cells[{at}] IS NOT DISTINCT FROM {_expression(term, columns)}")
    return conditions


def _test(literal, columns):
    if isinstance(literal, p.Not):
        return f"NOT EXISTS (FROM facts absent WHERE {' AND '.join(_scan(literal.atom, 'absent', dict(columns)))})"
    sides = [_expression(term, columns) for term in literal.terms]
    if isinstance(literal, p.Invented):
        return f"coalesce(starts_with({sides[0]}, '_:'), false) = {literal.wanted}"
    if literal.operator in ("=", "!="):
        return f"{sides[0]} IS {'NOT ' * (literal.operator == '=')}DISTINCT FROM {sides[1]}"
    return f"TRY_CAST({sides[0]} AS DOUBLE) {literal.operator} TRY_CAST({sides[1]} AS DOUBLE)"


def _new_id(name, arguments):
    return f"'_:sql' || [{', '.join([_quoted(name), *arguments])}]::TEXT"


def _selects(number, rule):
    """For each atom of the head: its kind, name and cells, and the element whose properties it may keep."""
    columns, tables, conditions, edge_alias = {}, [], [], None
    for at, atom in enumerate(rule.body):
        if isinstance(atom, p.Positive):
            tables.append(f"facts f{at}")
            conditions += _scan(atom, f"f{at}", columns)
            edge_alias = f"f{at}" if single_edge(atom) else edge_alias
    conditions += [_test(one, columns) for one in rule.body if not isinstance(one, p.Positive)]
    frontier = [columns[variable] for variable in rule.frontier()]
    for one in rule.heads[0].exists:
        arguments = [_expression(term, columns) for term in one.arguments]
        if one.spelled:
            arguments = [f"coalesce({argument}, '%null')" for argument in arguments]
            columns[one.variable] = f"format({', '.join([_quoted(one.function), *arguments])})"
        elif one.function:
            columns[one.variable] = _new_id(one.function, arguments)
        else:
            columns[one.variable] = _new_id(f"{number} {one.variable.name}", frontier)
    for atom in rule.heads[0].atoms:
        kind, name, terms = _relation(atom)
        cells = [_expression(term, columns) for term in terms]
        original = cells[-1]
        if copied(rule):
            original = f"{edge_alias}.cells[3]"
            cells.append(_new_id(f"copy {number}", [original]))
        elif single_edge(atom):
            cells.append(original := _new_id(f"edge {name}", cells))
        wanted = [*conditions, f"{cells[1]} IS NOT NULL"] if kind == "property" else conditions
        kind = "edge property" if sets_edge_property(rule, atom) else kind
        yield (
            f"SELECT '{kind}', {_quoted(name)}, [{', '.join(cells)}], {original}"
            f" FROM {', '.join(tables)} WHERE {' AND '.join(wanted)}"
        )


def _query(mapping):
    selects = [select for number, rule in enumerate(mapping.all_rules) for select in _selects(number, rule)]
    declared = [f"{one.owner}.{name}" for one in mapping.target.properties for name in one.names]
    return f"""
        WITH written (kind, name, cells, original) AS MATERIALIZED (
            {" UNION ALL ".join(["SELECT *, '' FROM facts WHERE false", *selects])}
        )
        SELECT kind, name, cells FROM written
        UNION ALL
        SELECT if(written.kind = 'edge', 'edge property', 'property'), old.name, [written.cells[-1], old.cells[2]]
        FROM written, facts old
        WHERE written.kind IN ('type', 'edge') AND old.kind = 'property' AND old.cells[1] = written.original
            AND written.name || '.' || old.name IN ({", ".join(map(_quoted, ["", *declared]))})
    """


def image_by_sql(mapping, database):
    connection = _connection()
    connection.execute(_CREATE)
    if database:
        rows = (f"('{kind}', {_quoted(name)}, [{', '.join(map(_quoted, cells))}])" for kind, name, *cells in database)
        connection.execute(f"INSERT INTO facts VALUES {', '.join(rows)}")
    written = {(kind, name, *cells) for kind, name, cells in connection.execute(_query(mapping)).fetchall()}
    return stored(mapping, written | passing_through(mapping, database))
