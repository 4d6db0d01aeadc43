"""The triggers of a sample table are, byte for byte, those in the .sql files beside this one.

A sync compares triggers by their text, so even a stray space makes every installed trigger stale.
After a deliberate change, write the files again and read their diff:

    WRITE_TRIGGER_SQL=1 pytest tests/tracking/test_trigger_sql.py
"""

import os
import re
from pathlib import Path

from piccolo.columns import JSONB, UUID, Boolean, Bytea, ForeignKey, Integer, Numeric, Timestamptz, Varchar
from piccolo.table import Table, create_db_tables

from litestar_audit import Track
from tests.release.host import audit

# What differs from run to run: the ids of the sync's own entry, and the end of a trigger's name on SQLite.
RANDOM = re.compile(r"(?<=')[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}(?=')|(?<=_)[0-9a-f]{12}(?= AFTER)")


async def test_the_sql_of_a_sync_is_the_checked_in_one(kind, engine, store, monkeypatch):
    monkeypatch.setenv("LOGNAME", "operator")

    class Shop(Table, db=engine):
        name = Varchar()

    class Invoice(Table, db=engine):
        shop = ForeignKey(Shop)
        title = Varchar()
        total = Numeric(digits=(8, 2))
        paid = Boolean()
        due = Timestamptz()
        reference = UUID()
        scan = Bytea()
        details = JSONB()
        iban = Varchar()
        views = Integer()

    await create_db_tables(Shop, Invoice)
    track = Track(Invoice, mask=[Invoice.iban], exclude=[Invoice.views], tenant=Invoice.shop)
    printed = await audit("sync", "--sql", repository=store, track=[track])
    sql = RANDOM.sub("random", printed).encode()

    path = Path(__file__).with_name(f"invoice_{kind}.sql")
    if os.environ.get("WRITE_TRIGGER_SQL"):
        path.write_bytes(sql)
    assert sql.splitlines(keepends=True) == path.read_bytes().splitlines(keepends=True)
