"""Finds the values that a column of the log has, and the email addresses that hold a piece of text."""

from dataclasses import dataclass

from litestar_audit.db.database import ADDRESSES, LOG, Database, Params, Session
from litestar_audit.derived.bookmarks import count_past_bookmark, read_bookmarks, read_past_bookmark

_LEADING = {"action": "action", "model_name": "model", "actor_email": "email"}


async def distinct(database: Database, session: Session, column: str, *, most: int = 2**62) -> list[str]:
    """The column's values in order, or the first `most` of them."""
    first = f"SELECT l.{column} FROM {LOG} l {database.using(_LEADING[column])} WHERE l.{column}"
    return await session.column(
        f"""WITH RECURSIVE walk(found, steps) AS (
                SELECT ({first} IS NOT NULL ORDER BY l.{column} LIMIT 1), 1
                UNION ALL
                SELECT ({first} > walk.found ORDER BY l.{column} LIMIT 1), steps + 1
                FROM walk WHERE found IS NOT NULL AND steps < CAST($1 AS BIGINT)
            )
            SELECT found FROM walk WHERE found IS NOT NULL""",
        most,
    )


async def tenant_actions(database: Database, session: Session, tenant: str) -> list[str]:
    """The actions of one tenant's entries."""
    sql = f"WITH RECURSIVE {_walk_actions(database)} SELECT action FROM actions WHERE action IS NOT NULL"
    return await session.column(sql, tenant)


async def tenant_models(database: Database, session: Session, tenant: str) -> dict[str, list[str]]:
    """For each action of one tenant's entries, their models."""
    first = _next_of_tenant(database, "model_name", "l.action = actions.action AND l.model_name IS NOT NULL")
    following = _next_of_tenant(database, "model_name", "l.action = kinds.action AND l.model_name > model")
    rows = await session.fetch(
        f"""WITH RECURSIVE {_walk_actions(database)}, kinds(action, model) AS (
                SELECT action, {first} FROM actions WHERE action IS NOT NULL
                UNION ALL
                SELECT action, {following} FROM kinds WHERE model IS NOT NULL
            )
            SELECT action, model FROM kinds""",
        tenant,
    )
    models: dict[str, list[str]] = {action: [] for action, _ in rows}
    for action, model in rows:
        if model is not None:
            models[action].append(model)
    return models


def _walk_actions(database: Database) -> str:
    return f"""actions(action) AS (
        SELECT {_next_of_tenant(database, "action", "TRUE")}
        UNION ALL
        SELECT {_next_of_tenant(database, "action", "l.action > actions.action")}
        FROM actions WHERE action IS NOT NULL)"""


def _next_of_tenant(database: Database, column: str, where: str) -> str:
    return f"""(SELECT l.{column} FROM {LOG} l {database.using("tenant_action")}
        WHERE {database.leading("tenant_id", "$1")} AND {where} ORDER BY l.tenant_id, l.{column} LIMIT 1)"""


# Finds the log's email addresses that hold a piece of text, in any letter case.
#
# Python's `casefold` decides, so that no answer depends on a locale. A few addresses are read off the log's
# own index. Many are searched in the table that the sealer keeps, which has each of them folded.

BOOKMARK = "addresses"
# Up to this many addresses, reading them off the log's index is as quick as searching the table.
_FEW = 100
# One step through that index costs as much as reading this many entries that the sealer has not reached.
_ENTRIES_A_STEP = 4
# The most matching addresses that a query lists. A wider filter is tested on each entry.
_MOST_LISTED = 5000


@dataclass(frozen=True)
class EmailMatches:
    listed: list[str]
    # Unless this is None, an address also matches if it holds this text once its ASCII is in lower case.
    wide_part: str | None = None

    def sql(self, database: Database, params: Params) -> str:
        """A test that the entry `l` has one of the addresses."""
        tests = [] if self.wide_part is None else [_has_plainly(database, params, self.wide_part)]
        return f"({' OR '.join([*tests, f'l.actor_email {database.among(params, self.listed)}'])})"


class EmailSearch:
    """Finds the log's email addresses that hold a piece of text.

    Without `use_table` it reads the log alone, however many addresses the log has.
    """

    def __init__(self, database: Database, session: Session, *, use_table: bool) -> None:
        self._database = database
        self._session = session
        self._use_table = use_table
        self._from_log: list[str] | None = None
        self._needs_table = False

    async def holding(self, folded: str) -> EmailMatches:
        if self._from_log is None:
            self._from_log = await self._read_log()
        recent = [email for email in self._from_log if folded in email.casefold()]
        if not self._needs_table:
            return EmailMatches(recent)
        stored = await self._search_table(folded)
        return EmailMatches(sorted({*recent, *stored.listed}), stored.wide_part)

    async def _read_log(self) -> list[str]:
        """The addresses read off the log itself: all of them, or only those that the table may lack."""
        database, session = self._database, self._session
        if not self._use_table:
            return await distinct(database, session, "actor_email")
        if len(emails := await distinct(database, session, "actor_email", most=_FEW)) < _FEW:
            return emails
        if not (reached := (await read_bookmarks(database, session) or {}).get(BOOKMARK)):
            return await distinct(database, session, "actor_email")
        steps = await count_past_bookmark(database, session, reached) // _ENTRIES_A_STEP
        if (
            steps > _FEW
            and len(emails := await distinct(database, session, "actor_email", most=steps)) < steps
        ):
            return emails
        self._needs_table = True
        rows = await read_past_bookmark(
            database, session, reached, "DISTINCT l.actor_email", "TRUE", Params()
        )
        return [email for (email,) in rows if isinstance(email, str)]

    async def _search_table(self, folded: str) -> EmailMatches:
        database, params = self._database, Params()
        holds = database.contains(params, "coalesce(l.folded, l.actor_email)", folded)
        sql = f"SELECT l.actor_email FROM {ADDRESSES} l WHERE {holds}"
        emails = await self._session.column(f"{sql} LIMIT {_MOST_LISTED + 1}", *params.values)
        if len(emails) <= _MOST_LISTED:
            return EmailMatches(emails)
        sql += f" AND l.folded IS NOT NULL AND NOT {_has_plainly(database, params, folded)}"
        return EmailMatches(await self._session.column(sql, *params.values), folded)


def _has_plainly(database: Database, params: Params, folded: str) -> str:
    return database.contains(params, "lower(l.actor_email)", folded)
