import asyncio
import tempfile

from hypothesis import given, settings
from hypothesis import strategies as st

from litestar_audit import AuditEntry, InMemoryAuditRepository
from litestar_audit.core.json_lines import to_line
from litestar_audit.recording.recorder import replay
from litestar_audit.recording.spool import Spool


@settings(max_examples=40)
@given(st.lists(st.tuples(st.text(max_size=20), st.integers(0, 200), st.binary(max_size=10)), max_size=5))
def test_whatever_is_torn_between_them_whole_lines_are_replayed(steps):
    async def run(spool):
        repository, expected = InMemoryAuditRepository(), []
        for text, torn_at, junk in steps:
            expected.append(AuditEntry("note", record_id=text, metadata={text: text}).for_storage())
            line = to_line(expected[-1]).encode()
            assert spool.append([line, line]) == 2
            with (spool.folder / "waiting.jsonl").open("ab") as file:
                file.write(line[:torn_at] + junk)
        await replay(spool, repository)
        assert (repository.entries, spool.has_backlog()) == (expected, False)

    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(run(Spool(folder, 10**6)))
