"""Parse trees of rules, schemas and mappings, turned into the model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from lark import Token

from relsim_logic.base.errors import did_you_mean
from relsim_logic.base.names import unused_name
from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Columns
from relsim_logic.language.rules import (
    Head,
    Mapping,
    Program,
    Rule,
    RuleFile,
    Schema,
    Signature,
    copy_rule,
    table_copy,
)
from relsim_logic.language.syntax import slips, validation
from relsim_logic.language.syntax.native.declarations import Declarations
from relsim_logic.language.syntax.native.expressions import Expressions, is_by_name
from relsim_logic.language.syntax.native.shorthand import RuleReader, Tables, with_numbered_blanks
from relsim_logic.language.syntax.source import Node, kind_of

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
        tables = _first_tables(result.schemas.values()).get
        program = Program(tuple(rule for node in _children(tree, "rule") for rule in self.program_rules(node, tables)))
        validation.check_program(program)
        for rule in program.rules:
            slips.warn_of_slips(rule)
        return replace(result, program=program)

    def property_letter(self, node: Node) -> p.Pattern:
        """`RuleReader` has spelled out those letters that literals can say. Proofs cover no others."""
        if node.data == "total" or (node.data != "value" and node.children[-1].data == "weight"):
            cause = "a weight or a sum(…) cannot stand in a rule, which asks only whether there is a path"
            raise self.source.error(node, cause, "leave it out")
        what = "a step to a property's value" if node.data == "value" else "these conditions"
        if not self.source.has_columns:
            hint = "declare it in the schema, as in 'properties rated(rating).'"
            raise self.source.error(node, f"{what} cannot stand in a rule unless the property is declared", hint)
        hint = "it may be a step of a sequence in the body: not in a head, after 'not', or inside |, *, [] or link"
        raise self.source.error(node, f"{what} cannot stand in a rule at this place", hint)

    def _define(self, node: Node, blocks: dict[str, _Block], block: _Block) -> None:
        # The same block may stand twice, so that files which share a schema can be joined.
        if blocks.setdefault(block.name, block) != block:
            raise self.source.error(node, f"there is already another {node.data} called {block.name}")

    def rules(self, node: Node, reads: Tables, writes: Tables, is_mapping: bool = False) -> list[Rule]:
        """One statement, which is several rules where it has `<->`, or `or` in its body."""
        first = node.children[0]
        name = self.name(first) if isinstance(first, Token) else None
        rules = []
        for bodies, alternatives in self._directions(node):
            for body in bodies:
                reader = RuleReader(self, node, reads, writes, is_mapping)
                if body is not None:
                    reader.read_body(body)
                heads = [reader.head(alternative) for alternative in alternatives]
                if len(bodies) > 1:
                    self._require_whole_alternative(node, reader.body, heads)
                rules.append(self.rule(node, reader.body, heads, name))
        return rules

    def _directions(self, node: Node) -> list[tuple[list[Node], list[Node]]]:
        """The alternatives of the body and those of the head, for each way that the arrow points. None is no body."""
        last = node.children[-1]
        arrow = next((str(part.children[0]) for part in _children(node, "arrow")), None)
        sides = [_alternatives(side) for side in _children(node, "side")]
        if last.data == "arrow" or (arrow == "<->" and len(sides) == 1):
            raise self.source.error(last, f"{arrow} needs something on both sides")
        if len(sides) == 1:
            directions = [(sides[0], [])] if arrow == ":-" else [([None], sides[0])]
        elif arrow == ":-":
            directions = [(sides[1], sides[0])]
        elif arrow == "<->":
            directions = [(sides[0], sides[1]), (sides[1], sides[0])]
        else:
            directions = [(sides[0], sides[1])]
        if not any(bodies for bodies, _ in directions):
            raise self.source.error(node, "'false' cannot be a rule's body")
        return directions

    def _require_whole_alternative(self, node: Node, body: list[p.Literal], heads: list[Head]) -> None:
        for variable in (one for head in heads for one in head.free_variables()):
            if not variable.anonymous and variable not in p.variables(body):
                hint = "'or' divides the whole body: repeat the shared atoms on each side, or write two rules"
                raise self.source.error(node, f"{variable} is in the head but not on each side of 'or'", hint)

    def program_rules(self, node: Node, tables: Tables) -> list[Rule]:
        """Outside any block, a table is a relation like any other. Its columns may be named if a schema has it."""
        calls = [call for call in node.find_data("call") if any(map(is_by_name, call.children))]
        by_name = {self.name(call.children[0]) for call in calls}

        def named_tables(name: str) -> Columns | None:
            return tables(name) if name in by_name else None

        rules = self.rules(node, named_tables, named_tables)
        return list(map(_without_rows, rules)) if by_name else rules

    def rule(self, node: Node, body: Sequence[p.Literal], heads: Sequence[Head], name: str | None = None) -> Rule:
        atoms, heads = with_numbered_blanks(body, heads)
        rule = Rule(atoms, tuple(heads), name, self.source.place(node))
        for head in rule.heads:
            if any(variable.anonymous for variable in head.free_variables()):
                raise validation.fault(rule, "_ cannot stand in a head", "name it, after 'exists'", "_")
        validation.require_safe(rule)
        return rule

    def _schema(self, node: Node) -> Schema:
        types = tuple(dict.fromkeys(self.name(token) for line in _children(node, "types") for token in line.children))
        entries = [entry for line in _children(node, "labels") for entry in line.children]
        signatures: dict[str, Signature] = {}
        for entry in entries:
            label, *ends = entry.children
            if ends:
                signature = Signature(self.name(label), *(self._known_types(end.children, types) for end in ends))
                if signatures.setdefault(signature.label, signature) != signature:
                    raise self.source.error(label, f"{label} has two signatures", "write 'a|b -> c' for a choice")
        labels = tuple(dict.fromkeys(self.name(entry.children[0]) for entry in entries))
        schema = Schema(
            self.name(node.children[0]),
            labels,
            types,
            tuple(signatures[label] for label in labels if label in signatures),
            tuple(self._known_types(line.children, types) for line in _children(node, "disjoint")),
        )
        declared = Declarations(self, schema).read([line for line in node.children if not isinstance(line, Token)])
        rules = (rule for line in _children(node, "rule") for rule in self.rules(line, declared.table, declared.table))
        schema = replace(declared, rules=tuple(rules))
        for rule in schema.rules:
            validation.check_constraint(rule, schema)
            slips.warn_of_missing_quotes(rule)
        return schema

    def _known_types(self, tokens: list[Token], types: tuple[str, ...]) -> tuple[str, ...]:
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
            if line.data == "rule":
                rules += self.rules(line, source.table, target.table, is_mapping=True)
            else:
                rules += self._copies(line, source, target)
        mapping = Mapping(self.name(node.children[0]), source, target, tuple(rules))
        validation.check_mapping(mapping)
        for rule in mapping.rules:
            slips.warn_of_missing_quotes(rule)
        return mapping

    def _copies(self, node: Node, source: Schema, target: Schema) -> list[Rule]:
        tokens = [token for token in node.children if token.type != "STAR"]
        copyable = source.labels + tuple(table.owner for table in source.tables)
        for token in tokens:
            if self.name(token) not in copyable + source.fact_types:
                kind = "label or table" if source.tables else "label"
                cause = f"schema {source.name} declares no {kind} '{self.name(token)}'"
                raise self.source.error(token, cause, did_you_mean(self.name(token), copyable))
        names = list(map(self.name, tokens))
        if node.data == "copy_all":
            names = [name for name in copyable if name not in names]
        return [replace(self._copy(node, name, source, target), place=self.source.place(node)) for name in names]

    def _copy(self, node: Node, name: str, source: Schema, target: Schema) -> Rule:
        table, other = source.table(name), target.table(name)
        if table is None:
            return copy_rule(name, 2 if name in source.labels else 1)
        if other is None:
            tables = [one.owner for one in target.tables]
            cause = f"schema {target.name} declares no table '{name}'"
            raise self.source.error(node, cause, did_you_mean(name, tables))
        if unfilled := [column for column in other.required if column not in table.names]:
            cause = f"a copy of {name} would leave {unfilled[0]} null, which {target.name} forbids"
            raise self.source.error(node, cause)
        return table_copy(table, other)


def _alternatives(side: Node) -> list[Node]:
    """`false` is no alternative at all."""
    return [one for one in side.children if not isinstance(one.children[0], Token)]


def _first_tables(schemas: Iterable[Schema]) -> dict[str, Columns]:
    """Each table as the first schema that has it declares it."""
    tables: dict[str, Columns] = {}
    for schema in schemas:
        for table in schema.tables:
            tables.setdefault(table.owner, table)
    return tables


def _without_rows(rule: Rule) -> Rule:
    """The rule with a plain atom for each row, and a plain variable for each column of a `..rest`."""
    taken = {one.name for one in p.variables(rule.literals())}
    grouped = [one for one in p.variables(rule.literals()) if one.group]
    names: dict[p.Var, p.Term] = {one: p.Var(unused_name(f"{one.group}{at}", taken)) for at, one in enumerate(grouped)}

    def without_row(literal: p.Literal) -> p.Literal:
        match p.substitute(literal, names):
            case p.Row(table, _, terms):
                return p.Atom(table, terms)
            case p.Not(p.Row(table, _, terms)):
                return p.Not(p.Atom(table, terms))
            case other:
                return other

    heads = tuple(replace(head, atoms=tuple(map(without_row, head.atoms))) for head in rule.heads)
    return replace(rule, body=tuple(map(without_row, rule.body)), heads=heads)


def _children(node: Node, kind: str) -> list[Node]:
    return [child for child in node.children if kind_of(child) == kind]
