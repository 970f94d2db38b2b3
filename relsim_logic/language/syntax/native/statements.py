"""Parse trees of rules, schemas and mappings, turned into the model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from lark import Token

from relsim_logic.base.errors import did_you_mean
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention, Mapping, Program, Rule, RuleFile, Schema, Signature, copy_rule
from relsim_logic.language.syntax import validation
from relsim_logic.language.syntax.native.expressions import Expressions, anonymous_numbering
from relsim_logic.language.syntax.source import Node

_Block = TypeVar("_Block", Schema, Mapping)


class Statements(Expressions):
    def file(self, tree: Node) -> RuleFile:
        for node in _children(tree, "prefix"):
            name, iri = str(node.children[0]), self.name(node.children[1])
            if self.prefixes.setdefault(name, iri) != iri:
                raise self.source.error(node, f"the prefix {name} is declared twice")
        result = RuleFile(prefixes=self.prefixes, name=self.source.name)
        for node in _children(tree, "schema"):
            self._define(node, result.schemas, self._schema(node))
        for node in _children(tree, "mapping"):
            self._define(node, result.mappings, self._mapping(node, result.schemas))
        program = Program(tuple(rule for node in _children(tree, "rule") for rule in self.rules(node)))
        validation.check_program(program)
        for rule in program.rules:
            validation.warn_of_slips(rule, single_uses=True)
        return replace(result, program=program)

    def _define(self, node: Node, blocks: dict[str, _Block], block: _Block) -> None:
        # The same block may stand twice, so that files which share a schema can be joined.
        if blocks.setdefault(block.name, block) != block:
            raise self.source.error(node, f"there is already another {node.data} called {block.name}")

    def rules(self, node: Node) -> list[Rule]:
        """One statement, which is several rules where it has `<->`, or `or` in its body."""
        parts = list(node.children)
        name = self.name(parts.pop(0)) if isinstance(parts[0], Token) else None
        arrow = next((str(part.children[0]) for part in parts if part.data == "arrow"), None)
        sides = [self._side(part) for part in parts if part.data == "side"]
        if arrow and (parts[-1].data == "arrow" or (len(sides) == 1 and arrow != "->" and arrow != ":-")):
            raise self.source.error(parts[-1], f"{arrow} needs something on both sides")
        if arrow == ":-":
            pairs = [(sides[-1], sides[0] if len(sides) == 2 else [])]
        elif len(sides) == 1:
            pairs = [([Head(())], sides[0])]
        else:
            pairs = [(sides[0], sides[1])]
            if arrow == "<->":
                pairs.append((sides[1], sides[0]))
        if not any(bodies for bodies, _ in pairs):
            raise self.source.error(node, "'false' cannot be a rule's body")
        return [self.rule(node, body, heads, name) for bodies, heads in pairs for body in bodies]

    def rule(self, node: Node, body: Head, heads: Iterable[Head], name: str | None = None) -> Rule:
        if any(one.function is not None for one in body.exists):
            raise self.source.error(node, "a named term cannot stand in a rule's body")
        names = anonymous_numbering(body.atoms)
        atoms = tuple(p.substitute(atom, names) for atom in body.atoms) if names else body.atoms
        rule = Rule(atoms, tuple(heads), name, self.source.place(node))
        for head in rule.heads:
            if any(variable.anonymous for variable in head.free_variables()):
                raise validation.fault(rule, "_ cannot stand in a head", "name it, after 'exists'", "_")
        validation.require_safe(rule)
        return rule

    def _side(self, node: Node) -> list[Head]:
        return [
            Head(
                tuple(self.literal(child) for child in alternative.children if child.data != "invention"),
                tuple(map(self._invention, _children(alternative, "invention"))),
            )
            for alternative in node.children
            if not isinstance(alternative.children[0], Token)
        ]

    def _invention(self, node: Node) -> Invention:
        variable, *term = node.children
        function = self.name(term[0]) if term else None
        return Invention(self.variable(variable), function, tuple(map(self.term, term[1:])))

    def _schema(self, node: Node) -> Schema:
        types = tuple(dict.fromkeys(self.name(t) for line in _children(node, "types") for t in line.children))
        entries = [entry for line in _children(node, "labels") for entry in line.children]
        signatures: dict[str, Signature] = {}
        for entry in entries:
            label, *ends = entry.children
            if ends:
                signature = Signature(self.name(label), *(self._known(end.children, types) for end in ends))
                if signatures.setdefault(signature.label, signature) != signature:
                    raise self.source.error(label, f"{label} has two signatures", "write 'a|b -> c' for a choice")
        labels = tuple(dict.fromkeys(self.name(entry.children[0]) for entry in entries))
        schema = Schema(
            self.name(node.children[0]),
            labels,
            types,
            tuple(signatures[label] for label in labels if label in signatures),
            tuple(self._known(line.children, types) for line in _children(node, "disjoint")),
            tuple(rule for line in _children(node, "rule") for rule in self.rules(line)),
        )
        for rule in schema.rules:
            validation.check_constraint(rule, schema)
        return schema

    def _known(self, tokens: list[Token], types: tuple[str, ...]) -> tuple[str, ...]:
        for token in tokens:
            if types and self.name(token) not in types:
                raise self.source.error(token, f"the type {token} is not declared", did_you_mean(token, types))
        return tuple(dict.fromkeys(map(self.name, tokens)))

    def _mapping(self, node: Node, schemas: dict[str, Schema]) -> Mapping:
        for token in node.children[1:3]:
            if self.name(token) not in schemas:
                raise self.source.error(token, f"there is no schema called {token}", did_you_mean(token, schemas))
        source, target = (schemas[self.name(token)] for token in node.children[1:3])
        rules: list[Rule] = []
        for line in node.children[3:]:
            rules += self.rules(line) if line.data == "rule" else self._copies(line, source)
        mapping = Mapping(self.name(node.children[0]), source, target, tuple(rules))
        validation.check_mapping(mapping)
        return mapping

    def _copies(self, node: Node, source: Schema) -> list[Rule]:
        tokens = [token for token in node.children if token.type != "STAR"]
        for token in tokens:
            if self.name(token) not in source.labels + source.fact_types:
                cause = f"schema {source.name} declares no label '{self.name(token)}'"
                raise self.source.error(token, cause, did_you_mean(self.name(token), source.labels))
        names = list(map(self.name, tokens))
        if node.data == "copy_all":
            names = [label for label in source.labels if label not in names]
        place = self.source.place(node)
        return [replace(copy_rule(name, 2 if name in source.labels else 1), place=place) for name in names]


def _children(node: Node, kind: str) -> list[Node]:
    return [child for child in node.children if not isinstance(child, Token) and child.data == kind]
