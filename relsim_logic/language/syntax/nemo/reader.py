"""A `.rls` file as a program. What we lack is refused by name."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from dataclasses import replace

from lark import Token

from relsim_logic.base.errors import did_you_mean
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Program
from relsim_logic.language.syntax import validation
from relsim_logic.language.syntax.nemo.clauses import Clauses
from relsim_logic.language.syntax.nemo.dialect import Nemo
from relsim_logic.language.syntax.nemo.terms import Terms
from relsim_logic.language.syntax.nemo.transfers import Transfer, transfer_of
from relsim_logic.language.syntax.source import Node, Source, kind_of


def read_nemo(source: Source) -> Program:
    statements: dict[str, list[Node]] = defaultdict(list)
    for node in source.parse("nemo", "file", _unsupported).children:
        kind = kind_of(node)
        statements["rule" if kind == "fact" else kind].append(node)
    terms = Terms(source)
    _read_names(terms, statements["base"], statements["prefix"])
    _read_parameters(terms, statements["parameter"])
    _check_attributes(source, statements["ATTRIBUTE"])
    clauses = Clauses(terms)
    for node in statements["rule"]:
        clauses.add(node)
    imports, exports = ([transfer_of(terms, node) for node in statements[kind]] for kind in ("import", "export"))
    program = Program(tuple(clauses.rules), folder=os.path.dirname(source.name), hidden=tuple(clauses.hidden))
    arities = _arities(program, imports, exports)
    outputs = {terms.name(token): token for node in statements["output"] for token in node.children}
    for name, token in outputs.items():
        if name not in arities:
            raise source.error(token, f"the program has no relation {name}", did_you_mean(name, arities))
    imports = [replace(one, columns=one.columns or ("any",) * arities[one.relation]) for one in imports]
    queries = tuple(dict.fromkeys([*(one.relation for one in exports), *outputs]))
    declared = tuple((one.relation, arities[one.relation]) for one in [*imports, *exports])
    dialect = Nemo(tuple(imports), tuple(exports), terms.base, terms.prefixes)
    program = replace(program, queries=queries, declared=declared, dialect=dialect)
    validation.check_program(program)
    return program


def _unsupported(text: str, offset: int) -> tuple[str, str] | None:
    if directive := re.compile(r"@\w+").match(text, offset):
        if directive[0] in ("@base", "@prefix", "@import", "@export", "@output", "@parameter"):
            return f"unexpected '{directive[0]}'", "every statement ends with a full stop"
        return f"the directive {directive[0]} is not supported", "docs/nemo.md lists what is"
    if '\\"' in text[text.rfind("\n", 0, offset) + 1 : offset + 1]:
        return 'the escape \\" is not supported', 'Nemo\'s strings have no escapes; put such a text in """'
    return None


def _read_names(terms: Terms, bases: list[Node], prefixes: list[Node]) -> None:
    """They hold for the whole file, wherever they stand."""
    if len(bases) > 1:
        raise terms.source.error(bases[1], "a program has one @base")
    for node in bases:
        terms.base = terms.name(node.children[0])
    for node in prefixes:
        prefix, address = node.children
        if prefix[:-1] in terms.prefixes:
            raise terms.source.error(node, f"the prefix '{prefix}' is declared twice")
        terms.prefixes[prefix[:-1]] = terms.name(address)


def _read_parameters(terms: Terms, nodes: list[Node]) -> None:
    """A parameter may use those that are defined after it."""
    waiting: dict[str, Node] = {}
    with_values = [node for node in nodes if len(node.children) == 2]
    for node in with_values:
        name, definition = node.children
        if name in waiting:
            raise terms.source.error(node, f"the parameter {name} is defined twice")
        waiting[name] = definition
    while waiting:
        ready = [name for name, node in waiting.items() if not waiting.keys() & _parameters_in(node)]
        for name in ready or list(waiting):  # in a cycle, the first fails for a parameter without a value
            node = waiting.pop(name)
            value = terms.term(node)
            if not isinstance(value, p.Const):
                raise terms.source.error(node, f"this gives {name} no value")
            terms.parameters[name] = value


def _parameters_in(node: Node) -> set[str]:
    tokens = [node] if isinstance(node, Token) else node.scan_values(bool)
    return {name for token in tokens if token.type != "STRING" for name in re.findall(r"\$\w+", token)}


def _check_attributes(source: Source, tokens: list[Node]) -> None:
    """A rule's name, and how it is displayed in a trace, change no rows."""
    for token in tokens:
        name = token[2:-1].partition("(")[0].strip()
        if name not in ("name", "display"):
            raise source.error(token, f"the attribute {name} is not supported")


def _arities(program: Program, imports: list[Transfer], exports: list[Transfer]) -> dict[str, int]:
    arities = validation.relation_arities(program)
    # An import skips columns of its file, and an export those of its relation.
    widths = [(one, one.arity) for one in imports] + [(one, len(one.columns)) for one in exports]
    for transfer, width in widths:
        if width and arities.setdefault(transfer.relation, width) != width:
            cause = f"{transfer.relation} has {width} arguments here, and {arities[transfer.relation]} elsewhere"
            raise transfer.error(cause, "a relation has one arity")
    for transfer, _ in widths:
        if transfer.relation not in arities:
            hint = "use it in a rule, or list its columns, as in format = (any, any)"
            raise transfer.error(f"nothing says how many arguments {transfer.relation} has", hint)
    return arities
