"""`.dl` files, in the classic convention, with or without declarations. What we lack is refused by name."""

from __future__ import annotations

import re
from dataclasses import replace

from lark import Token

from relsim_logic.base.errors import InputError, did_you_mean
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import number_text
from relsim_logic.language.rules import Head, Input, Program, Rule
from relsim_logic.language.syntax import validation
from relsim_logic.language.syntax.native.statements import Statements
from relsim_logic.language.syntax.souffle.alternatives import multiplied_out
from relsim_logic.language.syntax.souffle.tokens import TEXT_AND_COMMENTS
from relsim_logic.language.syntax.source import Node, Source, kind_of

_OPERATORS = {"==": "=", "\\=": "!=", "<>": "!=", "=<": "<="}
_LONGEST_EXPLAINED_LINE = 2000
_UNSUPPORTED = [
    (r"\.(comp|init|functor|plan|pragma|limitsize|override|include|once|\w+_type)\b", "the directive {}"),
    (r"#\s*(include|define|ifn?def|if|const|program|external|script|minimize|maximize)\b", "the directive {}"),
    (r"#?\b(count|sum|min|max|mean)\b[^:.(),]*(:(?!-)|\{)", "an aggregate in a rule's body"),
    (r"\)\s*<=\s*\w+\(", "subsumption"),
    (r"\?-", "a ?- query"),
    (r"\d\s*\.\.", "a range"),
    (r"\[", "a record or list"),
    (r"\$\w*", "an algebraic data type or counter"),
    (r"@\w+", "the user-defined functor {}"),
    (r"\{", "a choice rule or component"),
    (r"[\w)]\s*([+*/^]|-(?!>))\s*[\w(]|\b(is|band|bor|bxor)\b", "arithmetic"),
    (r"\)\s*[|;]\s*\w+\([^.]*:-", "a disjunctive head"),
    (r"[=<>]\s*(\w+)\s*\(", "a function call"),
]


def _unsupported(text: str, offset: int) -> tuple[str, str] | None:
    start = text.rfind("\n", 0, offset) + 1
    written = text[start:].partition("\n")[0][:_LONGEST_EXPLAINED_LINE]
    line = TEXT_AND_COMMENTS.sub(lambda found: " " * len(found[0]), written)
    for pattern, feature in _UNSUPPORTED:
        for match in re.finditer(pattern, line):
            if match.start() <= offset - start + 1:
                return f"{feature.format(match[0])} is not supported", "docs/datalog.md lists what is"
    return None


def read_classic(source: Source) -> Program:
    return _Classic(source).program(source.parse("souffle", "file", _unsupported))


def read_loosely_declared(source: Source) -> Program:
    """A file with `.decl` that computes nothing, and that Soufflé refuses, as for `not` or a number among symbols."""
    _refuse_remainders(source)
    if re.search(r"\.decl[^)]*\)[\w\s]*?\b(eqrel|btree_delete)\b(?!\()", source.text):
        raise InputError(f"{source.name}: this qualifier needs a file that Soufflé accepts")
    return _Declared(source).program(source.parse("souffle", "file", _unsupported))


def _refuse_remainders(source: Source) -> None:
    # In Soufflé `%` is arithmetic, so reading it as a comment would change the rule.
    for match in TEXT_AND_COMMENTS.finditer(source.text):
        if match[0][0] == "%":
            line = source.text.count("\n", 0, match.start()) + 1
            cause = f"{source.name}, line {line}: arithmetic (%) is not supported"
            raise InputError(cause, "in a file with .decl, comments start with //")


class _Classic(Statements):
    """Capitals are variables, and other names are constants."""

    def program(self, tree: Node) -> Program:
        rules = [rule for node in tree.children for rule in self.clause(node)]
        return Program(tuple(rules), self._listed(tree, "output") + self._listed(tree, "show"))

    def _listed(self, tree: Node, kind: str) -> tuple[str, ...]:
        return tuple(name for node in tree.children if node.data == kind for name in _names(node))

    def is_variable(self, name: str) -> bool:
        return name[0] in "_?" or name[0].isupper()

    def term(self, node: Node) -> p.Term:
        if not isinstance(node, Token):
            return super().term(node)
        if node.type == "NAME" and self.is_variable(node):
            return self.variable(node)
        return p.Const(str(node[1:-1]) if node.type == "QUOTED" else self.name(node))

    def literal(self, node: Node) -> p.Literal:
        literal = super().literal(node)
        if isinstance(literal, p.Comparison):
            return replace(literal, operator=_OPERATORS.get(literal.operator, literal.operator))
        if isinstance(literal, p.Atom) and literal.relation == "not":
            raise self.source.error(node, "not(…) is not supported", "write 'not p(X)'")
        return literal

    def clause(self, node: Node) -> list[Rule]:
        match node.data, node.children:
            case "facts", (head,):
                return self._rules(node, [()], head)
            case "backwards", (head, body):
                return self._rules(node, self._bodies(body), head)
            case "denial", (body,):
                return [self.rule(node, atoms, []) for atoms in self._bodies(body)]
        return []

    def _rules(self, node: Node, bodies: list[tuple[p.Literal, ...]], head: Node) -> list[Rule]:
        atoms, *others = self._bodies(head)
        if others:
            raise self.source.error(head, "a disjunctive head is not supported")
        return [self.rule(node, body, [self.head(node, body, atoms)]) for body in bodies]

    def head(self, node: Node, body: tuple[p.Literal, ...], atoms: tuple[p.Literal, ...]) -> Head:
        if loose := set(p.variables(atoms)) - set(p.variables(body)):
            cause = f"the rule is unsafe: {min(loose)} is in the head but not in the body"
            raise self.source.error(node, cause, "rules that invent values need 'exists', in a .rules file")
        return Head(atoms)

    def _bodies(self, node: Node) -> list[tuple[p.Literal, ...]]:
        """The conjunctions of which a body with `;` is the union."""
        if node.data == "body":
            return [atoms for child in node.children for atoms in self._bodies(child)]
        if node.data != "conjunction":
            return [(self.literal(node),)]
        return multiplied_out([self._bodies(child) for child in node.children], self.source.place(node))


class _Declared(_Classic):
    """Every name is a variable, and every relation is declared."""

    def is_variable(self, name: str) -> bool:
        return True

    def term(self, node: Node) -> p.Term:
        if kind_of(node) == "NUMBER":  # 01 and 1.0 are 1
            return p.Const(number_text(str(node)))
        return super().term(node)

    def variable(self, token: Token) -> p.Var:
        # `?x` and `x` are two variables in Soufflé.
        return p.Var(f"{token[1:]}-0") if token[0] == "?" else super().variable(token)

    def program(self, tree: Node) -> Program:
        number_types = _number_types(tree)
        self.declared: dict[str, int] = {}
        numeric = []
        for node in tree.find_data("declaration"):
            kinds = [attribute.children[1] for attribute in node.find_data("attribute")]
            for name in _names(node):
                self.declared[name] = len(kinds)
                numeric += [(name, column) for column, kind in enumerate(kinds) if kind in number_types]
        directives = [node for node in tree.children if node.data in ("input", "output")]
        for node in directives:
            for name in _names(node):
                self._require_declared(node, name)
        inputs = [self._input(node, name) for node in directives if node.data == "input" for name in _names(node)]
        declared = tuple(self.declared.items())
        program = replace(super().program(tree), inputs=tuple(inputs), declared=declared, numeric=tuple(numeric))
        for rule in program.rules:
            _refuse_ordered_symbols(rule, numeric)
        return program

    def literal(self, node: Node) -> p.Literal:
        if node.data == "call":
            self._require_declared(node, node.children[0])
        return super().literal(node)

    def _require_declared(self, node: Node, name: str) -> None:
        if name in ("match", "contains", "true", "false") and name not in self.declared:
            raise self.source.error(node, f"the built-in {name} is not supported")
        if name not in self.declared:
            raise self.source.error(node, f"{name} has no .decl", did_you_mean(name, self.declared))

    def _input(self, node: Node, relation: str) -> Input:
        options = {str(one.children[0]): self.name(one.children[1]) for one in node.find_data("option")}
        for key, value in options.items():
            if key not in ("filename", "delimiter", "headers") and (key, value) != ("IO", "file"):
                raise self.source.error(node, f"the .input option {key}={value} is not supported")
        delimiter = options.get("delimiter", "\t")
        if len(delimiter) != 1 or not delimiter.isascii():
            raise self.source.error(node, "a delimiter other than one ASCII character is not supported")
        file = options.get("filename", f"{relation}.facts")
        return Input(relation, file, delimiter, options.get("headers") == "true")


def _number_types(tree: Node) -> set[str]:
    """The primitive types of numbers, and all that are declared over them."""
    found = {"number", "unsigned", "float"}
    types = [node.children for node in tree.find_data("type")]
    while more := {name for name, *bases in types if name not in found and found.intersection(bases)}:
        found |= more
    return found


def _refuse_ordered_symbols(rule: Rule, numeric: list[tuple[str, int]]) -> None:
    symbols: set[p.Term] = set()
    for atom in rule.body:
        if isinstance(atom, p.Atom):
            symbols.update(term for column, term in enumerate(atom.terms) if (atom.relation, column) not in numeric)
    if symbols.intersection(p.variables(filter(p.is_order, rule.body))):
        raise validation.fault(rule, "ordering symbols is not supported", "declare the column a number")


def _names(node: Node) -> list[str]:
    return [str(child) for child in node.children if kind_of(child) == "NAME"]
