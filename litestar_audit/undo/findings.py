"""Collects the obstacles and the notes of a plan."""

from collections.abc import Iterable
from typing import Literal

from litestar_audit.core.undo_plan import ObstacleKind, UndoObstacle

_NO_HOOKS = "The app's Python validation and hooks do not run. The database's constraints and triggers do."


class Findings:
    """An obstacle that one of the given options lifts is kept as something left, or as a note."""

    def __init__(self, *, partial: bool, any_origin: bool) -> None:
        self.any_origin = any_origin
        self._partial = partial
        self.obstacles: list[UndoObstacle] = []
        self.left: list[UndoObstacle] = []
        self.notes: dict[str, None] = {_NO_HOOKS: None}

    def add(
        self,
        kind: ObstacleKind,
        message: str,
        model_name: str | None = None,
        record_id: str | None = None,
        *,
        fields: Iterable[str] = (),
        entry_id: str | None = None,
        option: Literal["partial", "any_origin"] | None = None,
    ) -> None:
        """Report an obstacle. Planning goes on as if `option` were given, so that a preview shows it all."""
        obstacle = UndoObstacle(
            kind=kind,
            message=message,
            model_name=model_name,
            record_id=record_id,
            fields=tuple(fields),
            entry_id=entry_id,
            option=option,
        )
        if option == "any_origin" and self.any_origin:
            self.note(message)
        else:
            (self.left if option == "partial" and self._partial else self.obstacles).append(obstacle)

    def note(self, text: str) -> None:
        """Tell the reader of the plan something that stops nothing. A repeat is dropped."""
        self.notes[text] = None


def listed(names: Iterable[str]) -> str:
    """Names for a message, as in "price, stock and name"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
