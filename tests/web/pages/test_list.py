from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditConfigError, AuditCursor, AuditEntry, PiccoloAuditRepository
from litestar_audit.recording.health import DeliveryHealth
from litestar_audit.repository.protocols import SealState
from litestar_audit.web.pages.template_filters import ago
from tests.support.databases import engine_for
from tests.web.harness import BASE, Failing, ThreeMethods, WithSeals, client_for, read, records

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)


async def test_a_row_has_the_six_columns(any_repository):
    await any_repository.log(
        AuditEntry(
            "update",
            timestamp=datetime.now(UTC) - timedelta(days=5, hours=1),
            actor_email="support@example.com",
            model_name="Product",
            record_id=42,
            changes={"price": {"old": "12.00", "new": "14.50"}},
        )
    )
    page = await read(client_for(any_repository))
    assert page.all("thead")[0].texts("th") == ["Time", "Action", "Model", "Record", "User", "Details"]
    row = page.one(".entry")
    assert row.one(".permalink").text == "5d ago"
    cells = [row.one(f".at-{name}").text for name in ("action", "model", "record", "user")]
    assert cells == ["Update", "Product", "42", "support@example.com"]
    assert row.one("summary").text == "price 12.00 to 14.50"
    assert row.texts("details td") == ["12.00", "14.50"]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(59, "just now"), (300, "5m ago"), (7199, "1h ago"), (86_400 * 45, "1mo ago"), (-600, "in 10m")],
)
def test_relative_times_round_down(seconds, words):
    assert ago(NOON - timedelta(seconds=seconds), NOON) == words


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"actor_id": 7}, "User 7"),
        ({"metadata": {"username_tried": "root"}}, "Tried root"),
        ({"metadata": {"source": "outside"}}, "Outside the app"),
        ({"metadata": {"source": "outside", "database_role": "etl"}}, "Outside the app, as etl"),
        ({}, "No user"),
    ],
)
async def test_an_entry_without_an_email_still_says_who(memory_repository, fields, words):
    await memory_repository.log(AuditEntry("login", **fields))
    assert (await read(client_for(memory_repository))).one("tbody .at-user").text == words


async def test_each_link_in_a_row_filters(any_repository):
    plain = {"actor_id": 1, "model_name": "A", "ip_address": "192.0.2.1", "request_id": "r1"}
    odd = {"actor_id": " 2", "model_name": "B/ &c", "ip_address": "192.0.2.2", "request_id": '"r2"'}
    await any_repository.log(AuditEntry("update", record_id="plain", **plain))
    await any_repository.log(AuditEntry("Update", record_id="odd#?", **odd))
    client = client_for(any_repository)
    row = (await read(client)).all(".entry")[0]
    for text in ("Update", "User 2", "B/ &c", "odd#?", "192.0.2.2", "Same request"):
        assert records(await read(client, row.link(text))) == ["odd#?"], text


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("end_date=2026-03-05", ["late", "noon"]),
        ("start_date=2026-03-05T14:30", ["next", "late"]),
        ("end_date=2026-03-05%2012:00:00Z", ["noon"]),
        ("end_date=2026-03-05T14:00+02:00", ["noon"]),
        ("start_date=2026-03-06&tz=Asia/Tokyo", ["next", "late"]),
        ("actor_email=%20Support@Example.com%20", ["noon"]),
        ("action=UPDATE", ["late"]),
        ("outcome=Denied", ["next"]),
        ("action=&model_name=&limit=&tz=", ["next", "late", "noon"]),
        ("offset=1&limit=1", ["late"]),
    ],
)
async def test_filters_are_read_as_people_type_them(memory_repository, query, expected):
    await memory_repository.log(
        AuditEntry("create", timestamp=NOON, record_id="noon", actor_email="support@example.com")
    )
    await memory_repository.log(
        AuditEntry("update", timestamp=NOON.replace(hour=23, minute=59), record_id="late")
    )
    await memory_repository.log(
        AuditEntry("read", timestamp=NOON + timedelta(days=1), record_id="next", outcome="denied")
    )
    client = client_for(memory_repository)
    assert records(await read(client, f"{BASE}?{query}")) == expected
    items = (await client.get(f"{BASE}/api/entries?{query}")).json()["items"]
    assert [item["record_id"] for item in items] == expected


@pytest.mark.parametrize(
    ("query", "field", "advice"),
    [
        ({"start_date": "03/05/2026"}, "start_date", "YYYY-MM-DD"),
        ({"start_date": "2026-03-06", "end_date": "2026-03-05"}, "start_date", "after end_date"),
        ({"cursor": "nonsense"}, "cursor", "Leave it out"),
        ({"limit": "-1"}, "limit", "1 to 1000"),
        ({"tz": "Mars/Olympus"}, "tz", "Europe/Paris"),
        ({"range": "ever"}, "range", "today"),
    ],
)
async def test_a_bad_filter_is_named_and_what_was_typed_is_kept(memory_repository, query, field, advice):
    client = client_for(memory_repository)
    page = await read(client, status=400, actor_email="support", **query)
    assert page.one("#problem").text.startswith(f"{field}: ")
    assert advice in page.one("#problem").text
    typed = {field["name"]: field["value"] for field in page.all("input") if field["value"]}
    assert typed == {
        "actor_email": "support",
        **{k: v for k, v in query.items() if k not in ("cursor", "range")},
    }
    await read(client, page.link("Clear Filters"))
    problem = await client.get(f"{BASE}/api/entries", params=query)
    assert (problem.status_code, problem.json()["extra"][0]["key"]) == (400, field)


async def test_quick_ranges_and_chips_keep_the_other_filters(memory_repository):
    now = datetime.now(UTC)
    for days in (40, 20, 3):
        await memory_repository.log(
            AuditEntry("update", timestamp=now - timedelta(days=days), record_id=days)
        )
    await memory_repository.log(AuditEntry("delete", timestamp=now - timedelta(days=1), record_id=1))
    client = client_for(memory_repository)
    page = await read(client, action="update", end_date="2001-01-01")
    assert records(await read(client, page.link("Today"))) == []
    assert records(await read(client, page.link("30 days"))) == ["3", "20"]
    week = await read(client, page.link("7 days"))
    assert records(week) == ["3"]
    assert records(await read(client, week.link("Remove the filter Action update"))) == ["1", "3"]
    assert records(await read(client, week.link("Clear Filters"))) == ["1", "3", "20", "40"]


async def test_dropdowns_offer_what_the_log_holds_and_keep_what_was_asked(memory_repository):
    await memory_repository.log(AuditEntry("invoice.approved", model_name="Invoice"))
    page = await read(client_for(memory_repository), action="UPDATE", model_name="Gone")
    assert page.texts("#model_name option") == ["All Models", "Invoice", "Gone"]
    assert {"All Actions", "Bulk delete", "invoice.approved"} < set(page.texts("#action option"))
    assert [option["value"] for option in page.all("option") if "selected" in option.attributes] == [
        "update",
        "Gone",
    ]


async def test_a_store_without_extras_gets_a_text_field_and_no_overview():
    client = client_for(ThreeMethods())
    page = await read(client)
    assert page.one("#model_name").tag == "input"
    assert page.link("Overview") is None
    assert page.all(".checkpoint") == []
    await read(client, f"{BASE}/overview", 404)


async def test_paging_neither_repeats_nor_skips_while_entries_arrive(any_repository):
    for number in range(5):
        await any_repository.log(AuditEntry("update", timestamp=NOON, record_id=number))
        await any_repository.log(AuditEntry("delete", timestamp=NOON, record_id="other"))
    client = client_for(any_repository)
    first = await read(client, action="update", limit=2)
    await any_repository.log(AuditEntry("update", record_id="new"))
    second = await read(client, first.link("Older"))
    third = await read(client, second.link("Older"))
    assert [records(page) for page in (first, second, third)] == [["4", "3"], ["2", "1"], ["0"]]
    assert first.link("Newer") is third.link("Older") is None
    assert third.one(".total").text == "6 matching entries, newest first"
    assert records(await read(client, second.link("Newer"))) == ["4", "3"]
    assert records(await read(client, third.link("Newest"))) == ["new", "4"]


@pytest.mark.parametrize(("size", "total"), [(10_000, "10,000 entries"), (10**7, "10,000+ entries")])
async def test_a_large_total_is_not_counted(size, total):
    class Large(ThreeMethods):
        async def choices(self):
            return [], []

        async def count_up_to(self, filters, most):
            return min(size, most)

        async def count(self, filters=None):
            raise AssertionError("A page must not count the whole log.")

    repository = Large()
    for _ in range(2):
        await repository.log(AuditEntry("update"))
    assert (await read(client_for(repository), limit=1)).one(".total").text.startswith(total)


async def test_a_huge_entry_does_not_make_a_huge_list(memory_repository):
    changes = {f"field{n}": {"old": "a " * 5000, "new": "b " * 5000} for n in range(80)}
    await memory_repository.log(AuditEntry("update", changes=changes))
    await memory_repository.log(AuditEntry("export", metadata={f"key{n}": "c" * 10_000 for n in range(80)}))
    response = await client_for(memory_repository).get(BASE)
    assert len(response.text) < 30_000
    assert "68 more fields are on the entry" in response.text


async def test_a_mistyped_filter_or_model_is_pointed_out(memory_repository):
    await memory_repository.log(AuditEntry("update", model_name="Product", record_id=1))
    client = client_for(memory_repository)
    notice = (await read(client, actor="7")).one("#ignored").text
    assert notice == "actor in the address was ignored. Did you mean actor_id?"
    empty = await read(client, model_name="product")
    assert empty.all("#ignored") == []
    assert records(await read(client, empty.one(".blank").link("Product"))) == ["1"]


async def test_each_kind_of_empty_page_says_what_to_do(memory_repository):
    client = client_for(memory_repository)
    assert "Nothing has been logged yet" in (await read(client)).one(".blank").text
    await memory_repository.log(entry := AuditEntry("update", record_id=1))
    for query, way_out in [
        ({"action": "delete"}, "Show all entries"),
        ({"cursor": str(AuditCursor.at(entry))}, "Go to the newest"),
    ]:
        assert records(await read(client, (await read(client, **query)).link(way_out))) == ["1"]


async def test_times_are_in_the_zone_asked_for_with_utc_at_hand(memory_repository):
    await memory_repository.log(AuditEntry("update", id="e", timestamp=NOON.replace(microsecond=7)))
    client = client_for(memory_repository)
    page = await read(client, tz="Asia/Tokyo")
    assert page.one(".clock").text == "2026-03-05 21:00:00"
    assert page.one(".clock")["title"] == "2026-03-05 12:00:00.000007 UTC"
    assert "From (Asia/Tokyo)" in page.texts("label")
    assert (await read(client, page.link("Open entry"))).one(".clock").text == "2026-03-05 21:00:00"


async def test_times_at_the_ends_of_the_calendar_are_shown_in_utc(memory_repository):
    await memory_repository.log(AuditEntry("update", timestamp=datetime.max))
    assert (
        (await read(client_for(memory_repository), tz="Asia/Tokyo"))
        .one(".clock")
        .text.endswith(".999999 UTC")
    )


async def test_rows_show_their_seals_and_the_page_the_last_checkpoint():
    repository = WithSeals()
    for name in ("erased", "first", "waiting"):
        await repository.log(AuditEntry("update", id=name))
    client = client_for(repository)
    assert (await read(client)).one(".checkpoint").text == "No checkpoint yet"
    repository.seals = SealState({"first": 0, "erased": 1200}, {"erased"}, 1201, NOON, signed=True)
    page = await read(client)
    assert page.texts(".seal") == [
        "Not sealed yet",
        "Has a seal at position 0. Not checked here.",
        "Has a seal at position 1,200, marked as erased. Not checked here.",
    ]
    assert page.one(".checkpoint").text.startswith("Last checkpoint: 1,201 entries, signed")
    assert "personal data was erased" in (await read(client, f"{BASE}/entries/erased")).text


@pytest.mark.parametrize(
    ("health", "words"),
    [
        (DeliveryHealth(store_is_down=True, last_error="refused"), "not taking entries. Last error: refused"),
        (DeliveryHealth(backlog=3), "Waiting to be replayed: 3 entries"),
        (DeliveryHealth(set_aside=1), "Set aside in the spool: 1 entry"),
        (DeliveryHealth(failures=2, logged_only=1), "litestar audit import: 1 entry"),
        (DeliveryHealth(failures=2), "stored late"),
    ],
)
async def test_trouble_with_delivery_is_announced_even_on_the_error_page(memory_repository, health, words):
    assert (await read(client_for(memory_repository))).all(".health") == []
    assert words in (await read(client_for(memory_repository, health=lambda: health))).one(".health").text
    assert words in (await read(client_for(Failing(), health=lambda: health), status=503)).one(".health").text


async def test_a_missing_table_names_the_remedy_on_every_route(kind, make_database):
    client = client_for(PiccoloAuditRepository(engine_for(make_database(kind, migrated=False).url)))
    paths = ["", "/entries/e", "/history", "/export", "/api/entries", "/api/count", "/api/history"]
    for url in [*(BASE + path for path in paths), "/admin/api/dashboard/activity"]:
        response = await client.get(url, params={"model_name": "Product", "record_id": 1})
        assert response.status_code == 503, url
        assert "litestar audit migrate" in response.text
        assert response.headers["cache-control"] == "no-store"


async def test_a_wrong_setting_is_shown_and_not_an_empty_list():
    class Unconfigured(ThreeMethods):
        async def query(self, filters):
            raise AuditConfigError("Set PICCOLO_CONF.")

    assert (await read(client_for(Unconfigured()), status=503)).one(".blank p").text == "Set PICCOLO_CONF."
