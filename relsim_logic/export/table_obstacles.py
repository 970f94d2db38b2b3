"""The data on which `apply` refuses a mapping, or on which SQL would not give what `apply` does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sqlglot import exp

from relsim_logic.export.table_images import Image, union_all
from relsim_logic.export.table_matches import Matches, Source, column_of, named, subquery
from relsim_logic.export.table_rules import writers
from relsim_logic.export.table_texts import binary, filled
from relsim_logic.export.table_types import ColumnType, Family
from relsim_logic.export.table_values import Value, constant, is_null
from relsim_logic.export.table_violations import Check, every_row, stray_numbers
from relsim_logic.language.rules import Mapping
from relsim_logic.logic import ids
from relsim_logic.logic.core import AnyRule, Constant, Invention, Kind, Side, constants
from relsim_logic.logic.lowering import lowering_of
from relsim_logic.logic.mappings import may_be_null

_Term = tuple[AnyRule, Invention]


def obstacles(mapping: Mapping, source: Source, rules: list[AnyRule]) -> Iterator[Check]:
    for rule in rules:
        assert rule.origin
        yield from stray_numbers(source, rule, rule.origin.title)
    yield from _unfit_cells(mapping, source, rules)
    yield from _cut_constants(mapping, source, rules)
    terms = [(rule, one) for rule in rules for one in _used(rule)]
    yield from _unspelled_arguments(source, terms)
    functions = [one.function for _, one in terms if one.function and one.function.kind is Kind.FUNCTION]
    for start in dict.fromkeys(ids.opening(function.name) for function in functions):
        known = _known_texts(source, rules, may_be_numbers=False)
        yield f"no value starts with {start}, as the invented ids do", _among(known, _starts(source, start))
    if spelled := [(rule, one) for rule, one in terms if one.function and one.function.kind is Kind.SPELLED]:
        yield from _spelled_clashes(source, rules, spelled)


def _used(rule: AnyRule) -> list[Invention]:
    terms = set(rule.head.terms())
    return [one for one in rule.head.exists if one.variable in terms]


def _unfit_cells(mapping: Mapping, source: Source, rules: list[AnyRule]) -> Iterator[Check]:
    lowering = lowering_of(mapping.source, Side.SOURCE)
    for table in mapping.target.tables:
        for rule, atom in writers(rules, table.owner):
            for term, name in zip(atom.terms, table.names, strict=True):
                if name not in table.optional and may_be_null(term, rule, lowering):
                    matches = Matches(source, rule.body)
                    shown = matches.first_row() or [named(exp.Null(), name)]
                    yield f"{table.owner}.{name} gets no null", matches.select(shown, is_null(matches.value(term).sql))
        for text, typed in Image(source, rules, table).cast_constants:
            if typed.type.family not in (Family.INTEGER, Family.BOOLEAN, Family.DECIMAL):
                wanted = constant(Constant(text))
                query = exp.select(named(wanted.sql, "constant")).where(source.tests.different(typed, wanted))
                yield f"{table.owner} can hold the constant {text} as it is", query


def _cut_constants(mapping: Mapping, source: Source, rules: list[AnyRule]) -> Iterator[Check]:
    """PostgreSQL's cast cuts, pads or rounds without an error. Only a rule that matches is in the way."""
    if source.dialect != "postgres":
        return
    for table in mapping.target.tables:
        fillers = Image(source, rules, table).fillers
        for rule, atom in writers(rules, table.owner):
            for term, name in zip(atom.terms, table.names, strict=True):
                kind = _limited_type(fillers[name])
                if kind and isinstance(term, Constant) and not term.is_null:
                    wanted = constant(term)
                    to = exp.DataType(this=exp.DataType.Type.USERDEFINED, kind=kind.name)
                    stored = Value(exp.Cast(this=wanted.sql.copy(), to=to), kind, False)
                    shown, changes = [named(wanted.sql, "constant")], source.tests.different(stored, wanted)
                    query = Matches(source, rule.body).select(shown, changes).distinct()
                    yield f"{table.owner}.{name} can hold the constant {term.value} as it is", query


def _limited_type(fillers: Sequence[Value]) -> ColumnType | None:
    """The one type of the columns among these, if it has a length, a precision or an interval's fields."""
    kinds = {value.type for value in fillers if value.origin}
    if len(kinds) != 1:
        return None
    kind = kinds.pop()
    return kind if "(" in kind.name or kind.name.startswith("interval ") else None


def _unspelled_arguments(source: Source, terms: list[_Term]) -> Iterator[Check]:
    for rule, argument in dict.fromkeys((rule, argument) for rule, one in terms for argument in one.arguments):
        matches = Matches(source, rule.body)
        value = matches.value(argument) if argument in matches.places else None
        if value and value.origin and (test := source.tests.has_no_text(value)):
            text = f"SQL can spell each value of {'.'.join(value.origin)} in an id"
            yield text, matches.select([named(value.sql, value.sql.name)], test)


def _known_texts(source: Source, rules: list[AnyRule], may_be_numbers: bool) -> exp.Query:
    """The text of each constant and of each value of the source, as `id`."""
    texts = [constant(one).sql for one in constants(rules) if not one.is_null]
    queries: list[exp.Query] = [exp.select(named(text, "id")) for text in texts or [exp.cast(exp.Null(), "text")]]
    for table in source.schema.tables:
        for at in range(len(table.names)):
            matches = every_row(source, table.owner)
            value = matches.readings[0].values[at]
            if may_be_numbers or value.type.family in (Family.TEXT, Family.PRINTED, Family.UNKNOWN):
                text = source.tests.key(value) if value.type.family is Family.OPAQUE else source.tests.text(value)
                queries.append(matches.select([named(text, "id")]))
    return union_all(queries)


def _id(source: Source) -> exp.Expr:
    return binary(column_of("ids", "id"), source.dialect)


def _starts(source: Source, start: str) -> exp.Expr:
    wanted = constant(Constant(start)).sql
    return filled(f"SUBSTRING(x, 1, {len(start)}) = y", source.dialect, x=_id(source), y=wanted)


def _among(rows: exp.Query, *tests: exp.Expr) -> exp.Select:
    return exp.select(column_of("ids", "id")).from_(subquery(rows, "ids"), copy=False).where(*tests, copy=False)


def _spelled_clashes(source: Source, rules: list[AnyRule], terms: list[_Term]) -> Iterator[Check]:
    def spelled() -> exp.Query:
        """Each id, beside a text that only its term has."""
        queries = []
        for rule, one in terms:
            assert one.function
            matches = Matches(source, rule.body)
            matches.invent(rule.head.exists)
            arguments = [matches.value(term) for term in one.arguments]
            term = source.tests.invented(one.function.name, arguments, is_spelled=False)
            queries.append(matches.select([named(matches.value(one.variable).sql, "id"), named(term.sql, "term")]))
        return union_all(queries)

    term = binary(column_of("ids", "term"), source.dialect)
    shared = exp.select(named(_id(source), "id")).from_(subquery(spelled(), "ids")).group_by(_id(source))
    yield "no two terms are spelled alike", shared.having(filled("MIN(x) <> MAX(x)", source.dialect, x=term))
    known = subquery(_known_texts(source, rules, may_be_numbers=True), "known")
    texts = exp.select(binary(column_of("known", "id"), source.dialect)).from_(known)
    yield "no spelled id stands in the input already", _among(spelled(), _id(source).isin(query=texts))
    yield f"no spelled id starts with {ids.MARK}", _among(spelled(), _starts(source, ids.MARK))
