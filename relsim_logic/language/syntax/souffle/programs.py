"""A Soufflé file as a program: the passes, in their order."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Program
from relsim_logic.language.syntax.souffle import components, inlining, qualifiers, statements
from relsim_logic.language.syntax.souffle.dependencies import sources_of
from relsim_logic.language.syntax.souffle.dialect import Souffle
from relsim_logic.language.syntax.souffle.directives import TextFile, file_of
from relsim_logic.language.syntax.souffle.kinds import SYMBOL, Kinds
from relsim_logic.language.syntax.souffle.preprocessor import preprocessed
from relsim_logic.language.syntax.souffle.translation import rule_of
from relsim_logic.language.syntax.souffle.tree import Block


def read_souffle(text: str, file: str) -> Program:
    tokens = preprocessed(text, file)
    block = components.flattened(statements.parse(tokens))
    asks_for_magic_sets = (".pragma", '"magic-transform"') in pairwise(token.text for token in tokens)
    visible = {relation.name for relation in block.relations}
    queries = tuple(dict.fromkeys(one.relation for one in block.directives if one.kind != "input"))
    needed = {*queries, *sources_of(queries, block.clauses)} if queries else visible
    unneeded = visible - needed
    stored_as = qualifiers.without_subsumption(block)
    stored_as |= qualifiers.without_equivalences(block)
    kinds = Kinds(block)
    inlined = inlining.inline_unsafe(block, kinds)
    rules = tuple(rule_of(clause, kinds) for clause in block.clauses)
    computes = any(p.computes(literal) for rule in rules for literal in rule.literals())
    for directive in block.directives:
        kinds.of_relation(directive.relation, directive.at)
    return Program(
        rules,
        queries,
        inputs=tuple(replace(one, may_be_missing=one.relation in unneeded) for one in _files(block, kinds, "input")),
        declared=tuple((name, len(columns)) for name, columns in kinds.columns.items() if name not in inlined),
        hidden=tuple(name for name in kinds.columns if name not in visible),
        dialect=Souffle(kinds, _files(block, kinds, "output"), stored_as, computes, asks_for_magic_sets),
    )


def _files(block: Block, kinds: Kinds, direction: str) -> tuple[TextFile, ...]:
    files = []
    for directive in block.directives:
        if directive.kind == direction:
            columns = kinds.columns[directive.relation]
            files.append(replace(file_of(directive, len(columns)), keeps_empty_lines=columns in ((), (SYMBOL,))))
    return tuple(dict.fromkeys(files))
