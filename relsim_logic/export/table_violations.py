"""The rows of a user's tables that break a constraint."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sqlglot import exp

from relsim_logic.export.table_matches import Matches, Source, column_of, named, subquery
from relsim_logic.export.table_rules import require_rows
from relsim_logic.export.table_texts import filled
from relsim_logic.export.table_types import TEXT, Family
from relsim_logic.export.table_values import Value, all_of, is_null, negated
from relsim_logic.language import rules as written
from relsim_logic.language.declarations import Dependency, Key
from relsim_logic.logic.conditions import guard_of
from relsim_logic.logic.core import AnyRule, Atom, Side, numbered, parts_of, table_of, variables
from relsim_logic.logic.lowering import lowering_of

Check = tuple[str, exp.Query]


def violations(source: Source) -> Iterator[Check]:
    schema = source.schema
    lowering = lowering_of(schema, Side.SOURCE)
    agreements = {schema.rule_of(one): one for one in schema.shorthands if isinstance(one, Key | Dependency)}
    for constraint in schema.constraints:
        if constraint in agreements:
            yield constraint.title, _disagreeing_rows(source, agreements[constraint])
        elif rule := lowering.rule(positive := written.without_negation(constraint)):
            yield from stray_numbers(source, require_rows(rule), constraint.title)
            matches = Matches(source, rule.body)
            for head in rule.heads:
                matches.exclude(head)
            if constraint in schema.rules:
                terms = {one.name: term for one, term in lowering.values(positive).items() if not one.anonymous}
                shown = [named(matches.value(term).sql, name) for name, term in terms.items()]
            else:
                shown = matches.first_row()
            yield constraint.title, matches.select(shown or [named(exp.Literal.number(1), "found")])


def every_row(source: Source, table: str) -> Matches:
    predicate = table_of(source.declared(table))
    return Matches(source, [Atom(predicate, numbered("column", predicate.arity))])


def _disagreeing_rows(source: Source, constraint: Key | Dependency) -> exp.Query:
    """Grouping finds them in one pass, where the rule's join would pair all the rows of a group."""
    names = source.declared(constraint.owner).names
    if isinstance(constraint, Key):
        left, right = constraint.columns, names
    else:
        left, right = constraint.left, constraint.right
    right = tuple(name for name in right if name not in left)
    matches = every_row(source, constraint.owner)
    if isinstance(constraint, Key):
        # Where a key holds, no group has two rows, and then the other columns need not be looked at.
        first = every_row(source, constraint.owner)
        crowded = _crowded(source, first.select(_keys(first, left)), len(left))
        variants = _within(matches, left, crowded, _keys(matches, (*left, *right)))
    else:
        variants = matches.select(_keys(matches, (*left, *right)))
    matches = every_row(source, constraint.owner)
    shown = matches.first_row()
    return _within(matches, left, _crowded(source, variants.distinct(copy=False), len(left)), shown)


def _values(matches: Matches, names: Sequence[str]) -> list[Value]:
    by_name = {value.sql.name: value for value in matches.readings[0].values}
    return [by_name[name] for name in names]


def _keys(matches: Matches, names: Sequence[str]) -> list[exp.Expr]:
    return [named(matches.source.tests.key(value), f"key{at}") for at, value in enumerate(_values(matches, names))]


def _crowded(source: Source, rows: exp.Select, size: int) -> exp.Select:
    """The values of the first `size` keys that several of the rows share."""
    alias = next(source.aliases)
    keys: list[exp.Expr] = [column_of(alias, f"key{at}") for at in range(size)]
    query = exp.select(*keys or [filled("COUNT(*)", source.dialect)]).from_(subquery(rows, alias), copy=False)
    return query.group_by(*(key.copy() for key in keys)).having(filled("COUNT(*) > 1", source.dialect), copy=False)


def _within(matches: Matches, left: Sequence[str], groups: exp.Select, shown: Sequence[exp.Expr]) -> exp.Select:
    """The rows of these groups."""
    tests, alias = matches.source.tests, next(matches.source.aliases)
    same = []
    for at, value in enumerate(_values(matches, left)):
        kind = value.type if value.type.compares_exactly else TEXT
        own = Value(tests.key(value), kind, value.may_be_null)
        same.append(tests.equal(own, Value(column_of(alias, f"key{at}"), kind, value.may_be_null)))
    return matches.select(shown).join(exp.Join(this=subquery(groups, alias), on=all_of(same)), copy=False)


def stray_numbers(source: Source, rule: AnyRule, title: str) -> Iterator[Check]:
    """A value that a rule compares has to be null, or a number in its shortest spelling."""
    for variable in variables(one for one in parts_of(rule.body).comparisons if one.is_numeric):
        matches = Matches(source, guard_of(rule))
        value = matches.value(variable)
        if value.type.family is not Family.INTEGER:
            tests = negated(is_null(value.sql)), negated(source.tests.is_number(value))
            text = f"{'.'.join(value.origin or ())} holds numbers in their shortest spelling, for {title}"
            yield text, matches.select([named(value.sql, value.sql.name)], *tests)
