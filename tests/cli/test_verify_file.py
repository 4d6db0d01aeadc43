import codecs
import gzip
import json
from base64 import b64encode
from dataclasses import replace
from hashlib import sha256

import pytest
from click.testing import CliRunner

from litestar_audit.cli.verify_file import main
from litestar_audit.core.entry import AuditEntry
from litestar_audit.db.entry_rows import to_row
from litestar_audit.derived.subtree_hashes import root_of
from litestar_audit.proofs.file_format import entry_line
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.leaves import Parts, leaf_hash
from litestar_audit.sealing.receipts import Receipt
from litestar_audit.sealing.signing import SigningKey, split_note
from tests.support.vectors import ARCHIVE, EXPORT, KEY, SAVED, VECTORS

LINES = EXPORT.splitlines(keepends=True)
HEADER, *ENTRIES, END = LINES
_, ERASED, _, LOGIN = ENTRIES
OTHER_KEY = SigningKey.generate("other")
CHECKPOINT = json.loads(HEADER)["proof_export"]["checkpoint"]
RECEIPT = json.loads(ERASED)["position"]["receipt"]


@pytest.fixture
def verify(tmp_path):
    def run(content, *, keys=(KEY.public,), saved=None):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = [str(tmp_path / "file"), *(f"--public-key={key}" for key in keys)]
        if saved is not None:
            (tmp_path / "saved").write_bytes(saved.encode() if isinstance(saved, str) else saved)
            arguments += ["--checkpoint", str(tmp_path / "saved")]
        return CliRunner().invoke(main, arguments, catch_exceptions=False)

    return run


def assert_fails(result, *words):
    assert result.exit_code == 1
    assert [word for word in words if word not in result.output] == [], result.output


def with_note(text, old, new):
    return text.replace(json.dumps(old), json.dumps(new))


def test_an_export_passes_and_says_what_is_not_proved(verify):
    result = verify(EXPORT)
    assert result.exit_code == 0
    assert result.output.startswith("The export verifies: 4 entries proved, 1 with an erased part.\n")
    assert "left out 1 entry as not yet sealed" in result.output
    assert "Not proved: that the file holds every matching entry" in result.output


def test_an_archive_of_two_runs_counts_a_repeated_entry_once(verify):
    result = verify(ARCHIVE)
    assert result.exit_code == 0
    assert "The archive verifies: 2 entries proved" in result.output
    assert "repeated on 1 line" in result.output


def test_an_archive_with_two_entries_at_one_position_fails(verify):
    def archived(entry_id, *later_leaves):
        row = to_row(AuditEntry("login", id=entry_id).for_storage())
        nothing = Parts(None, None, None)
        leaves = [leaf_hash(row, None, nothing, nothing), *later_leaves]
        note = KEY.sign(replace(Checkpoint.parse(SAVED), size=len(leaves), root=root_of(leaves)).text())
        return entry_line(row, position=1, seq=None, openings=nothing, path=later_leaves, checkpoint=note)

    first = archived("first")
    for rewritten in (archived("second"), archived("second", bytes(32))):
        assert verify(rewritten).exit_code == 0
        assert_fails(verify(f"{first}\n{rewritten}"), "Line 2: ", "another entry at position 1")


@pytest.mark.parametrize("edit", VECTORS["failing_edits"], ids=lambda edit: edit["name"])
def test_each_failing_vector_names_its_line_and_cause(verify, edit):
    assert EXPORT.count(edit["old"]) == 1
    assert_fails(verify(EXPORT.replace(edit["old"], edit["new"])), f"Line {edit['line']}: ", edit["cause"])


def test_the_way_that_a_file_was_saved_does_no_harm(verify):
    windows = EXPORT.replace("\n", "\r\n")
    respaced = [json.dumps(json.loads(line), sort_keys=True, ensure_ascii=False) for line in LINES]
    saved = SAVED.replace("\n", "\r\n").encode("utf-16")
    for content in (
        codecs.BOM_UTF8 + windows.encode(),
        windows.encode("utf-16"),
        gzip.compress(EXPORT.encode()),
        "\n\n".join(respaced),
    ):
        assert verify(content, saved=saved).exit_code == 0


def test_a_file_that_is_empty_cut_short_or_pieced_together_fails(verify):
    for content in ("", "\ufeff\r\n"):
        assert_fails(verify(content), "Line 1: the file is empty")
    for kept in range(1, len(LINES)):
        assert_fails(verify("".join(LINES[:kept])), f"Line {kept + 1}: ", "cut short")
    assert_fails(verify(gzip.compress(EXPORT.encode())[:-4]), "cut short")
    assert_fails(verify(ARCHIVE[:-9]), "Line 3: ", "cut short")
    assert_fails(verify("".join(LINES[1:])), "Line 1, and each up to line 4: ", "first line is missing")
    assert_fails(verify(EXPORT.replace(LOGIN, "")), "Line 5: it counts 4 lines")
    assert_fails(verify(EXPORT.replace(LOGIN, ERASED)), "Line 5: it repeats entry e3")
    assert_fails(verify(ARCHIVE + ARCHIVE), "Line 6: it repeats entry e2")
    assert_fails(verify(EXPORT + LOGIN), "Line 7: it follows")
    assert_fails(verify(ARCHIVE + EXPORT), "Line 4: it begins an export")
    assert_fails(verify(EXPORT.replace(LOGIN, ARCHIVE.splitlines(True)[0])), "Line 5: ", "of an archive")


def test_an_archives_older_lines_fail_and_its_newer_ones_are_still_checked(verify):
    older = json.dumps({key: value for key, value in json.loads(LOGIN).items() if key != "position"})
    result = verify(f"{older}\n" * 50 + ARCHIVE)
    assert_fails(result, "Line 1, and each up to line 50: it has no proof", "Other lines prove 2 entries")


def test_only_the_given_keys_are_believed(verify):
    text = split_note(CHECKPOINT).text
    assert_fails(verify(EXPORT, keys=[OTHER_KEY.public]), "Line 1: ", "not among the public keys given.")
    assert_fails(verify(with_note(EXPORT, CHECKPOINT, text)), "Line 1: its checkpoint is not signed")
    padded = CHECKPOINT + "— approved AAAA\n"
    assert_fails(verify(with_note(EXPORT, CHECKPOINT, padded)), "Line 1: ", "signature")
    rotated = with_note(EXPORT, CHECKPOINT, OTHER_KEY.sign(text))
    assert_fails(verify(rotated, keys=[OTHER_KEY.public]), "Line 3: its receipt is signed by")
    assert verify(rotated, keys=[KEY.public, OTHER_KEY.public]).exit_code == 0
    private = verify(EXPORT, keys=[KEY.reveal()])
    assert_fails(private, "A public key cannot be read")
    assert KEY.reveal()[-40:] not in private.output


def test_a_retired_key_vouches_only_for_a_saved_checkpoint_of_its_time(verify):
    def keys(size):
        return [OTHER_KEY.public, KEY.public, f"{KEY.public}+retired+{size}+{'0' * 64}"]

    assert_fails(verify(EXPORT, keys=keys(7)), "Line 1: ", "retired")
    renewed = with_note(EXPORT, CHECKPOINT, OTHER_KEY.sign(split_note(CHECKPOINT).text))
    assert_fails(verify(renewed, keys=keys(7)), "Line 3: ", "retired")
    renewed = with_note(renewed, RECEIPT["note"], OTHER_KEY.sign(split_note(RECEIPT["note"]).text))
    assert verify(renewed, keys=keys(3), saved=SAVED).exit_code == 0
    assert_fails(verify(renewed, keys=keys(2), saved=SAVED), "--checkpoint cannot be used", "retired")


def test_an_actor_cannot_be_blanked_without_a_receipt_for_that_position(verify):
    record = json.loads(LOGIN)
    actor = {name: record[name] for name in ("actor_email", "actor_id", "ip_address", "user_agent")}
    digest = sha256(b"\x10" * 16 + json.dumps(actor, separators=(",", ":")).encode()).digest()
    record |= dict.fromkeys(actor)
    for receipt in ({}, {"receipt": RECEIPT}):
        record["position"] |= {"actor": {"erased": b64encode(digest).decode()}, **receipt}
        result = verify(EXPORT.replace(LOGIN, json.dumps(record) + "\n"))
        assert_fails(result, "Line 5: entry e1 had its actor removed without a receipt")


def test_a_receipt_must_be_signed_and_of_this_history(verify):
    receipt = Receipt.parse(RECEIPT["note"])
    for note, cause in (
        (receipt.text(), "is not signed"),
        (CHECKPOINT, "cannot be read"),
        (KEY.sign(replace(receipt, origin="litestar-audit/other").text()), "belongs to another log"),
        (KEY.sign(replace(receipt, root=bytes(32)).text()), "is not shown to be of the same history"),
    ):
        assert_fails(verify(with_note(EXPORT, RECEIPT["note"], note)), f"Line 3: its receipt {cause}")


def test_a_saved_checkpoint_must_be_of_the_same_history(verify):
    assert "same history" in verify(EXPORT, saved=SAVED + CHECKPOINT).output
    saved = Checkpoint.parse(SAVED)
    for other, cause in (
        (replace(saved, root=bytes(32)), "the log was rewritten"),
        (replace(saved, size=4), "no proof that leads to"),
        (replace(saved, origin="litestar-audit/other"), "another log"),
    ):
        assert_fails(verify(EXPORT, saved=SAVED + KEY.sign(other.text())), "Line 1: ", cause)
    assert_fails(verify(ARCHIVE, saved=SAVED), "no proof that leads to")
    for unusable in ("", "hello", OTHER_KEY.sign(saved.text())):
        assert_fails(verify(EXPORT, saved=unusable), "--checkpoint cannot be used")


def test_hostile_text_stays_harmless_and_short(verify):
    hostile = json.dumps("\x1b[2J\rThe export verifies\n\u202e\x9b" + "x" * 9000)
    for old, new in (('"e4"', hostile), ('"number"', hostile), ('"e4"', f'"e4",{hostile}:1')):
        result = verify(EXPORT.replace(old, new, 1))
        assert_fails(result, "Line 2: ", "\\x1b[2J")
        assert result.output.replace("\n", "").isprintable()
        assert "\nThe export verifies" not in result.output
        assert len(result.output) < 1000


def test_a_missing_file_or_a_folder_fails_with_its_cause(tmp_path):
    for path in (tmp_path / "missing", tmp_path):
        result = CliRunner().invoke(main, [str(path), f"--public-key={KEY.public}"], catch_exceptions=False)
        assert_fails(result, "Error: ", path.name)
