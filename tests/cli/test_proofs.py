"""The commands that the manual shows for proofs, from the first export to the move to PostgreSQL."""

import json
import re
import shlex
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from litestar_audit import AuditQueryFilters, PiccoloAuditRepository, audit_context
from litestar_audit.cli.verify_file import main
from litestar_audit.history.record_traces import erased_records
from litestar_audit.repository.database import internals
from litestar_audit.sealing.signing import SigningKey
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.databases import engine_for
from tests.support.manual import section
from tests.support.owner import fill
from tests.support.proofs import KEY, entries_in, verify_file
from tests.support.sqlalchemy_engines import async_engine_for

on_sqlite = pytest.mark.only("sqlite")


@pytest.fixture
async def signed(engine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    repository = PiccoloAuditRepository(engine, signing_key=KEY.reveal())
    await fill(repository, [1], days_old=400)
    await fill(repository, [2, 3], tenant_id="acme")
    await repository.seal()
    return repository


@on_sqlite
async def test_the_manuals_commands_say_what_it_shows(audit, signed, make_database, tmp_path):
    repository, page = signed, section("docs/how-to/verify.md", "## Give an auditor a file")
    page += section("docs/how-to/move-in.md", "## From SQLite to PostgreSQL")
    for command, shown in re.findall(r"^\$ (.*)\n([^$`]*)", page, re.MULTILINE):
        command, _, saved_to = command.replace("$PUBLIC_KEY", str(KEY.public)).partition(" > ")
        program, *words = shlex.split(command)
        if words == ["audit", "migrate"]:
            repository = PiccoloAuditRepository(engine_for(make_database("postgres", migrated=False).url))
        if program == "litestar":
            result = await audit(*words[1:], repository=repository, signing_key=KEY.reveal())
        else:
            result = CliRunner().invoke(main, words)
        assert (result.exit_code, shown.strip() in result.output) == (0, True), (command, result.output)
        if saved_to:
            (tmp_path / saved_to).write_bytes(result.stdout_bytes)
            await fill(signed, [4])
            await signed.seal()
    assert (repository is not signed, await repository.count(AuditQueryFilters(tenant_id="acme"))) == (
        True,
        2,
    )


@on_sqlite
async def test_a_move_keeps_erasures_and_tenants_and_records_the_old_checkpoint(
    audit, signed, make_database, tmp_path
):
    with audit_context(actor_id="officer"):
        await signed.erase_record("Product", 2)
    # This empties the entry that names the erased record.
    await signed.erase_actor(actor_id="officer")
    old, checkpoint = await signed.query(), await signed.checkpoint()
    await audit("export", "--format", "proof", "-o", "old.jsonl", repository=signed)
    text = (tmp_path / "old.jsonl").read_text()
    (tmp_path / "edited.jsonl").write_text(text.replace("user0@", "other@"))
    (tmp_path / "cut.jsonl").write_text("".join(text.splitlines(keepends=True)[:-1]))

    engine = async_engine_for(make_database("postgres"), "asyncpg")
    new, trusting = SQLAlchemyAuditRepository(engine), ("--public-key", KEY.public)
    assert "--public-key" in (await audit("import", "old.jsonl", repository=new, exits=1)).output
    new = SQLAlchemyAuditRepository(engine, signing_key=SigningKey.generate().reveal())
    for refused in (["old.jsonl"], ["edited.jsonl", "--skip-bad", *trusting], ["cut.jsonl", *trusting]):
        assert "does not verify" in (await audit("import", *refused, repository=new, exits=1)).output
    assert await new.count() == 0

    await audit("import", "old.jsonl", *trusting, repository=new)
    marker, recorded, *moved = await new.query()
    assert (moved, recorded.metadata["continues_from"], marker.record_id) == (old, checkpoint, "2")
    async with internals(new).database.read(None) as session:
        assert await erased_records(internals(new).database, session, "Product", ["1", "2", "3"]) == {"2"}
    await new.seal()
    exported = await audit("export", "--format", "proof", "--action", "audit.import", repository=new)
    verify_file(tmp_path, exported.stdout, "--public-key", internals(new).keys.signer.public)
    await new.close()
    await engine.dispose()


@on_sqlite
async def test_an_export_says_what_it_left_out_and_refuses_what_it_cannot_prove(
    audit, signed, make_database, tmp_path
):
    proof = ("export", "--format", "proof", "-o", "out.jsonl")
    other = PiccoloAuditRepository(engine_for(make_database("sqlite").url))
    assert "nothing is sealed yet" in (await audit(*proof, repository=other, exits=1)).output
    await fill(other, [1])
    await other.seal()
    assert "--start-signing" in (await audit(*proof, repository=other, exits=1)).output
    origin, size, _, *rest = (await signed.checkpoint()).split("\n")
    for note, words in (
        (await other.checkpoint(), "belongs to another log"),
        ("\n".join([origin, size, "A" * 43 + "=", *rest]), "not part of this log's history"),
        ("\n".join([origin, "99", "A" * 43 + "=", *rest]), "ahead of the log"),
        ("junk", "not a checkpoint"),
    ):
        (tmp_path / "saved").write_text(note, "utf-8")
        assert words in (await audit(*proof, "--checkpoint", "saved", repository=signed, exits=1)).output
    await audit("export", "--checkpoint", "saved", repository=signed, exits=2)
    assert not list(tmp_path.glob("out.jsonl*"))
    await fill(signed, [4])
    # This process has no key.
    assert "Left out 1 entry not sealed yet" in (await audit(*proof)).output
    verify_file(tmp_path, (tmp_path / "out.jsonl").read_text())


async def test_an_archive_of_two_purges_is_provable_and_imports(audit, signed, make_database, tmp_path):
    await signed.erase_actor(actor_id=2)
    entries = await signed.query(AuditQueryFilters(model_name="Product"))
    for before in (datetime.now(UTC) - timedelta(days=1), datetime.now(UTC)):
        await signed.purge(before=before, model_name="Product", archive="archive.jsonl")
    text = (tmp_path / "archive.jsonl").read_text()
    assert "3 entries proved, 1 with an erased part" in verify_file(tmp_path, text)
    verify_file(tmp_path, text.replace("user1@", "other@"), exits=1)
    # `position` is the only further key that the first release's import passes over.
    lines = {id: {k: v for k, v in line.items() if k != "position"} for id, line in entries_in(text).items()}
    assert lines == {entry.id: json.loads(json.dumps(entry.to_dict())) for entry in entries}
    new = PiccoloAuditRepository(engine_for(make_database("sqlite").url))
    await audit(
        "import", "archive.jsonl", "--public-key", SigningKey.generate().public, repository=new, exits=1
    )
    await audit("import", "archive.jsonl", repository=new)
    again = await audit("import", "archive.jsonl", "--public-key", KEY.public, repository=new)
    # An older click prints an empty line for a progress bar that it hides.
    assert [*filter(None, again.output.splitlines())] == [
        "The archive verifies: 3 entries.",
        "Stored 0 entries. Already there: 3. Bad: 0.",
    ]
    assert await new.count(AuditQueryFilters(search="litestar-audit/")) == 0
    assert await new.query(AuditQueryFilters(model_name="Product")) == entries
