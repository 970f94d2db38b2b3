"""A clingo program with at most one answer set, by its strata. What we lack is refused by name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Program, Rule
from relsim_logic.language.syntax import validation
from relsim_logic.language.syntax.clingo.clauses import Clauses, signature
from relsim_logic.language.syntax.clingo.dialect import Clingo
from relsim_logic.language.syntax.clingo.pools import unpooled
from relsim_logic.language.syntax.clingo.terms import Terms, integer
from relsim_logic.language.syntax.source import Node, Source, kind_of

Signature = tuple[str, int]
_UNSUPPORTED = [
    (r"#(minimi[sz]e|maximi[sz]e)\b|:~", "optimisation"),
    (r"#(count|sum|min|max)\b", "an aggregate in a head, or with a bound but no comparison sign,"),
    (r"#(?!show|const|true|false)\w+", "the directive {}"),
    (r"\{", "a choice or a count in braces"),
    (r"&\w+", "the theory atom {}"),
    (r"@\w+", "the external function {}"),
    (r"not\b", "'not' in a head"),
    (r"[;|]", "a disjunctive head"),
    (r":(?!-)", "a conditional literal"),
    (r"%\*", "a nested or unclosed comment"),
]


def read_clingo(source: Source) -> Program:
    statements = source.parse("clingo", "file", _unsupported).children
    nodes = [one for node in statements if node.data in ("rule", "constraint") for one in unpooled(source, node)]
    shown = [_shown(source, node) for node in statements if node.data == "show" and len(node.children) > 1]
    used = [one for node in nodes for one in _signatures(node)]
    signatures = dict.fromkeys(used + shown)
    uses = Counter(name for name, _ in signatures)
    relations = {(name, arity): name if uses[name] == 1 else f"{name}/{arity}" for name, arity in signatures}
    clauses = Clauses(Terms(source, _definitions(source, statements)), relations)
    rules = (*map(clauses.rule, nodes), *_consistency(relations))
    arities = {relation: arity for (_, arity), relation in relations.items()}
    queries = tuple(dict.fromkeys(relations[one] for one in shown))
    if not any(node.data == "show" for node in statements):
        queries = tuple(arities)
    declared = tuple((relations[name, arity], arity) for name, arity in shown)
    program = Program(rules, queries, declared=declared, dialect=Clingo(arities))
    validation.check_program(program)
    return program


def _unsupported(text: str, offset: int) -> tuple[str, str] | None:
    hint = "docs/clingo.md lists what is"
    if re.search(r"#show[^.]*\Z", text[max(0, offset - 200) : offset]):
        return "#show of a term is not supported", "write #show NAME/ARITY."
    for pattern, feature in _UNSUPPORTED:
        if found := re.compile(pattern).match(text, offset):
            return f"{feature.format(found[0])} is not supported", hint
    return None


def _shown(source: Source, node: Node) -> Signature:
    *name, arity = node.children[1:]
    return "".join(name), integer(source, arity)


def _signatures(node: Node) -> Iterator[Signature]:
    atoms = node.children[:1] if node.data == "rule" else []
    for literal in node.find_data("literal"):
        if not any(kind_of(part) == "COMPARATOR" for part in literal.children):
            atoms.append(literal.children[-1])
    return filter(None, map(signature, atoms))


def _definitions(source: Source, statements: list[Node]) -> dict[str, Node]:
    definitions: dict[str, Node] = {}
    for name, node in (node.children for node in statements if node.data == "constant"):
        definition, *others = unpooled(source, node)
        if name in definitions or others:
            raise source.error(name, f"the constant {name} is defined twice")
        definitions[str(name)] = definition
    return definitions


def _consistency(relations: dict[Signature, str]) -> Iterator[Rule]:
    """An atom and its classical negation never both hold."""
    for (name, arity), relation in relations.items():
        if opposite := relations.get(("-" + name, arity)):
            terms = tuple(p.Var(f"X{at}") for at in range(1, arity + 1))
            yield Rule((p.Atom(relation, terms), p.Atom(opposite, terms)), (), f"{name} or -{name}, but not both")
