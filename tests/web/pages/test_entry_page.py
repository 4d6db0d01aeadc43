import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from litestar_audit import AuditEntry
from litestar_audit.web.pages.value_display import Differ
from tests.web.harness import BASE, FakeAdmin, app_of, client_for, client_of, pages, read, records

JSON = st.recursive(
    st.none() | st.booleans() | st.integers(0, 2) | st.sampled_from(["", "a", 'b"\n']),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("xyz"), inner),
    max_leaves=8,
)


async def page_of(memory_repository, old, new, action="update"):
    await memory_repository.log(AuditEntry(action, id="e", changes={"field": {"old": old, "new": new}}))
    return await read(client_for(memory_repository), f"{BASE}/entries/e")


async def test_the_page_shows_every_field(any_repository):
    fields = {
        "id": "the-id",
        "actor_id": "the-actor",
        "actor_email": "support@example.com",
        "model_name": "TheModel",
        "record_id": "the-record",
        "ip_address": "192.0.2.1",
        "user_agent": "the-agent",
        "outcome": "denied",
        "request_id": "the-request",
    }
    entry = AuditEntry("invoice.approved", metadata={"reason": "late", "sample_data": True}, **fields)
    await any_repository.log(entry)
    page = await read(client_for(any_repository), f"{BASE}/entries/the-id")
    assert {*fields.values(), "invoice.approved", "late"} <= set(page.texts("dd"))
    assert f"{entry.timestamp:%Y-%m-%d %H:%M:%S.%f} UTC" in page.text
    assert page.one(".tag").text == "Sample data"


@pytest.mark.parametrize(
    "entry_id", ["a/b", "/", "a//b/", ".", "..", " a ", "%2F", "?#&", "a\\b", "é☃", '"a"']
)
async def test_an_odd_id_has_a_permanent_link(memory_repository, entry_id):
    await memory_repository.log(AuditEntry("update", id=entry_id, user_agent="the one"))
    client = client_for(memory_repository)
    page = await read(client, (await read(client)).link("Open entry"))
    assert "the one" in (await read(client, page.link("Permanent link"))).texts("dd")


@pytest.mark.parametrize("path", ["/entries/missing", f"/entries/{'x' * 500}", "/entries/%00", "/entries"])
async def test_an_unknown_id_is_404(memory_repository, path):
    await memory_repository.log(AuditEntry("update", id="\\x00"))
    assert "No entry has the id" in (await read(client_for(memory_repository), BASE + path, 404)).text


async def test_null_empty_and_masked_look_different_from_each_other_and_from_text(memory_repository):
    changes = {
        "a": {"old": None, "new": "NULL"},
        "b": {"old": "", "new": " "},
        "password": {"old": 1, "new": 2},
    }
    await memory_repository.log(AuditEntry("update", id="e", changes=changes))
    cells = (await read(client_for(memory_repository), f"{BASE}/entries/e")).all(".changes td")
    assert [(next(cell.walk())["class"], cell.text) for cell in cells[:5]] == [
        ("special null", "NULL"),
        ("value text", "NULL"),
        ("special empty", "empty"),
        ("value text", '" "'),
        ("special masked", "masked"),
    ]


@pytest.mark.parametrize(("old", "new", "cells"), [("1", 1, ['"1"', "1"]), (0, False, ["0", "false"])])
async def test_a_change_of_type_is_visible(memory_repository, old, new, cells):
    assert (await page_of(memory_repository, old, new)).texts(".changes td") == cells


async def test_the_changed_words_of_long_text_are_marked(memory_repository):
    page = await page_of(
        memory_repository, "It holds 350 ml and must be washed by hand.", "It holds 400 ml and is fine."
    )
    assert page.texts("del") == ["350", "must be washed by hand"]
    assert page.texts("ins") == ["400", "is fine"]


async def test_a_change_of_spacing_alone_is_marked(memory_repository):
    assert [mark.raw_text for mark in (await page_of(memory_repository, "mug", "mug  ")).all("ins")] == ["  "]


async def test_the_changed_keys_of_json_are_marked(memory_repository):
    old = {"size": {"height": 80, "width": 90}, "tags": ["a", "c"], "on": 1, "gone": None}
    new = {"tags": ["a", "b", "c"], "size": {"width": 90, "height": 92}, "on": True}
    page = await page_of(memory_repository, old, new)
    assert page.texts("del") == ['"gone": null', '"on": 1', '"height": 80']
    assert page.texts("ins") == ['"on": true', '"height": 92', '"b"']


@pytest.mark.parametrize("wrap", [lambda text: text, lambda text: {"body": text}])
async def test_the_list_shows_where_a_long_value_differs(memory_repository, wrap):
    await page_of(memory_repository, wrap("same " * 900 + "before"), wrap("same " * 900 + "after"))
    page = await read(client_for(memory_repository))
    assert (page.texts("del"), page.texts("ins")) == (["before"], ["after"])


@pytest.mark.parametrize(
    ("action", "old", "new", "cells"),
    [
        ("create", None, "mug", ["Field", "Value", "field", "mug"]),
        ("delete", "mug", None, ["Field", "Last value", "field", "mug"]),
        ("delete", "live", "archived", ["Field", "Old", "New", "field", "live", "archived"]),
    ],
)
async def test_a_side_that_never_existed_is_left_out(memory_repository, action, old, new, cells):
    table = (await page_of(memory_repository, old, new, action)).one(".changes")
    assert table.texts("th") + table.texts("td") == cells


async def test_changes_of_another_shape_are_shown_as_they_are(memory_repository):
    await memory_repository.log(
        AuditEntry("update", id="e", changes={"a": "plain", "b": {"new": 1}, "c": {"old": 1, "new": 2}})
    )
    page = await read(client_for(memory_repository), f"{BASE}/entries/e")
    assert page.texts(".changes td") == ["plain", '{ "new": 1 }', "1", "2"]


async def test_a_value_that_the_store_cut_says_so(memory_repository):
    assert (await page_of(memory_repository, "short", "x" * 70_000)).texts(".new .tag") == ["Cut when stored"]


async def test_the_other_entries_of_the_request_are_linked(memory_repository):
    await memory_repository.log(AuditEntry("update", record_id="unrelated", request_id="other"))
    for number in range(25):
        await memory_repository.log(AuditEntry("update", id=f"e{number}", record_id=number, request_id="r"))
    client = client_for(memory_repository)
    page = await read(client, f"{BASE}/entries/e24")
    assert [link["href"] for link in page.all(".others a")][:2] == [
        f"{BASE}/entries/e23",
        f"{BASE}/entries/e22",
    ]
    assert len(records(await read(client, page.link("All the entries of this request")))) == 25


@pytest.mark.parametrize(
    ("action", "model", "link"),
    [("update", "Product", "/admin/#/product/1/"), ("delete", "Product", None), ("update", "Other", None)],
)
async def test_a_record_that_the_admin_has_is_linked(memory_repository, action, model, link):
    await memory_repository.log(AuditEntry(action, id="e", model_name=model, record_id=1))
    page = await read(client_of(app_of(pages(memory_repository), FakeAdmin().mount())), f"{BASE}/entries/e")
    assert page.link("Open in admin") == link


def test_text_too_long_to_match_is_marked_between_its_common_ends():
    old, new = (f"start {' '.join(f'{n}{side} and' for n in range(2000))} end" for side in "ab")
    gone, _ = Differ(10**9).words(old, new)
    assert [piece.text for piece in gone if not piece.changed] == ["start ", " and end"]


@given(st.text("ab ,\n"), st.text("ab ,\n"))
def test_marking_words_loses_no_text_and_misses_no_change(old, new):
    sides = Differ(10**6).words(old, new)
    assert ["".join(piece.text for piece in side) for side in sides] == [old, new]
    assert any(piece.changed for side in sides for piece in side) == (old != new)


@given(JSON, JSON)
def test_marking_keys_loses_no_data_and_misses_no_change(old, new):
    sides = Differ(10**6).keys(old, new)
    texts = ["".join(piece.text for piece in side) for side in sides]
    assert texts == [json.dumps(side, indent=2, sort_keys=True) for side in (old, new)]
    assert any(piece.changed for side in sides for piece in side) == (texts[0] != texts[1])
