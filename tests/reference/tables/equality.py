"""Equality of databases up to a one-to-one renaming of the ids that mean nothing."""

from collections import Counter
from dataclasses import dataclass

from relsim_logic.language.declarations import Foreign


@dataclass(frozen=True)
class Blank:
    """An id that may be renamed, to another of its group."""

    group: object
    text: str


def _column_groups(schema):
    """For each anonymous column, and each that is foreign to one, a name for those that are renamed together."""
    groups = {(one.owner, one.column): f"{one.owner}.{one.column}" for one in schema.anonymous if one.column}
    links = []
    for one in schema.shorthands:
        if isinstance(one, Foreign):
            links += [((one.owner, a), (one.table, b)) for a, b in zip(one.columns, one.to_columns, strict=True)]
    for _ in links:
        for child, parent in links:
            if parent in groups:
                old = groups.setdefault(child, groups[parent])
                groups = {column: groups[parent] if name == old else name for column, name in groups.items()}
    return groups


def with_blanks(schema, database):
    """The database with each anonymous id made a `Blank`, by the position in which it stands."""
    types = [one.owner for one in schema.anonymous if one.column is None]
    elements = {fact[2]: Blank("node", fact[2]) for fact in database if fact[0] == "type" and fact[1] in types}
    elements |= {fact[4]: Blank("edge", fact[4]) for fact in database if fact[0] == "edge"}
    groups, result = _column_groups(schema), set()
    for kind, name, *values in database:
        if kind == "property":
            values[0] = elements.get(values[0], values[0])
        elif kind != "row":
            values = [elements.get(value, value) for value in values]
        elif table := schema.table(name):
            for at, column in enumerate(table.names):
                if (name, column) in groups and values[at] is not None:
                    values[at] = Blank(groups[name, column], values[at])
        result.add((kind, name, *values))
    return result


def _replaced(database, change):
    return {(kind, name, *map(change, values)) for kind, name, *values in database}


def anonymous_ids_apart(schema, database):
    """An equal database in which each anonymous id starts with `_:`, and is like no other value."""
    blanked = with_blanks(schema, database)
    return _replaced(blanked, lambda one: f"_:{one.group} {one.text}" if isinstance(one, Blank) else one)


def _colours(database):
    """Blanks that a renaming can swap get one colour, which spares the search most of its tries."""
    colours = {value: hash(value.group) for fact in database for value in fact if isinstance(value, Blank)}
    for _ in range(3):
        seen = {blank: [] for blank in colours}
        for fact in database:
            shape = tuple(colours.get(value, value) for value in fact)
            for at, value in enumerate(fact):
                if value in seen:
                    seen[value].append(hash((at, shape)))
        colours = {blank: hash((colours[blank], *sorted(around))) for blank, around in seen.items()}
    return colours


def isomorphic(one, other):
    colours, other_colours = _colours(one), _colours(other)

    def shape(fact, known):
        return tuple(known.get(value, value) for value in fact)

    if Counter(shape(fact, colours) for fact in one) != Counter(shape(fact, other_colours) for fact in other):
        return False
    alike = {}
    for fact in other:
        alike.setdefault(shape(fact, other_colours), []).append(fact)

    def extends(renaming, rest):
        if not rest:
            return True
        fact = max(rest, key=lambda fact: sum(value in renaming for value in fact))
        for partner in alike[shape(fact, colours)]:
            longer = {a: b for a, b in zip(fact, partner, strict=True) if isinstance(a, Blank)} | renaming
            is_one_to_one = len(set(longer.values())) == len(longer)
            if is_one_to_one and shape(fact, longer) == partner and extends(longer, rest - {fact}):
                return True
        return False

    return extends({}, {fact for fact in one if any(isinstance(value, Blank) for value in fact)})


def same_up_to_anonymous(schema, one, other):
    return isomorphic(with_blanks(schema, one), with_blanks(schema, other))


def same_up_to_invented(one, other):
    def blank(value):
        return Blank("invented", value) if value and value.startswith("_:") else value

    return isomorphic(_replaced(one, blank), _replaced(other, blank))
