"""Rules with arithmetic by brute force: every assignment is tried, and numbers are Python's fractions."""

import operator
from decimal import Decimal
from fractions import Fraction
from itertools import product

FAULT = object()
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


NUMERIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "least": min,
    "abs": abs,
}


def value(expression, binding):
    """An expression is a variable, a constant, or an operation with its arguments."""
    if isinstance(expression, str):
        return binding.get(expression, expression)
    operation, *arguments = expression
    texts = [value(argument, binding) for argument in arguments]
    if FAULT in texts:
        return FAULT
    if operation == "concat":
        return "".join(texts)
    try:
        result = NUMERIC[operation](*map(Fraction, texts))
    except (ValueError, ZeroDivisionError):
        return FAULT
    return format(Decimal(result.numerator) / result.denominator, "f")


def text(expression):
    if isinstance(expression, str):
        return expression
    operation, *arguments = expression
    if operation.isalpha():
        return f"{operation}({', '.join(map(text, arguments))})"
    return f"({text(arguments[0])} {operation} {text(arguments[1])})"


def literal_text(literal):
    name, *terms = literal
    if name in ("=", "!=", *ORDERS):
        return f"{text(terms[0])} {name} {text(terms[1])}"
    return f"{name}({', '.join(map(text, terms))})"


def holds(literal, binding, facts):
    name, *terms = literal
    row = tuple(value(term, binding) for term in terms)
    if FAULT in row:
        return FAULT
    if name in ORDERS:
        try:
            return ORDERS[name](*map(Fraction, row))
        except ValueError:
            return FAULT
    if name in ("=", "!="):
        return (row[0] == row[1]) == (name == "=")
    return (row in facts[name.removeprefix("not ")]) != name.startswith("not ")


def consequences(body, head, variables, facts):
    """The rows of the head; None if some assignment meets a fault, and no literal rules it out."""
    domain = {one for rows in facts.values() for row in rows for one in row}
    found = set()
    for values in product(domain, repeat=len(variables)):
        binding, faulty = dict(zip(variables, values, strict=True)), False
        for literal in body:
            verdict = holds(literal, binding, facts)
            if verdict is False:
                break
            faulty |= verdict is FAULT
        else:
            row = tuple(value(term, binding) for term in head)
            if faulty or FAULT in row:
                return None
            found.add(row)
    return found
