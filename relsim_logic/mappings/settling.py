"""Settling the conditions of an unfolded rule, whose terms may be Skolem terms by now.

An invented value differs from every other term, is no number, and is invented unless it is spelled. So a condition
on one is true, false, or a condition on its arguments. The same goes for an identity of the source's edges.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from relsim_logic.analysis.unification import applied
from relsim_logic.base.errors import Inexpressible
from relsim_logic.language.patterns import is_number
from relsim_logic.logic import ids
from relsim_logic.logic.conditions import AT_MOST, DIFFERENT, LESS, ORIGINAL, absence_of, absent_from
from relsim_logic.logic.core import INVENTED, NULL, Constant, Kind, Predicate, Skolem, Variable
from relsim_logic.logic.lifting import shown
from relsim_logic.logic.lowering import Lowering
from relsim_logic.prover.databases import Fact

Pair = tuple[Hashable, Hashable]


class Option(NamedTuple):
    """One way for a condition to hold: these literals of the source do, and these terms are equal."""

    facts: tuple[Fact, ...] = ()
    equal: tuple[Pair, ...] = ()


ALWAYS = [Option()]


def is_test(predicate: Predicate) -> bool:
    """Does it only test values that other atoms give?"""
    return predicate.is_condition or predicate.kind in (Kind.NUMBER, Kind.LESS, Kind.AT_MOST)


def applied_to_facts(facts: Iterable[Fact], unifier: Mapping[Variable, Hashable]) -> list[Fact]:
    return [(predicate, tuple(applied(term, unifier) for term in row)) for predicate, row in facts]


def identities_in(body: Iterable[Fact]) -> set[Hashable]:
    return {row[at] for predicate, row in body if (at := predicate.identity_position) is not None}


def can_hold(body: Sequence[Fact], source: Lowering) -> bool:
    """Not if it has a null where none may be, or takes an edge's identity for anything else."""
    edges = identities_in(body)
    for predicate, row in body:
        if is_test(predicate):
            continue
        for at, term in enumerate(row):
            if term == NULL and not source.allows_null(predicate, at):
                return False
            if term in edges and (at != predicate.identity_position or isinstance(term, Constant)):
                return False
    return True


def forced_equalities(body: Sequence[Fact]) -> list[Pair]:
    """An identity belongs to one edge, and a property has one value."""
    first: dict[Hashable, Sequence[Hashable]] = {}
    pairs: list[Pair] = []
    for predicate, row in body:
        if predicate.kind is Kind.EDGE or predicate.is_property:
            key = row[2] if predicate.kind is Kind.EDGE else row[0]
            pairs += zip(first.setdefault((predicate, key), row), row, strict=True)
    return [(one, other) for one, other in pairs if one != other]


def options(test: Fact, body: Sequence[Fact], source: Lowering, is_original: bool) -> list[Option]:
    """The ways for a test to hold beside the body. With `is_original`, the source has no invented ids."""
    predicate, row = test
    edges = identities_in(body)
    if predicate is DIFFERENT:
        pairs = _equal_where([(row[0], row[1])], edges)
        if pairs is None or any(_is_never_null(pair, body, source) for pair in pairs):
            return ALWAYS
        return [Option(((DIFFERENT, pair),)) for pair in pairs]
    if predicate in (INVENTED, ORIGINAL):
        known = _is_invented(row[0], edges, is_original)
        if known is None:
            return [Option((test,))]
        holds = known if predicate is INVENTED else not known
        return ALWAYS if holds else []
    if predicate.kind is Kind.ABSENT:
        absent, given = absent_from(predicate)
        if any(one is absent and tuple(terms[at] for at in given) == row for one, terms in body):
            return []
        # An edge's identity is no node and no value, and nothing else is an identity.
        is_odd = any((term in edges) != (at == absent.identity_position) for at, term in zip(given, row, strict=True))
        return ALWAYS if is_odd else [Option((test,))]
    return _of_order(test, edges)


def _of_order(test: Fact, edges: set[Hashable]) -> list[Option]:
    predicate, row = test
    for term in row:
        if isinstance(term, Skolem) and term.function.kind is Kind.SPELLED:
            raise Inexpressible(f'an id that is spelled "{term.function.name}" is compared, which no body can say')
        if isinstance(term, Skolem) or term in edges or (isinstance(term, Constant) and not is_number(term.value)):
            return []
    numbers = [Decimal(term.value) for term in row if isinstance(term, Constant)]
    if len(numbers) < len(row):
        return [Option((test,))]
    holds = numbers[0] < numbers[-1] if predicate is LESS else numbers[0] <= numbers[-1]
    return ALWAYS if holds else []


def _is_invented(term: Hashable, edges: set[Hashable], is_original: bool) -> bool | None:
    if isinstance(term, Skolem):
        return term.function.kind is not Kind.SPELLED
    if isinstance(term, Constant):
        return ids.may_be_invented(term.value)
    if term in edges:
        return True
    return False if is_original else None


def _is_never_null(pair: Pair, body: Sequence[Fact], source: Lowering) -> bool:
    if NULL not in pair:
        return False
    places = [(one, at) for one, row in body if not is_test(one) for at, term in enumerate(row) if term in pair]
    return not all(source.allows_null(one, at) for one, at in places)


def _equal_where(pairs: Iterable[Pair], edges: set[Hashable]) -> list[Pair] | None:
    """The pairs of variables and constants that must be equal for these to be. None if they never are."""
    found = []
    for one, other in pairs:
        if isinstance(one, Skolem) and isinstance(other, Skolem) and one.function is other.function:
            inner = _equal_where(zip(one.arguments, other.arguments, strict=True), edges)
            if inner is None:
                return None
            found += inner
        elif isinstance(one, Skolem) or isinstance(other, Skolem) or (one in edges) != (other in edges):
            return None
        elif one != other:
            if isinstance(one, Constant) and isinstance(other, Constant):
                return None
            found.append((other, one) if isinstance(one, Constant) else (one, other))
    return found


def denials(negated: Predicate, reason: Sequence[Fact], pairs: Sequence[Pair], body: Sequence[Fact]) -> list[Option]:
    """The ways for one reason of a negated atom to fail. Each pair is a term that it writes, and the atom's own."""
    edges = identities_in([*reason, *body])
    own = {term for _, row in reason for term in row if isinstance(term, Variable)}
    needed = _equal_where(pairs, edges)
    if needed is None:
        return ALWAYS
    names: dict[Variable, Hashable] = {}
    others = []
    for one, other in needed:
        if isinstance(one, Variable) and one in own and one not in names:
            names[one] = other
        else:
            others.append((one, other))
    literals = [one for one in dict.fromkeys(applied_to_facts(reason, names)) if one not in body]
    uses = Counter(term for _, row in literals for term in row if term in own)
    if any(number > 1 for number in uses.values()):
        cause = f"'not' stands before {shown(negated)}, whose facts come from a join or a test of other values"
        raise Inexpressible(f"{cause}, and 'not' takes only one atom")
    found = [Option(((DIFFERENT, (applied(one, names), applied(other, names))),)) for one, other in others]
    return [*found, *(option for literal in literals for option in _opposites(literal, own))]


def _opposites(literal: Fact, free: set[Variable]) -> Iterator[Option]:
    predicate, row = literal
    if predicate is DIFFERENT:
        yield Option(equal=((row[0], row[1]),))
    elif predicate in (INVENTED, ORIGINAL):
        yield Option(((ORIGINAL if predicate is INVENTED else INVENTED, row),))
    elif predicate in (LESS, AT_MOST):
        yield Option(((AT_MOST if predicate is LESS else LESS, row[::-1]),))
        yield from (Option(equal=((term, NULL),)) for term in row)
    elif predicate.kind is Kind.ABSENT:
        absent, given = absent_from(predicate)
        values = dict(zip(given, row, strict=True))
        # The names are those of this very literal, so that no other atom can have them.
        yield Option(((absent, tuple(values.get(at, Variable(f"{literal}.{at}")) for at in range(absent.arity))),))
    else:
        given = tuple(at for at, term in enumerate(row) if term not in free)
        yield Option(((absence_of(predicate, given), tuple(row[at] for at in given)),))
