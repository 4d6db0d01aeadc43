"""What the owner of a database can do to the log, past all its guards."""

import asyncio
import uuid
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditEntry

GUARDED = ("admin_audit_log", "admin_audit_seal", "admin_audit_checkpoint", "admin_audit_receipt")


def tamper(database, sql):
    if database.kind == "postgres":
        database.outside(f"SET litestar_audit.removing = 'on'; {sql}")
    else:
        drops = (f"DROP TRIGGER IF EXISTS {t}_no_{verb};" for t in GUARDED for verb in ("update", "delete"))
        database.outside("".join(drops) + sql)


def delete_under(database, position, receipt_id):
    tamper(
        database,
        f"""DELETE FROM admin_audit_log WHERE id = 'e{position}';
            UPDATE admin_audit_seal SET entry_id = NULL, actor_opening = NULL, changes_opening = NULL,
                metadata_opening = NULL, receipt_id = '{receipt_id}' WHERE position = {position}""",
    )


def blob(database, data):
    return f"'\\x{data.hex()}'" if database.kind == "postgres" else f"x'{data.hex()}'"


def full_entry(n, *, days_old=0, **changed):
    fields = {
        "action": "update",
        "id": f"e{n}",
        "timestamp": datetime.now(UTC) - timedelta(days=days_old),
        "actor_id": n % 3,
        "actor_email": f"user{n % 3}@example.com",
        "model_name": "Product",
        "record_id": n % 4,
        "changes": {"name": {"old": f"old {n}", "new": 'né "w"\n'}},
        "metadata": {"n": n},
        "ip_address": "192.0.2.1",
        "user_agent": "Sample/1.0",
        "request_id": str(uuid.UUID(int=n)),
    }
    return AuditEntry(**{**fields, **changed})


async def fill(store, numbers, **fields):
    for n in numbers:
        await store.log(full_entry(n, **fields))


def insert_at(database, place, entry_id, timestamp=None):
    """Insert an entry by actor 7 at a chosen place in the write order."""
    is_postgres = database.kind == "postgres"
    order, overriding = ("seq", "OVERRIDING SYSTEM VALUE") if is_postgres else ("rowid", "")
    database.outside(
        f"""INSERT INTO admin_audit_log ({order}, id, timestamp, action, actor_id) {overriding}
            VALUES ({place}, '{entry_id}', '{timestamp or datetime.now(UTC)}', 'note', '7')"""
    )


def move_watermark(database, entry_id):
    tamper(database, f"""UPDATE admin_audit_checkpoint SET progress = '["{entry_id}",[]]'""")


def everything_stored(database):
    if database.cluster:
        return database.cluster.run("pg_dump", "-d", database.url)
    with open(database.name, "rb") as file:
        return file.read().decode("latin-1")


async def seal_without_deriving(store):
    """Seal as version 0.1.0 does, which leaves the second migration's tables alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("litestar_audit.derived.kind.Bookmarked.prepare", lambda *_: None)
        patch.setattr("litestar_audit.derived.registry.build", lambda *_, **__: asyncio.sleep(0))
        await store.seal()
