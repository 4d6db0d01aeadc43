"""Reads a float's text as SQLite does, which can differ from Python in the last bit."""

import sqlite3
from functools import cache

# The triggers log 15 digits if SQLite reads those back as the same float, and else more than are needed.
_SHORT = 15


@cache
def _connection() -> sqlite3.Connection:
    return sqlite3.connect(":memory:", check_same_thread=False, cached_statements=0)


def logged_float(text: str) -> float:
    """The float for which the triggers on SQLite log `text`."""
    digits = text.partition("e")[0].replace(".", "").strip("-0")
    if len(digits) > _SHORT:
        return float(text)
    [(number,)] = _connection().execute("SELECT CAST(? AS REAL)", [text]).fetchall()
    return float(number)
