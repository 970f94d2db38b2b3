"""When a few rows can stand for a whole table, so that it need not be copied or read again and again.

If a table only loses columns, by the database's own `ALTER`, most of the others just ride along: no rule of either
direction looks at them, or takes them elsewhere. Rows that agree in all the rest, the deciding columns, then fare
alike. So one row of each such group gives the same new tables, and comes back exactly if and only if all of them do.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from relsim_logic.export.table_matches import named
from relsim_logic.export.table_rules import rules_of, writers
from relsim_logic.export.table_types import Family, Types, type_named
from relsim_logic.language.rules import Mapping
from relsim_logic.logic.core import AnyRule, Atom, Term, Variable, parts_of
from relsim_logic.migration.backend import Backend
from relsim_logic.migration.plan import Change
from relsim_logic.migration.steps import Step
from relsim_logic.migration.trees import column


@dataclass(frozen=True)
class Sample:
    change: Change
    key: str  # a column that rides along, and that the database keeps unique and not null
    deciding: tuple[str, ...]
    old_rows: str  # the temporary table of the chosen rows as they were
    new_rows: str  # and the one of the same rows, read again after the change

    def taking(self, backend: Backend) -> list[Step]:
        table = self.change.old_name
        groups = [
            one for name in self.deciding for one in backend.exact(column(name), backend.column_type(table, name))
        ]
        template = "SELECT * FROM _table WHERE _key IN (SELECT min(_key) FROM _table GROUP BY _groups)"
        rows = backend.tree(template, table=backend.table(table), key=self.key, groups=groups)
        values = [named(backend.without_affinity(column(name)), name) for name in backend.columns(table)]
        return backend.with_few_groups(backend.staging(self.old_rows, values, rows))

    def taking_again(self, backend: Backend) -> list[Step]:
        table, kept = backend.table(self.change.new_name), self.change.kept
        template = "SELECT * FROM _table WHERE _now IN (SELECT _key FROM _old)"
        rows = backend.tree(template, table=table, now=kept[self.key], key=self.key, old=self.old_rows)
        values = [named(backend.without_affinity(column(name)), name) for name in kept.values()]
        return backend.staging(self.new_rows, values, rows)


def sample_of(change: Change, mapping: Mapping, back: Mapping, backend: Backend, types: Types) -> Sample | None:
    """For a table that `ALTER` changes. There is none unless the database has a key for choosing the rows."""
    if not change.old or not change.is_projection or not change.dropped:
        return None
    riding = set(_riding_back(change, back)) - set(_read_elsewhere(change, mapping))
    declared = backend.catalogue.tables[change.old_name].declared
    for key, *others in declared.keys:
        has_minimum = type_named(types[change.old_name][key], backend.dialect).family in (Family.INTEGER, Family.TEXT)
        if not others and key in riding and key in declared.required and has_minimum:
            deciding = tuple(name for name in change.old.names if name not in riding)
            return Sample(change, key, deciding, backend.temporary("old"), backend.temporary("new"))
    return None


def _riding_back(change: Change, back: Mapping) -> Iterator[str]:
    """The columns that the way back only copies, in its one rule for the table, from its one reading of the table."""
    assert change.old and change.new
    found = writers(rules_of(back), change.old_name)
    if len(found) != 1:
        return
    rule, head = found[0]
    readings = _readings(rule, change.new_name)
    if len(readings) != 1 or readings[0] not in rule.body:
        return
    uses = _uses(rule, [head])
    read = dict(zip(change.new.names, readings[0].terms, strict=True))
    written = dict(zip(change.old.names, head.terms, strict=True))
    for old, new in change.kept.items():
        if isinstance(read[new], Variable) and read[new] == written[old] and uses[read[new]] == 2:
            yield old


def _read_elsewhere(change: Change, mapping: Mapping) -> Iterator[str]:
    """The columns that a rule tests, joins by, or takes to another table."""
    assert change.old
    for rule in rules_of(mapping):
        uses = _uses(rule, [atom for atom in rule.head.atoms if atom.predicate.name != change.new_name])
        for atom in _readings(rule, change.old_name):
            for name, term in zip(change.old.names, atom.terms, strict=True):
                if not isinstance(term, Variable) or uses[term] > 1:
                    yield name


def _readings(rule: AnyRule, table: str) -> list[Atom]:
    atoms, negated, _comparisons = parts_of(rule.body)
    return [atom for atom in (*atoms, *negated) if atom.predicate.name == table]


def _uses(rule: AnyRule, heads: list[Atom]) -> Counter[Term]:
    terms = [term for literal in (*rule.body, *heads) for term in literal.terms]
    return Counter(terms + [term for invention in rule.head.exists for term in invention.arguments])
