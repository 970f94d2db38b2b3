"""On small databases with tables and properties, each law is true, and the claims hold only if the data comes back."""

from collections import defaultdict
from decimal import Decimal
from itertools import product

import pytest

from relsim_logic.language.patterns import is_number
from relsim_logic.logic import claims
from relsim_logic.logic.conditions import absent_from
from relsim_logic.logic.core import Constant, Kind, constants, variables
from relsim_logic.logic.theory import MADE_BY
from tests.logic.table_cases import CASES, pair
from tests.logic.test_pinned_laws import text_of
from tests.reference.tables.images import source_identities
from tests.reference.tables.matching import values_of
from tests.reference.tables.samples import sample_databases
from tests.reference.tables.verdicts import comes_back


def are_numbers(*values):
    return all(value is not None and is_number(value) for value in values)


def is_invented(value):
    return value is not None and value.startswith("_:")


TESTS = {
    Kind.NUMBER: are_numbers,
    Kind.LESS: lambda one, other: are_numbers(one, other) and Decimal(one) < Decimal(other),
    Kind.AT_MOST: lambda one, other: are_numbers(one, other) and Decimal(one) <= Decimal(other),
    Kind.DIFFERENT: lambda one, other: one != other,
    Kind.INVENTED: is_invented,
    Kind.ORIGINAL: lambda value: not is_invented(value),
}


def is_test(atom):
    return atom.predicate.kind in (*TESTS, Kind.ABSENT)


def value(term, match):
    if isinstance(term, Constant):
        return None if term.is_null else term.value
    return match[term]


def source_rows(predicate, database):
    if predicate.kind is Kind.TABLE:
        return values_of(database, "row", predicate.name)
    if predicate.kind in (Kind.NODE_PROPERTY, Kind.EDGE_PROPERTY):
        rows = values_of(database, "property", predicate.name)
        return [row for row in rows if is_invented(row[0]) == (predicate.kind is Kind.EDGE_PROPERTY)]
    if predicate.arity == 1:
        return values_of(database, "type", predicate.name)
    name = "other" if predicate.kind is Kind.OTHERS else predicate.name
    return [row[: predicate.arity] for row in values_of(database, "edge", name)]


class Model:
    """A source database and its image. A condition is tested by what it means, and not by its laws."""

    def __init__(self, theory, database, laws, goals):
        self.rows = defaultdict(set, {one: set(source_rows(one, database)) for one in theory.source.facts})
        self.values = {value(one, {}) for one in constants([*laws, *goals])}
        self.derive(theory.source.definition_rules())
        for rule in theory.mapping_rules:
            for match in self.matches(rule.body, {}):
                self._write(rule.head, match)
        self.derive(theory.target.definition_rules())
        self.derive([law for law in laws if [atom.predicate for atom in law.conclusions()] == [MADE_BY]])
        self.values |= {one for rows in self.rows.values() for row in rows for one in row}

    def derive(self, rules):
        rules, size = [rule for rule in rules if not is_test(rule.head.atoms[0])], None
        while size != (size := sum(map(len, self.rows.values()))):
            for rule in rules:
                for match in self.matches(rule.body, {}):
                    self._write(rule.head, match)

    def _write(self, head, match):
        for variable, function, terms in head.exists:
            arguments = tuple(value(term, match) for term in terms)
            is_spelled = function.kind is Kind.SPELLED
            match[variable] = function.name.format(*arguments) if is_spelled else f"_:{function}{arguments}"
            self.rows[function].add((*arguments, match[variable]))
        for predicate, terms in head.atoms:
            self.rows[predicate].add(tuple(value(term, match) for term in terms))

    def _passes(self, predicate, values):
        if predicate.kind is Kind.ABSENT:
            inner, given = absent_from(predicate)
            return all([row[at] for at in given] != values for row in self.rows[inner])
        return TESTS[predicate.kind](*values)

    def _rows_for(self, atom, match):
        if not is_test(atom):
            return self.rows[atom.predicate]
        choices = [
            [value(one, match)] if isinstance(one, Constant) or one in match else self.values for one in atom.terms
        ]
        return [row for row in product(*choices) if self._passes(atom.predicate, list(row))]

    def matches(self, atoms, given):
        found = [given]
        for atom in sorted(atoms, key=is_test):
            shorter, found = found, []
            for match in shorter:
                for row in self._rows_for(atom, match):
                    longer = dict(zip(atom.terms, row, strict=True)) | match
                    if tuple(value(term, longer) for term in atom.terms) == row:
                        found.append(longer)
        return found

    def holds(self, head, given):
        for match in self.matches(head.atoms, given):
            assert match.keys() >= set(variables(head.equalities)), "an equality has a variable that nothing binds"
            if all(value(left, match) == value(right, match) for _, left, right in head.equalities):
                return True
        return False

    def obeys(self, rule):
        return all(any(self.holds(head, match) for head in rule.heads) for match in self.matches(rule.body, {}))


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case[-1] is not None])
def test_the_laws_are_true_and_the_claims_hold_only_of_what_comes_back(name):
    mapping, back = pair(name)
    asked, identities = claims.of_inverse(mapping, back), source_identities(mapping, back)
    goals = [claim.goal for claim in asked.claims]
    laws, outcomes = asked.theory.laws(goals), []
    for database in sample_databases(mapping, identities, seed=0, chains=5, steps=4):
        model = Model(asked.theory, database, laws, goals)
        assert [text_of(law) for law in laws if not model.obeys(law)] == [], database
        outcomes.append(all(map(model.obeys, goals)))
        assert not outcomes[-1] or comes_back(mapping, back, database, identities), database
    assert len(outcomes) > 3 and all(outcomes) == CASES[name][-1]
