"""Small legal databases, over so few values that coincidences are common."""

import random
from itertools import count

from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Foreign
from relsim_logic.language.rules import constants_in
from tests.reference.tables.images import head_facts, without_parallels
from tests.reference.tables.legality import dangling, elements_of, legal
from tests.reference.tables.matching import matches, value_of, values_of, violations


class _Grower:
    """Adds random facts to a database, with those that the schema then asks for."""

    def __init__(self, schema, values, rng):
        self.schema, self.values, self.rng = schema, values, rng
        self.identities = (f"_:e{number}" for number in count())

    def value(self, may_be_null=False):
        return None if may_be_null and self.rng.random() < 0.35 else self.rng.choice(self.values)

    def row(self, table, given):
        return "row", table.owner, *(given.get(name) or self.value(name in table.optional) for name in table.names)

    def facts(self):
        """A row, or a node or an edge with some of its properties."""
        schema = self.schema
        name = self.rng.choice([*schema.labels, *schema.fact_types, *(table.owner for table in schema.tables)])
        if table := schema.table(name):
            return {self.row(table, {})}
        if name in schema.labels:
            fact = "edge", name, self.value(), self.value(), next(self.identities)
        else:
            fact = "type", name, self.value()
        present = [one for one in schema.properties_of(name) if self.rng.random() < 0.6]
        return {fact, *(("property", one, fact[-1], self.value()) for one in present)}

    def _declared_needs(self, database):
        schema = self.schema
        for signature in schema.signatures:
            for source, target, _ in sorted(values_of(database, "edge", signature.label)):
                for node, types in ((source, signature.sources), (target, signature.targets)):
                    if not any(("type", name, node) in database for name in types):
                        yield "type", self.rng.choice(types), node
        for declared in schema.properties:
            for element, values in sorted(elements_of(schema, declared.owner, database).items()):
                yield from (("property", one, element, self.value()) for one in declared.required if one not in values)
        for foreign in schema.shorthands:
            if isinstance(foreign, Foreign):
                for values in dangling(schema, foreign, database):
                    yield self.row(schema.table(foreign.table), dict(zip(foreign.to_columns, values, strict=True)))

    def _mend(self, rule, match, database):
        head = self.rng.choice(rule.heads)
        atoms = [atom for atom in head.atoms if isinstance(atom, p.Positive)]
        named = p.identities(atoms)
        match = {one: next(self.identities) if one in named else self.value() for one in p.variables(atoms)} | match
        for atom in atoms:
            if isinstance(atom, p.Property):
                owner = value_of(atom.terms[0], match)
                database = {fact for fact in database if fact[:3] != ("property", atom.name, owner)}
            if not matches([atom], database, match):
                database = database | set(head_facts(atom, match, ()))
        return database

    def completed(self, database):
        for _ in range(3):
            before = database
            database = database | set(self._declared_needs(database))
            for rule in self.schema.rules:
                if rule.heads and (broken := violations(rule, database)):
                    database = self._mend(rule, min(broken, key=repr), database)
            if database == before:
                break
        return database


def sample_databases(mapping, identities, seed, chains=12, steps=7):
    """Legal sources. Each chain starts from nothing and grows, so that small ones and larger ones are both tried."""
    rng, schema = random.Random(seed), mapping.source
    rules = (*schema.rules, *mapping.rules)
    constants = sorted({one.value for rule in rules for one in constants_in(rule) if not one.is_null})
    others = {("row", "Other", "1", None), ("edge", "other", "1", "2", "_:other")} if mapping.passes_others else set()
    yield set()
    for _ in range(chains):
        values = rng.sample(sorted({"1", "2", "3", "1.5", *constants}), rng.choice([2, 2, 3, 4]))
        grower, database = _Grower(schema, values, rng), others
        for _ in range(steps):
            larger = without_parallels(grower.completed(database | grower.facts()), identities)
            if larger != database and legal(schema, larger):
                yield (database := larger)
