"""The write that an undo makes to one row."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from msgspec import Struct, field

from litestar_audit.core.undo_plan import UndoField, UndoRow
from litestar_audit.undo.row_changes import RowChange
from litestar_audit.undo.values import key_in, plain

Action = Literal["create", "update", "delete"]


class Move(Struct, eq=False, gc=False):
    """Takes one row from what it holds now to what it held before a change.

    Attributes:
        action: What is done to the row.
        change: What is undone.
        now: The row's live values, or None if it is gone.
        writes: The logged values that it gets.
        fillers: What a re-created row gets in place of the secrets that the log lacks. Never shown.
    """

    action: Action
    change: RowChange
    now: dict[str, Any] | None
    writes: dict[str, Any]
    fillers: dict[str, Any] = field(default_factory=dict)

    @property
    def afterwards(self) -> dict[str, Any] | None:
        """The row's values once it is written, or None if it is deleted."""
        return None if self.action == "delete" else (self.now or {}) | self.writes

    def keys(self, fields: Sequence[str]) -> tuple[str | None, str | None]:
        """The key that the row gives up in `fields`, and the one that it takes. None for neither."""
        if self.action == "update" and self.writes.keys().isdisjoint(fields):
            return None, None
        given_up, taken = key_in(self.now, fields), key_in(self.afterwards, fields)
        return (None, None) if given_up == taken else (given_up, taken)

    def gives_up(self, fields: Sequence[str]) -> bool:
        """Whether the row goes, or stops holding its values in `fields`."""
        return self.action == "delete" or (self.action == "update" and any(n in self.writes for n in fields))

    def shown(self) -> UndoRow:
        """The move as a row of the plan."""
        now, writes = self.now or {}, self.writes
        names = now if self.action == "delete" else writes
        return UndoRow(
            action=self.action,
            model_name=self.change.model_name,
            record_id=self.change.record_id,
            fields=tuple(UndoField(name=n, now=now.get(n), afterwards=plain(writes.get(n))) for n in names),
        )


class Moves:
    """A plan's moves, by model and by the keys that they give up and take."""

    def __init__(self, moves: Iterable[Move]) -> None:
        self.all = list(moves)
        self.by_model: dict[str, list[Move]] = {}
        for move in self.all:
            self.by_model.setdefault(move.change.model_name, []).append(move)
        self._indexes: dict[tuple[str, tuple[str, ...]], dict[str, dict[str, list[Move]]]] = {}

    def giving_up(self, model_name: str | None, fields: tuple[str, ...]) -> dict[str, list[Move]]:
        """For each key in `fields`, the moves whose rows hold it now, and will not."""
        return self._index(model_name or "", fields)["giving_up"]

    def taking(self, model_name: str | None, fields: tuple[str, ...]) -> dict[str, list[Move]]:
        """For each key in `fields`, the moves whose rows do not hold it now, and will."""
        return self._index(model_name or "", fields)["taking"]

    def _index(self, model_name: str, fields: tuple[str, ...]) -> dict[str, dict[str, list[Move]]]:
        if (model_name, fields) not in self._indexes:
            giving_up, taking = defaultdict(list), defaultdict(list)
            for move in self.by_model.get(model_name, ()):
                given_up, taken = move.keys(fields)
                if given_up is not None:
                    giving_up[given_up].append(move)
                if taken is not None:
                    taking[taken].append(move)
            self._indexes[model_name, fields] = {"giving_up": dict(giving_up), "taking": dict(taking)}
        return self._indexes[model_name, fields]
