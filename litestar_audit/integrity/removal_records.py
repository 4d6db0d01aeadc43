"""Checks receipts against the entries that record their removals, so that no removal goes unrecorded."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.entry import ERASE, LOG_MODEL, PURGE
from litestar_audit.db.database import Database, Params, Session
from litestar_audit.integrity.receipts import WHOLE, Receipt
from litestar_audit.integrity.sealed_rows import read_sealed

# A run counts its entries before it is recorded, and also takes those that are committed in between.
# An entry that was sealed this long before the record cannot be one of those.
_SETTLED = timedelta(minutes=10)
_PURGED_BETWEEN = """
    SELECT position FROM admin_audit_seal WHERE position > $1 AND position <= $2 AND entry_id IS NULL
    ORDER BY position DESC LIMIT 1"""


class _Run(NamedTuple):
    """What the entry of a purge or an erasure says: when it was, and how many entries it had counted."""

    time: datetime
    matched: int


class RemovalRecords:
    """One verification's tally. A run that crashed has removed fewer entries than it counted, or none."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._checked: set[str] = set()
        self._runs: dict[str, _Run] = {}
        self._removed: Counter[str] = Counter()
        self._settled: Counter[str] = Counter()

    async def check(self, session: Session, receipts: Mapping[str, Receipt]) -> list[str]:
        """A sentence for each receipt that disagrees with its entry, unless it was checked before."""
        if not (new := {id: receipt for id, receipt in receipts.items() if id not in self._checked}):
            return []
        self._checked.update(new)
        params = Params()
        among = self._database.among(params, {receipt.entry_id for receipt in new.values()})
        rows = await read_sealed(self._database, session, f"s.entry_id {among}", *params.values)
        records = {row.entry_id: row for row in rows if type(row.position) is int}
        problems = []
        for receipt_id, receipt in new.items():
            last = max(span.high for spans in receipt.removed.values() for span in spans)
            action = PURGE if WHOLE in receipt.removed else ERASE
            record, fault = records.get(receipt.entry_id), None
            # A record that was purged, and then imported from an archive, is sealed again beyond the tree.
            if record is None or record.position > receipt.size:
                if await session.value(_PURGED_BETWEEN, last, receipt.size) is None:
                    fault = "is not in the receipt's tree, and was not purged"
            elif record.entry is None or (record.entry.action, record.entry.model_name) != (
                action,
                LOG_MODEL,
            ):
                fault = f"is no {action} entry"
            elif record.position <= last:
                fault = f"was sealed before position {last:,}, which the receipt lists"
            elif run := _run_in(record.entry):
                self._runs[receipt.entry_id] = run
            if fault:
                problems.append(
                    f"Receipt {receipt_id} is recorded as entry {receipt.entry_id}, which {fault}."
                )
        return problems

    def count(self, receipt: Receipt, sealed_at: datetime) -> None:
        """Count one entry whose seal names `receipt`."""
        if run := self._runs.get(receipt.entry_id):
            self._removed[receipt.entry_id] += 1
            self._settled[receipt.entry_id] += run.time - sealed_at > _SETTLED

    def problems(self) -> Iterator[str]:
        """A sentence for each run whose receipts cover more than it can have removed."""
        for entry_id, run in self._runs.items():
            if self._settled[entry_id] > run.matched:
                yield (
                    f"The receipts that are recorded as entry {entry_id} cover {self._removed[entry_id]:,} "
                    f"entries, but it counted {run.matched:,}."
                )

    def exceeded(self) -> Iterator[str]:
        """The ids of the runs whose surplus may have been committed while they ran."""
        return (id for id, run in self._runs.items() if self._settled[id] <= run.matched < self._removed[id])


def _run_in(entry: EntryRow) -> _Run | None:
    """None if the count was erased or masked. The walk through the log reports an entry that is damaged."""
    try:
        run = _Run(datetime.fromisoformat(entry.timestamp), json.loads(entry.metadata or "{}")["matched"])
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return run if type(run.matched) is int and run.time.tzinfo else None
