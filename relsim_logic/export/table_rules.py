"""The rules of a mapping or a schema over tables alone, in the core form. Anything else is refused by name."""

from __future__ import annotations

from relsim_logic.base.errors import Inexpressible, InputError, did_you_mean
from relsim_logic.export.literals import require_known
from relsim_logic.language.declarations import Columns
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.language.syntax.runnable import admit_mapping, admit_schema
from relsim_logic.logic.core import INVENTED, AnyRule, Atom, Kind, Side, parts_of
from relsim_logic.logic.lowering import lowering_of
from relsim_logic.logic.mappings import lower_mapping

_INSTEAD = "`relsim apply` and `relsim check` take tables, labels and types together"


def _require_only_tables(schema: Schema) -> None:
    for kind, names in (("label", schema.labels), ("type", schema.fact_types)):
        if names:
            raise Inexpressible(f"SQL over tables cannot hold the {kind} {names[0]} of schema {schema.name}", _INSTEAD)


def require_rows(rule: AnyRule) -> AnyRule:
    atoms, negations, _comparisons = parts_of(rule.body)
    for atom in (*atoms, *negations, *rule.conclusions()):
        if atom.predicate.kind is not Kind.TABLE and atom.predicate is not INVENTED:
            raise Inexpressible(
                f"SQL over tables cannot say '{rule.origin}', which reads a graph", _INSTEAD, rule.place
            )
    return rule


def require_schema(schema: Schema) -> None:
    require_known(schema)
    admit_schema(schema)
    _require_only_tables(schema)


def rules_of(mapping: Mapping) -> list[AnyRule]:
    require_known(mapping)
    admit_mapping(mapping)
    _require_only_tables(mapping.source)
    _require_only_tables(mapping.target)
    source, target = lowering_of(mapping.source, Side.SOURCE), lowering_of(mapping.target, Side.TARGET)
    return [require_rows(rule) for rule in lower_mapping(mapping.all_rules, source, target)]


def target_table(mapping: Mapping, name: str) -> Columns:
    table = mapping.target.table(name)
    if table is None:
        hint = did_you_mean(name, [one.owner for one in mapping.target.tables])
        raise InputError(f"the schema {mapping.target.name} has no table called '{name}'", hint)
    return table


def writers(rules: list[AnyRule], table: str) -> list[tuple[AnyRule, Atom]]:
    return [(rule, atom) for rule in rules for atom in rule.head.atoms if atom.predicate.name == table]
