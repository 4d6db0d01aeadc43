import asyncio

import pytest

from litestar_audit import AuditEntry, audit_context
from litestar_audit.core.concurrency import MAX_BATCH_ITEMS, MAX_QUEUED_BYTES, Batcher


class Disk:
    """Takes writes only while it is `ready`, and refuses negative numbers."""

    def __init__(self, **options):
        self.batches, self.abandoned = [], []
        self.ready = asyncio.Event()
        self.batcher = Batcher(self.write, self.abandoned.append, **options)

    async def write(self, items):
        await self.ready.wait()
        self.batches.append(list(items))
        return [OSError("refused") if item < 0 else None for item in items]

    async def submitted(self, items, size=1):
        tasks = [asyncio.create_task(self.batcher.submit(item, size)) for item in items]
        await asyncio.sleep(0)
        await asyncio.sleep(0)
        return tasks


async def test_what_arrives_during_a_write_shares_the_next_in_order():
    disk = Disk()
    tasks = await disk.submitted([0]) + await disk.submitted(range(1, MAX_BATCH_ITEMS + 3))
    assert not any(task.done() for task in tasks)
    disk.ready.set()
    await asyncio.gather(*tasks)
    assert [len(batch) for batch in disk.batches] == [1, MAX_BATCH_ITEMS, 2]
    assert [item for batch in disk.batches for item in batch] == list(range(MAX_BATCH_ITEMS + 3))


@pytest.mark.parametrize(("overlap", "sizes"), [(False, [64]), (True, [32, 32])])
async def test_a_crowd_is_split_only_to_overlap(overlap, sizes):
    disk = Disk(overlap=overlap)
    disk.ready.set()
    await asyncio.gather(*await disk.submitted(range(64)))
    assert [len(batch) for batch in disk.batches] == sizes


async def test_a_stalled_store_holds_a_bounded_queue_and_the_rest_is_handed_back():
    disk = Disk()
    tasks = await disk.submitted(range(100), size=MAX_QUEUED_BYTES // 10)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    disk.ready.set()
    await disk.batcher.drain()
    assert [item for batch in disk.batches for item in batch] == list(range(11))
    assert disk.abandoned == list(range(11, 100))


async def test_callers_who_wait_for_room_are_all_served():
    disk = Disk()
    tasks = await disk.submitted(range(100), size=MAX_QUEUED_BYTES // 10)
    disk.ready.set()
    await asyncio.gather(*tasks)
    assert sorted(item for batch in disk.batches for item in batch) == list(range(100))


@pytest.mark.parametrize("steps", range(4))
async def test_a_failure_is_raised_or_handed_back_whenever_the_caller_is_cancelled(steps):
    disk = Disk()
    [task] = await disk.submitted([-1])
    disk.ready.set()
    for _ in range(steps):
        await asyncio.sleep(0)
    task.cancel()
    [answer] = await asyncio.gather(task, return_exceptions=True)
    await disk.batcher.drain()
    assert disk.abandoned == ([] if isinstance(answer, OSError) else [-1])


async def test_writing_goes_on_after_a_whole_write_fails():
    disk = Disk()
    disk.ready.set()
    with pytest.raises(TypeError):
        await disk.batcher.submit("not a number", 1)
    await disk.batcher.submit(1, 1)
    assert disk.batches[-1] == [1]


async def test_the_writer_does_not_inherit_the_first_callers_context():
    actors = []

    async def write(items):
        actors.append(AuditEntry("read").actor_id)
        return [None]

    with audit_context(actor_id=1):
        await Batcher(write, actors.append).submit(1, 1)
    assert actors == [None]
