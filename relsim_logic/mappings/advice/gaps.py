"""What falls between the conditions of rules that read the same thing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice, product

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Rule
from relsim_logic.mappings.phrasing import tidied

_MOST_GAPS = 64


@dataclass(frozen=True)
class Gap:
    """Where `atoms` and `conditions` hold, none of the `rules` applies."""

    atoms: tuple[p.Literal, ...]
    conditions: tuple[p.Comparison, ...]
    rules: tuple[Rule, ...]

    def text(self) -> str:
        """What no rule takes, by the names of columns and properties where the conditions are about those."""
        names: dict[p.Term, str] = {}
        for atom in self.atoms:
            if isinstance(atom, p.Row):
                names |= {term: f"{atom.table}.{name}" for name, term in zip(atom.columns, atom.terms, strict=True)}
            elif isinstance(atom, p.Property):
                names[atom.terms[1]] = atom.name
        terms = [term for one in self.conditions for term in one.terms]
        if any(isinstance(term, p.Var) and term not in names for term in terms):
            return ", ".join(map(str, tidied(Rule((*self.atoms, *self.conditions), ())).body))
        tests = []
        for one in self.conditions:
            left, right = (names.get(term, str(term)) for term in one.terms)
            tests.append(f"{left} {one.operator} {right}")
        return " and ".join(tests)

    def constraint(self) -> Rule:
        """The constraint that the gap is empty. Each `!=` moves to the head, as an alternative with `=`."""
        choices = [Head((p.equal(*one.terms),)) for one in self.conditions if one.operator == "!="]
        known = {one.terms[0]: one.terms[1] for one in self.conditions if one.operator == "="}
        fixed = {term: value for term, value in known.items() if isinstance(term, p.Var) and not choices}
        tests = [one for one in self.conditions if one.operator != "!=" and one.terms[0] not in fixed]
        return tidied(Rule(tuple(p.substitute(one, fixed) for one in (*self.atoms, *tests)), tuple(choices)))


def gaps(rules: Iterable[Rule]) -> Iterator[Gap]:
    groups: dict[tuple[p.Literal, ...], dict[Rule, list[p.Comparison]]] = defaultdict(dict)
    for rule in rules:
        if all(isinstance(one, p.Positive | p.Comparison) for one in rule.body):
            atoms, conditions = _apart(rule)
            groups[atoms][rule] = conditions
    for atoms, group in groups.items():
        for failing in islice(product(*group.values()), _MOST_GAPS):
            opposites = [p.Comparison(p.OPPOSITES[one.operator], one.terms) for one in failing]
            if (simple := _simplified(list(dict.fromkeys(opposites)))) is not None:
                yield Gap(atoms, tuple(simple), tuple(group))


def rejects_null(rule: Rule, table: str, column: str) -> bool:
    """Does the rule take a row only where the column has a value?"""
    rows = [one for one in rule.body if isinstance(one, p.Row) and one.table == table]
    tests = [one for one in rule.body if isinstance(one, p.Comparison)]
    strict = [one for one in tests if p.is_order(one) or (one.operator == "!=" and p.NULL in one.terms)]
    compared = {term for one in strict for term in one.terms if isinstance(term, p.Var)}
    return bool(rows) and all(row.terms[row.columns.index(column)] in compared for row in rows)


def _apart(rule: Rule) -> tuple[tuple[p.Literal, ...], list[p.Comparison]]:
    """The body's atoms, with variables named by their first place, and its conditions, constants included."""
    names: dict[p.Var, p.Term] = {}
    atoms, conditions = [], []
    for number, atom in enumerate(one for one in rule.body if isinstance(one, p.Positive)):
        terms: list[p.Term] = []
        for at, term in enumerate(atom.terms):
            place = p.Var(f"v{number}-{at}")
            terms.append(names.setdefault(term, place) if isinstance(term, p.Var) else place)
            if not isinstance(term, p.Var):
                conditions.append(p.equal(place, term))
        atoms.append(replace(atom, terms=tuple(terms)))
    for one in rule.body:
        if isinstance(one, p.Comparison):
            conditions.append(p.Comparison(one.operator, p.substitute_terms(one.terms, names)))
    return tuple(atoms), conditions


def _simplified(conditions: list[p.Comparison]) -> list[p.Comparison] | None:
    """With only the tightest bounds, and `=` where they meet. None if they leave no value."""
    bounds: dict[p.Term, list[p.Comparison]] = defaultdict(list)
    result = []
    for one in conditions:
        if p.is_order(one) and isinstance(one.terms[1], p.Const):
            bounds[one.terms[0]].append(one)
        else:
            result.append(one)
    for of_term in bounds.values():
        lowers = [one for one in of_term if one.operator[0] == ">"]
        uppers = [one for one in of_term if one.operator[0] == "<"]
        # Of two bounds at one number, the strict one is the tighter.
        lower = max(lowers, key=lambda one: (_limit(one), one.operator == ">"), default=None)
        upper = min(uppers, key=lambda one: (_limit(one), one.operator == "<="), default=None)
        if lower is None or upper is None or _limit(lower) < _limit(upper):
            result += [bound for bound in (lower, upper) if bound]
        elif _limit(lower) == _limit(upper) and (lower.operator, upper.operator) == (">=", "<="):
            result.append(p.equal(*lower.terms))
        else:
            return None
    return result


def _limit(bound: p.Comparison) -> Decimal:
    _, number = bound.terms
    assert isinstance(number, p.Const)
    return Decimal(number.value)
