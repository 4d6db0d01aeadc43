"""Sorts things that must wait for each other."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def levels(nodes: Iterable[Node], edges: Collection[tuple[Node, Node]]) -> list[list[Node]]:
    """Groups of nodes, so that each (first, then) of `edges` is in order. Omits what waits for a cycle."""
    waiting = Counter(then for _, then in edges)
    followers = defaultdict(list)
    for first, then in edges:
        followers[first].append(then)
    found, level = [], [node for node in nodes if node not in waiting]
    while level:
        found.append(level)
        level = []
        for node in found[-1]:
            for then in followers.get(node, ()):
                waiting[then] -= 1
                if not waiting[then]:
                    level.append(then)
    return found


def in_cycles(edges: Collection[tuple[Node, Node]]) -> set[Node]:
    """The nodes that lie on a cycle, or on the way from one cycle to another."""
    nodes = {node for edge in edges for node in edge}
    for direction in (edges, [(then, first) for first, then in edges]):
        inner = [(first, then) for first, then in direction if first in nodes and then in nodes]
        nodes = nodes.difference(*levels(nodes, inner))
    return nodes
