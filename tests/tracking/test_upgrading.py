"""The triggers of the first release, as a later version finds and replaces them."""

import json
import re
from dataclasses import replace
from uuid import uuid4

import pytest
from piccolo.columns import ForeignKey
from piccolo.table import Table

from litestar_audit import AuditConfigError, Masking, Track, sync_tracking
from litestar_audit.piccolo.backend import backend_of
from litestar_audit.tracking.sync import OUTDATED, TriggerSync
from litestar_audit.tracking.trigger_spec import TriggerSpec
from tests.release.host import STORED, tracked_customers
from tests.support.databases import engine_for


@pytest.fixture
def database(kind, make_database):
    released = make_database(kind, migrated=False)
    released.outside((STORED / kind / "database.sql").read_text("utf-8"))
    released.migrate("audit")
    return released


def first_comment(database):
    sources = "sql FROM sqlite_master" if database.kind == "sqlite" else "prosrc FROM pg_proc"
    [text] = set(re.findall(r"/\* plan: (\{.*\}) \*/", database.outside(f"SELECT {sources}")))
    return json.loads(text)


async def test_they_are_reported_and_replaced_by_triggers_whose_spec_the_release_can_read(engine, database):
    sync = TriggerSync([tracked_customers(engine)], backend_of(engine), Masking())
    released_spec = first_comment(database)
    assert [step.state for step in await sync.pending()] == [OUTDATED]
    await sync.sync()
    assert await sync.pending() == []
    assert first_comment(database) == released_spec


async def test_a_foreign_key_that_the_release_left_unmasked_is_a_matter_of_upgrading(engine, monkeypatch):
    class Card(Table, db=engine): ...

    class Payment(Table, db=engine):
        card = ForeignKey(Card)

    await Card.create_table()
    await Payment.create_table()
    comment = TriggerSpec.comment
    with monkeypatch.context() as released:
        # The release described each table by itself.
        released.setattr(TriggerSpec, "comment", lambda spec: comment(replace(spec, version=1)))
        await sync_tracking([Track(Card, mask=["id"])])
        await sync_tracking([Payment])
    sync = TriggerSync([Track(Card, mask=["id"]), Track(Payment)], backend_of(engine), Masking())
    assert [step.state for step in await sync.pending() if step.track] == [OUTDATED, OUTDATED]


@pytest.mark.only("postgres")
async def test_a_role_that_may_not_replace_them_starts_with_a_warning(database, caplog):
    role = f"app_{uuid4().hex}"
    database.outside(
        f"CREATE ROLE {role} LOGIN; GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO {role}"
    )
    engine = engine_for(database.cluster.url(database.name, role))
    track = tracked_customers(engine)
    assert await sync_tracking([track]) == []
    assert re.search(r"customer keeps the triggers of an earlier version.*litestar audit sync", caplog.text)
    with pytest.raises(AuditConfigError, match="may not change them"):
        await TriggerSync([track], backend_of(engine), Masking()).sync(must_upgrade=True)
    with pytest.raises(AuditConfigError, match="are stale"):
        await sync_tracking([Track(track.table, mask=["iban", "name"], exclude=["visits"])])
