"""The tables of the new dump: each by itself, or together with the lookup tables that it refers to."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Invention, Rule, table_copy
from relsim_logic.mining.inference.dumps import Dump, Fact, Relation
from relsim_logic.mining.inference.guesses import Explanation, Guess, made_by, measured, rule_of
from relsim_logic.mining.inference.projections import Projections

_FEWEST_IN_A_REST = 4


@dataclass(frozen=True)
class _Lookup:
    """The column `at` holds new ids, each of which stands for the rest of a row of `table`."""

    at: int
    table: str
    key: int


class Tables:
    """`surrogates` has, for the key of each lookup table, the columns that hold its new ids."""

    def __init__(self, old: Dump, new: Dump, projections: Projections) -> None:
        self._old, self._new, self._projections = old, new, projections
        self.surrogates: dict[tuple[str, str], set[tuple[str, str]]] = {}

    def explain(self) -> list[Explanation]:
        found: dict[str, Explanation] = {}
        filled: dict[str, list[int]] = {}  # for each table that no view makes whole, the columns that one fills
        for name, table in self._new.tables.items():
            if copy := self._as_copy(name):
                found[name] = copy
                continue
            guesses, places = self._projections.explain(name, table)
            if guesses:
                found[name] = self._explanation(name, guesses, list(range(len(table.names))))
            else:
                filled[name] = places
        looked_up: dict[_Lookup, set[Fact]] = {}
        for name, places in filled.items():
            lookups = self._lookups(name, places, [other for other in filled if other != name])
            if lookups and (explanation := self._with_lookups(name, lookups, looked_up)):
                found[name] = explanation
        found |= self._lookup_tables(looked_up, found)
        for name, places in filled.items():
            if name not in found and (explanation := self._in_part(name, places)):
                found[name] = explanation
        return [found[name] for name in self._new.tables if name in found]

    def _as_copy(self, name: str) -> Explanation | None:
        """For a table that the old dump has too, with the same rows."""
        table, before = self._new.tables[name], self._old.tables.get(name)
        if not before or set(before.names) != set(table.names):
            return None
        rows = before.projected([before.names.index(column) for column in table.names]).rows
        copy = measured(self._names(name), [self._copy(name)], table.names, rows, table.rows)
        return copy if copy.confidence == 1 else None

    def _copy(self, name: str) -> Rule:
        source, target = self._old.schema.table(name), self._new.schema.table(name)
        assert source and target
        return table_copy(source, target)

    def _names(self, name: str, places: list[int] | None = None) -> list[str]:
        columns = self._new.tables[name].names
        return [name, *(f"{name}.{column}" for at, column in enumerate(columns) if places is None or at in places)]

    def _explanation(self, name: str, guesses: list[Guess], places: list[int]) -> Explanation:
        table, rules = self._new.tables[name], []
        for guess in guesses:
            terms = dict(zip(places, guess.terms, strict=True))
            head = p.Row(name, table.names, tuple(terms.get(at, p.NULL) for at in range(len(table.names))))
            rule = rule_of(guess.body, [head])
            before = self._old.tables.get(name)
            is_copy = before and before.names == table.names and rule.body == (head,)
            rules.append(self._copy(name) if is_copy else _with_rest(rule))
        part = table.projected(places)
        return measured(self._names(name, places), rules, part.names, made_by(guesses), part.rows)

    def _in_part(self, name: str, places: list[int]) -> Explanation | None:
        """Most columns, if they still tell the rows apart. The others stay unexplained."""
        table = self._new.tables[name]
        part = table.projected(places)
        if 2 * len(places) < len(table.names) or len(places) == len(table.names) or len(part.rows) < len(table.rows):
            return None
        guesses, _ = self._projections.explain(name, part)
        return self._explanation(name, guesses, places) if guesses else None

    def _lookups(self, name: str, places: list[int], others: list[str]) -> list[_Lookup]:
        """A column is a lookup if the rows that it refers to can be filled in its stead."""
        table, found = self._new.tables[name], []
        for at in range(len(table.names)):
            if not table.values[at]:
                continue
            options = [
                _Lookup(at, other, key)
                for other in others
                for key, held in enumerate(self._new.tables[other].values)
                if table.values[at] <= held and self._is_lookup_table(other, key)
            ]
            for lookup in options:
                rows = [row for row in table.rows if row[at] is not None]
                wide = self._spelled_out(Relation(table.names, rows), [lookup])
                guesses, filled = self._projections.explain(name, wide)
                looked_up = range(len(table.names) - 1, len(wide.names))
                fills_more = at not in places and len(filled) > len(places)
                if set(looked_up) <= set(filled) and (guesses or fills_more):
                    found.append(lookup)
                    break
        return found

    def _is_lookup_table(self, name: str, key: int) -> bool:
        table = self._new.tables[name]
        return len(table.names) > 1 and table.is_key(key) and len(self._meanings(name, key).facts) == len(table.rows)

    def _meanings(self, name: str, key: int) -> Relation:
        table = self._new.tables[name]
        return table.projected([at for at in range(len(table.names)) if at != key])

    def _spelled_out(self, table: Relation, lookups: list[_Lookup]) -> Relation:
        """The table's other columns, and then for each lookup those of the row that it refers to."""
        kept = [at for at in range(len(table.names)) if all(at != one.at for one in lookups)]
        names, rows = [table.names[at] for at in kept], [tuple(row[at] for at in kept) for row in table.rows]
        for lookup in lookups:
            meanings = self._meanings(lookup.table, lookup.key)
            by_id = dict(zip(self._new.tables[lookup.table].columns[lookup.key], meanings.rows, strict=True))
            names += meanings.names
            rows = [row + by_id[key] for row, key in zip(rows, table.columns[lookup.at], strict=True)]
        return Relation(tuple(names), rows)

    def _with_lookups(
        self, name: str, lookups: list[_Lookup], looked_up: dict[_Lookup, set[Fact]]
    ) -> Explanation | None:
        """Rows with a null for an id get rules of their own, since a null refers to nothing."""
        table = self._new.tables[name]
        groups: dict[tuple[_Lookup, ...], list[Fact]] = defaultdict(list)
        for row in table.rows:
            groups[tuple(one for one in lookups if row[one.at] is not None)].append(row)
        rules, wanted, columns = [], [], table.names
        made: set[Fact] = set()
        meant: dict[_Lookup, set[Fact]] = defaultdict(set)
        for used, rows in sorted(groups.items(), key=lambda group: len(group[0])):
            wide = self._spelled_out(Relation(table.names, rows), list(used))
            guesses, _ = self._projections.explain(name, wide)
            columns = wide.names
            made |= made_by(guesses)
            wanted += wide.rows
            rules += [self._lookup_rule(name, guess, used, meant) for guess in guesses]
        explanation = measured(self._names(name), rules, columns, made, wanted)
        if not explanation.is_close:
            return None
        for lookup in lookups:
            looked_up.setdefault(replace(lookup, at=0), set()).update(meant[lookup])
            key = lookup.table, self._new.tables[lookup.table].names[lookup.key]
            self.surrogates.setdefault(key, {key}).add((name, table.names[lookup.at]))
        return explanation

    def _lookup_rule(
        self, name: str, guess: Guess, lookups: tuple[_Lookup, ...], meant: dict[_Lookup, set[Fact]]
    ) -> Rule:
        names = self._new.tables[name].names
        start = len(names) - len(lookups)
        terms, atoms, exists = list(guess.terms[:start]), [], []
        for number, lookup in enumerate(lookups, 1):
            columns = self._new.tables[lookup.table].names
            stop = start + len(columns) - 1
            new_id = p.Var(f"new-id{number}" if len(lookups) > 1 else "n")
            meaning = guess.terms[start:stop]
            meant[lookup].update(fact[start:stop] for fact in guess.facts)
            terms.insert(lookup.at, new_id)
            atoms.append(p.Row(lookup.table, columns, (*meaning[: lookup.key], new_id, *meaning[lookup.key :])))
            exists.append(Invention(new_id, lookup.table, meaning))
            start = stop
        return _with_rest(rule_of(guess.body, [p.Row(name, names, tuple(terms)), *atoms], exists))

    def _lookup_tables(
        self, looked_up: dict[_Lookup, set[Fact]], found: dict[str, Explanation]
    ) -> dict[str, Explanation]:
        """They need no rules of their own. A row that nothing refers to is not made."""
        tables = {}
        for lookup, made in looked_up.items():
            meanings = self._meanings(lookup.table, lookup.key)
            explanation = measured(self._names(lookup.table), [], meanings.names, made, meanings.rows)
            if lookup.table not in found and explanation.is_close:
                tables[lookup.table] = explanation
        return tables


def _with_rest(rule: Rule) -> Rule:
    """With `..rest` for the columns that go from the body's first row to the head's under their own names."""
    old, (head,) = rule.body[0], rule.heads
    new = head.atoms[0]
    if not isinstance(old, p.Row) or not isinstance(new, p.Row):
        return rule
    uses = Counter(term for literal in rule.literals() for term in literal.terms)
    alike = set(zip(old.columns, old.terms, strict=True)) & set(zip(new.columns, new.terms, strict=True))
    rest: dict[p.Var, p.Term] = {
        term: p.Var(term.name, group="rest") for _, term in alike if isinstance(term, p.Var) and uses[term] == 2
    }
    if len(rest) < _FEWEST_IN_A_REST:
        return rule
    head = replace(head, atoms=(p.substitute(new, rest), *head.atoms[1:]))
    return Rule((p.substitute(old, rest), *rule.body[1:]), (head,))
