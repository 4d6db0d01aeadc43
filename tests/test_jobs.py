import asyncio
import json
import pickle

import pytest
from litestar import Litestar, post
from litestar_saq import QueueConfig, SAQConfig, SAQPlugin
from litestar_saq.cli import prepare_config_for_spawn
from saq import Queue, Worker

from litestar_audit import (
    AuditConfig,
    AuditEntry,
    AuditPlugin,
    InMemoryAuditRepository,
    audit_context,
    tenant_context,
)
from litestar_audit.jobs import attribute_saq_jobs, job_context, job_origin
from tests.support.apps import logged_in_as, running


async def remind(context, *, again=False):
    context["entries"].append(AuditEntry("reminded"))
    if again:
        await context["worker"].queue.enqueue("remind")


async def entries_of(worker, jobs):
    worker.context["entries"] = []
    await worker.queue.connect()
    try:
        for _ in range(jobs):
            async with asyncio.timeout(30):
                assert await worker.process()
    finally:
        await worker.queue.disconnect()
    return worker.context["entries"]


@pytest.fixture
def url(make_database):
    return make_database("postgres", migrated=False).url


async def test_a_workers_process_credits_jobs_and_their_own_jobs_to_the_requests_user(url):
    config = SAQConfig([QueueConfig(dsn=url, tasks=[remind])])
    attribute_saq_jobs(config)
    queue = config.get_queues().get("default")

    @post("/reminders", audit=True)
    async def ask() -> None:
        await queue.enqueue("remind", again=True, key="first")

    log = InMemoryAuditRepository()
    user = logged_in_as({"id": 7, "email": "ann@example.com"})
    app = Litestar([ask], middleware=[user], plugins=[AuditPlugin(AuditConfig(repository=log))])
    await queue.connect()
    async with running(app) as client:
        await client.post("/reminders")
    await queue.disconnect()

    in_child = pickle.loads(pickle.dumps(prepare_config_for_spawn(config)))
    first, second = await entries_of(SAQPlugin(in_child).get_workers()["default"], 2)
    assert {(entry.actor_id, entry.actor_email) for entry in (first, second)} == {("7", "ann@example.com")}
    assert first.metadata == {"job": "remind", "job_id": "first", "queued_in": log.entries[0].request_id}
    assert second.metadata["queued_in"] == first.request_id != second.request_id


async def test_a_job_that_nobody_queued_takes_nothing_from_the_one_before(url):
    worker = Worker(Queue.from_url(url), [remind])
    attribute_saq_jobs(worker)
    await worker.queue.connect()
    with audit_context(actor_id="ann"), tenant_context("acme"):
        await worker.queue.enqueue("remind")
    await worker.queue.enqueue("remind")
    found = {(entry.actor_id, entry.tenant_id) for entry in await entries_of(worker, 2)}
    assert found == {("ann", "acme"), ("job:remind", None)}
    assert job_origin() == {}


def test_an_origin_keeps_the_impersonator_and_no_other_metadata():
    with audit_context(actor_id=7, impersonator={"id": 2, "password": "x"}, iban="XX00", request_id="r"):
        origin = json.loads(json.dumps(job_origin()))
    with audit_context(actor_id="worker", ip_address="198.51.100.7"), job_context("send", origin):
        entry = AuditEntry("sent")
    assert origin == {"actor_id": "7", "request_id": "r", "impersonator": {"id": "2"}}
    assert (entry.actor_id, entry.ip_address) == ("7", None)
    assert entry.metadata == {"job": "send", "queued_in": "r", "impersonator": {"id": "2"}}


def test_anything_but_saqs_objects_is_refused():
    with pytest.raises(TypeError, match="not dict"):
        attribute_saq_jobs({"functions": [remind]})
