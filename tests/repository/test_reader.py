"""The reader behind the pages: a subclass's `query` has the last word, and a viewer is closed by default."""

import asyncio
import inspect
from dataclasses import replace
from datetime import UTC, datetime
from typing import get_args

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters, AuditStoreError, PiccoloAuditRepository
from litestar_audit.history.logged_names import ReferenceAt
from litestar_audit.repository.bulk_changes import EntryGroup
from litestar_audit.repository.reader import Ability, Reader
from litestar_audit.repository.scope import Scope
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from litestar_audit.tracking.labels import Reference
from tests.support.databases import ROOT
from tests.support.proofs import KEY
from tests.support.sqlalchemy_engines import async_engine_for
from tests.support.viewers import PATH, client_with
from tests.web.harness import BASE, ThreeMethods

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
EVERYTHING = AuditQueryFilters()
ACME = AuditQueryFilters(tenant_id="acme")
RECORD = AuditQueryFilters(model_name="Order", record_id=1)


def entry(entry_id, **fields):
    fields = {"model_name": "Order", "record_id": 1, "tenant_id": "acme", "timestamp": NOON, **fields}
    return AuditEntry("update", id=entry_id, **fields)


class Hiding:
    async def query(self, filters=None):
        return await super().query(replace(filters, outcome="success"))


class HidingOnSQLAlchemy(Hiding, SQLAlchemyAuditRepository):
    pass


class HidingOnPiccolo(Hiding, PiccoloAuditRepository):
    pass


async def test_a_subclasss_query_reads_the_replica_and_hides_what_it_hides_there(make_database):
    primary, replica = (async_engine_for(make_database("sqlite"), "aiosqlite") for _ in range(2))
    for stored in (entry("replicated"), entry("concealed", outcome="denied")):
        await SQLAlchemyAuditRepository(replica).log(stored)
    repository = HidingOnSQLAlchemy(primary, extra_nodes={"replica": replica})
    await repository.log(entry("lagging"))
    async with client_with(repository, guards=[], read_node="replica") as client:
        for base in (BASE, PATH):
            for path in ("", "/api/entries", "/api/history?model_name=Order&record_id=1", "/export"):
                text = (await client.get(base + path)).text
                shown = [word for word in ("replicated", "concealed", "lagging") if word in text]
                assert shown == ["replicated"], base + path
    assert [found.id for found in await repository.query(RECORD)] == ["lagging"]


@pytest.mark.only("sqlite")
async def test_a_subclasss_query_is_not_read_past_for_bulk_changes_or_a_history(engine):
    repository = HidingOnPiccolo(engine)
    written = [entry(f"bulk{n}", request_id="r") for n in range(60)]
    written.insert(30, entry("concealed", outcome="denied"))
    await asyncio.gather(*map(repository.log, written))
    async with client_with(repository, guards=[]) as client:
        for path, shown in (
            ("?limit=5", "request_id=r"),
            ("/history?model_name=Order&record_id=1", "bulk59"),
        ):
            text = (await client.get(BASE + path)).text
            assert (shown in text, "concealed" in text) == (True, False), path


async def test_each_optional_method_of_a_store_is_used_without_the_others():
    class WithChoices(ThreeMethods):
        async def choices(self):
            return ["update"], ["Order"]

    reader = Reader(WithChoices())
    await reader.log(entry("only"))
    assert await reader.choices() == (["update"], ["Order"])
    assert (await reader.count_up_to(EVERYTHING, 5), await reader.seal_state(["only"])) == (1, None)


@pytest.mark.only("sqlite")
async def test_no_method_of_a_viewers_reader_tells_of_another_tenant(engine):
    repository = PiccoloAuditRepository(engine, signing_key=KEY.reveal())
    theirs = entry("theirs", tenant_id="globex", request_id="r", changes={"n": {"old": 1, "new": 2}})
    await repository.log(theirs)
    await repository.seal()
    view = Reader(repository).within(Scope.of(ACME, shows_seals=True, allows_proof=True))
    group = EntryGroup.of(theirs)
    # Naming these makes the reader look for the entries between them.
    titled = [replace(theirs, id=id, changes={"name": {"old": "", "new": "A"}}) for id in ("theirs", "x")]

    async def snapshot():
        async with view.snapshot() as opened:
            return await opened.log.query(EVERYTHING)

    learnt = {
        "query": await view.query(EVERYTHING),
        "count": await view.count(EVERYTHING),
        "count_up_to": await view.count_up_to(EVERYTHING, 5),
        "states_at": (await view.states_at("Order", 1, [None]))[0].values,
        "snapshot": await snapshot(),
        "choices": any(await view.choices()),
        "seal_state": (await view.seal_state(["theirs"])).positions,
        "undone_by": await view.undone_by([theirs]),
        "related_entries": await view.related_entries(RECORD, with_own=True),
        "record_names": await view.record_names([ReferenceAt.of(Reference("Order", "1"))]),
        "names_from_entries": any(
            name.life for name in (await view.names_from_entries(titled, is_unbroken=False)).values()
        ),
        "choice_histories": await view.choice_histories(await view.tracked_tables()),
        "search_reach": await view.search_reach(EVERYTHING, 0),
        "summary": (await view.summary(days=1, last_day=NOON.date())).total,
        "bulk_change": await view.bulk_change(EVERYTHING, group),
        "seal_for_proof": await view.seal_for_proof(),
        "proof_writer": await (await view.proof_writer()).entry_lines(["theirs"]),
    }
    assert {name: answer for name, answer in learnt.items() if answer} == {}
    # These need tracked tables, bulk changes or a page's entry, and tests/web/viewer tries them.
    elsewhere = {
        "tracked_tables",
        "records_named",
        "large_groups",
        "read_past",
        "check_seal",
        "erasures",
        "log",
    }
    methods = {name for name in vars(Reader) if not name.startswith("_")}
    assert methods - {"can", "within"} == {*learnt, *elsewhere}, "Try the new method in a viewer."


@pytest.mark.only("sqlite")
async def test_a_viewer_has_only_the_abilities_that_were_made_safe_for_it(store):
    view = Reader(store).within(Scope.of(ACME))
    abilities = {name for names in get_args(Ability) for name in get_args(names)}
    assert all(map(Reader(store).can, abilities))
    assert {name for name in abilities if not view.can(name)} == {*("seal_state", "proof", "undone_by")}
    with pytest.raises(AuditStoreError, match="does not offer proof"):
        await view.proof_writer()
    with pytest.raises(AuditStoreError, match="cannot be replaced"):
        view.within(Scope.of(AuditQueryFilters(tenant_id="globex")))


@pytest.mark.parametrize("kind_of_repository", [PiccoloAuditRepository, SQLAlchemyAuditRepository])
def test_the_manual_names_every_public_member_of_a_database_repository(kind_of_repository):
    manual = "".join(path.read_text() for path in (ROOT / "docs" / "reference").glob("*.md"))
    public = [name for name, _ in inspect.getmembers(kind_of_repository) if not name.startswith("_")]
    assert [name for name in public if f"`{name}(" not in manual and f"`{name}`" not in manual] == []
