"""Orders the moves so that each foreign key and each unique key holds after every statement."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from litestar_audit.undo.moves import Move, Moves
from litestar_audit.undo.schema import Link, Table
from litestar_audit.undo.values import has_spare_values, key_in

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


class _Wait(NamedTuple):
    """`then` waits for `first`, unless one of `fields` in the row of `through` is set aside for a while."""

    first: Move
    then: Move
    through: Move
    fields: tuple[str, ...]
    is_for_unique_key: bool = False


@dataclass
class Order:
    """The order of an undo's writes.

    Attributes:
        cleared: The fields that are set to NULL before anything else, to break a cycle.
        parked: Those that get a spare value instead, so that rows can exchange unique values.
        levels: The moves, in groups of which each needs only the groups before it.
        delayed: The foreign keys that are written as NULL in their level, and get their values last.
        together: The moves of cycles that cannot be broken. They share a level, and are written as one.
    """

    cleared: dict[Move, set[str]] = field(default_factory=dict)
    parked: dict[Move, set[str]] = field(default_factory=dict)
    levels: list[list[Move]] = field(default_factory=list)
    delayed: dict[Move, set[str]] = field(default_factory=dict)
    together: set[Move] = field(default_factory=set)


def order_moves(moves: Moves, tables: Mapping[str, Table]) -> Order:
    """The order in which to make `moves`."""
    order = Order()
    waits = [wait for name in moves.by_model for wait in _waits(moves, tables[name])]
    waits = [wait for wait in waits if wait.first is not wait.then]
    for breaks in (_break_with_null, _break_with_spare_value, _break_by_deferring):
        if not (stuck := in_cycles([(wait.first, wait.then) for wait in waits])):
            break
        waits = [
            wait
            for wait in waits
            if not (wait.first in stuck and wait.then in stuck)
            or not breaks(order, wait, tables[wait.through.change.model_name])
        ]
    edges = [(wait.first, wait.then) for wait in waits]
    order.together = in_cycles(edges)
    group = [move for move in moves.all if move in order.together]
    leader = dict.fromkeys(group, next(iter(group))) if group else {}
    edges = [(leader.get(first, first), leader.get(then, then)) for first, then in edges]
    nodes = [move for move in moves.all if leader.get(move, move) is move]
    for level in levels(nodes, [(first, then) for first, then in edges if first is not then]):
        order.levels.append([move for node in level for move in (group if node in leader else [node])])
    return order


def _waits(moves: Moves, table: Table) -> Iterator[_Wait]:
    model_name = table.tracked.model_name
    for fields in table.unique_keys:
        holders = moves.giving_up(model_name, fields)
        for key, takers in moves.taking(model_name, fields).items():
            for holder in holders.get(key, ()):
                yield from (_Wait(holder, taker, holder, fields, True) for taker in takers)
    for link in table.period_keys:
        yield from _period_waits(moves, link)
    for taker in moves.by_model[model_name]:
        yield from (_Wait(holder, taker, holder, fields, True) for holder, fields in taker.waits_for)
    for link in table.foreign_keys:
        for key, parents in moves.taking(link.target_model, link.target_fields).items():
            for child in moves.taking(model_name, link.fields).get(key, ()):
                yield from (_Wait(parent, child, child, link.fields) for parent in parents)
        for key, parents in moves.giving_up(link.target_model, link.target_fields).items():
            staying = [parent for parent in parents if parent.action == "delete" or not link.follows_updates]
            for child in moves.giving_up(model_name, link.fields).get(key, ()):
                yield from (_Wait(child, parent, child, link.fields) for parent in staying)


def _period_waits(moves: Moves, link: Link) -> Iterator[_Wait]:
    """A pointing row comes after the rows that may cover its period, and goes before them."""
    parents = defaultdict(list)
    for move in moves.by_model.get(link.target_model or "", ()):
        parents[key_in(move.afterwards or move.now, link.target_fields[:-1])].append(move)
    for child in moves.by_model[link.model_name or ""]:
        for parent in parents.get(key_in(child.afterwards or child.now, link.fields[:-1]), ()):
            if "delete" not in (child.action, parent.action):
                yield _Wait(parent, child, child, ())
            elif "create" not in (child.action, parent.action):
                yield _Wait(child, parent, child, ())


def _break_with_null(order: Order, wait: _Wait, table: Table) -> bool:
    nullable = {name for name in wait.fields if not table.writable.columns[name].is_required}
    nullable -= {*table.tracked.key_fields}
    if nullable:
        aside = order.delayed if wait.through is wait.then else order.cleared
        aside.setdefault(wait.through, set()).update(nullable)
    return bool(nullable)


def _break_with_spare_value(order: Order, wait: _Wait, table: Table) -> bool:
    pointing = {name for link in table.foreign_keys for name in link.fields}
    columns = table.writable.columns
    free = [name for name in wait.fields if name not in pointing and has_spare_values(columns[name])]
    if not (free and wait.is_for_unique_key):
        return False
    # A field that the move writes anyway is the least surprising one to change twice.
    order.parked.setdefault(wait.through, set()).add(max(free, key=wait.through.writes.__contains__))
    return True


def _break_by_deferring(order: Order, wait: _Wait, table: Table) -> bool:
    """A key can change before the rows that point at it only if the database checks them at the commit."""
    return not wait.is_for_unique_key and wait.through is wait.first and wait.then.action == "update"
