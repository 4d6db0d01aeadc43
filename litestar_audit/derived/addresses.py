"""Keeps each email address of the sealed entries once, so that a part of one is found without the log."""

from collections.abc import Iterable, Sequence

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import ADDRESSES, LOG, Database, Params, Row, Session
from litestar_audit.derived.catching_up import Derived
from litestar_audit.sealing.queries import SealedRow
from litestar_audit.search import distinct_values

_TYPES = {"actor_email": "text", "folded": "text"}
# As a subquery, this is a look-up by key whatever the planner's statistics say.
_HAS_NO_ENTRY = f"""(
    SELECT 1 FROM {LOG} l WHERE l.actor_email = {ADDRESSES}.actor_email
    ORDER BY l.actor_email, l.action LIMIT 1) IS NULL"""


class Addresses(Derived):
    name = distinct_values.BOOKMARK

    def derive(self, sealed: Sequence[SealedRow]) -> Sequence[Row]:
        emails = {row.entry.actor_email for row in sealed if row.entry}
        return [_row(email) for email in emails if email is not None]

    async def store(self, session: Session, rows: Sequence[Row]) -> None:
        await session.insert(ADDRESSES, _TYPES, rows, "ON CONFLICT DO NOTHING")


def _row(email: str) -> Row:
    folded = email.casefold()
    return email, None if folded == email else folded


async def forget(database: Database, session: Session, removed: Iterable[EntryRow]) -> None:
    """Delete the addresses that no entry has any more. Call it once `removed` have lost theirs."""
    if emails := {entry.actor_email for entry in removed if entry.actor_email is not None}:
        params = Params()
        sql = (
            f"DELETE FROM {ADDRESSES} WHERE actor_email {database.among(params, emails)} AND {_HAS_NO_ENTRY}"
        )
        await session.fetch(sql, *params.values)


async def forget_removed(session: Session) -> None:
    """Delete all the addresses that no entry has."""
    await session.fetch(f"DELETE FROM {ADDRESSES} WHERE {_HAS_NO_ENTRY}")
