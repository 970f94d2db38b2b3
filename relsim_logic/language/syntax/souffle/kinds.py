"""The declared types and relations, reduced to kinds.

A kind is all that a type says about a value's text: one of the four primitive types, or the name of a record type or
of an algebraic data type. Subtypes and unions only make Soufflé refuse more programs.
"""

from __future__ import annotations

from relsim_logic.base.errors import did_you_mean
from relsim_logic.base.limits import MAX_NESTING
from relsim_logic.language.syntax.souffle.tokens import Token
from relsim_logic.language.syntax.souffle.tree import Block, Fields, Relation, Type

NUMBER, UNSIGNED, FLOAT, SYMBOL = "number", "unsigned", "float", "symbol"
PRIMITIVES = (NUMBER, UNSIGNED, FLOAT, SYMBOL)
INTEGERS = (NUMBER, UNSIGNED)
NUMERIC = (NUMBER, UNSIGNED, FLOAT)


class Kinds:
    def __init__(self, block: Block) -> None:
        self._types: dict[str, Type] = {}
        self._known = {name: name for name in PRIMITIVES}
        for one in block.types:
            if one.name in PRIMITIVES or self._types.setdefault(one.name, one) is not one:
                raise one.at.error(f"the type {one.name} is declared twice")
        self.records: dict[str, tuple[str, ...]] = {}
        self.branches: dict[str, tuple[str, tuple[str, ...]]] = {}  # each with its type, and its fields' kinds
        for one in block.types:
            self.of_type(one.name, one.at)
            if one.fields is not None:
                self.records[one.name] = self._of_fields(one.fields, one.at)
            for branch, fields in one.branches:
                if branch in self.branches:
                    raise one.at.error(f"the branch ${branch} is declared twice")
                self.branches[branch] = one.name, self._of_fields(fields, one.at)
        self.relations: dict[str, Relation] = {}
        for relation in block.relations:
            if self.relations.setdefault(relation.name, relation) is not relation:
                raise relation.at.error(f"the relation {relation.name} is declared twice")
        self.columns = {one.name: self._of_fields(one.fields, one.at) for one in block.relations}

    def of_type(self, name: str, at: Token, depth: int = 0) -> str:
        if name not in self._known:
            if name not in self._types:
                raise at.error(f"there is no type {name}", did_you_mean(name, [*self._types, *PRIMITIVES]))
            declared = self._types[name]
            if depth > MAX_NESTING:
                raise declared.at.error(f"the type {name} is defined by itself, or over {MAX_NESTING} others")
            kinds = {self.of_type(base, declared.at, depth + 1) for base in declared.bases} or {name}
            if len(kinds) > 1:
                raise declared.at.error(f"the union {name} mixes {' and '.join(sorted(kinds))}")
            self._known[name] = kinds.pop()
        return self._known[name]

    def _of_fields(self, fields: Fields, at: Token) -> tuple[str, ...]:
        return tuple(self.of_type(kind, at) for _, kind in fields)

    def of_relation(self, name: str, at: Token) -> tuple[str, ...]:
        if name not in self.columns:
            raise at.error(f"{name} has no .decl", did_you_mean(name, self.columns))
        return self.columns[name]
