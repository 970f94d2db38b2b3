"""Which variables an aggregate shares with its rule, by Soufflé's conventions.

A variable of an aggregate that has a value outside is *injected*, unless it is in the aggregated term. One that is
used outside and has no value there is a *witness*: it takes its values from the matches that reach a `min` or `max`.
All others are the aggregate's own.
"""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import replace
from itertools import count

from relsim_logic.language.syntax.souffle import tree
from relsim_logic.language.syntax.souffle.name_clashes import refuse_name_clashes
from relsim_logic.language.syntax.souffle.tree import Body, Clause, Form, Literal, Term

_PATTERNS = (Form.RECORD, Form.BRANCH, Form.CAST)


def with_own_variables(clause: Clause) -> Clause:
    """The clause with no witnesses, and with new names for the variables that belong to one aggregate."""
    if not _aggregates(tree.arguments_of((clause.head, *clause.body))):
        return clause
    # Like a negated atom, the head uses variables and gives them no values.
    literals = (replace(clause.head, is_negated=True), *clause.body)
    refuse_name_clashes(literals, _without_value(literals, set()), is_scanned)
    (head, *body) = _Scopes().scope(literals, set())
    return Clause(replace(head, is_negated=False), tuple(body))


def _aggregates(terms: Iterable[Term]) -> list[Term]:
    return [term for term in tree.subterms(terms) if term.form is Form.AGGREGATE]


class _Scopes:
    def __init__(self) -> None:
        self._numbers = count(1)

    def _new_names(self, names: Iterable[str]) -> dict[str, str]:
        return {name: f"{name.partition('-')[0]}-{next(self._numbers)}" for name in sorted(names)}

    def scope(self, body: Body, given: Set[str]) -> Body:
        body = self._without_witnesses(body, given)
        finished: dict[Term, Term] = {}
        for aggregate in _aggregates(tree.arguments_of(body)):
            injected = _injected(aggregate, body, given)
            own = tree.renamed(aggregate, self._new_names(_inside(aggregate) - injected))
            # The aggregated term may hold aggregates too, so it is scoped as one more literal.
            target, *inner = self.scope((Literal("", own.arguments, own.at), *own.body), injected)
            finished[aggregate] = replace(own, arguments=target.arguments, body=tuple(inner))
        return _replaced(body, finished)

    def _without_witnesses(self, body: Body, given: Set[str]) -> Body:
        """A copy of an aggregate's body, beside it, finds the matches that reach its result."""
        open_names = _without_value(body, given)
        added: list[Literal] = []
        results: dict[Term, Term] = {}
        for aggregate in _aggregates(tree.arguments_of(body)):
            own_names = _inside(aggregate) - _injected(aggregate, body, given)
            if witnesses := own_names & open_names:
                _require_usable_witnesses(aggregate, witnesses)
                own = tree.renamed(aggregate, self._new_names(own_names))
                copy = tree.renamed(aggregate, self._new_names(own_names - witnesses))
                result = Term(Form.VARIABLE, f"{aggregate.name}-{next(self._numbers)}", aggregate.at)
                added += [tree.equality(result, own), *copy.body, tree.equality(result, copy.arguments[0])]
                results[aggregate] = result
        return (*_replaced(body, results), *added)


def _inside(aggregate: Term) -> set[str]:
    return set(tree.variables([aggregate], within_aggregates=True))


def _injected(aggregate: Term, body: Body, given: Set[str]) -> set[str]:
    shared = _inside(aggregate) & _grounded(body, given, without=aggregate)
    return shared - set(tree.variables(aggregate.arguments, within_aggregates=True))


def _replaced(body: Body, terms: dict[Term, Term]) -> Body:
    def put_in(term: Term) -> Term:
        return terms.get(term) or replace(term, arguments=tuple(map(put_in, term.arguments)))

    return tuple(tree.with_terms(literal, put_in) for literal in body)


def _require_usable_witnesses(aggregate: Term, witnesses: Set[str]) -> None:
    if deeper := witnesses - set(tree.variables([*aggregate.arguments, *tree.arguments_of(aggregate.body)])):
        raise aggregate.at.refusal(f"using {min(deeper)} outside two nested aggregates")
    if aggregate.name not in ("min", "max"):
        cause = f"{min(witnesses)} gets its value inside {aggregate.name}, and is used outside it"
        raise aggregate.at.error(cause, "only min and max have witnesses")


def _without_value(body: Body, given: Set[str]) -> set[str]:
    return set(tree.variables(tree.arguments_of(body))) - _grounded(body, given, without=None)


def _grounded(body: Body, given: Set[str], without: Term | None) -> set[str]:
    """The variables that have a value, if all aggregates but one are taken to have theirs."""
    grounded = set(given)
    for literal in body:
        if literal.is_positive_atom:
            grounded.update(_matched(literal.arguments))
    equalities = [literal.arguments for literal in body if literal.name == "=" and not literal.is_atom]

    def has_value(term: Term) -> bool:
        parts = list(tree.subterms([term]))
        is_open = without in parts or any(part.form is Form.BLANK for part in parts)
        return not is_open and grounded.issuperset(tree.variables([term]))

    size = -1
    while size < len(grounded):
        size = len(grounded)
        for left, right in equalities:
            if has_value(left) or has_value(right):
                grounded.update(_matched([left, right]))
    return grounded


def _matched(terms: Iterable[Term]) -> list[str]:
    """The variables that get a value when these terms are matched with values."""
    names = []
    for term in terms:
        if term.form is Form.VARIABLE:
            names.append(term.name)
        elif term.form in _PATTERNS:
            names += _matched(term.arguments)
    return names


def is_scanned(aggregate: Term) -> bool:
    """Does each `_` of its atom tell matches apart, as the named variables do?

    Soufflé scans a lone atom row by row. Any other body it first stores as a relation of its named variables.
    """
    terms = tree.arguments_of(aggregate.body)
    atoms = [literal for literal in aggregate.body if literal.is_positive_atom]
    in_atoms = tree.variables(tree.arguments_of(atoms))
    generates = any(
        term.form is Form.AGGREGATE or (term.form is Form.FUNCTOR and term.name == "range")
        for term in tree.subterms([*terms, *aggregate.arguments])
    )
    return len(atoms) == 1 and len(set(in_atoms)) == len(in_atoms) and not generates
