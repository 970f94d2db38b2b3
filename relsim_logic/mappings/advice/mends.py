"""How to mend a mapping whose fault is its own: each mend is said in a sentence, built where it can be, and tried."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from relsim_logic.base.limits import Budget
from relsim_logic.base.names import unused_name
from relsim_logic.checker.proof import Proof
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule
from relsim_logic.logic.claims import Purpose
from relsim_logic.logic.core import NULL, Atom, Constant, Kind, Predicate
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.advice import edits
from relsim_logic.mappings.advice.declarations import not_null
from relsim_logic.mappings.advice.gaps import gaps, rejects_null
from relsim_logic.mappings.advice.missing import tried
from relsim_logic.mappings.advice.usage import dropped_columns, is_unread, readers, tables_in, unwritten_columns
from relsim_logic.mappings.attempts import Attempt
from relsim_logic.mappings.confusions import Confusion, leaves_no_trace
from relsim_logic.mappings.decisions import Broken
from relsim_logic.prover.semantics import Semantics

_MOST_MENDS = 5
_SHARE_OF_A_TRY = 0.15


@dataclass(frozen=True)
class Mend:
    """`is_sure` says that the evidence itself shows this fault, so that it is worth saying even without a proof.

    One that `replaces_constraints` is of a fault which only false facts could make up for.
    One that is not `is_built` has a `mapping` that only sets its fault aside, so that the next can be found.
    """

    sentence: str
    mapping: Mapping | None
    is_sure: bool = False
    replaces_constraints: bool = False
    is_built: bool = True


def mends(attempt: Attempt, budget: Budget, plain: bool) -> tuple[list[Mend], Mapping | None]:
    """The mends, and the mapping that has them all if that is proved to have an inverse."""
    quick, made = budget.renewed(_SHARE_OF_A_TRY), list[Mend]()
    while len(made) < _MOST_MENDS and (mend := next(_for_evidence(attempt), None)):
        made.append(mend)
        if mend.mapping is None or budget.seconds_left < 0 or not edits.is_admitted(mend.mapping):
            break
        attempt = tried(mend.mapping, None, quick, plain)
        if isinstance(attempt.outcome, Proof) and all(one.is_built for one in made):
            return made, mend.mapping
    if forgotten := _forgotten_tables(attempt):
        made.append(_unread(attempt.mapping, forgotten))
    by_sentence = {mend.sentence: mend for mend in made if mend.is_sure}
    return list(by_sentence.values()), None


def _for_evidence(attempt: Attempt) -> Iterator[Mend]:
    mapping, theory, evidence = attempt.mapping, attempt.theory, attempt.outcome
    if isinstance(evidence, Broken) and evidence.claim.purpose is Purpose.CAN_BE_STORED:
        body = evidence.claim.goal.body
        if NULL in body[0].terms:
            yield _stray_null(mapping, body[0])
        elif len(body) == 2 and body[0].predicate is body[1].predicate and body[0].predicate.is_property:
            yield _two_values(mapping, body[0].predicate)
    elif isinstance(evidence, Confusion):
        lost = evidence.fact[0]
        rules = readers(theory, lost)
        if is_unread(theory, lost):
            forgotten = _forgotten_tables(attempt)
            yield _unread(mapping, forgotten if lost in forgotten else [lost])
        yield from _gap(mapping, theory, evidence, rules)
        if lost.is_property and not rules:
            yield _dropped_property(mapping, theory, lost)
        if lost.kind is Kind.TABLE and rules:
            yield from _untaken_null(mapping, evidence, rules)
            yield from _dropped_column(mapping, evidence, rules, dropped_columns(theory, lost))
        yield from _alike_rules(mapping, theory, rules)
        yield from _merged_alternatives(mapping, rules)
        if lost.kind is Kind.EDGE and edits.no_parallels(lost.name) not in mapping.source.shorthands:
            yield from _merged_parallels(mapping, lost.name, rules)
            yield from _dropped_identity(mapping, lost.name, rules)
        if lost.kind is Kind.TABLE and rules:
            yield from _unjoined_rows(mapping, theory, evidence, rules)
            yield from _dropped_column(mapping, evidence, rules, unwritten_columns(theory, lost))


def _forgotten_tables(attempt: Attempt) -> list[Predicate]:
    """Those that no rule reads, and that no rule of the source derives."""
    concluded = (one for rule in attempt.mapping.source.rules for head in rule.heads for one in head.atoms)
    derived = set(tables_in(concluded))
    tables = [one for one in attempt.theory.source.facts if one.kind is Kind.TABLE and one.name not in derived]
    return [one for one in tables if is_unread(attempt.theory, one)]


def _unread(mapping: Mapping, unread: list[Predicate]) -> Mend:
    names = [one.name for one in unread]
    opening = f"No rule reads {', '.join(names)}"
    if unread[0].kind is Kind.STORED and unread[0].arity == 1:
        sentence = f"{opening}; declare that type in {mapping.target.name}, and it is kept."
        return Mend(sentence, edits.with_type(mapping, names[0]), is_sure=True)
    return _copying(mapping, names, opening)


def _copying(mapping: Mapping, names: list[str], opening: str) -> Mend:
    mended = mapping
    for name in names:
        copying = edits.with_copy(mended, name)
        if copying is None:
            return Mend(f"{opening}; add a rule that keeps all of {', '.join(names)}.", None, is_sure=True)
        mended = copying
    target = mapping.target
    new = [name for name in names if name not in target.labels and not target.table(name)]
    declare = f"declare {', '.join(new)} in {target.name} too, and " if new else ""
    as_written = ", ".join(str(p.Label(name)) for name in names)
    return Mend(f"{opening}; {declare}write 'copy {as_written}'.", mended, is_sure=True)


def _unjoined_rows(mapping: Mapping, theory: Theory, evidence: Confusion, rules: list[Rule]) -> Iterator[Mend]:
    name = evidence.fact[0].name
    only_joined = all(len(tables_in(rule.body)) > 1 for rule in rules)
    if only_joined and leaves_no_trace(Semantics(theory, Budget.unlimited()), evidence):
        yield _copying(mapping, [name], f"The rules read {name} only in joins, which can pass a row over")


def _stray_null(mapping: Mapping, written: Atom) -> Mend:
    name, table = written.predicate.name, mapping.target.table(written.predicate.name)
    guarded = f"write {name} in a rule of its own that tests the value with != null"
    if table is None:
        return Mend(f"{name} can get a null for a node; {guarded}.", None, is_sure=True)
    column = table.names[written.terms.index(NULL)]
    sentence = f"{name}.{column} can get a null; declare it as '{column}?'. Or, to have no row for a null, {guarded}."
    return Mend(sentence, edits.with_table(mapping, replace(table, optional=table.optional | {column})), is_sure=True)


def _untaken_null(mapping: Mapping, evidence: Confusion, rules: list[Rule]) -> Iterator[Mend]:
    lost, row = evidence.fact
    table = mapping.source.table(lost.name)
    for column, value in zip(lost.columns, row, strict=True):
        if table and value == NULL and all(rejects_null(rule, lost.name, column) for rule in rules):
            no_nulls = mapping.source.requiring([not_null(table, column)])
            sentence = f"No rule takes {lost.name}.{column} = null; add a rule for that."
            yield Mend(sentence, replace(mapping, source=no_nulls), is_sure=True, is_built=False)


def _quoted(rule: Rule) -> str:
    return f"'{rule.title.removesuffix('.')}'"


def _two_values(mapping: Mapping, written: Predicate) -> Mend:
    name = written.name
    if written.kind is Kind.EDGE_PROPERTY:
        sentence = f"An edge can get two values for {name}; write an edge of its own for each value."
        return Mend(sentence, None, is_sure=True)
    label = unused_name(name, edits.names_in(mapping))
    sentence = f"A node can get two values for {name}; write each as an edge (x, {label}, y), and not as a property."
    return Mend(sentence, edits.with_property_as_label(mapping, name, label), is_sure=True)


def _gap(mapping: Mapping, theory: Theory, evidence: Confusion, rules: list[Rule]) -> Iterator[Mend]:
    semantics = Semantics(theory, Budget.unlimited())
    for gap in gaps(rule for rule in rules if rule in mapping.rules):
        lowered = theory.lower_constraint(gap.constraint())
        if lowered and len(gap.rules) > 1 and semantics.violates(evidence.first, [lowered]):
            opening = f"The rules' conditions leave a gap: no rule takes {gap.text()}"
            if widened := edits.widened(gap):
                old, new = widened
                sentence = f"{opening}; write {_quoted(replace(new, name=None))} to take that too."
                yield Mend(sentence, edits.with_rules(mapping, {old: new}), is_sure=True)
            else:
                yield Mend(f"{opening}; add a rule for that, or widen a condition.", None, is_sure=True)


def _dropped_property(mapping: Mapping, theory: Theory, lost: Predicate) -> Mend:
    of_edges, holders = lost.kind is Kind.EDGE_PROPERTY, []
    for owner in mapping.source.owners_of(lost.name, of_edges):
        element = theory.source.predicate(owner, 2 if of_edges else 1)
        holders += edits.heirs(theory, element)[:1]
    opening = f"The mapping drops the property {lost.name}"
    if not holders:
        return Mend(f"{opening}; add a rule that moves it.", None, is_sure=True)
    sentence = f"{opening}; declare it for {', '.join(holders)} in {mapping.target.name}, and it is kept."
    return Mend(sentence, edits.with_property(mapping, holders, lost.name), is_sure=True)


def _dropped_column(mapping: Mapping, evidence: Confusion, rules: list[Rule], dropped: list[str]) -> Iterator[Mend]:
    table, row = evidence.fact
    meaningless = {column for group in mapping.source.anonymous_columns for column in group}
    columns = [one for one in dropped if (table.name, one) not in meaningless]
    if not columns:
        return
    is_sure = any(row[table.columns.index(one)] == evidence.missing_end for one in columns)
    opening = "The mapping drops " + ", ".join(f"{table.name}.{one}" for one in columns)
    what = "that" if len(columns) == 1 else "those"
    if kept := edits.with_columns(mapping, rules, table.name, columns):
        holders, mended = kept
        yield Mend(f"{opening}; add {what} to the columns of {', '.join(holders)}, and fill it.", mended, is_sure)
    else:
        yield Mend(f"{opening}; keep {what} in a column or a property of the target.", None, is_sure)


def _alike_rules(mapping: Mapping, theory: Theory, suspects: list[Rule]) -> Iterator[Mend]:
    writes: dict[Rule, set[Predicate]] = {}
    heads: dict[Rule, tuple[Atom, ...]] = {}
    for rule in theory.mapping_rules:
        if rule.origin and rule.origin in mapping.rules:
            heads.setdefault(rule.origin, rule.head.atoms)
            writes.setdefault(rule.origin, {atom.predicate for atom in rule.head.atoms})
    for one, other in combinations(writes, 2):
        if writes[one] != writes[other] or (one not in suspects and other not in suspects):
            continue
        if _differ_in_constants(heads[one], heads[other]):
            continue
        opening = f"The image cannot tell the rules {_quoted(one)} and {_quoted(other)} apart"
        alike = [rule for rule in writes if writes[rule] == writes[one]]
        if all(rule.heads[0].exists for rule in alike):
            sentence = f"{opening}; a type of its own on the new node of each would."
            yield Mend(sentence, edits.with_typed_inventions(mapping, alike), replaces_constraints=True)
        elif isinstance(row := one.heads[0].atoms[0], p.Row) and (table := mapping.target.table(row.table)):
            column = unused_name("kind", table.names)
            kinds = {rule: p.Const(f"rule {number}") for number, rule in enumerate(alike, 1)}
            sentence = f"{opening}; add a column such as {table.owner}.{column}, with a constant of its own from each."
            is_union = set(tables_in(one.body)).isdisjoint(tables_in(other.body))
            mended = edits.with_new_column(mapping, table, column, kinds)
            yield Mend(sentence, mended, replaces_constraints=is_union)
        elif separated := edits.with_own_relation(mapping, other):
            yield Mend(f"{opening}; a label or table of its own for the second would.", separated)


def _differ_in_constants(head: tuple[Atom, ...], other: tuple[Atom, ...]) -> bool:
    """Is there a fact of the first head that the other can never write?"""

    def clash(one: Atom, another: Atom) -> bool:
        pairs = zip(one.terms, another.terms, strict=True)
        return any(isinstance(a, Constant) and isinstance(b, Constant) and a != b for a, b in pairs)

    return any(all(clash(one, another) for another in other if another.predicate is one.predicate) for one in head)


def _merged_alternatives(mapping: Mapping, rules: list[Rule]) -> Iterator[Mend]:
    for rule in rules:
        if rule in mapping.rules and (separated := edits.with_alternatives_apart(mapping, rule)):
            opening = f"The image cannot tell the alternatives of {_quoted(rule)} apart"
            yield Mend(f"{opening}; a rule and a label for each would.", separated)


def _merged_parallels(mapping: Mapping, label: str, rules: list[Rule]) -> Iterator[Mend]:
    for rule in rules:
        if not p.identities(rule.body) and (named := edits.with_named_edge(rule, label)):
            sentence = f"The mapping merges parallel {label} edges; write {_quoted(named)} to keep each."
            yield Mend(sentence, edits.with_rules(mapping, {rule: named}))


def _dropped_identity(mapping: Mapping, label: str, rules: list[Rule]) -> Iterator[Mend]:
    for rule in rules:
        edges = [one.terms[2] for one in rule.body if isinstance(one, p.Edge) and one.label == label]
        row = rule.heads[0].atoms[0]
        table = mapping.target.table(row.table) if isinstance(row, p.Row) else None
        if table and len(edges) == 1 and edges[0] not in row.terms:
            sentence = f"The mapping merges parallel {label} edges; add {edges[0]} as a column of {table.owner}."
            column = unused_name("edge", table.names)
            yield Mend(sentence, edits.with_new_column(mapping, table, column, {rule: edges[0]}), is_sure=True)
