"""Writes the entries that match some filters as CSV, JSON Lines or a proof, one batch at a time."""

import codecs
import csv
import io
import json
import re
from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import replace
from typing import Any, Self

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import FILTER_NAMES, SEARCH_FILTERS
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.json_lines import to_line
from litestar_audit.core.json_values import format_value
from litestar_audit.core.text import cut, one_line
from litestar_audit.repository.paging import read_batches
from litestar_audit.repository.reader import ProofWriter, Reader

MEDIA_TYPES = {"csv": "text/csv", "jsonl": "application/x-ndjson", "proof": "application/x-ndjson"}
SUFFIXES = {"csv": ".csv", "jsonl": ".jsonl", "proof": ".proof.jsonl"}
FORMATS = tuple(MEDIA_TYPES)
COLUMNS = (
    "id",
    "timestamp",
    "action",
    "outcome",
    "actor_id",
    "actor_email",
    "model_name",
    "record_id",
    "changes",
    "metadata",
    "ip_address",
    "user_agent",
    "request_id",
    "tenant_id",
)
# Excel counts UTF-16 code units, and spills the rest of a longer cell into a row of its own.
CELL_LIMIT = 32_767

# Where the list separator is a semicolon, Excel also starts a cell after each one. It reads the
# full-width signs as it does the plain ones.
_FORMULA = re.compile(r'(?:^(?=\s*{0})|(?<=;)(?="*{0}))'.format("[-=+@\uff0d\uff1d\uff0b\uff20]"))
_LEFT_RAW_BY_JSON = re.compile("[\x7f-\x9f]")


class Export:
    """Everything that matches, newest first. The filters' paging is ignored."""

    def __init__(
        self,
        filters: AuditQueryFilters,
        format: str,
        first: list[AuditEntry],
        rest: AsyncIterator[list[AuditEntry]],
        proof: ProofWriter | None = None,
    ) -> None:
        self.format = format
        self.count = 0
        self._filters = filters
        self._batch = first
        self._rest = rest
        self._proof = proof
        self._first_chunk: bytes | None = None

    @classmethod
    async def start(
        cls,
        reader: Reader,
        filters: AuditQueryFilters,
        format: str,
        saved_checkpoints: Sequence[str] = (),
    ) -> Self:
        """Read the first batch: a store that is down fails here, and newer entries stay out."""
        proof = None
        if format == "proof" and reader.can("proof"):
            proof = await reader.proof_writer(saved_checkpoints)
        elif format not in ("csv", "jsonl"):
            offered = "csv, jsonl or proof" if reader.can("proof") else "csv or jsonl"
            raise FilterError("format", f"must be {offered}.")
        rest = read_batches(reader, replace(filters, cursor=None))
        first: list[AuditEntry] = await anext(rest, [])
        export = cls(filters, format, first, rest, proof)
        if proof:
            # An altered entry that is met now gives an error page, and later only a broken download.
            export._first_chunk = await export._encode(first)
        return export

    @property
    def unsealed(self) -> int:
        """How many matching entries a proof has left out as not yet sealed."""
        return self._proof.unsealed if self._proof else 0

    def entry_details(self) -> dict[str, Any]:
        """The metadata for the entry that records this export."""
        values = {name: getattr(self._filters, name) for name in (*FILTER_NAMES, *SEARCH_FILTERS)}
        filters = {name: format_value(value) for name, value in values.items() if value is not None}
        return {"format": self.format, "filters": filters}

    async def chunks(self) -> AsyncIterator[bytes]:
        """The file. After a failure, its last line says that it is incomplete and the error is raised."""
        if self.format == "csv":
            # Without the mark, Excel reads the file in the machine's own code page.
            yield codecs.BOM_UTF8 + _csv([COLUMNS])
        if self._proof:
            yield _lines([self._proof.first_line()])
        try:
            while self._batch:
                chunk, self._first_chunk = self._first_chunk, None
                yield await self._encode(self._batch) if chunk is None else chunk
                self._batch = await anext(self._rest, [])
        except Exception as error:
            yield self._incomplete(str(error) or type(error).__name__)
            raise
        if self._proof:
            yield _lines([self._proof.last_line()])

    async def _encode(self, entries: list[AuditEntry]) -> bytes:
        if self._proof:
            lines = await self._proof.entry_lines([entry.id for entry in entries])
            self.count += len(lines)
            return _lines(lines)
        self.count += len(entries)
        if self.format == "jsonl":
            return _lines(map(to_line, entries))
        records = (entry.to_dict() for entry in entries)
        return _csv([_cell(record.get(name)) for name in COLUMNS] for record in records)

    def _incomplete(self, cause: str) -> bytes:
        if self.format != "csv":
            return _lines([json.dumps({"incomplete": cause})])
        return _csv([[_cell(f"INCOMPLETE EXPORT: {cause}")]])


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _csv(rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, dict):
        # `one_line` would escape these as \x85, which is not JSON.
        text = json.dumps(value, ensure_ascii=False)
        value = _LEFT_RAW_BY_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
    return _fitted(_FORMULA.sub("'", one_line(str(value))))


def _fitted(text: str) -> str:
    if len(text) <= CELL_LIMIT // 2:
        return text
    units = text.encode("utf-16-le")
    if len(units) <= 2 * CELL_LIMIT:
        return text
    # A character cut in half at the end is dropped.
    kept = units[: 2 * CELL_LIMIT].decode("utf-16-le", "ignore")
    return cut(kept, len(kept), len(text))
