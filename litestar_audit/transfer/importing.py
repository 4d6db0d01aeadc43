"""Imports a file of entries. All of it is checked, in a temporary database, before any of it is stored."""

import json
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple, Self

from litestar_audit.core.changes import same
from litestar_audit.core.columns import COLUMNS, EntryRow
from litestar_audit.core.entry import ERASE, IMPORT, LOG_MODEL, AuditEntry
from litestar_audit.core.json_lines import UNLESS_RECORDED, from_record
from litestar_audit.db.database import LOG, Params, Row
from litestar_audit.db.entry_rows import from_row, size_of, to_row
from litestar_audit.history.record_traces import erased_records
from litestar_audit.proofs.file_format import END_KEY, HEADER_KEY, PROOF_KEY
from litestar_audit.recording.deduplication import is_recorded
from litestar_audit.repository.database import DatabaseRepository, internals
from litestar_audit.transfer import django_auditlog
from litestar_audit.transfer.import_parsing import Record, read_records

_BATCH_BYTES = 1_500_000
_SCHEMA = f"""
    PRAGMA journal_mode = OFF;
    CREATE TABLE dumped (line, record);
    CREATE TABLE erased (model_name, record_id, UNIQUE (model_name, record_id));
    CREATE TABLE staged ({", ".join(COLUMNS)}, line, unless_recorded, is_new DEFAULT 1, UNIQUE (id))"""
_STAGE = f"INSERT OR IGNORE INTO staged VALUES ({'?, ' * len(COLUMNS)} ?, ?, 1)"
_SELECT_STAGED = f"SELECT line, unless_recorded, {', '.join(COLUMNS)} FROM staged"


class _Staged(NamedTuple):
    """An entry of the file that waits in the temporary database."""

    line: int
    unless_recorded: bool
    row: EntryRow

    @classmethod
    def of(cls, selected: Row) -> Self:
        line, unless_recorded, *columns = selected
        return cls(line, bool(unless_recorded), EntryRow._make(columns))


@dataclass
class ImportCounts:
    new: int = 0
    known: int = 0
    bad: int = 0
    # Records that are no entries, by kind.
    other: Counter[str] = field(default_factory=Counter)


class Import:
    def __init__(
        self,
        repository: DatabaseRepository,
        on_bad: Callable[[int, str], None],
        model_names: Mapping[str, str] | None = None,
    ) -> None:
        self.counts = ImportCounts()
        # Whether the file begins or ends as a proof export does. Its proofs are the caller's to check.
        self.is_proof = False
        self._repository = repository
        self._on_bad = on_bad
        self._model_names = dict(model_names or {})
        # An empty name gives a private file that SQLite deletes, even after a crash.
        self._stage = sqlite3.connect("")
        self._stage.executescript(_SCHEMA)
        self._last_moment = ""
        self._rising = 0

    def close(self) -> None:
        self._stage.close()

    async def check(self, file: BinaryIO) -> None:
        with closing(read_records(file)) as records:
            for record in records:
                self._read(record)
        # A dump may name its content types after the entries that use them.
        for line, text in self._stage.execute("SELECT line, record FROM dumped ORDER BY rowid"):
            dumped = json.loads(text)
            try:
                entry = django_auditlog.from_django(dumped, self._model_names, self._repository.masking)
                self._add(line, entry, False)
            except (ValueError, TypeError) as error:
                # A dump that is not indented is all one line.
                self._bad(line, f"pk {str(dumped.get('pk'))[:60]}: {error}")
        for batch in self._batches():
            await self._compare(batch)

    async def store(
        self, source: str, on_progress: Callable[[int, int], None], continues_from: str | None = None
    ) -> None:
        """Store the file's entries. `continues_from` is the checkpoint under which they were proved."""
        counts = self.counts
        details = {"file": source, "new": counts.new, "already_stored": counts.known, "bad": counts.bad}
        if continues_from is not None:
            details["continues_from"] = continues_from
        await self._repository.log(AuditEntry(IMPORT, model_name=LOG_MODEL, metadata=details))
        done = 0
        for batch in self._batches():
            errors = await internals(self._repository).backend.writer.write_all(
                [staged.row for staged in batch]
            )
            for staged, error in zip(batch, errors, strict=True):
                if error is not None:
                    counts.new -= 1
                    self._bad(staged.line, str(error))
            on_progress(done := done + len(batch), counts.new)
        await self._keep_erased()

    async def _keep_erased(self) -> None:
        """The old log's seals told which records were erased, and the new log's cannot."""
        database = internals(self._repository).database
        for model_name, record_id in self._stage.execute("SELECT model_name, record_id FROM erased"):
            async with database.read(None) as session:
                is_known = await erased_records(database, session, model_name, [record_id])
            if not is_known:
                await self._repository.log(AuditEntry(ERASE, model_name=model_name, record_id=record_id))

    def _bad(self, line: int, cause: str) -> None:
        self.counts.bad += 1
        self._on_bad(line, cause)

    def _read(self, record: Record) -> None:
        value = record.value
        keys = value.keys() if isinstance(value, dict) else set()
        if record.problem is not None:
            self._bad(record.line, record.problem)
        elif (model := django_auditlog.model_of(value)) == django_auditlog.LOG_ENTRY:
            self._stage.execute("INSERT INTO dumped VALUES (?, ?)", (record.line, json.dumps(value)))
        elif model is not None:
            self.counts.other[model[:100] if len(self.counts.other) < 100 else "others"] += 1
            if model == django_auditlog.CONTENT_TYPE:
                label = f"{value['fields'].get('app_label')}.{value['fields'].get('model')}"
                self._model_names.setdefault(str(value.get("pk")), label)
        elif keys == {"position", "purged"}:
            self.counts.other["purged position"] += 1
        elif keys in ({HEADER_KEY}, {END_KEY}):
            self.is_proof = True
        elif keys == {"incomplete"}:
            self._bad(record.line, "the export that wrote this file failed here, so entries are missing")
        else:
            try:
                entry = from_record(value)
                self._add(record.line, entry, bool(value.get(UNLESS_RECORDED)))
                if (
                    _has_erased_changes(value)
                    and entry.model_name is not None
                    and entry.record_id is not None
                ):
                    erased = (entry.model_name, entry.record_id)
                    self._stage.execute("INSERT OR IGNORE INTO erased VALUES (?, ?)", erased)
            except ValueError as error:
                self._bad(record.line, str(error))

    def _add(self, line: int, entry: AuditEntry, unless_recorded: bool) -> None:
        row = to_row(entry.for_storage(self._repository.masking))
        if self._stage.execute(_STAGE, (*row, line, unless_recorded)).rowcount:
            self.counts.new += 1
            if self._last_moment:
                self._rising += (row.timestamp > self._last_moment) - (row.timestamp < self._last_moment)
            self._last_moment = row.timestamp
            return
        first = _Staged.of(self._stage.execute(f"{_SELECT_STAGED} WHERE id = ?", (entry.id,)).fetchone())
        if self._agree(row, first.row):
            self.counts.known += 1
        else:
            self._bad(line, f"line {first.line} has a different entry with the same id")

    def _agree(self, row: EntryRow, other: EntryRow) -> bool:
        # An entry that litestar-admin wrote before the log was adopted may be stored unmasked.
        return row == other or same(
            from_row(row).to_dict(), from_row(other).for_storage(self._repository.masking).to_dict()
        )

    async def _compare(self, batch: list[_Staged]) -> None:
        database, params = internals(self._repository).database, Params()
        among = database.among(params, [staged.row.id for staged in batch])
        async with database.read(None) as session:
            sql = f"SELECT {database.entry_columns} FROM {LOG} l WHERE l.id {among}"
            stored = {row.id: row for row in await session.entries(sql, *params.values)}
        for line, unless_recorded, row in batch:
            if row.id in stored and not self._agree(row, stored[row.id]):
                self._bad(line, f"the log has a different entry with the id {row.id}, or an erased one")
            elif row.id in stored or (unless_recorded and await is_recorded(self._repository, from_row(row))):
                self.counts.known += 1
            else:
                continue
            self.counts.new -= 1
            self._stage.execute("UPDATE staged SET is_new = 0 WHERE id = ?", (row.id,))

    def _batches(self) -> Iterator[list[_Staged]]:
        """Oldest first, so that entries of one timestamp keep their order. Exports run the other way."""
        sql = f"{_SELECT_STAGED} WHERE is_new ORDER BY rowid {'ASC' if self._rising > 0 else 'DESC'}"
        with closing(self._stage.execute(sql)) as rows:
            yield from _by_size(map(_Staged.of, rows))


def _has_erased_changes(record: dict[str, Any]) -> bool:
    """Whether the line's proof shows that `erase_record` emptied it."""
    proof = record.get(PROOF_KEY)
    changes = proof.get("changes") if isinstance(proof, dict) else None
    return isinstance(changes, dict) and "erased" in changes


def _by_size(entries: Iterable[_Staged]) -> Iterator[list[_Staged]]:
    batch, size = [], 0
    for staged in entries:
        batch.append(staged)
        if (size := size + size_of(staged.row)) >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
