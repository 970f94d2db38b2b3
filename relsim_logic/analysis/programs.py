"""Running the Datalog programs of `rules/programs/` on facts of text."""

from __future__ import annotations

from collections import defaultdict
from functools import cache

from relsim_logic.base import resources
from relsim_logic.language.rules import Program
from relsim_logic.language.syntax import load_rules
from relsim_logic.logic.core import AnyRule, Constant, Side, stored
from relsim_logic.logic.lowering import Lowering

TextFacts = dict[str, set[tuple[str, ...]]]
_MOST_FACTS_FOR_PYDATALOG = 1000


@cache
def program(name: str) -> Program:
    return load_rules(resources.bundled("programs", f"{name}.dl")).program


def quickest_engine(size: int) -> str:
    """pyDatalog starts sooner, and our own joins are quicker once a model has about this many facts."""
    return "pydatalog" if size <= _MOST_FACTS_FOR_PYDATALOG else "vectorised"


def derived(name: str, facts: TextFacts, engine: str | None = None) -> TextFacts:
    """The least model of one of our programs over the facts."""
    lowering = Lowering(Side.SOURCE, (), ())
    rules = [rule for rule in map(lowering.rule, program(name).rules) if rule]
    given = {relation: rows for relation, rows in facts.items() if rows}
    if (engine or quickest_engine(sum(map(len, given.values())))) == "vectorised":
        return _by_joins(rules, given)
    return _by_pydatalog(rules, given)


def _by_pydatalog(rules: list[AnyRule], facts: TextFacts) -> TextFacts:
    from relsim_logic.engine.pydatalog import least_model

    given = {stored(name, _arity(rows)): {tuple(map(Constant, row)) for row in rows} for name, rows in facts.items()}
    model: TextFacts = defaultdict(set)
    for predicate, rows in least_model(rules, given).items():
        model[predicate.name] = {tuple(constant.value for constant in row) for row in rows}
    return model


def _by_joins(rules: list[AnyRule], facts: TextFacts) -> TextFacts:
    from relsim_logic.data.sheets import sheet_of
    from relsim_logic.engine.chase import Chase
    from relsim_logic.engine.database import Database

    tables = []
    for name, rows in facts.items():
        tables.append((name, sheet_of(name, list(map(str, range(_arity(rows)))), list(rows)).table))
    database = Database.of_tables(tables)
    Chase(database).run(rules)
    texts = database.values.texts().to_pylist()
    model: TextFacts = defaultdict(set)
    for predicate, relation in database.relations.items():
        model[predicate.name] = {tuple(map(texts.__getitem__, row)) for row in relation.table().rows()}
    return model


def _arity(rows: set[tuple[str, ...]]) -> int:
    return len(next(iter(rows)))
