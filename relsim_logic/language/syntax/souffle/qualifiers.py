"""What `eqrel` and subsumption mean, in plain clauses."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from relsim_logic.language.syntax.souffle import tree
from relsim_logic.language.syntax.souffle.dependencies import sources_of
from relsim_logic.language.syntax.souffle.tree import Block, Clause, Form, Literal, Relation, Term


def without_equivalences(block: Block) -> dict[str, str]:
    """Rewrite the block, and give for each eqrel the relation that holds its stated pairs, both ways round.

    Following those pairs one by one costs far less than joining the eqrel with itself.
    """
    relations = [one for one in block.relations if "eqrel" in one.qualifiers]
    links = {one.name: f"{one.name} (stated)" for one in relations}
    block.clauses = [replace(one, head=_moved(one.head, links)) for one in block.clauses]
    for relation in relations:
        if len(relation.fields) != 2:
            raise relation.at.error(f"{relation.name} is an eqrel, so it needs two columns")
        link = replace(relation, name=links[relation.name])
        block.relations.append(link)
        block.clauses += [
            Clause(_atom(link, ["y", "x"]), (_atom(link, ["x", "y"]),)),
            Clause(_atom(relation, ["x", "y"]), (_atom(link, ["x", "y"]),)),
            Clause(_atom(relation, ["x", "z"]), (_atom(relation, ["x", "y"]), _atom(link, ["y", "z"]))),
        ]
    return links


def _atom(relation: Relation, names: Iterable[str]) -> Literal:
    terms = tuple(Term(Form.VARIABLE, name, relation.at) for name in names)
    return Literal(relation.name, terms, relation.at, is_atom=True)


def without_subsumption(block: Block) -> dict[str, str]:
    """Rewrite the block, and give for each relation with subsumption the one that holds all its candidate rows.

    The relation keeps those candidates that no other candidate subsumes.
    """
    subsuming = [clause for clause in block.clauses if clause.dominating]
    candidates = {clause.head.name: f"{clause.head.name} (candidates)" for clause in subsuming}
    for clause in subsuming:
        _require_stratified(clause, block)
    deriving = [clause for clause in block.clauses if not clause.dominating]
    block.clauses = [replace(one, head=_moved(one.head, candidates)) for one in deriving]
    for relation in [one for one in block.relations if one.name in candidates]:
        if "eqrel" in relation.qualifiers:
            raise relation.at.refusal("subsumption in an eqrel")
        dropped = f"{relation.name} (subsumed)"
        block.relations += [replace(relation, name=candidates[relation.name]), replace(relation, name=dropped)]
        row, other = _row(relation, "a"), _row(relation, "b")
        kept = (_moved(row, candidates), replace(row, name=dropped, is_negated=True))
        block.clauses.append(Clause(row, kept))
        for clause in subsuming:
            if clause.dominating and clause.head.name == relation.name:
                body = [*_joined(clause.head, row), *_joined(clause.dominating, other), *clause.body]
                moved = tuple(_moved(literal, {relation.name: candidates[relation.name]}) for literal in body)
                # No row subsumes itself, so the two must differ in some column.
                for pair in zip(row.arguments, other.arguments, strict=True):
                    block.clauses.append(Clause(replace(row, name=dropped), (*moved, Literal("!=", pair, row.at))))
    return candidates


def _row(relation: Relation, letter: str) -> Literal:
    return _atom(relation, [f"{name}-{letter}{at}" for at, (name, _) in enumerate(relation.fields)])


def _joined(atom: Literal, row: Literal) -> list[Literal]:
    """The atom as a row of variables, each equal to its argument."""
    if len(atom.arguments) != len(row.arguments):
        raise atom.at.error(f"{atom.name} has {len(row.arguments)} arguments in its declaration")
    return [row, *map(tree.equality, row.arguments, atom.arguments)]


def _moved(literal: Literal, names: dict[str, str]) -> Literal:
    return replace(literal, name=names.get(literal.name, literal.name)) if literal.is_positive_atom else literal


def _require_stratified(subsuming: Clause, block: Block) -> None:
    name, at = subsuming.head.name, subsuming.head.at
    if subsuming.dominating is None or subsuming.dominating.name != name:
        raise at.error("both sides of <= must be of one relation")
    if name not in {relation.name for relation in block.relations}:
        raise at.error(f"{name} has no .decl")
    if name in sources_of([name], block.clauses):
        hint = "Soufflé drops rows between rounds, so what follows from them depends on its order of evaluation"
        raise at.refusal("subsumption in a recursive relation", hint)
