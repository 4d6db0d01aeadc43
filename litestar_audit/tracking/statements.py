"""Reads the text of the host's statements: whether one may write, or may end its transaction.

A doubtful statement counts as a write, to be safe. A CALL or a DO block that commits cannot run inside a
transaction of ours.
"""

import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

# Matches the name of a table in a statement, in any of SQLite's ways of quoting.
NAME = r"""(?:"(?:[^"]|"")*"|'(?:[^']|'')*'|`[^`]*`|\[[^\]]*\]|[\w$]+)"""


def unquoted(name: str) -> str:
    """The name that a match of `NAME` stands for."""
    quote = name[0]
    return name[1:-1].replace(quote * 2, quote) if quote in "\"'`[" else name


_COMMON = r"""(?P<comment>--[^\n]*|/\*.*?\*/) | '(?:[^']|'')*+' | "(?:[^"]|"")*+" """
_OWN_QUOTES = {
    "postgres": r"""(?<![\w$])[eE]'(?:[^'\\]|\\.|'')*+'
                  | (?<![\w$])(?P<tag>\$(?:[^\W\d]\w*)?\$).*?(?P=tag)""",
    "sqlite": r"`[^`]*+` | \[[^\]]*+\]",
}
# Comments, strings and quoted names, in which a keyword means nothing.
_OPAQUE = {
    dialect: re.compile(f"{_COMMON} | {quotes}", re.VERBOSE | re.DOTALL)
    for dialect, quotes in _OWN_QUOTES.items()
}
_FIRST_WORD = re.compile(r"[\s(;]*(?P<word>\w*)")
_WRITING_WORD = re.compile(r"\b(?:INSERT|UPDATE|DELETE|MERGE|REPLACE\s+INTO)\b")
_FILLS_TABLE = re.compile(r"\s*CREATE\s+(?:\w+\s+){0,2}TABLE\b.*\b(?:SELECT|VALUES|EXECUTE)\b", re.DOTALL)
_CALL = re.compile(r"(?<![\w$.])([\w$.]++)\s*+\(")
_REMEMBERED_LENGTH = 4000

_QUERIES = frozenset({"SELECT", "WITH", "VALUES", "TABLE"})
_UTILITIES = frozenset(
    """ABORT ALTER ANALYSE ANALYZE ATTACH BEGIN CHECKPOINT CLOSE CLUSTER COMMENT COMMIT CREATE DEALLOCATE
    DECLARE DETACH DISCARD DROP END GRANT LISTEN LOAD LOCK NOTIFY PRAGMA PREPARE REASSIGN REFRESH REINDEX
    RELEASE RESET REVOKE ROLLBACK SAVEPOINT SET SHOW START UNLISTEN VACUUM""".split()  # noqa: SIM905
)
# Words that can stand before a parenthesis without calling anything that writes.
_HARMLESS_CALLS = frozenset(
    """ABS ALL AND ANY ARRAY ARRAY_AGG ARRAY_LENGTH AS AVG BETWEEN BY CARDINALITY CAST CEIL COALESCE CONCAT
    COUNT DATE_PART DATE_TRUNC DISTINCT ELSE EXCEPT EXISTS EXTRACT FILTER FLOOR FORMAT FROM GREATEST HAVING
    ILIKE IN INTERSECT JOIN JSON_AGG JSONB_AGG LATERAL LEAST LENGTH LIKE LOWER LTRIM MAX MIN NOT NOW NULLIF
    NUMERIC ON OR OVER RANDOM REPLACE REVERSE ROUND ROW ROW_NUMBER RTRIM SELECT STRING_AGG SUBSTR SUBSTRING
    SUM THEN TO_CHAR TRIM UNION UNNEST UPPER USING VALUES VARCHAR WHEN WHERE""".split()  # noqa: SIM905
)


class Statement(NamedTuple):
    """What the text of a statement shows about it.

    Attributes:
        verb: Its first word, in capitals.
        writes: Whether it may change rows by itself.
        calls_function: Whether it may call a function that changes rows.
        is_plain_write: Whether it is a single INSERT, UPDATE or DELETE, which can go inside a WITH.
        returns_rows: Whether it has a RETURNING clause.
        replaces: Whether it uses SQLite's REPLACE, which deletes the rows in its way.
        renames_table: Whether it has a RENAME TO clause.
    """

    verb: str
    writes: bool
    calls_function: bool = False
    is_plain_write: bool = False
    returns_rows: bool = False
    replaces: bool = False
    renames_table: bool = False


def classify(sql: str, dialect: str) -> Statement:
    """What `sql` may do. `dialect` is "postgres" or "sqlite". Answers for short statements are cached."""
    return (_remembered if len(sql) <= _REMEMBERED_LENGTH else _classify)(sql, dialect)


def split_script(sql: str, dialect: str) -> list[str]:
    """The statements of `sql`, each as `code_of` gives it."""
    return [part.strip() for part in code_of(sql, dialect).split(";") if part.strip()]


def without_comments(sql: str, dialect: str) -> str:
    """`sql` with a space in place of each comment. Strings and quoted names stay as they are."""
    return _OPAQUE[dialect].sub(lambda match: " " if match["comment"] else match[0], sql)


def code_of(sql: str, dialect: str) -> str:
    """`sql` in capitals, without its comments, and with a Q in place of each string and quoted name."""
    return _OPAQUE[dialect].sub(lambda match: " " if match["comment"] else " q ", sql).upper()


def _classify(sql: str, dialect: str) -> Statement:
    code = code_of(sql, dialect)
    first = _FIRST_WORD.match(code)
    verb = first["word"] if first else ""
    if not code.strip("; \t\r\n") or (verb, dialect) == ("EXPLAIN", "sqlite"):
        return Statement(verb, writes=False)
    if "*/" in code:
        # A leftover end of a comment means that comments were nested, so the verb cannot be trusted.
        return Statement(verb, writes=True)
    if verb in _UTILITIES:
        return Statement(
            verb,
            writes=False,
            calls_function=_FILLS_TABLE.match(code) is not None,
            renames_table=re.search(r"\bRENAME\s+TO\b", code) is not None,
        )
    return Statement(
        verb,
        writes=verb not in _QUERIES or _WRITING_WORD.search(code) is not None,
        calls_function=verb in _QUERIES and not _HARMLESS_CALLS.issuperset(_CALL.findall(code)),
        is_plain_write=verb in ("INSERT", "UPDATE", "DELETE") and ";" not in code,
        returns_rows=re.search(r"\bRETURNING\b", code) is not None,
        replaces=re.search(r"\b(?:(?:INSERT|UPDATE)\s+OR\s+REPLACE|REPLACE\s+INTO)\b", code) is not None,
    )


_remembered = lru_cache(maxsize=2048)(_classify)


_SOURCES = """
    SELECT prosrc AS source, lanname::text AS language
    FROM pg_catalog.pg_proc JOIN pg_catalog.pg_language AS l ON l.oid = prolang
    WHERE prokind = 'p' AND lower(proname) = ANY($1::text[])"""
_ENDS_TRANSACTION = re.compile(r"(?<![a-z])(?:commit|rollback)\b", re.IGNORECASE)
_NAME = r'(?:"(?:[^"]|"")+"|[\w$]+)'
_CALLED = re.compile(rf"\bCALL\b\s*(?:{_NAME}\s*\.\s*)*({_NAME})", re.IGNORECASE)

Fetch = Callable[[str, list[str]], Awaitable[Sequence[Mapping[str, Any]]]]


async def may_end_transaction(sql: str, fetch: Fetch) -> bool:
    """Whether `sql`, or a procedure that it calls at any depth, mentions COMMIT or ROLLBACK.

    A mention in a comment or a string counts too, and so does a procedure that is written in C.
    """
    sources = [sql]
    seen: set[str] = set()
    while not any(map(_ENDS_TRANSACTION.search, sources)):
        names = {name for source in sources for name in _called(source)} - seen
        if not names:
            return False
        seen |= names
        procedures = await fetch(_SOURCES, list(names))
        if any(procedure["language"] in ("c", "internal") for procedure in procedures):
            return True
        sources = [procedure["source"] for procedure in procedures]
    return True


def _called(source: str) -> list[str]:
    names = _CALLED.findall(without_comments(source, "postgres"))
    return [(name[1:-1].replace('""', '"') if name[0] == '"' else name).lower() for name in names]
