"""Facts and conditions as `why` prints them."""

from __future__ import annotations

from relsim_logic.data.store import Store
from relsim_logic.engine.bindings import Codes, with_values
from relsim_logic.engine.database import Database
from relsim_logic.engine.provenance import Fact
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import program_literal, program_text
from relsim_logic.language.rules import Program, Rule
from relsim_logic.language.spelling import Spelling
from relsim_logic.logic.core import (
    Aggregation,
    AnyRule,
    Atom,
    Constant,
    Literal,
    Negation,
    Role,
    Term,
    Variable,
    substituted,
    variables,
)
from relsim_logic.logic.lifting import lifted_literal


class Wording:
    """`names` gathers, for each text that it has given, the names of the graph's nodes in it."""

    def __init__(self, database: Database, program: Program, graph: Store | None) -> None:
        self._database, self._program, self._graph = database, program, graph
        self.names: dict[str, dict[str, str]] = {}

    def rule(self, rule: AnyRule) -> str:
        """Another engine's rule may look quite different in our syntax, so its place then says which one it is."""
        if rule.origin is None:
            return "the pattern's meaning"
        text, place = program_text(rule.origin), rule.place
        return f"{text} ({place.file}:{place.line})" if place and self._is_translated(rule.origin) else text

    def _is_translated(self, rule: Rule) -> bool:
        dialect = self._program.dialect
        if dialect is None:
            return False
        return isinstance(dialect, Spelling) or bool(self._program.hidden) or any(map(p.computes, rule.literals()))

    def fact(self, fact: Fact) -> str:
        return self.literal(Atom(fact.predicate, tuple(map(self._database.constant, fact.row))))

    def literal(self, literal: Literal, codes: Codes | None = None) -> str:
        literal = with_values(self._database, literal, codes or {})
        text = self.written(lifted_literal(self._as_shown(literal)))
        if names := self._names_in(literal):
            self.names[text] = names
        return text

    def _names_in(self, literal: Literal) -> dict[str, str]:
        if not self._graph:
            return {}
        names = {}
        for text in [term.value for term in literal.terms if isinstance(term, Constant)]:
            node = self._graph.id_list.find(text)
            if node is not None and (name := self._graph.name_of(node)) and name != text:
                names[text] = name
        return names

    def written(self, literal: p.Literal) -> str:
        """An atom is in the dialect's own syntax, where ours cannot tell its values apart."""
        dialect, atom = self._program.dialect, p.unnegated(literal)
        if isinstance(dialect, Spelling) and isinstance(atom, p.Atom) and atom.relation not in self._program.hidden:
            return ("not " if isinstance(literal, p.Not) else "") + dialect.atom_text(atom)
        return program_literal(literal)

    def _as_shown(self, literal: Literal) -> Literal:
        literal = substituted(literal, {variable: _as_written(variable) for variable in variables([literal])})
        match literal:
            case Atom():
                return self._atom(literal)
            case Negation(atom):
                return Negation(self._atom(atom))
            case Aggregation():
                over = tuple(_as_written(term) if isinstance(term, Variable) else term for term in literal.over)
                return literal._replace(body=tuple(map(self._as_shown, literal.body)), over=over)
        return literal

    def _atom(self, atom: Atom) -> Atom:
        dialect, name = self._program.dialect, atom.predicate.name
        if dialect is None or isinstance(dialect, Spelling):
            return atom
        if name in self._program.hidden or not atom.predicate.is_stored:
            return atom

        def shown(column: int, term: Term) -> Term:
            return Constant(dialect.shown(name, column, term.value)) if isinstance(term, Constant) else term

        return Atom(atom.predicate, tuple(shown(column, term) for column, term in enumerate(atom.terms)))


def _as_written(variable: Variable) -> Variable:
    """Lowering adds variables, and numbers those of an aggregation after a dot."""
    if variable.role is not Role.NAMED:
        return Variable(variable.name, Role.BLANK)
    return Variable(variable.name.partition(".")[0])


def line(text: str, remark: str, names: dict[str, dict[str, str]]) -> str:
    """A fact or a condition, what is said of it, and the names of its nodes."""
    called = ", ".join(f"{node}: {name}" for node, name in names.get(text, {}).items())
    comment = f"# {called}" if called else ""
    return "   ".join(part for part in (text, remark, comment) if part)


def names_entry(names: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
    """For JSON, the name of each node that was shown. Without any, there is no entry."""
    by_node = {node: name for some in names.values() for node, name in some.items()}
    return {"names": by_node} if by_node else {}
