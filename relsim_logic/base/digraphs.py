"""Directed graphs that are given as a mapping from each node to its successors."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from math import inf
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)


def reachable(starts: Iterable[_Node], successors: Callable[[_Node], Iterable[_Node]]) -> list[_Node]:
    """The starts and all that they lead to, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for other in successors(node):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def components(edges: Mapping[_Node, Iterable[_Node]]) -> list[set[_Node]]:
    """Strongly connected components, each after all that it has edges to (Tarjan, without recursion)."""
    low: dict[_Node, float] = {}
    stack: list[_Node] = []
    trail: list[tuple[_Node, Iterator[_Node], int]] = []
    found = []

    def enter(node: _Node) -> None:
        low[node] = len(stack)
        trail.append((node, iter(edges.get(node, ())), len(stack)))
        stack.append(node)

    for root in list(edges):
        if root not in low:
            enter(root)
        while trail:
            node, following, position = trail[-1]
            other = next(following, None)
            if other is None:
                trail.pop()
                if low[node] == position:
                    found.append(set(stack[position:]))
                    low.update(dict.fromkeys(stack[position:], inf))
                    del stack[position:]
                else:
                    parent = trail[-1][0]
                    low[parent] = min(low[parent], low[node])
            elif other in low:
                low[node] = min(low[node], low[other])
            else:
                enter(other)
    return found


def shortest_path(edges: Mapping[_Node, Iterable[_Node]], start: _Node, end: _Node) -> list[_Node]:
    """A shortest path, with both ends; empty if there is none."""
    before = {start: start}
    waiting = deque([start])
    while waiting and end not in before:
        node = waiting.popleft()
        for other in edges.get(node, ()):
            if other not in before:
                before[other] = node
                waiting.append(other)
    if end not in before:
        return []
    steps = [end]
    while steps[-1] != start:
        steps.append(before[steps[-1]])
    return steps[::-1]
