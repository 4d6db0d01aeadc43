"""Deletes entries, or parts of them, in batches that each leave the log verifiable."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from litestar_audit.core.columns import COLUMNS, EntryRow
from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filters import AuditCursor, Criteria
from litestar_audit.core.ids import new_id
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.derived.kind import Removed
from litestar_audit.derived.registry import DerivedData
from litestar_audit.proofs.tree_proofs import TreeProver
from litestar_audit.removal.archive import Archive
from litestar_audit.removal.planner_samples import PlannerSamples
from litestar_audit.removal.selection import Selection
from litestar_audit.sealing.entry_checks import EntryChecker, Findings, erased_parts
from litestar_audit.sealing.leaves import PARTS, Parts, digest, texts_of
from litestar_audit.sealing.queries import (
    BatchSize,
    SealedRow,
    insert_receipt,
    mark_erased,
    mark_purged,
    read_sealed_by_id,
)
from litestar_audit.sealing.receipts import WHOLE, Receipt, as_spans
from litestar_audit.sealing.signing import Keys
from litestar_audit.search.entry_search import Search


class _Sound(NamedTuple):
    """An entry that matches its verified seal, and so may be removed."""

    position: int
    openings: Parts
    entry: EntryRow
    sealed: SealedRow


async def selected(
    database: Database, selections: Sequence[Selection]
) -> AsyncIterator[tuple[Selection, list[EntryRow]]]:
    """The selected entries, in batches."""
    for selection in selections:
        ids = await selection.look_up() if selection.look_up else None
        if ids is None and selection.cache:
            ids = await selection.cache.candidates()
        async for rows in _search(database, selection) if ids is None else _among(database, selection, ids):
            if rows:
                yield selection, rows


async def _search(database: Database, selection: Selection) -> AsyncIterator[list[EntryRow]]:
    filters, cache, batch_size = selection.filters, selection.cache, BatchSize(500)
    if cache:
        await cache.begin()
    while True:
        filters = replace(filters, limit=batch_size.rows)
        async with database.read(None) as session:
            rows = await Search(database, session, Criteria(filters), use_derived=False).page()
        wanted = list(filter(selection.wanted, rows))
        if cache:
            cache.add(wanted)
        yield wanted
        if len(rows) < filters.limit:
            break
        batch_size.learn(rows)
        filters.cursor = AuditCursor(datetime.fromisoformat(rows[-1].timestamp), rows[-1].id)
    if cache:
        cache.end()


async def _among(
    database: Database, selection: Selection, ids: Sequence[str]
) -> AsyncIterator[list[EntryRow]]:
    batch_size, done = BatchSize(500), 0
    while done < len(ids):
        params, some = Params(), ids[done : done + batch_size.rows]
        sql = f"SELECT {database.entry_columns} FROM {LOG} l WHERE l.id {database.among(params, some)}"
        async with database.read(None) as session:
            rows = await session.entries(sql, *params.values)
        yield list(filter(selection.includes, rows))
        done += len(some)
        batch_size.learn(rows)


class Removal:
    """One run, recorded as `entry`, which the prover's checkpoint already covers.

    Only positions up to `sealed_before` are touched, so the run's own entry and all later ones stay.
    """

    def __init__(
        self, database: Database, keys: Keys, prover: TreeProver, sealed_before: int, entry: AuditEntry
    ) -> None:
        tree = prover.checkpoint
        self._prover = prover
        self._sealed_before = sealed_before
        self._database = database
        self._derived = DerivedData(database)
        self._keys = keys
        self._tree = tree
        self._entry_id = entry.id
        self._began = str(entry.timestamp)
        self._checker = EntryChecker(database, keys, tree.origin, signed=tree.signed_from is not None)
        self.samples = PlannerSamples(database)
        self.failing = Findings()
        # Selected entries that are dated before the run, but had no seal yet when it began.
        self.unsealed = Findings()

    async def run(
        self,
        selection: Selection,
        found: Sequence[EntryRow],
        parts: Sequence[str] | None,
        archive: Archive | None,
    ) -> int:
        """Remove `parts` of these entries, or with None the entries themselves."""
        async with self._database.write() as session:
            began = time.monotonic()
            # The search read unverified entries, so the selection is checked again on the verified ones.
            rows = [row for row in await self._sound_rows(session, found) if selection.includes(row.entry)]
            if rows and archive:
                await archive.add(session, [row.sealed for row in rows])
            if rows:
                async with session.removing():
                    if parts is None:
                        await self._delete(session, rows)
                        await self._forget(session, rows, None)
                    else:
                        for emptied, alike in _by_parts(selection, rows, parts).items():
                            await self._erase(session, alike, emptied)
                            await self._forget(session, alike, emptied)
        # The pause leaves the lock free, because SQLite's writers and PostgreSQL's sealer only poll for it.
        await asyncio.sleep((time.monotonic() - began) / 2)
        return len(rows)

    async def _forget(self, session: Session, rows: Sequence[_Sound], parts: Sequence[str] | None) -> None:
        """Delete what was derived from `parts` of these entries, or with None from any of them."""
        await self._derived.forget(session, Removed({row.position: row.entry for row in rows}, parts))
        columns = COLUMNS if parts is None else [column for part in parts for column in PARTS[part]]
        await self.samples.add(session, [row.entry for row in rows], columns)

    async def _sound_rows(self, session: Session, found: Sequence[EntryRow]) -> list[_Sound]:
        ids = [entry.id for entry in found]
        rows = await read_sealed_by_id(self._database, session, ids)
        await self._checker.load(session, rows)
        sound = []
        earlier = [row for row in rows if 0 < row.position <= self._sealed_before]
        if len(earlier) < len(found):
            await self._collect_unsealed(session, found, {self._entry_id, *(row.entry_id for row in earlier)})
        # Without this proof, the database's owner could backdate an entry and its hash while a purge runs,
        # and so get a signed receipt for deleting the entry.
        proved = await self._prover.leaf_hashes(session, [row.position for row in earlier])
        for row in earlier:
            is_in_tree = row.position in proved and proved[row.position] == row.leaf_hash
            if row.entry and is_in_tree and self._checker.fault(row) is None:
                sound.append(_Sound(row.position, row.openings, row.entry, row))
            elif row.entry_id not in self.failing.listed:
                self.failing.add(str(row.entry_id))
        places = {entry_id: n for n, entry_id in enumerate(ids)}
        return sorted(sound, key=lambda row: places[row.entry.id])

    async def _collect_unsealed(
        self, session: Session, found: Sequence[EntryRow], accounted_for: set[str | None]
    ) -> None:
        params = Params()
        ids = [entry.id for entry in found if entry.id not in accounted_for and entry.timestamp < self._began]
        # Another purge may have deleted some of them since the search.
        sql = f"SELECT l.id FROM {LOG} l WHERE l.id {self._database.among(params, ids)}"
        for entry_id in await session.column(sql, *params.values):
            self.unsealed.add(entry_id)

    async def _delete(self, session: Session, rows: Sequence[_Sound]) -> None:
        receipt_id = await self._receipt(session, {WHOLE: [row.position for row in rows]})
        params, ids = Params(), [row.entry.id for row in rows]
        await session.fetch(f"DELETE FROM {LOG} WHERE id {self._database.among(params, ids)}", *params.values)
        await mark_purged(self._database, session, ids, receipt_id)

    async def _erase(self, session: Session, rows: Sequence[_Sound], parts: Sequence[str]) -> None:
        openings = {row.position: _erased(row, parts) for row in rows}
        # A seal names one receipt, so this one also vouches for what earlier ones removed.
        removed = {part: [n for n, kept in openings.items() if part in erased_parts(kept)] for part in PARTS}
        receipt_id = await self._receipt(session, removed)
        params = Params()
        emptied = ", ".join(f"{column} = NULL" for part in parts for column in PARTS[part])
        among = self._database.among(params, [row.entry.id for row in rows])
        await session.fetch(f"UPDATE {LOG} SET {emptied} WHERE id {among}", *params.values)
        await mark_erased(session, openings, receipt_id)

    async def _receipt(self, session: Session, removed: dict[str, list[int]]) -> str:
        tree, receipt_id = self._tree, new_id()
        spans = {what: as_spans(positions) for what, positions in removed.items() if positions}
        note = self._keys.sign(Receipt(tree.origin, tree.size, tree.root, self._entry_id, spans).text())
        await insert_receipt(session, receipt_id, note)
        return receipt_id


def _by_parts(
    selection: Selection, rows: Sequence[_Sound], parts: Sequence[str]
) -> dict[tuple[str, ...], list[_Sound]]:
    """The rows, grouped by what the erasure empties in them."""
    groups: dict[tuple[str, ...], list[_Sound]] = {}
    for row in rows:
        emptied = selection.parts_of(row.entry) if selection.parts_of else tuple(parts)
        groups.setdefault(emptied, []).append(row)
    return groups


def _erased(row: _Sound, parts: Sequence[str]) -> Parts:
    """The openings with each erased part's digest in place of its salt, so that no guess can be tested."""
    return Parts(
        *(
            bytes.fromhex(digest(text, opening) or "") if part in parts and text is not None else opening
            for part, text, opening in zip(PARTS, texts_of(row.entry), row.openings, strict=True)
        )
    )
