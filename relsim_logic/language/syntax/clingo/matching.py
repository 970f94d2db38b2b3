"""clingo gives a variable its value from `p(f(X))` or `p(X + 1)`. Our calls go forwards, so we add the way back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from relsim_logic.language import patterns as p
from relsim_logic.language.syntax.clingo import functions, symbols
from relsim_logic.language.syntax.clingo.functions import OPERATORS
from relsim_logic.language.syntax.validation import bound_variables

Fresh = Callable[[], p.Var]


def with_matching(body: Sequence[p.Literal], given: Collection[p.Var], fresh: Fresh) -> list[p.Literal]:
    bound = bound_variables(body, given)
    result: list[p.Literal] = []
    for literal in body:
        if not (isinstance(literal, p.Atom) or p.is_equality(literal)):
            result.append(literal)
            continue
        terms = list(literal.terms)
        for at, term in enumerate(terms):
            if isinstance(term, p.Call) and not bound.issuperset(p.variables_in([term])):
                terms[at] = whole = fresh()
                result += [p.equal(whole, term), *_backwards(term, whole, fresh)]
        result.append(p.Atom(literal.relation, tuple(terms)) if isinstance(literal, p.Atom) else p.equal(*terms))
    return result


def negation(atom: p.Atom, body: list[p.Literal], fresh: Fresh) -> p.Literal:
    """`not p(f(_))` holds if no row matches. The parts without `_` are worked out in the `body`, and need a value."""
    if not any(isinstance(term, p.Call) and _has_blank(term) for term in atom.terms):
        return p.Not(atom)
    keys: list[p.Var] = []

    def pattern(term: p.Term) -> p.Term:
        if not _has_blank(term):
            keys.append(fresh())
            body.append(p.equal(keys[-1], term))
            return keys[-1]
        return p.Call(term.function, tuple(map(pattern, term.arguments))) if isinstance(term, p.Call) else term

    wanted = p.Atom(atom.relation, tuple(map(pattern, atom.terms)))
    zero = p.Const("0")
    matches = tuple(with_matching([wanted], keys, fresh))
    return p.Aggregation(functions.fold("#count"), tuple(keys), matches, over=(zero,), result=zero)


def _has_blank(term: p.Term) -> bool:
    return any(one.anonymous for one in p.variables_in([term]))


def _backwards(term: p.Term, value: p.Term, fresh: Fresh) -> list[p.Literal]:
    """What follows for the term's variables if it has this value."""
    if isinstance(term, p.Var):
        return [p.equal(term, value)]
    if not isinstance(term, p.Call):
        return []
    function, arguments = term.function, term.arguments
    if isinstance(function.apply, functions.Packing):
        parts = tuple(fresh() for _ in arguments)
        found: list[p.Literal] = [p.Computed(functions.unpacking(function.apply.name, len(parts)), (value,), parts)]
        for argument, part in zip(arguments, parts, strict=True):
            found += _backwards(argument, part, fresh)
        return found
    if function == functions.NEGATED:
        return _backwards(arguments[0], p.Call(function, (value,)), fresh)
    numbers = [one for one in arguments if isinstance(one, p.Const) and symbols.as_integer(one.value) is not None]
    if len(arguments) != 2 or len(numbers) != 1:
        return []
    number = numbers[0]
    unknown = arguments[1] if number == arguments[0] else arguments[0]
    if function == OPERATORS["+"]:
        return _backwards(unknown, p.Call(OPERATORS["-"], (value, number)), fresh)
    if function == OPERATORS["-"] and number == arguments[0]:
        return _backwards(unknown, p.Call(OPERATORS["-"], (number, value)), fresh)
    if function == OPERATORS["-"]:
        return _backwards(unknown, p.Call(OPERATORS["+"], (value, number)), fresh)
    if function == OPERATORS["*"] and number.value != "0":
        return _backwards(unknown, p.Call(OPERATORS["/"], (value, number)), fresh)
    return []
