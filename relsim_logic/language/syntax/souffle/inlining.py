"""`inline`. It changes no rows, but it lets a rule leave its variables to the rules that use it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_DATALOG_BODIES
from relsim_logic.language.syntax.souffle import tree
from relsim_logic.language.syntax.souffle.alternatives import multiplied_out
from relsim_logic.language.syntax.souffle.kinds import Kinds
from relsim_logic.language.syntax.souffle.translation import Unsafe, rule_of
from relsim_logic.language.syntax.souffle.tree import Block, Body, Clause, Form, Literal, Term


def inline_unsafe(block: Block, kinds: Kinds) -> set[str]:
    """Put each inline relation that cannot be computed alone where it is used, and give their names."""
    in_directives = {one.relation for one in block.directives}
    waiting = [one.name for one in block.relations if "inline" in one.qualifiers and one.name not in in_directives]
    inlined: set[str] = set()
    numbers, written = count(1), len(block.clauses)
    while name := next((name for name in waiting if _is_unsafe(name, block, kinds)), None):
        own = [clause for clause in block.clauses if clause.head.name == name]
        _require_unfoldable(name, block)
        others = [clause for clause in block.clauses if clause.head.name != name]
        block.clauses = [new for clause in others for new in _unfolded(clause, own, numbers)]
        if len(block.clauses) > written + MAX_DATALOG_BODIES:
            raise LimitError(f"inlining {name} makes over {MAX_DATALOG_BODIES} rules", "", own[0].head.at.place)
        inlined.add(name)
    return inlined


def _is_unsafe(name: str, block: Block, kinds: Kinds) -> bool:
    try:
        for clause in block.clauses:
            if clause.head.name == name:
                rule_of(clause, kinds)
    except Unsafe:
        return True
    return False


def _require_unfoldable(name: str, block: Block) -> None:
    for clause in block.clauses:
        for atom in tree.atoms_read(clause):
            if atom.name != name or atom.is_inlined:
                continue
            is_aggregated = atom not in clause.body
            if atom.is_negated or is_aggregated or clause.head.name == name:
                raise atom.at.refusal(f"negating, aggregating or recursing on the unsafe inline relation {name}")


def _unfolded(clause: Clause, definitions: list[Clause], numbers: Iterator[int]) -> list[Clause]:
    options: list[list[Body]] = []
    for literal in clause.body:
        if literal.is_positive_atom and literal.name == definitions[0].head.name:
            options.append([_instance(literal, definition, next(numbers)) for definition in definitions])
        else:
            options.append([(literal,)])
    bodies = multiplied_out(options, clause.head.at.place, "inlined, this rule")
    return [Clause(clause.head, body) for body in bodies]


def _instance(use: Literal, definition: Clause, number: int) -> Body:
    if len(use.arguments) != len(definition.head.arguments):
        raise use.at.error(f"{use.name} has {len(definition.head.arguments)} arguments in its rules")
    literals = (definition.head, *definition.body)
    names = tree.variables(tree.arguments_of(literals), within_aggregates=True)
    head, *body = tree.renamed_body(literals, {name: f"{name}-i{number}" for name in names})
    columns = tuple(Term(Form.VARIABLE, f"column-i{number}-{at}", use.at) for at in range(len(use.arguments)))
    pairs = [*zip(columns, use.arguments, strict=True), *zip(columns, head.arguments, strict=True)]
    equalities = [tree.equality(column, term) for column, term in pairs if term.form is not Form.BLANK]
    if len(body) > MAX_DATALOG_BODIES:
        raise LimitError(f"inlined, this rule has over {MAX_DATALOG_BODIES} literals", "", use.at.place)
    return (replace(use, arguments=columns, is_inlined=True), *equalities, *body)
