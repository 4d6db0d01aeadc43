"""Gives committed entries their positions in the tree, and writes a checkpoint for each batch."""

import os
import uuid
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.errors import AuditIntegrityError
from litestar_audit.db.database import LOG, Database, Params, Row, Session
from litestar_audit.db.write_order import IS_UNSEALED, Hole, Watermark, few, skipped
from litestar_audit.derived.registry import DerivedData
from litestar_audit.sealing.checkpoints import ORIGIN_PREFIX, Checkpoint
from litestar_audit.sealing.leaves import SALT_BYTES, Parts, leaf_hash, texts_of
from litestar_audit.sealing.merkle_tree import Frontier
from litestar_audit.sealing.queries import (
    BatchSize,
    Head,
    SealedRow,
    delete_tree,
    insert_checkpoint,
    insert_seals,
    read_checkpoint_note,
    read_head,
    read_origin,
    read_seal_state,
)
from litestar_audit.sealing.signing import SIGNING_KEY_VARIABLE, Keys, split_note

# The origins of the logs that this process has cleared, whose checkpoints a sealer may forget. They are kept
# in memory alone: a mark in the database would let its owner wipe a real log without a sealer noticing.
CLEARED_ORIGINS: set[str] = set()


async def clear(database: Database) -> None:
    """Empty the log of a test database, in a way that this process's sealers accept.

    All that was derived from the entries goes too. The next checkpoint starts a new tree.
    """
    async with database.write() as session, session.removing():
        if origin := await read_origin(session):
            CLEARED_ORIGINS.add(origin)
        await session.fetch(f"DELETE FROM {LOG}")
        await delete_tree(session)
        await DerivedData(database).clear(session)


class Unsealed(NamedTuple):
    """An entry that has no seal yet, with `Database.order` and `Database.sealed_order`."""

    order: int
    seq: str | None
    entry: EntryRow


class _Batch(NamedTuple):
    """The entries for one checkpoint, and the watermark to store with it."""

    rows: list[Unsealed]
    progress: str
    may_be_more: bool


_FindBatch = Callable[[Session, Head], Awaitable[_Batch]]


def refusal(cause: str) -> AuditIntegrityError:
    return AuditIntegrityError(f"Refusing to seal: {cause}. `litestar audit verify` tells more.")


class Sealer:
    """Seals entries in batches, and calls `sealed` with the note of each new checkpoint."""

    def __init__(
        self,
        database: Database,
        keys: Keys,
        sealed: Callable[[str], Awaitable[None]],
        derived: DerivedData,
    ) -> None:
        self._derived = derived
        self._sealed = sealed
        self._database = database
        self._keys = keys
        self._batch_size = BatchSize(2000)
        # The newest checkpoint that this process has checked. The log may never fall behind it.
        self.note: str | None = None
        self._seen: Checkpoint | None = None
        # The checkpoint whose watermark's holes can no longer fill, so that they need no more searching.
        self._settled: str | None = None

    async def seal(self, *, wait: bool = True, unsigned: str | None = None) -> int:
        """Seal what the watermark leads to. `unsigned` is a verified unsigned note that may be extended."""
        return await self._seal_batches(self._follow_watermark, wait, unsigned)

    async def seal_missed(self, orders: Sequence[int]) -> int:
        """Seal the entries at these places in the write order, and leave the watermark where it is."""
        sealed = done = 0
        while done < len(orders):
            some = orders[done : done + self._batch_size.rows]
            sealed += await self._seal_batches(partial(self._find_at, some), True, None)
            done += len(some)
        return sealed

    async def _seal_batches(self, find: _FindBatch, wait: bool, unsigned: str | None) -> int:
        sealed = 0
        more = True
        while more:
            seen = self._seen
            async with self._database.sealer_lock(wait=wait) as session:
                if session is None:
                    break
                head = await read_head(session)
                last, frontier = await self._check(session, head, seen, unsigned)
                batch = await find(session, head)
                if not batch.rows:
                    break
                note = await self._seal_batch(session, head, last, frontier, batch)
            if note is not None:
                self._remember(note, Checkpoint.parse(note))
                sealed, more = sealed + len(batch.rows), batch.may_be_more
                await self._sealed(note)
        return sealed

    async def check(self) -> Checkpoint | None:
        async with self._database.read(None) as session:
            return (await self._check(session, await read_head(session), None, None))[0]

    def _remember(self, note: str, checkpoint: Checkpoint) -> None:
        if self._seen is None or self._seen.origin in CLEARED_ORIGINS or checkpoint.size >= self._seen.size:
            self.note, self._seen = note, checkpoint

    async def _check(
        self, session: Session, head: Head, seen: Checkpoint | None, unsigned: str | None
    ) -> tuple[Checkpoint | None, Frontier]:
        if head.last_position != head.size:
            raise refusal(
                f"the seals end at position {head.last_position} but the checkpoints at {head.size}"
            )
        try:
            last = None if head.note is None else Checkpoint.parse(head.note)
            if seen is not None and seen != last:
                kept = await read_checkpoint_note(session, seen.size)
                if (kept is None or Checkpoint.parse(kept) != seen) and seen.origin not in CLEARED_ORIGINS:
                    raise refusal(
                        f"the checkpoint of size {seen.size} has gone or changed since this process saw it. "
                        "A backup was restored, a standby that lagged was promoted, or the end of the log "
                        "was removed. To go on from what is left, restart the app"
                    )
        except ValueError as error:
            raise refusal(f"a checkpoint cannot be read ({error})") from error
        if last is None:
            return None, Frontier()
        if head.note != unsigned and (head.note != self.note or last.signed_from is None):
            self._check_signature(head.note, last)
        frontier = Frontier.restore(head.size, head.frontier, last.root)
        if frontier is None or last.size != head.size:
            raise refusal("the stored tree does not match the last checkpoint")
        self._remember(head.note, last)
        return last, frontier

    def _check_signature(self, note: str, last: Checkpoint) -> None:
        signed = last.signed_from is not None or bool(split_note(note).signatures)
        if not signed and self._keys.signer:
            # Signing it unasked would bless a log that was rewritten and stripped of its signatures.
            raise AuditIntegrityError(
                "Refusing to seal: there is a signing key, but the last checkpoint is not signed. If this "
                "log was never signed before, run `litestar audit seal --start-signing` once. If it was, "
                "someone has removed the signatures."
            )
        if signed and not self._keys.signer:
            raise AuditIntegrityError(
                f"Refusing to seal: this log is signed, and there is no key. Set {SIGNING_KEY_VARIABLE}."
            )
        if signed and (error := self._keys.signature_error(note)):
            raise refusal(f"the last checkpoint {error}")

    async def _seal_batch(
        self, session: Session, head: Head, last: Checkpoint | None, frontier: Frontier, batch: _Batch
    ) -> str | None:
        """The new checkpoint, or None if the batch must be looked for again."""
        rows = batch.rows
        seals = _seals(rows, frontier)
        signed_from = last.signed_from if last and last.signed_from else frontier.size
        checkpoint = Checkpoint(
            last.origin if last else f"{ORIGIN_PREFIX}{uuid.uuid4()}",
            frontier.size,
            frontier.root(),
            datetime.now(UTC),
            signed_from if self._keys.signer else None,
        )
        note = self._keys.sign(checkpoint.text())
        prepared = self._derived.prepare(
            [SealedRow(n, row.entry.id, None, entry=row.entry) for n, row in enumerate(rows, head.size + 1)]
        )
        await session.begin_writing()
        if (await read_head(session)).note != head.note:
            # SQLite's sealers read before they lock, and another has come first.
            return None
        if head.note is None and (await self._find_at([r.order for r in rows], session, head)).rows != rows:
            # `clear_log` has come first, which a log with no checkpoint shows only by its entries.
            return None
        await insert_seals(session, seals)
        await insert_checkpoint(session, frontier.size, note, bytes(frontier), batch.progress)
        await self._derived.store(session, prepared)
        return note

    async def _find_at(self, orders: Sequence[int], session: Session, head: Head) -> _Batch:
        database, params = self._database, Params()
        where = f"{database.order} {database.among(params, orders, 'bigint')} AND {IS_UNSEALED}"
        rows = await self._read(session, f"FROM {LOG} l WHERE {where} ORDER BY {database.order}", params)
        # On SQLite an id that is not text looks unsealed for ever, and a second seal for it would be refused.
        sealed = (await read_seal_state(database, session, [row.entry.id for row in rows])).positions
        rows = [row for row in rows if row.entry.id not in sealed]
        self._batch_size.learn([row.entry for row in rows])
        return _Batch(rows, head.progress or Watermark().dump(), False)

    async def _follow_watermark(self, session: Session, head: Head) -> _Batch:
        watermark = await Watermark.load(self._database, session, head.progress)
        if head.note == self._settled:
            watermark.holes = []
        rows, may_be_more = await self._find(session, watermark)
        if not rows:
            self._settled = None if watermark.holes else head.note
        return _Batch(rows, watermark.dump(), may_be_more)

    async def _find(self, session: Session, watermark: Watermark) -> tuple[list[Unsealed], bool]:
        """The next unsealed rows, and whether there may be more. Moves `watermark` past them."""
        database, limit = self._database, self._batch_size.rows
        late: list[Unsealed] = []
        if watermark.holes:
            # The writers are listed before the search. A transaction that is not on the list has ended,
            # so the search sees all that it committed.
            writing = await session.writers()
            params = Params()
            source = f"{watermark.in_holes(database, params)} LIMIT {params(limit)}"
            late = sorted(await self._read(session, source, params), key=lambda row: row.order)
            if len(late) == limit:
                watermark.holes = few(_without(watermark.holes, late))
                self._batch_size.learn([row.entry for row in late])
                return late, True
            watermark.holes = [hole for hole in _without(watermark.holes, late) if hole.may_fill(writing)]
        params = Params()
        source = f"{watermark.past_top(database, params)} ORDER BY {database.order} LIMIT {params(limit)}"
        rows = await self._read(session, source, params)
        # The ceiling is read after the entries, so that only an entry with an odd place can be above it.
        ceiling = await session.value(f"SELECT {database.order_ceiling}") if rows else None
        if passed := [row for row in rows if ceiling is None or row.order <= ceiling]:
            if spans := list(skipped(watermark.top, [row.order for row in passed])):
                writers = frozenset(await session.writers())
                watermark.holes += [Hole(low, high, writers) for low, high in spans]
            watermark.top_id, watermark.top = passed[-1].entry.id, passed[-1].order
        watermark.holes = few(watermark.holes)
        self._batch_size.learn([row.entry for row in rows])
        return [*late, *rows], len(rows) == limit

    async def _read(self, session: Session, source: str, params: Params) -> list[Unsealed]:
        database = self._database
        sql = f"SELECT {database.order}, {database.sealed_order}, {database.entry_columns} {source}"
        rows = await session.fetch(sql, *params.values)
        return [Unsealed(order, seq, EntryRow._make(columns)) for order, seq, *columns in rows]


def _without(holes: list[Hole], rows: Sequence[Unsealed]) -> list[Hole]:
    left = []
    for hole in holes:
        found = [row.order for row in rows if hole.low <= row.order <= hole.high]
        left += [
            Hole(low, high, hole.writers) for low, high in skipped(hole.low - 1, [*found, hole.high + 1])
        ]
    return left


def _seals(rows: Sequence[Unsealed], frontier: Frontier) -> list[Row]:
    noise = os.urandom(3 * SALT_BYTES * len(rows))
    salts = (noise[n : n + SALT_BYTES] for n in range(0, len(noise), SALT_BYTES))
    seals: list[Row] = []
    for _, seq, entry in rows:
        texts = texts_of(entry)
        openings = Parts(
            None if texts.actor is None else next(salts),
            None if texts.changes is None else next(salts),
            None if texts.metadata is None else next(salts),
        )
        hashed = leaf_hash(entry, seq, texts, openings)
        frontier.append(hashed)
        seals.append((frontier.size, entry.id, hashed, openings.actor, openings.changes, openings.metadata))
    return seals
