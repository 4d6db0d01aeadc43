"""The interface behind which each database's triggers differ."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from litestar_audit.capture.plan import Plan
from litestar_audit.capture.track import Track
from litestar_audit.core.masking import Masking
from litestar_audit.core.text import CUT_PREFIX, CUT_ROOM, CUT_SUFFIX
from litestar_audit.repositories.sql.database import COLUMNS, Session


@dataclass(frozen=True)
class Installed:
    """What one table has now. `definitions` maps each trigger to text that says all it does."""

    table: str
    plan: Plan | None
    definitions: dict[str, str]
    disabled: bool
    removal: list[str]


@dataclass(frozen=True)
class Wanted:
    table: str
    plan: Plan
    definitions: dict[str, str]


class Triggers(ABC):
    # SQL for the time of an entry that a script writes.
    now: str
    # Whether a column that an outside client adds is recorded before the next sync.
    notice_new_columns: bool

    @abstractmethod
    async def installed(self, session: Session) -> dict[str, Installed]: ...

    @abstractmethod
    async def wanted(self, session: Session, track: Track, masking: Masking) -> Wanted | None:
        """None if the table does not exist."""

    @abstractmethod
    async def helpers_are_current(self, session: Session) -> bool:
        """Whether the functions that all tables' triggers share are as this version writes them."""

    @abstractmethod
    async def installation(self, session: Session, wanted: Wanted, old: Installed | None) -> list[str]: ...

    @abstractmethod
    def literal(self, text: str | None) -> str: ...


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def either_case(letter: str) -> str | None:
    """A character class for a letter beyond ASCII, which the database's own lower() leaves alone."""
    capital = letter.upper()
    return None if letter.isascii() or len(capital) > 1 else f"[{letter}{capital}]"


def cut_mark(length: str) -> str:
    return f"'{CUT_PREFIX}' || ({length}) || '{CUT_SUFFIX}'"


def cut_sql(text: str, limit: int, length: str | None = None) -> str:
    """`core.text.storable`, in SQL that both databases take."""
    length = length or f"length({text})"
    return (
        f"CASE WHEN {length} > {limit} THEN substr({text}, 1, {limit - CUT_ROOM}) || {cut_mark(length)} "
        f"ELSE {text} END"
    )


ENTRY_COLUMNS = ", ".join(map(identifier, COLUMNS))
