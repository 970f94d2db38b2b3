"""The matches of a rule's body in a database."""

import operator
from fractions import Fraction

from relsim_logic.language import patterns as p
from tests.reference.logic import pairs

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class NotANumberError(Exception):
    """A comparison met a value that a compared column may not hold."""


def values_of(database, kind, name):
    return [fact[2:] for fact in database if fact[0] == kind and fact[1] == name]


def value_of(term, match):
    if isinstance(term, p.Const):
        return None if term.is_null else term.value
    return match[term]


def _is_known(term, match):
    return isinstance(term, p.Const) or term in match


def _relation(atom, database):
    match atom:
        case p.Row(table):
            return values_of(database, "row", table)
        case p.Edge(label):
            return values_of(database, "edge", label)
        case p.Property(name):
            return values_of(database, "property", name)
        case p.Atom(name, (_,)):
            return values_of(database, "type", name)
        case p.Atom(label):
            return {edge[:2] for edge in values_of(database, "edge", label)}
    edges = {(fact[2], fact[1], fact[3]) for fact in database if fact[0] == "edge"}
    types = {(fact[2], ":" + fact[1], fact[2]) for fact in database if fact[0] == "type"}
    return pairs(atom.pattern, edges | types)


def _extended(match, terms, relation):
    for values in relation:
        longer = dict(match)
        for term, value in zip(terms, values, strict=True):
            if not _is_known(term, longer):
                longer[term] = value
            elif value_of(term, longer) != value:
                break
        else:
            yield longer


def _with_equalities(match, equalities):
    """An equality may give a variable its value, and so let another one do so."""
    match = dict(match)
    for _ in equalities:
        for equality in equalities:
            for one, other in (equality.terms, equality.terms[::-1]):
                if _is_known(one, match) and not _is_known(other, match):
                    match[other] = value_of(one, match)
    return match


def _number(text):
    try:
        return Fraction(text)
    except ValueError:
        raise NotANumberError(text) from None


def _holds(test, match, database):
    if isinstance(test, p.Not):
        return not matches([test.atom], database, match)
    values = [value_of(term, match) for term in test.terms]
    if isinstance(test, p.Invented):
        return (values[0] or "").startswith("_:") == test.wanted
    if test.operator in ("=", "!="):
        return (values[0] == values[1]) == (test.operator == "=")
    return None not in values and _ORDERS[test.operator](*map(_number, values))


def matches(literals, database, given=None):
    found = [given or {}]
    for atom in literals:
        if found and isinstance(atom, p.Positive):
            relation = _relation(atom, database)
            if isinstance(atom, p.Property) and atom.terms[0] not in {*p.identities(literals), *(given or ())}:
                edges = {fact[4] for fact in database if fact[0] == "edge"}
                relation = [(owner, value) for owner, value in relation if owner not in edges]
            found = [longer for match in found for longer in _extended(match, atom.terms, relation)]
    equalities = [one for one in literals if isinstance(one, p.Comparison) and one.operator == "="]
    found = [_with_equalities(match, equalities) for match in found]
    tests = [one for one in literals if not isinstance(one, p.Positive)]
    tests.sort(key=lambda one: isinstance(one, p.Comparison) and one.operator in _ORDERS)
    return [match for match in found if all(_holds(test, match, database) for test in tests)]


def violations(rule, database):
    found = matches(rule.body, database)
    return [match for match in found if not any(matches(head.atoms, database, match) for head in rule.heads)]
