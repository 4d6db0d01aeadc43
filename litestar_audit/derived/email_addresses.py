"""Keeps each email address of the sealed entries once, so that a part of one is found without the log."""

from collections.abc import Sequence

from litestar_audit.db.database import ADDRESSES, LOG, Params, Row, Session
from litestar_audit.derived.kind import Bookmarked, Removed
from litestar_audit.sealing.queries import SealedRow
from litestar_audit.search import distinct_values

_TYPES = {"actor_email": "text", "folded": "text"}
# As a subquery, this is a look-up by key whatever the planner's statistics say.
_HAS_NO_ENTRY = f"""(
    SELECT 1 FROM {LOG} l WHERE l.actor_email = {ADDRESSES}.actor_email
    ORDER BY l.actor_email, l.action LIMIT 1) IS NULL"""


class Addresses(Bookmarked[Sequence[Row]]):
    name = distinct_values.BOOKMARK
    table = ADDRESSES
    is_sampled = True

    def derive(self, sealed: Sequence[SealedRow]) -> Sequence[Row]:
        emails = {row.entry.actor_email for row in sealed if row.entry}
        return [_row(email) for email in emails if email is not None]

    async def store(self, session: Session, derived: Sequence[Row]) -> None:
        await session.insert(ADDRESSES, _TYPES, derived, "ON CONFLICT DO NOTHING")

    async def forget(self, session: Session, removed: Removed) -> None:
        emails = {entry.actor_email for entry in removed.entries.values() if entry.actor_email is not None}
        if emails and removed.lost("actor"):
            params = Params()
            where = f"actor_email {self._database.among(params, emails)} AND {_HAS_NO_ENTRY}"
            await session.fetch(f"DELETE FROM {ADDRESSES} WHERE {where}", *params.values)

    async def mend(self, session: Session) -> None:
        await session.fetch(f"DELETE FROM {ADDRESSES} WHERE {_HAS_NO_ENTRY}")


def _row(email: str) -> Row:
    folded = email.casefold()
    return email, None if folded == email else folded
