import codecs
import csv
import io
import json
from datetime import UTC, datetime

import pytest

from litestar_audit import (
    AuditCursor,
    AuditEntry,
    AuditQueryFilters,
    AuditStoreError,
    InMemoryAuditRepository,
)
from litestar_audit.core.errors import FilterError
from litestar_audit.core.text import is_cut
from litestar_audit.repository.paging import BATCH
from litestar_audit.repository.reader import Reader
from litestar_audit.transfer.export import CELL_LIMIT, Export

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)


class Counting(InMemoryAuditRepository):
    """Counts the entries that it hands out, and fails once it has handed out `most`."""

    handed_out = 0
    most = None

    async def query(self, filters=None):
        if self.most is not None and self.handed_out >= self.most:
            raise AuditStoreError("The connection was lost.")
        found = await super().query(filters)
        self.handed_out += len(found)
        return found


async def holding(count):
    store = Counting()
    for number in range(count):
        await store.log(AuditEntry("update", timestamp=NOON, record_id=number))
    return store


async def content(export):
    return b"".join([chunk async for chunk in export.chunks()])


async def csv_row(**fields):
    store = InMemoryAuditRepository()
    await store.log(AuditEntry("update", **fields))
    data = await content(await Export.start(Reader(store), AuditQueryFilters(), "csv"))
    (row,) = csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    return row


async def test_a_json_line_is_the_entrys_dict(repository):
    for number in range(3):
        await repository.log(AuditEntry("update", record_id=number, metadata={"text": "é\n\u2028=1"}))
    await repository.log(AuditEntry("delete"))
    filters = AuditQueryFilters(action="update")
    lines = (await content(await Export.start(Reader(repository), filters, "jsonl"))).decode().splitlines()
    assert list(map(json.loads, lines)) == [entry.to_dict() for entry in await repository.query(filters)]


async def test_paging_in_the_filters_is_ignored():
    store = await holding(3)
    filters = AuditQueryFilters(limit=1, offset=1, cursor=AuditCursor.at(store.entries[1], newer=True))
    lines = (await content(await Export.start(Reader(store), filters, "jsonl"))).splitlines()
    assert [json.loads(line)["record_id"] for line in lines] == ["2", "1", "0"]


async def test_only_one_batch_is_read_ahead_and_later_entries_stay_out():
    store = await holding(2 * BATCH + 1)
    export = await Export.start(Reader(store), AuditQueryFilters(), "jsonl")
    found = []
    async for chunk in export.chunks():
        found += [json.loads(line)["record_id"] for line in chunk.splitlines()]
        assert store.handed_out == export.count == len(found)
        assert chunk.count(b"\n") <= BATCH
        await store.log(AuditEntry("update", timestamp=NOON, record_id="later"))
    assert found == [str(number) for number in range(2 * BATCH, -1, -1)]


async def test_an_empty_csv_has_the_byte_order_mark_and_every_field():
    data = await content(await Export.start(Reader(await holding(0)), AuditQueryFilters(), "csv"))
    assert data.startswith(codecs.BOM_UTF8)
    fields = AuditEntry("update", tenant_id="acme").to_dict().keys()
    assert set(data.decode("utf-8-sig").strip().split(",")) == fields


async def test_accents_quotes_and_json_survive_in_csv():
    changes = {"name": {"old": 'Crème, "brûlée"\n', "new": "\x85\u202e☃"}}
    row = await csv_row(model_name='Café, "x"', changes=changes, record_id="a-b=c")
    assert (row["model_name"], row["record_id"], row["actor_id"]) == ('Café, "x"', "a-b=c", "")
    assert "brûlée" in row["changes"]
    assert json.loads(row["changes"]) == changes


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-1", "'-1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("  =1", "'  =1"),
        ("＝1", "'＝1"),
        ("\t=1", "\\t=1"),
        ("\r=1", "\\r=1"),
        ("a\n=1", "a\\n=1"),
        ('a;=1;"+2', "a;'=1;'\"+2"),
    ],
)
async def test_no_cell_can_be_read_as_a_formula(text, cell):
    names = ("actor_id", "actor_email", "model_name", "record_id", "ip_address", "user_agent", "request_id")
    row = await csv_row(**dict.fromkeys(names, text))
    assert {row[name] for name in names} == {cell}


@pytest.mark.parametrize(
    "text", ["x" * 40_000, "😀" * 20_000, "x" + "😀" * 20_000], ids=["plain", "wide", "split"]
)
async def test_a_cell_too_long_for_excel_is_cut_and_marked(text):
    cell = (await csv_row(metadata={"text": text}))["metadata"]
    assert CELL_LIMIT - 100 < len(cell.encode("utf-16-le")) // 2 <= CELL_LIMIT
    assert is_cut(cell)


async def test_a_cell_that_just_fits_is_whole():
    metadata = {"text": "x" * (CELL_LIMIT - len('{"text": ""}'))}
    assert json.loads((await csv_row(metadata=metadata))["metadata"]) == metadata


@pytest.mark.parametrize(
    ("format", "last_line"),
    [
        ("jsonl", b'{"incomplete": "The connection was lost."}'),
        ("csv", b"INCOMPLETE EXPORT: The connection was lost."),
    ],
)
async def test_a_failure_midway_marks_the_file_and_raises(format, last_line):
    store = await holding(BATCH + 1)
    store.most = BATCH
    export = await Export.start(Reader(store), AuditQueryFilters(), format)
    file = io.BytesIO()

    async def write():
        async for chunk in export.chunks():
            file.write(chunk)

    with pytest.raises(AuditStoreError, match="lost"):
        await write()
    assert file.getvalue().splitlines()[-1] == last_line
    assert export.count == BATCH


async def test_a_store_that_is_down_or_an_unknown_format_fails_before_any_output():
    store = await holding(0)
    store.most = 0
    with pytest.raises(AuditStoreError):
        await Export.start(Reader(store), AuditQueryFilters(), "csv")
    with pytest.raises(FilterError, match="format: must be csv or jsonl"):
        await Export.start(Reader(store), AuditQueryFilters(), "xlsx")


async def test_the_details_name_the_format_and_the_filters():
    export = await Export.start(
        Reader(await holding(0)), AuditQueryFilters(record_id=0, start_date=NOON), "csv"
    )
    filters = {"record_id": "0", "start_date": "2026-03-05T12:00:00+00:00"}
    assert export.entry_details() == {"format": "csv", "filters": filters}
