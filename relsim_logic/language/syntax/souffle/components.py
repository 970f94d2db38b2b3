"""`.init`: each instance of a component becomes plain statements, with the instance's name before their own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_DATALOG_BODIES, MAX_NESTING
from relsim_logic.language.syntax.souffle.tree import Block, Clause, Component, Fields, Form, Literal, Term, Type, Use

_Names = dict[str, str]


def flattened(file: Block) -> Block:
    result = Block()
    _add(result, file)
    instances = _Instances(file)
    for name, use in file.instances:
        _add(result, instances.instance(name, use, None, {}, 0))
    return result


def _add(whole: Block, part: Block) -> None:
    whole.relations += part.relations
    whole.types += part.types
    whole.directives += part.directives
    whole.clauses += part.clauses


class _Instances:
    def __init__(self, file: Block) -> None:
        self._file, self._count = file, 0

    def instance(self, name: str, use: Use, scope: Component | None, given: _Names, depth: int) -> Block:
        content = self._content(use, scope, given, set(), depth)
        branches = [branch for one in content.types for branch, _ in one.branches]
        return _Renaming(
            {one.name: f"{name}.{one.name}" for one in content.types},
            {one.name: f"{name}.{one.name}" for one in content.relations},
            {branch: f"{name}.{branch}" for branch in branches},
        ).block(content)

    def _content(self, use: Use, scope: Component | None, given: _Names, overridden: set[str], depth: int) -> Block:
        """The statements of a component, with those that it inherits and those of its instances."""
        self._count += 1
        if depth > MAX_NESTING or self._count > MAX_DATALOG_BODIES:
            cause = f"components are nested more than {MAX_NESTING} deep, or used over {MAX_DATALOG_BODIES} times"
            raise LimitError(cause, "does one hold or inherit itself?", use.at.place)
        name = given.get(use.name, use.name)
        component = self._found(name, scope)
        if component is None:
            raise use.at.error(f"there is no component {name}")
        if len(component.head.parameters) != len(use.parameters):
            raise use.at.error(f"the component {name} takes {len(component.head.parameters)} parameters")
        actual = [given.get(one, one) for one in use.parameters]
        given = given | dict(zip(component.head.parameters, actual, strict=True))
        content, own = Block(), component.block
        for base in component.bases:
            _add(content, self._content(base, component, given, overridden | own.overridden, depth + 1))
        for inner_name, inner in own.instances:
            _add(content, self.instance(inner_name, inner, component, given, depth + 1))
        kept = [clause for clause in own.clauses if clause.head.name.partition(".")[0] not in overridden]
        _add(content, _Renaming(given).block(replace(own, clauses=kept), renames_declared_types=False))
        return content

    def _found(self, name: str, scope: Component | None) -> Component | None:
        while scope is not None:
            if found := self._member(name, scope, set()):
                return found
            scope = scope.outer
        return self._file.components.get(name)

    def _member(self, name: str, component: Component, seen: set[Component]) -> Component | None:
        """A component that is declared within this one, or within one that it inherits."""
        if name in component.block.components:
            return component.block.components[name]
        seen.add(component)
        for use in component.bases:
            base = self._found(use.name, component.outer)
            if base and base not in seen and len(seen) < MAX_NESTING and (found := self._member(name, base, seen)):
                return found
        return None


@dataclass(frozen=True)
class _Renaming:
    types: _Names
    relations: _Names = field(default_factory=dict)
    branches: _Names = field(default_factory=dict)

    def block(self, block: Block, renames_declared_types: bool = True) -> Block:
        result = Block(clauses=[self._clause(one) for one in block.clauses])
        for relation in block.relations:
            name = self.relations.get(relation.name, relation.name)
            result.relations.append(replace(relation, name=name, fields=self._fields(relation.fields)))
        for one in block.directives:
            result.directives.append(replace(one, relation=self.relations.get(one.relation, one.relation)))
        result.types = [self._type(one, renames_declared_types) for one in block.types]
        return result

    def _type(self, declared: Type, is_renamed: bool) -> Type:
        return replace(
            declared,
            name=self.types[declared.name] if is_renamed else declared.name,
            bases=tuple(self.types.get(base, base) for base in declared.bases),
            fields=None if declared.fields is None else self._fields(declared.fields),
            branches=tuple((self.branches.get(name, name), self._fields(own)) for name, own in declared.branches),
        )

    def _fields(self, fields: Fields) -> Fields:
        return tuple((name, self.types.get(kind, kind)) for name, kind in fields)

    def _clause(self, clause: Clause) -> Clause:
        dominating = self._literal(clause.dominating) if clause.dominating else None
        return Clause(self._literal(clause.head), tuple(map(self._literal, clause.body)), dominating)

    def _literal(self, literal: Literal) -> Literal:
        name = self.relations.get(literal.name, literal.name) if literal.is_atom else literal.name
        return replace(literal, name=name, arguments=tuple(map(self._term, literal.arguments)))

    def _term(self, term: Term) -> Term:
        name = term.name
        if term.form is Form.CAST:
            name = self.types.get(name, name)
        elif term.form is Form.BRANCH:
            name = self.branches.get(name, name)
        arguments = tuple(map(self._term, term.arguments))
        return Term(term.form, name, term.at, arguments, tuple(map(self._literal, term.body)))
