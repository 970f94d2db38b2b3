"""Patterns and rules as text that parses back to an equal value."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Anonymous, Columns, Dependency, Foreign, Key
from relsim_logic.language.rdf_literals import as_turtle
from relsim_logic.language.rules import Head, Invention, Mapping, Program, Rule, RuleFile, Schema, copy_rule, table_copy

_WORD = r"[^\W\d]\w*(-\w+)*"
_NAME = re.compile(rf"{_WORD}(:\w+(-\w+)*)?")
_ONE_WORD = re.compile(_WORD)
_IRI = re.compile(r'[A-Za-z][\w+.-]*:[^\x00-\x20\s<>"{}|^`\\]*')
_RESERVED = {"not", "or", "false", "exists", "except", "ε", "_"}
_KEYWORDS = _RESERVED | {"schema", "mapping", "prefix", "types", "labels", "disjoint", "copy"}

_REPEAT_SIGNS = {(0, None): "*", (1, None): "+", (0, 1): "?"}
# A row with more blanks or more columns than this is written by name.
_MOST_BLANKS, _MOST_POSITIONS = 1, 6

# How tightly each form binds.
_CHOICE, _CHAIN, _REVERSE, _POSTFIX = range(4)
_STRENGTHS = {"+": 1, "-": 1, "*": 2, "/": 2, "//": 2, "%": 2}
_TIGHTEST = 3


@p.text_of.register(p.Printable)
def text(value: object) -> str:
    match value:
        case p.Pattern():
            return _pattern(value, _CHOICE)
        case p.Var(anonymous=True):
            return "_"
        case p.Var(name):
            return f"?{name}" if _needs_mark(name) else name
        case p.Const(constant):
            return "null" if value.is_null else _constant(constant)
        case Columns() | Key() | Dependency() | Foreign() | Anonymous():
            return _declaration(value)
        case p.Aggregate(function, over):
            return f"{function}({_joined(over)})"
        case p.Atom() | p.PathAtom() | p.Row() | p.Edge() | p.Property() | p.Comparison() | p.Invented() | p.Not():
            return _literal(value)
        case p.Call():
            return _expression(value)
        case p.Computed() | p.Aggregation():
            return _computation(value)
        case Rule():
            return _rule(value)
        case Schema():
            return _block(f"schema {_word(value.name)}", _schema_lines(value))
        case Mapping(name, source, target):
            title = f"mapping {_word(name)}: {_word(source.name)} -> {_word(target.name)}"
            return _block(title, _mapping_lines(value))
        case Program():
            return "\n".join(map(program_text, value.rules))
        case RuleFile():
            blocks = (*value.schemas.values(), *value.mappings.values(), value.program)
            return "\n\n".join(filter(None, map(text, blocks))) + "\n"
    raise TypeError(f"cannot print a {type(value).__name__}")


def _expression(term: p.Term, context: int = 0) -> str:
    if not isinstance(term, p.Call):
        return _number(term)
    symbol, arguments = str(term.function), term.arguments
    is_operator = not re.search(r"\w", symbol)
    if is_operator and len(arguments) == 1:
        if isinstance(arguments[0], p.Var):
            return symbol + text(arguments[0])
        return f"{symbol}({_expression(arguments[0])})"  # the brackets keep `-(1)` apart from the constant `-1`
    if is_operator and len(arguments) == 2:
        strength = _STRENGTHS.get(symbol, 0)
        left, right = (strength, strength + 1) if strength else (_TIGHTEST, _TIGHTEST)
        written = f"{_expression(arguments[0], left)} {symbol} {_expression(arguments[1], right)}"
        return f"({written})" if strength < context else written
    return f"{symbol}({', '.join(map(_expression, arguments))})"


def _computation(literal: p.Computed | p.Aggregation) -> str:
    if isinstance(literal, p.Aggregation):
        inside = ", ".join(map(program_literal, literal.body))
        return f"{literal.result} = {literal.fold}({_joined(literal.over)} : {inside})"
    call = _expression(p.Call(literal.function, literal.arguments))
    if not literal.results:
        return call
    return f"{literal.results[0]} = {call}" if len(literal.results) == 1 else f"[{_joined(literal.results)}] = {call}"


def _constant(value: str) -> str:
    # An id that merely has quotes around it need not come from RDF, so it gets no datatype.
    turtle = None if value.endswith('"') else as_turtle(value)
    return turtle or quoted(value)


def quoted(value: str) -> str:
    return json.dumps(value, ensure_ascii=False)


def number_text(written: str) -> str:
    """The one spelling of a decimal number."""
    from decimal import Context, Decimal

    number = Decimal(written).normalize(Context(prec=len(written)))
    return format(number, "f") if number else "0"  # never -0


def name_text(name: str) -> str:
    if _NAME.fullmatch(name) and name not in _RESERVED:
        return name
    return f"<{name}>" if "/" in name and _IRI.fullmatch(name) else quoted(name)


def _word(name: str) -> str:
    """For a place that takes neither a prefixed name nor an IRI."""
    return name if _ONE_WORD.fullmatch(name) and name not in _RESERVED else quoted(name)


def _needs_mark(variable: str) -> bool:
    return variable in _KEYWORDS or variable == "null" or not _ONE_WORD.fullmatch(variable)


def _joined(values: Iterable[object]) -> str:
    return ", ".join(map(text, values))


def _names(names: Iterable[str], separator: str = ", ") -> str:
    return separator.join(map(name_text, names))


def _pattern(pattern: p.Pattern, context: int) -> str:
    def binding(strength: int, written: str) -> str:
        return f"({written})" if strength < context else written

    match pattern:
        case p.Label(name):
            return name_text(name)
        case p.TypeTest(name):
            return ":" + name_text(name)
        case p.Chain(()):
            return "()"
        case p.Chain(parts):
            return binding(_CHAIN, "/".join(_pattern(part, _REVERSE) for part in parts))
        case p.Choice(()):
            return 'link(x, y: x = "", x = "none", y = x)'  # the syntax has no empty choice; this never matches
        case p.Choice(parts):
            return binding(_CHOICE, "|".join(_pattern(part, _CHAIN) for part in parts))
        case p.Reverse(inner):
            return binding(_REVERSE, "^" + _pattern(inner, _POSTFIX))
        case p.Repeat(inner, least, most):
            return _pattern(inner, _POSTFIX) + _bounds(least, most)
        case p.OtherLabel(forwards, backwards):
            members = [*map(name_text, forwards), *("^" + name_text(name) for name in backwards)]
            return "!" + (members[0] if len(members) == 1 else f"({'|'.join(members)})")
        case p.Bracket(inner):
            return f"[{text(inner)}]"
        case p.Skip(inner):
            return f"skip({text(inner)})"
        case p.Total(inner):
            return f"sum({text(inner)})"
        case p.Value(name):
            return "." + name_text(name)
        case p.EdgeTest(label):
            return name_text(label) + _qualifiers(pattern)
        case p.NodeTest(name):
            return ":" + ("" if name is None else name_text(name)) + _qualifiers(pattern)
        case p.Link(source, target, atoms):
            return f"link({source}, {target}: {_joined(atoms)})"
    raise TypeError(f"cannot print a {type(pattern).__name__}")


def _qualifiers(letter: p.EdgeTest | p.NodeTest) -> str:
    conditions = "{" + ", ".join(map(condition_text, letter.conditions)) + "}" if letter.conditions else ""
    return conditions if letter.weight is None else f"{conditions}@{property_text(letter.weight)}"


def condition_text(condition: p.Condition) -> str:
    name = property_text(condition.name)
    if not condition.operator:
        return name
    value = condition.value if condition.is_number else quoted(condition.value)
    return f"{name} {condition.operator} {value}"


def property_text(name: str) -> str:
    return "_" if name == p.OWN_ID else name_text(name)


def _bounds(least: int, most: int | None) -> str:
    if (least, most) in _REPEAT_SIGNS:
        return _REPEAT_SIGNS[least, most]
    if most is None:
        return f"{{{least},}}"
    return f"{{{least}}}" if least == most else f"{{{least},{most}}}"


def call_text(atom: p.Atom) -> str:
    return f"{name_text(atom.relation)}({_joined(atom.terms)})"


def _literal(literal: p.Literal) -> str:
    match literal:
        case p.Not(atom):
            return f"not {atom}"
        case p.Row():
            return _row(literal)
        case p.Edge(label, (source, target, identity)):
            return f"({source}, {name_text(label)} as {identity}, {target})"
        case p.Property(name, (owner, value)):
            return f"{owner}.{_word(name)} = {value}"
        case p.Invented((term,), wanted):
            return f"{term} is invented" if wanted else f"{term} is not invented"
        case p.Comparison(operator, (left, right)) if operator in p.ORDER_OPERATORS:
            return f"{_number(left)} {operator} {_number(right)}"
        case p.Comparison(operator, (left, right)):
            return f"{left} {operator} {right}"
        case p.Atom(_, terms) if len(terms) != 2 or any(isinstance(t, p.Aggregate | p.Call) for t in terms):
            return call_text(literal)
    return f"({literal.terms[0]}, {p.as_pattern(literal)}, {literal.terms[1]})"


def _number(term: p.Term) -> str:
    """A term, without quotes if it is a number."""
    if isinstance(term, p.Const) and not term.is_null and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", term.value):
        return term.value
    return text(term)


def _row(row: p.Row) -> str:
    """By position where that is short; else by name, without the blank columns, and with `..rest` for a group."""
    blanks = [term for term in row.terms if isinstance(term, p.Var) and term.anonymous]
    groups = dict.fromkeys(term.group for term in row.terms if isinstance(term, p.Var) and term.group)
    if not groups and len(blanks) <= _MOST_BLANKS and len(row.terms) <= _MOST_POSITIONS:
        return f"{name_text(row.table)}({_joined(row.terms)})"
    named = [
        f"{name_text(column)} = {term}"
        for column, term in zip(row.columns, row.terms, strict=True)
        if not (isinstance(term, p.Var) and (term.anonymous or term.group))
    ]
    parts = [*named, *(f"..{group}" for group in groups)] or [f"{name_text(row.columns[0])} = _"]
    return f"{name_text(row.table)}({', '.join(parts)})"


def _declaration(value: Columns | Key | Dependency | Foreign | Anonymous) -> str:
    owner = name_text(value.owner)
    match value:
        case Columns(_, names, optional):
            marked = [name_text(name) + "?" if name in optional else name_text(name) for name in names]
            return f"{owner}({', '.join(marked)})"
        case Key(_, columns):
            return f"key {owner}({_names(columns)})."
        case Dependency(_, left, right):
            return f"fd {owner}({_names(left)} -> {_names(right)})."
        case Foreign(_, columns, table, to_columns):
            return f"foreign {owner}({_names(columns)}) -> {name_text(table)}({_names(to_columns)})."
        case Anonymous(_, column):
            return f"anonymous {owner}." if column is None else f"anonymous {owner}({name_text(column)})."


def _invention(invention: Invention) -> str:
    if invention.function is None:
        return text(invention.variable)
    if invention.spelled:
        return f"{invention.variable} = {quoted(_spelling(invention.function, invention.arguments))}"
    return f"{invention.variable} = {_word(invention.function)}({_joined(invention.arguments)})"


def _spelling(template: str, arguments: Iterable[p.Term]) -> str:
    """The template with a variable's name in each `{}`. Its doubled braces stay as they are."""
    names = (one.name for one in arguments if isinstance(one, p.Var))

    def filled(braces: re.Match[str]) -> str:
        return "{" + next(names) + "}" if braces[0] == "{}" else braces[0]

    return re.sub(r"\{\{|\}\}|\{\}", filled, template)


def head_text(head: Head, atom: Callable[[p.Literal], str] = str) -> str:
    named = [one for one in head.exists if not one.variable.anonymous]  # `_` needs no `exists`
    exists = f"exists {', '.join(map(_invention, named))}: " if named else ""
    return exists + ", ".join(map(atom, head.atoms))


def program_text(rule: Rule) -> str:
    """A rule as programs are written: `edge(x, y)`, and not `(x, edge, y)`."""
    return _rule(rule, program_literal)


def program_literal(literal: p.Literal) -> str:
    if isinstance(literal, p.Not):
        return f"not {program_literal(literal.atom)}"
    return call_text(literal) if isinstance(literal, p.Atom) else str(literal)


def _rule(rule: Rule, atom: Callable[[p.Literal], str] = str) -> str:
    name = f"{_word(rule.name)}: " if rule.name is not None else ""
    heads = " or ".join(head_text(head, atom) for head in rule.heads) or "false"
    if rule.body:
        return f"{name}{', '.join(map(atom, rule.body))} -> {heads}."
    is_fact = len(rule.heads) == 1 and not rule.heads[0].exists
    return f"{name}{heads}." if is_fact else f"{name}-> {heads}."


def _block(title: str, lines: Iterable[str]) -> str:
    return title + " {\n" + "".join(f"  {line}\n" for line in lines) + "}"


def _schema_lines(schema: Schema) -> Iterator[str]:
    if schema.open:
        yield "open."
    if schema.types:
        yield f"types {_names(schema.types)}."
    for group in schema.disjoint:
        yield f"disjoint {_names(group)}."
    ends = {one.label: f": {_names(one.sources, '|')} -> {_names(one.targets, '|')}" for one in schema.signatures}
    if schema.labels:
        separator = ",\n         " if ends else ", "
        yield "labels " + separator.join(name_text(label) + ends.get(label, "") for label in schema.labels) + "."
    if schema.properties:
        yield "properties " + ",\n             ".join(map(text, schema.properties)) + "."
    yield from (f"table {table}." for table in schema.tables)
    yield from map(text, (*schema.shorthands, *schema.anonymous, *schema.rules))


def _mapping_lines(mapping: Mapping) -> Iterator[str]:
    copies = {copy_rule(label): label for label in mapping.source.labels}
    for table in mapping.source.tables:
        if (other := mapping.target.table(table.owner)) and set(other.names) == set(table.names):
            copies[table_copy(table, other)] = table.owner
    for are_copies, rules in groupby(mapping.rules, key=lambda rule: rule in copies):
        if are_copies:
            yield f"copy {_names(copies[rule] for rule in rules)}."
        else:
            yield from map(_rule, rules)
