"""The parser of declarations, directives and components."""

from __future__ import annotations

from relsim_logic.language.syntax.souffle.clauses import ClauseParser
from relsim_logic.language.syntax.souffle.tokens import Token, string_of
from relsim_logic.language.syntax.souffle.tree import Block, Component, Directive, Fields, Relation, Type, Use

_DIRECTIONS = ("input", "output", "printsize")
_QUALIFIERS = {"btree", "btree_delete", "brie", "eqrel", "inline", "no_inline", "magic", "no_magic", "overridable"}
# These change how Soufflé works or what it reports, and not the rows.
_IDLE_PRAGMAS = {
    *("magic-transform", "magic-transform-exclude", "inline-exclude", "disable-transformers", "RamSIPS", "jobs"),
    *("legacy", "no-warn", "suppress-warnings", "verbose", "profile", "profile-frequency", "compile"),
}


def parse(tokens: list[Token]) -> Block:
    return _Parser(tokens).block("")


class _Parser(ClauseParser):
    def block(self, end: str) -> Block:
        block = Block()
        while self.token.text != end:
            if self.token.kind == "directive":
                self._statement(self.take(), block)
            elif self.token.kind == "name":
                block.clauses += self.clauses()
            else:
                raise self.unexpected("a rule, or a directive such as .decl")
        return block

    def _statement(self, start: Token, block: Block) -> None:
        match start.text:
            case ".decl":
                self._relations(block)
            case ".type":
                block.types.append(self._type())
            case ".number_type" | ".symbol_type":
                block.types.append(Type(self.name(), start, (start.text[1:].removesuffix("_type"),)))
            case ".input" | ".output" | ".printsize":
                names = self.separated(lambda: (self.token, self.qualified_name()))
                options = dict(self.enclosed("(", self._option, ")")) if self.token.text == "(" else {}
                block.directives += [Directive(start.text[1:], name, at, options) for at, name in names]
            case ".comp":
                self._component(block)
            case ".init":
                name = self.name()
                self.expect("=")
                block.instances.append((name, self._use()))
            case ".override":
                block.overridden.add(self.name())
            case ".plan":
                self.separated(self._join_order)
            case ".pragma":
                self._pragma(start)
            case ".functor":
                raise start.refusal(f"the user-defined functor @{self.token.text}")
            case _:
                raise start.refusal(f"the directive {start.text}")

    def _relations(self, block: Block) -> None:
        names = self.separated(lambda: (self.token, self.name()))
        if self.token.text == "=":
            raise self.token.refusal("debug_delta")
        fields, qualifiers = self._fields("(", ")"), set()
        while (self.token.text in _QUALIFIERS or self.token.text in _DIRECTIONS) and self.ahead(1).text != "(":
            qualifiers.add(self.take().text)
        if self.token.text == "choice" and self.ahead(1).text == "-":
            raise self.token.refusal("choice-domain", "which row is chosen depends on Soufflé's order of evaluation")
        for at, name in names:
            block.relations.append(Relation(name, at, fields, frozenset(qualifiers)))
            block.directives += [Directive(kind, name, at) for kind in _DIRECTIONS if kind in qualifiers]

    def _fields(self, opening: str, closing: str) -> Fields:
        return self.enclosed(opening, self._field, closing)

    def _field(self) -> tuple[str, str]:
        name = self.name()
        self.expect(":")
        kind = self.qualified_name()
        if self.token.text == "<":
            raise self.token.refusal("a lattice")
        return name, kind

    def _type(self) -> Type:
        at, name = self.token, self.name()
        if self.skip("<:"):
            return Type(name, at, (self.qualified_name(),))
        if not self.skip("="):
            return Type(name, at, ("symbol",))
        if self.token.text == "[":
            return Type(name, at, fields=self._fields("[", "]"))
        if self.ahead(1).text == "{":
            return Type(name, at, branches=tuple(self.separated(self._branch, "|")))
        return Type(name, at, tuple(self.separated(self.qualified_name, "|")))

    def _branch(self) -> tuple[str, Fields]:
        return self.name(), self._fields("{", "}")

    def _option(self) -> tuple[str, str]:
        key = self.name()
        self.expect("=")
        if self.token.kind not in ("string", "name", "integer"):
            raise self.unexpected("the option's value")
        value = self.take()
        return key, string_of(value) if value.kind == "string" else value.text

    def _use(self) -> Use:
        at, name = self.token, self.name()
        return Use(name, self.enclosed("<", self.qualified_name, ">") if self.token.text == "<" else (), at)

    def _component(self, outer: Block) -> None:
        head = self._use()
        bases = self.separated(self._use) if self.skip(":") else []
        self.expect("{")
        with self.nested():
            component = Component(head, bases, self.block("}"))
        self.expect("}")
        for inner in component.block.components.values():
            inner.outer = component
        if outer.components.setdefault(head.name, component) is not component:
            raise head.at.error(f"the component {head.name} is declared twice")

    def _join_order(self) -> None:
        self._integer()
        self.expect(":")
        self.enclosed("(", self._integer, ")")

    def _integer(self) -> None:
        if self.token.kind != "integer":
            raise self.unexpected("a number")
        self.take()

    def _pragma(self, start: Token) -> None:
        if self.token.kind != "string":
            raise self.unexpected("an option in quotes")
        name = string_of(self.take())
        if name not in _IDLE_PRAGMAS:
            raise start.refusal(f"the .pragma {name}")
        if self.token.kind == "string":
            self.take()
