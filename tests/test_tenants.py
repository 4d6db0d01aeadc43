"""An entry's tenant: where it comes from, and how it is kept, found and purged."""

from datetime import UTC, datetime
from enum import Enum
from types import SimpleNamespace

import pytest
from litestar import Litestar, Request, post

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditEntry,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    InMemoryAuditRepository,
    audit_context,
    tenant_context,
)
from litestar_audit.core.json_lines import from_record, load_json, to_line
from litestar_audit.repository.paging import count_entries, count_up_to, read_page
from litestar_audit.repository.reader import Reader
from tests.support.apps import logged_in_as, running
from tests.support.viewers import ReleasedStore


async def fill(repository):
    for number, tenant in enumerate(("a", 7, None, "a", "A")):
        await repository.log(AuditEntry("read", id=f"e{number}", tenant_id=tenant))


def test_an_entry_takes_the_innermost_tenant_unless_it_has_its_own():
    with tenant_context(Enum("Org", {"NORTH": "north"}).NORTH):
        with audit_context(actor_id="job"):
            first = AuditEntry("read")
        with audit_context(actor_id="job"):
            assert AuditEntry("read").request_id != first.request_id
        with tenant_context(0):
            assert (AuditEntry("read").tenant_id, AuditEntry("read", tenant_id="b").tenant_id) == ("0", "b")
        with tenant_context(""):
            assert AuditEntry("read").tenant_id is None
        assert (first.tenant_id, AuditEntry("audit.purge").tenant_id) == ("north", None)
    with pytest.raises(TypeError, match="not SimpleNamespace"), tenant_context(SimpleNamespace(id=1)):
        pass


def test_a_json_line_has_a_tenant_only_if_the_entry_has_one():
    plain, owned = AuditEntry("read"), AuditEntry("read", tenant_id="a")
    assert "tenant_id" not in to_line(plain)
    with tenant_context("reader"):
        assert [from_record(load_json(to_line(entry))) for entry in (plain, owned)] == [plain, owned]


async def test_get_tenant_must_not_be_async_and_its_answer_outlasts_the_users_attribute():
    async def load_tenant(request):
        return "a"

    with pytest.raises(AuditConfigError, match="get_tenant must be a plain function"):
        AuditMiddlewareConfig(get_tenant=load_tenant)

    @post("/expire")
    async def expire(request: Request) -> None:
        vars(request.user).pop("org", None)

    repository = InMemoryAuditRepository()
    settings = AuditMiddlewareConfig(log_all_writes=True, get_tenant=lambda request: request.user.org)
    plugin = AuditPlugin(AuditConfig(repository=repository, middleware=settings))
    app = Litestar([expire], middleware=[logged_in_as(SimpleNamespace(id=1, org="a"))], plugins=[plugin])
    async with running(app) as client:
        await client.post("/expire")
        await client.post("/expire")
    told = [(entry.tenant_id, entry.metadata.get("tenant_error")) for entry in repository.entries]
    assert told == [("a", None), (None, "AttributeError")]


async def test_a_tenant_is_found_and_purged_alone(repository):
    await fill(repository)
    for filters, ids in (
        ({"tenant_id": "a"}, ["e3", "e0"]),
        ({"search": "tenant:7"}, ["e1"]),
        ({"search": "-tenant:a"}, ["e4", "e2", "e1"]),
    ):
        assert [entry.id for entry in await repository.query(AuditQueryFilters(**filters))] == ids
    for missing in (None, ""):
        with pytest.raises(ValueError, match="Leave it out"):
            await repository.purge(before=datetime.now(UTC), tenant_id=missing)
    assert await repository.purge(before=datetime.now(UTC), tenant_id="a") == 2
    purge, *kept = await repository.query()
    assert (purge.tenant_id, purge.metadata["tenant_id"]) == (None, "a")
    assert [entry.tenant_id for entry in kept] == ["A", None, "7"]


async def test_a_repository_that_ignores_the_tenant_passes_off_no_other_entries():
    repository, filters = ReleasedStore(), AuditQueryFilters(tenant_id="a")
    await fill(repository)
    for seconds in (None, 5):
        page = await read_page(Reader(repository), filters, seconds=seconds)
        assert [entry.id for entry in page.entries] == ["e3", "e0"]
    assert (
        await count_entries(Reader(repository), filters),
        await count_up_to(Reader(repository), filters, 9),
    ) == (2, 2)
