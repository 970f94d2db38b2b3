"""Spelling out a rule's short forms: a table's columns by name, `..rest`, and `x.p` inside another literal."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from string import Formatter

from lark import Token

from relsim_logic.base.errors import did_you_mean
from relsim_logic.base.names import unused_name
from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Columns
from relsim_logic.language.rules import Head, Invention
from relsim_logic.language.syntax.native import paths
from relsim_logic.language.syntax.native.expressions import Expressions, anonymous_numbering, is_by_name
from relsim_logic.language.syntax.source import Node, kind_of

Tables = Callable[[str], Columns | None]


class RuleReader:
    """Reads the body of one rule, and then its heads. `reads` and `writes` find the tables of each.

    In a mapping, a head's column that is left out is null, and its `x.p` is read in the body. Elsewhere both exist.
    """

    def __init__(
        self, expressions: Expressions, statement: Node, reads: Tables, writes: Tables, is_mapping: bool
    ) -> None:
        self._expressions, self._source, self._statement = expressions, expressions.source, statement
        self._reads, self._writes, self._is_mapping = reads, writes, is_mapping
        self.body: list[p.Literal] = []
        self._groups: dict[str, dict[str, p.Term]] = {}
        self._hidden: list[p.Var] = []
        self._values: dict[tuple[p.Term, str], p.Var] = {}

    def read_body(self, alternative: Node) -> None:
        for node in alternative.children:
            if node.data in ("invention", "spelled"):
                if len(node.children) > 1:
                    raise self._source.error(self._statement, "a named term cannot stand in a rule's body")
                continue
            if node.data == "path" and (steps := self._steps_over_properties(node.children[1])):
                start, end = self._end(node.children[0]), self._end(node.children[2])
                self.body += paths.spelled_out(steps, start, end, self._hidden_variable)
                continue
            literal = self._literal(node, self.body, in_head=False)
            self.body.append(literal)

    def _steps_over_properties(self, node: Node) -> list[p.Pattern]:
        """The pattern's steps, if some read properties and literals can say each of those."""
        if not self._source.has_columns:
            return []
        steps = paths.steps_along(Expressions(self._source, self._expressions.prefixes).pattern(node))
        others = p.Chain(tuple(step for step in steps if not paths.has_literals(step)))
        if any(isinstance(part, p.PropertyLetter | p.Total) for part in p.descendants(others)):
            return []
        return steps if len(others.parts) < len(steps) else []

    def _end(self, node: Node) -> p.Var:
        """A variable with a name, since it may stand in several literals, and before `.p`."""
        term = self._term(node, self.body)
        if isinstance(term, p.Var) and not term.anonymous:
            return term
        variable = self._hidden_variable("node")
        if not isinstance(term, p.Var):
            self.body.append(p.equal(variable, term))
        return variable

    def _hidden_variable(self, stem: str) -> p.Var:
        taken = {word.removeprefix("?").partition(".")[0] for word in self._statement.scan_values(bool)}
        self._hidden.append(p.Var(unused_name(stem, taken | {one.name for one in self._hidden})))
        return self._hidden[-1]

    def head(self, alternative: Node) -> Head:
        inventions = [self._invention(node) for node in alternative.children if node.data in ("invention", "spelled")]
        atoms: list[p.Literal] = []
        hidden_before, values_before = len(self._hidden), dict(self._values)
        for node in alternative.children[len(inventions) :]:
            literal = self._literal(node, self.body if self._is_mapping else atoms, in_head=True)
            atoms.append(literal)
        if not self._is_mapping:
            with_blanks = [atom for atom in atoms if isinstance(atom, p.Row | p.Property | p.Edge)]
            blanks = [variable for variable in p.variables(with_blanks) if variable.anonymous]
            inventions += map(Invention, [*self._hidden[hidden_before:], *blanks])
            self._values = values_before
        return Head(tuple(atoms), tuple(inventions))

    def _invention(self, node: Node) -> Invention:
        name, *term = node.children
        variable = self._expressions.variable(name)
        if node.data == "spelled":
            return self._spelled(variable, term[0])
        function = self._expressions.name(term[0]) if term else None
        return Invention(variable, function, tuple(self._term(one, self.body) for one in term[1:]))

    def _spelled(self, variable: p.Var, token: Token) -> Invention:
        try:
            parts = list(Formatter().parse(self._source.string(token)))
        except ValueError:
            raise self._source.error(token, "a brace in this id is not closed", "write {{ for a brace itself") from None
        spelling, arguments = "", []
        for text, name, *options in parts:
            spelling += text.replace("{", "{{").replace("}", "}}")
            if name == "" or any(options):
                raise self._source.error(token, "only a variable's name can stand in the braces of an id")
            if name is not None:
                spelling += "{}"
                arguments.append(p.Var(name.removeprefix("?")))
        return Invention(variable, spelling, tuple(arguments), spelled=True)

    def _literal(self, node: Node, beside: list[p.Literal], in_head: bool) -> p.Literal:
        """`beside` gets a literal for each `x.p` inside this one."""
        expressions = self._expressions
        match node.data, node.children:
            case "negation", (inner,) if isinstance(atom := self._literal(inner, beside, in_head), p.Positive):
                return p.Not(atom)
            case "invented", (term, word):
                return p.Invented((self._term(term, beside),), wanted=word == "invented")
            case "named_edge", (source, pattern, identity, target):
                ends = self._term(source, beside), self._term(target, beside)
                match expressions.pattern(pattern):
                    case p.Label(label):
                        return p.Edge(label, (*ends, expressions.variable(identity)))
                    case p.Reverse(p.Label(label)):
                        return p.Edge(label, (*reversed(ends), expressions.variable(identity)))
                raise self._source.error(node, "'as' names one edge, so only a label can stand before it")
            case "path", (source, pattern, target):
                return p.path_atom(self._term(source, beside), expressions.pattern(pattern), self._term(target, beside))
            case "call", (name, *arguments):
                tables = self._writes if in_head else self._reads
                if table := tables(expressions.name(name)):
                    return self._row(table, node, beside, in_head)
                if any(map(is_by_name, arguments)):
                    raise self._source.error(name, f"no table called {name} is declared, so its columns have no names")
                return p.Atom(expressions.name(name), tuple(self._term(one, beside) for one in arguments))
            case "comparison", (left, operator, right):
                if _is_access(right) and not _is_access(left) and operator.children[0] == "=":
                    left, right = right, left
                if _is_access(left) and operator.children[0] == "=":
                    owner, name = self._access(left)
                    return p.Property(name, (owner, self._term(right, beside)))
                return p.Comparison(str(operator.children[0]), (self._term(left, beside), self._term(right, beside)))
        return expressions.literal(node)

    def _access(self, token: Token) -> tuple[p.Var, str]:
        owner, _, name = token.partition(".")
        if name.startswith('"'):
            name = self._source.string(token.update(value=name))
        return self._expressions.variable(token.update(value=owner)), name

    def _term(self, node: Node, beside: list[p.Literal]) -> p.Term:
        if not isinstance(node, Token):
            return self._expressions.compound(node, lambda inner: self._term(inner, beside))
        if not _is_access(node):
            return self._expressions.term(node)
        owner, name = self._access(node)
        if (owner, name) not in self._values:
            value = self._hidden_variable(f"{owner.name}-{name}" if name.isidentifier() else f"{owner.name}-value")
            self._values[owner, name] = value
            beside.append(p.Property(name, (owner, value)))
        return self._values[owner, name]

    def _row(self, table: Columns, node: Node, beside: list[p.Literal], in_head: bool) -> p.Row:
        arguments = node.children[1:]
        if not any(map(is_by_name, arguments)):
            if len(arguments) != len(table.names):
                cause = f"{table.owner} has {len(table.names)} columns, and {len(arguments)} are given"
                raise self._source.error(node, cause, f"give all of {table}, or name some, as in {table.names[0]} = x")
            return p.Row(table.owner, table.names, tuple(self._term(one, beside) for one in arguments))
        values = self._named_values(table, arguments, beside)
        rests = [one for one in arguments if isinstance(one, Token)]
        values |= self._taken_from(rests, table, values) if in_head else self._given_to(rests, table, values)
        left_out = [name for name in table.names if name not in values]
        for name in left_out:
            if not (in_head and self._is_mapping):
                values[name] = self._expressions.blank()
            elif name in table.optional:
                values[name] = p.NULL
            else:
                cause = f"{table.owner}.{name} is left out, but may not be null"
                raise self._source.error(node, cause, f"give it a value, or declare it as {name}?")
        return p.Row(table.owner, table.names, tuple(values[name] for name in table.names))

    def _named_values(self, table: Columns, arguments: Sequence[Node], beside: list[p.Literal]) -> dict[str, p.Term]:
        values = {}
        for argument in arguments:
            if not is_by_name(argument):
                raise self._source.error(argument, "give a table's columns all by position, or all by name")
            if not isinstance(argument, Token):
                token, value = argument.children
                name = self._expressions.name(token)
                if name not in table.names:
                    cause = f"the table {table.owner} has no column '{name}'"
                    raise self._source.error(token, cause, did_you_mean(name, table.names))
                if name in values:
                    raise self._source.error(token, f"the column {name} is given twice")
                values[name] = self._term(value, beside)
        return values

    def _given_to(self, rests: Sequence[Token], table: Columns, named: dict[str, p.Term]) -> dict[str, p.Term]:
        """In a body, `..rest` stands for the columns that are not named."""
        if not rests:
            return {}
        group = rests[0].removeprefix("..")
        if group in self._groups or len(rests) > 1:
            raise self._source.error(rests[0], "in a body, each ..name stands on one atom, and an atom has only one")
        self._groups[group] = {name: p.Var(name, group=group) for name in table.names if name not in named}
        return self._groups[group]

    def _taken_from(self, rests: Sequence[Token], table: Columns, named: dict[str, p.Term]) -> dict[str, p.Term]:
        """In a head, `..rest` fills those of its columns that the table has and that are not named."""
        values: dict[str, p.Term] = {}
        for token in rests:
            group = token.removeprefix("..")
            if group not in self._groups:
                raise self._source.error(token, f"no atom of the body has {token}", did_you_mean(group, self._groups))
            for name, value in self._groups[group].items():
                if name in values:
                    raise self._source.error(token, f"two of these supply the column {name}", f"write {name} = …")
                if name in table.names and name not in named:
                    values[name] = value
        return values


def _is_access(node: Node) -> bool:
    return kind_of(node) == "ACCESS"


def with_numbered_blanks(body: Sequence[p.Literal], heads: Sequence[Head]) -> tuple[tuple[p.Literal, ...], list[Head]]:
    names = anonymous_numbering([*body, *(atom for head in heads for atom in head.atoms)])
    if not names:
        return tuple(body), list(heads)
    renamed = []
    for head in heads:
        exists = (replace(one, variable=names.get(one.variable, one.variable)) for one in head.exists)
        renamed.append(Head(tuple(p.substitute(atom, names) for atom in head.atoms), tuple(exists)))
    return tuple(p.substitute(atom, names) for atom in body), renamed
