"""Deletes entries, or parts of them, in batches that each leave the log verifiable."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from datetime import datetime

from litestar_audit.core.cursor import AuditCursor
from litestar_audit.core.filters import Criteria
from litestar_audit.core.ids import new_id
from litestar_audit.integrity import daily_totals
from litestar_audit.integrity.archive import Archive
from litestar_audit.integrity.batch_size import BatchSize
from litestar_audit.integrity.checkpoints import Checkpoint
from litestar_audit.integrity.entry_checks import OPENINGS, POSITION, EntryChecker, erased_parts, sealed_rows
from litestar_audit.integrity.leaves import PARTS, digest, texts_of
from litestar_audit.integrity.receipts import WHOLE, Receipt, as_spans
from litestar_audit.integrity.removal_selection import Selection
from litestar_audit.integrity.signing import Keys
from litestar_audit.integrity.verification_report import Findings
from litestar_audit.integrity.verified_leaves import VerifiedLeaves
from litestar_audit.repositories.sql.database import LOG, Database, Params, Row, Scan, Session
from litestar_audit.repositories.sql.search import Search

_SET_OPENINGS = """
    UPDATE admin_audit_seal
    SET actor_opening = $1, changes_opening = $2, metadata_opening = $3, receipt_id = $4
    WHERE position = $5"""


async def selected(
    database: Database, selections: Sequence[Selection]
) -> AsyncIterator[tuple[Selection, list[str]]]:
    """The ids of the selected entries, in batches, newest first."""
    for selection in selections:
        filters, batch_size = selection.filters, BatchSize(500)
        while True:
            filters = replace(filters, limit=batch_size.rows)
            async with database.read(None) as session:
                rows = await Search(database, session, Criteria(filters)).page()
            if ids := [row[0] for row in rows if selection.wanted(row)]:
                yield selection, ids
            if len(rows) < filters.limit:
                break
            batch_size.learn(rows)
            filters.cursor = AuditCursor(datetime.fromisoformat(rows[-1][1]), rows[-1][0])


class Removal:
    """One run, recorded as the entry `entry_id`, which `tree` already covers.

    Only proven positions are touched, which leaves out that entry and all after it.
    """

    def __init__(
        self, database: Database, keys: Keys, tree: Checkpoint, verified: VerifiedLeaves, entry_id: str
    ) -> None:
        self._verified = verified
        self._database = database
        self._keys = keys
        self._tree = tree
        self._entry_id = entry_id
        self._checker = EntryChecker(database, keys, tree.origin, signed=tree.signed_from is not None)
        self.failing = Findings()

    async def run(
        self, selection: Selection, ids: Sequence[str], parts: Sequence[str] | None, archive: Archive | None
    ) -> int:
        """Remove `parts` of these entries, or with None the entries themselves."""
        async with self._database.write() as session:
            began = time.monotonic()
            # The search read them unverified, so what it saw may not be what was sealed.
            rows = list(filter(selection.includes, await self._sound_rows(session, ids)))
            if rows and archive:
                await archive.add(rows)
            if rows:
                async with session.removing():
                    await (
                        self._delete(session, rows) if parts is None else self._erase(session, rows, parts)
                    )
        # Leaves the lock free for a while: SQLite's writers and PostgreSQL's sealer only poll for it.
        await asyncio.sleep((time.monotonic() - began) / 2)
        return len(rows)

    async def _sound_rows(self, session: Session, ids: Sequence[str]) -> list[Row]:
        params = Params()
        among = self._database.among(params, ids)
        await session.follow_index(Scan("id", ("id",), ()))
        rows = await session.fetch(sealed_rows(self._database, f"s.entry_id {among}"), *params.values)
        await self._checker.load(session, rows)
        sound = []
        for row in rows:
            if not 0 < row[POSITION] <= self._verified.size:
                continue
            if self._verified.holds(row) and self._checker.fault(row) is None:
                sound.append(row)
            elif row[0] not in self.failing.listed:
                self.failing.add(str(row[0]))
        places = {entry_id: n for n, entry_id in enumerate(ids)}
        return sorted(sound, key=lambda row: places[row[0]])

    async def _delete(self, session: Session, rows: Sequence[Row]) -> None:
        receipt_id = await self._receipt(session, {WHOLE: [row[POSITION] for row in rows]})
        params = Params()
        among = self._database.among(params, [row[0] for row in rows])
        await session.fetch(f"DELETE FROM {LOG} WHERE id {among}", *params.values)
        await session.fetch(
            f"""UPDATE admin_audit_seal
                SET entry_id = NULL, actor_opening = NULL, changes_opening = NULL, metadata_opening = NULL,
                    receipt_id = {params(receipt_id)}
                WHERE entry_id {among}""",
            *params.values,
        )
        await daily_totals.subtract(session, daily_totals.by_model(rows) + daily_totals.by_actor(rows))

    async def _erase(self, session: Session, rows: Sequence[Row], parts: Sequence[str]) -> None:
        openings = {row[POSITION]: _erased(row, parts) for row in rows}
        # A seal names one receipt, so this one also vouches for what earlier ones removed.
        removed = {part: [n for n, kept in openings.items() if part in erased_parts(kept)] for part in PARTS}
        receipt_id = await self._receipt(session, removed)
        params = Params()
        emptied = ", ".join(f"{column} = NULL" for part in parts for column in PARTS[part])
        among = self._database.among(params, [row[0] for row in rows])
        await session.fetch(f"UPDATE {LOG} SET {emptied} WHERE id {among}", *params.values)
        for position, kept in openings.items():
            await session.fetch(_SET_OPENINGS, *kept, receipt_id, position)
        if "actor" in parts:
            await daily_totals.subtract(session, daily_totals.by_actor(rows))

    async def _receipt(self, session: Session, removed: dict[str, list[int]]) -> str:
        tree, receipt_id = self._tree, new_id()
        spans = {what: as_spans(positions) for what, positions in removed.items() if positions}
        note = self._keys.sign(Receipt(tree.origin, tree.size, tree.root, self._entry_id, spans).text())
        await session.insert("admin_audit_receipt", {"id": "text", "note": "text"}, [(receipt_id, note)])
        return receipt_id


def _erased(row: Row, parts: Sequence[str]) -> list[bytes | None]:
    """The openings with each erased part's digest in place of its salt, so that no guess can be tested."""
    return [
        bytes.fromhex(digest(text, opening) or "") if part in parts and text is not None else opening
        for part, text, opening in zip(PARTS, texts_of(row), row[OPENINGS], strict=True)
    ]
