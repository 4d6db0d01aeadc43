"""An event stream may never end, so it is recorded when it starts."""

import asyncio

import pytest
from litestar import Request, get
from litestar.response import ServerSentEvent

from litestar_audit import annotate_entry
from tests.support.apps import call, running


def feed_of(events):
    @get("/feed", audit_action="watch")
    async def feed(request: Request) -> ServerSentEvent:
        return ServerSentEvent(events(request))

    return feed


async def test_the_entry_is_stored_before_the_first_event_and_leaving_adds_none(make_app, memory_repository):
    stored, has_event = [], asyncio.Event()

    async def endless(request):
        yield "first"
        await asyncio.Event().wait()

    async def client(message):
        stored.append(len(memory_repository.entries))
        if message.get("body"):
            has_event.set()

    request = asyncio.create_task(call(make_app(feed_of(endless)), "GET", "/feed", send=client))
    await has_event.wait()
    request.cancel()
    with pytest.raises(asyncio.CancelledError):
        await request
    assert stored == [1, 1]
    assert [(entry.action, entry.outcome) for entry in memory_repository.entries] == [("watch", "success")]


async def quiet(request):
    yield "first"


async def breaking(request):
    yield "first"
    raise LookupError


async def annotating(request):
    yield "first"
    annotate_entry(request, metadata={"events": 1})


@pytest.mark.parametrize(
    ("events", "later"), [(quiet, []), (breaking, [("failure", None)]), (annotating, [("success", 1)])]
)
async def test_only_news_adds_a_second_entry(make_app, memory_repository, events, later):
    async with running(make_app(feed_of(events))) as client:
        await client.get("/feed")
    found = [(entry.outcome, entry.metadata.get("events")) for entry in memory_repository.entries]
    assert found == [("success", None), *later]
