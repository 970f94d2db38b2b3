"""Ids and numbers for the nodes of a counterexample, and its facts as rows."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from decimal import Decimal
from itertools import groupby

from relsim_logic.base.names import unused_name
from relsim_logic.language.printing import number_text
from relsim_logic.logic import ids
from relsim_logic.logic.conditions import LESS, NUMBER
from relsim_logic.logic.core import Constant, Kind, Skolem
from relsim_logic.prover.databases import Database, Fact, nodes_of

Cells = tuple[str | None, ...]


class TableName(str):
    """`NAME/arity`, which also knows the columns, so that a verdict can print a header."""

    columns: tuple[str, ...] = ()


class Naming:
    """Nodes are n1, n2 and so on, apart from every constant. One that is compared gets a number in its order."""

    def __init__(self, constants: Iterable[Constant], *databases: Database) -> None:
        self._taken = {constant.value for constant in constants}
        self._names: dict[Hashable, str] = dict(_numbers(frozenset().union(*databases)))
        self._counts = {"n": 0, "_:e": 0}
        for database in databases:
            for node in nodes_of(database):
                self.node(node)

    def node(self, node: Hashable) -> str:
        if isinstance(node, Constant):
            return node.value
        if isinstance(node, Skolem) and node.function.kind is Kind.FUNCTION:
            return ids.spelled(node.function.name, map(self.node, node.arguments))
        if isinstance(node, Skolem) and node.function.kind is Kind.SPELLED:
            texts = zip(ids.pieces(node.function.name), [*map(self.node, node.arguments), ""], strict=True)
            return "".join(piece + argument for piece, argument in texts)
        if node not in self._names:
            stem = "_:e" if isinstance(node, Skolem) else "n"
            self._counts[stem] += 1
            self._names[node] = unused_name(f"{stem}{self._counts[stem]}", self._taken)
        return self._names[node]

    def row(self, fact: Fact) -> Cells:
        """`docs/reasoning.md` lists the shapes."""
        predicate, row = fact
        cells = [None if isinstance(node, Constant) and node.is_null else self.node(node) for node in row]
        if predicate.is_property:
            return cells[0], f".{predicate.name}", cells[1]
        if predicate.kind is Kind.EDGE:
            return cells[0], predicate.name, cells[1], cells[2]
        if predicate.kind is Kind.TABLE or predicate.arity not in (1, 2):
            name = TableName(f"{predicate.name}/{predicate.arity}")
            name.columns = predicate.columns if predicate.kind is Kind.TABLE else ()
            return name, *cells
        if predicate.arity == 1:
            return cells[0], f":{predicate.name}", cells[0]
        return cells[0], predicate.name, cells[1]

    def rows(self, facts: Iterable[Fact]) -> tuple[Cells, ...]:
        def place(row: Cells) -> tuple[bool, str, list[str]]:
            is_table = isinstance(row[0], TableName)
            relation = row[0] if is_table else row[1]
            return is_table, relation or "", [cell or "" for cell in row]

        return tuple(sorted((self.row(fact) for fact in facts if fact[0] not in (LESS, NUMBER)), key=place))

    def text(self, fact: Fact) -> str:
        predicate, nodes = fact[0], list(map(self.node, fact[1]))
        if predicate.is_property:
            return f"{nodes[0]}.{predicate.name} = {nodes[1]}"
        if predicate.kind is Kind.EDGE:
            return f"({nodes[0]}, {predicate.name} as {nodes[2]}, {nodes[1]})"
        if predicate.arity == 2 and predicate.kind is not Kind.TABLE:
            return f"({nodes[0]}, {predicate.name}, {nodes[1]})"
        return f"{predicate.name}({', '.join(nodes)})"


def _numbers(database: Database) -> Iterator[tuple[Hashable, str]]:
    """A number for each node that is one, between those of the constants around it."""
    # The order is total, so a node's rank is how often it is the greater of two.
    greater = [row[1] for predicate, row in database if predicate is LESS]
    ordered = sorted(nodes_of(fact for fact in database if fact[0] is NUMBER), key=greater.count)
    runs = [list(run) for _, run in groupby(ordered, key=lambda node: isinstance(node, Constant))]
    for at, run in enumerate(runs):
        if isinstance(run[0], Constant):
            continue
        low = _value(runs[at - 1][-1]) if at > 0 else None
        high = _value(runs[at + 1][0]) if at + 1 < len(runs) else None
        step = Decimal(1)
        while low is not None and high is not None and low + step * len(run) >= high:
            step /= 10
        if low is None:
            low = Decimal() if high is None else high - len(run) - 1
        yield from ((node, number_text(str(low + step * place))) for place, node in enumerate(run, 1))


def _value(node: Hashable) -> Decimal:
    assert isinstance(node, Constant)
    return Decimal(node.value)
