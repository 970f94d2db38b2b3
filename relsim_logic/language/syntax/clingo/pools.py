"""A statement with pools, such as `p(1;2)`, stands for one statement for each choice among them."""

from __future__ import annotations

from itertools import product
from math import prod

from lark import Token, Tree

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_DATALOG_BODIES
from relsim_logic.language.syntax.source import Node, Source


def unpooled(source: Source, node: Node) -> list[Node]:
    """In each result, a pool has given way to one of its lists of arguments."""
    if isinstance(node, Token):
        return [node]
    options = [unpooled(source, child) for child in node.children]
    if node.data == "pool":
        return [one for option in options for one in option]
    if node.data == "elements":  # there, a choice is one more element of the same aggregate
        return [Tree(node.data, [one for option in options for one in option])]
    sizes = [len(option) for option in options]
    if prod(sizes) > max([MAX_DATALOG_BODIES, *sizes]):  # one pool may be as long as it is written
        raise LimitError(f"this rule has over {MAX_DATALOG_BODIES} alternatives", "", source.place(node))
    return [Tree(node.data, list(children)) for children in product(*options)]
