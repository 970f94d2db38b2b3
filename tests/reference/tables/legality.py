"""Whether a database can be stored, and whether it obeys a schema."""

from collections import Counter
from itertools import combinations

from relsim_logic.language.declarations import Dependency, Foreign
from tests.reference.tables.matching import values_of, violations


def storage_fault(schema, database):
    """Why no file could hold these facts, or None."""
    if any(fact[0] not in ("row", "edge property") and None in fact[:4] for fact in database):
        return "a null as a node"
    if _repeats(fact[:3] for fact in database if fact[0].endswith("property")):
        return "two values for one property"
    if _repeats(fact[4] for fact in database if fact[0] == "edge"):
        return "one identity on two edges"
    for table in schema.tables:
        for row in rows_of(schema, table.owner, database):
            if any(value is None and column not in table.optional for column, value in row.items()):
                return "a null in a column without ?"
    return None


def _repeats(things):
    return any(times > 1 for times in Counter(things).values())


def rows_of(schema, table, database):
    return [dict(zip(schema.table(table).names, row, strict=True)) for row in values_of(database, "row", table)]


def elements_of(schema, owner, database):
    """For each node of a type, or each edge of a label, its properties. An edge also has its two ends."""
    found = {node: {} for (node,) in values_of(database, "type", owner)}
    for source, target, identity in values_of(database, "edge", owner):
        found[identity] = {"source": source, "target": target}
    for name in schema.properties_of(owner):
        for element, value in values_of(database, "property", name):
            if element in found:
                found[element][name] = value
    return found


def _picked(row, columns):
    return tuple(row[column] for column in columns)


def dangling(schema, foreign, database):
    """The values that a foreign key asks for in vain."""
    wanted = {_picked(row, foreign.columns) for row in rows_of(schema, foreign.owner, database)}
    there = {_picked(row, foreign.to_columns) for row in rows_of(schema, foreign.table, database)}
    return sorted(values for values in wanted - there if None not in values)


def _obeys(schema, shorthand, database):
    if isinstance(shorthand, Foreign):
        return not dangling(schema, shorthand, database)
    if isinstance(shorthand, Dependency):
        rows = rows_of(schema, shorthand.owner, database)
        sides = {(_picked(row, shorthand.left), _picked(row, shorthand.right)) for row in rows}
        return not _repeats(left for left, _ in sides)
    if schema.table(shorthand.owner):
        rows = rows_of(schema, shorthand.owner, database)
    else:
        rows = elements_of(schema, shorthand.owner, database).values()
    return not _repeats(_picked(row, shorthand.columns) for row in rows if set(shorthand.columns) <= set(row))


def _properties_are_as_declared(schema, database):
    allowed = set()
    for declared in schema.properties:
        for element, values in elements_of(schema, declared.owner, database).items():
            if not set(declared.names) - declared.optional <= set(values):
                return False
            allowed |= {(name, element) for name in declared.names}
    return all(fact[1:3] in allowed for fact in database if fact[0] == "property")


def _types_are_as_declared(schema, database):
    for signature in schema.signatures:
        for source, target, _ in values_of(database, "edge", signature.label):
            for node, types in ((source, signature.sources), (target, signature.targets)):
                if not any(("type", name, node) in database for name in types):
                    return False
    apart = (pair for group in schema.disjoint for pair in combinations(group, 2))
    return not any(set(values_of(database, "type", a)) & set(values_of(database, "type", b)) for a, b in apart)


def legal(schema, database):
    return (
        storage_fault(schema, database) is None
        and _properties_are_as_declared(schema, database)
        and _types_are_as_declared(schema, database)
        and all(_obeys(schema, shorthand, database) for shorthand in schema.shorthands)
        and not any(violations(rule, database) for rule in schema.rules)
    )
