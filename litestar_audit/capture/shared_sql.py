"""Pieces of trigger SQL that are the same on both databases."""

from litestar_audit.core.columns import COLUMNS
from litestar_audit.core.text import CUT_PREFIX, CUT_ROOM, CUT_SUFFIX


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
