import hashlib
import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymerkle import InmemoryTree

from litestar_audit import AuditConfigError
from litestar_audit.core.columns import EntryRow
from litestar_audit.db.write_order import Hole, few
from litestar_audit.sealing.checkpoints import Checkpoint, split_saved
from litestar_audit.sealing.leaves import Parts, leaf_hash, texts_of
from litestar_audit.sealing.merkle_tree import Frontier, hash_leaf
from litestar_audit.sealing.receipts import Receipt, as_spans
from litestar_audit.sealing.signing import Keys, SigningKey

# The example in the documentation of Go's golang.org/x/mod/sumdb/note.
GO_PRIVATE = "PRIVATE+KEY+PeterNeumann+c74f20a3+AYEKFALVFGyNhPJEMzD1QIDr+Y7hfZx09iUvxdXHKDFz"
GO_PUBLIC = "PeterNeumann+c74f20a3+ARpc2QcUPDhMQegwxbzhKqiBfsVkmqq/LDE4izWy10TW"
GO_TEXT = (
    "If you think cryptography is the answer to your problem,\nthen you don't know what your problem is.\n"
)
GO_SIGNATURE = "x08go/ZJkuBS9UG/SffcvIAQxVBtiFupLLr8pAcElZInNIuGUgYN1FFYC2pZSNXgKvqfqdngotpRZb6KE6RyyBwJnAM="

checkpoints = st.builds(
    Checkpoint,
    st.uuids().map(lambda id: f"litestar-audit/{id}"),
    st.integers(1, 10**17),
    st.binary(min_size=32, max_size=32),
    st.integers(0, 4 * 10**9).map(lambda seconds: datetime.fromtimestamp(seconds, UTC)),
    st.none() | st.integers(1, 10**17),
)


def test_the_tree_agrees_with_pymerkle_at_every_size():
    ours, theirs = Frontier(), InmemoryTree(algorithm="sha256")
    assert ours.root() == theirs.get_root()
    for n in range(130):
        theirs.append_entry(b"leaf %d" % n)
        ours.append(hash_leaf(b"leaf %d" % n))
        assert ours.root() == theirs.get_root()
        ours = Frontier.restore(ours.size, bytes(ours), theirs.get_root())


def test_keys_and_signatures_are_those_of_gos_note_package():
    key = SigningKey.parse(GO_PRIVATE)
    note = f"{GO_TEXT}\n— PeterNeumann {GO_SIGNATURE}\n"
    assert (str(key.public), key.reveal(), key.sign(GO_TEXT)) == (GO_PUBLIC, GO_PRIVATE, note)
    assert Keys(None, [GO_PUBLIC]).signature_error(note) is None
    assert (
        Keys(None, [GO_PUBLIC]).signature_error(note.replace("think", "thinK"))
        == "does not match its signature"
    )


def test_a_witness_may_add_its_signature():
    cosigned = (
        SigningKey.parse(GO_PRIVATE).sign(GO_TEXT) + SigningKey.generate().sign(GO_TEXT).split("\n\n")[1]
    )
    assert Keys(None, [GO_PUBLIC]).signature_error(cosigned) is None


@pytest.mark.parametrize(
    ("signing", "public"), [(GO_PUBLIC, []), (GO_PRIVATE[:-2], []), (None, [GO_PRIVATE]), (None, GO_PUBLIC)]
)
def test_a_wrong_key_is_refused_without_being_repeated(signing, public):
    with pytest.raises(AuditConfigError) as refusal:
        Keys(signing, public)
    assert "AYEKFALVFG" not in str(refusal.value)


def test_version_1_of_the_leaf_never_changes():
    row = ("e1", "2026-03-05 14:30:00+00:00", "update", "7", "é@example.com", "Product", "42", '{"a":1}')
    row += (None, "192.0.2.1", 'a "b"\n\x01', "success", None, None)
    entry = EntryRow(*row)
    salt = bytes(range(16))
    actor = '{"actor_email":"é@example.com","actor_id":"7","ip_address":"192.0.2.1",'
    actor += '"user_agent":"a \\"b\\"\\n\\u0001"}'
    leaf = {
        "action": "update",
        "actor": hashlib.sha256(salt + actor.encode()).hexdigest(),
        "changes": hashlib.sha256(salt + b'{"a":1}').hexdigest(),
        "id": "e1",
        "model_name": "Product",
        "outcome": "success",
        "record_id": "42",
        "seq": "9",
        "timestamp": "2026-03-05 14:30:00+00:00",
        "v": 1,
    }
    expected = hashlib.sha256(b"\0" + json.dumps(leaf, separators=(",", ":")).encode()).digest()
    assert leaf_hash(entry, "9", texts_of(entry), Parts(salt, salt, None)) == expected
    owned = json.dumps({**leaf, "tenant_id": "acme"}, separators=(",", ":"), sort_keys=True).encode()
    expected = hashlib.sha256(b"\0" + owned).digest()
    assert (
        leaf_hash(entry._replace(tenant_id="acme"), "9", texts_of(entry), Parts(salt, salt, None)) == expected
    )


@given(st.lists(checkpoints, min_size=1, max_size=3), st.booleans(), st.sampled_from(["\n", "\r\n", " \n\n"]))
def test_checkpoints_survive_being_pasted_into_one_file(saved, signed, line_end):
    keys = Keys(GO_PRIVATE if signed else None)
    notes = [keys.sign(checkpoint.text()) for checkpoint in saved]
    assert (
        split_saved("\ufeff" + "".join(notes).replace("\n", line_end).replace("—", "ÔÇö").rstrip()) == notes
    )
    assert [Checkpoint.parse(note) for note in notes] == saved


@given(checkpoints, st.integers(0, 250), st.integers(0, 5), st.text(max_size=5))
def test_a_damaged_checkpoint_is_refused_or_fails_its_signature(checkpoint, at, length, junk):
    keys = Keys(GO_PRIVATE)
    note = keys.sign(checkpoint.text())
    damaged = note[:at] + junk + note[at + length :]
    try:
        parsed = Checkpoint.parse(damaged)
    except ValueError:
        return
    assert parsed == checkpoint or keys.signature_error(damaged) is not None


@given(st.sets(st.integers(1, 60), min_size=1))
def test_a_receipt_covers_exactly_its_positions(positions):
    text = Receipt("litestar-audit/x", 60, bytes(32), "e1", {"actor": as_spans(positions)}).text()
    receipt = Receipt.parse(text)
    assert {n for n in range(70) if receipt.covers("actor", n)} == positions
    assert not receipt.covers("entry", min(positions))


def test_joining_holes_forgets_no_place_and_no_writer():
    holes = [Hole(n * n, n * n, frozenset({str(n)})) for n in range(2, 400)]
    joined = few(holes)
    assert len(joined) == 100
    assert all(any(j.low <= h.low <= j.high and h.writers <= j.writers for j in joined) for h in holes)
