"""Version 1 of the lines of a proof export and of an archive, which docs/formats.md specifies.

Later releases must go on reading these lines. Nothing here checks a proof.
"""

import json
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import msgspec

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.json_lines import to_line
from litestar_audit.db.entry_rows import from_row
from litestar_audit.sealing.leaves import SALT_BYTES, Parts
from litestar_audit.sealing.merkle_tree import HASH_BYTES

# Every release's `import` passes over this key, and the first release refuses a line with a new one.
PROOF_KEY = "position"
HEADER_KEY = "proof_export"
END_KEY = "proof_export_end"

Hash = Annotated[bytes, msgspec.Meta(min_length=HASH_BYTES, max_length=HASH_BYTES)]
Salt = Annotated[bytes, msgspec.Meta(min_length=SALT_BYTES, max_length=SALT_BYTES)]
Hashes = Annotated[tuple[Hash, ...], msgspec.Meta(max_length=64)]
Size = Annotated[int, msgspec.Meta(ge=1, lt=10**18)]
Count = Annotated[int, msgspec.Meta(ge=0, lt=10**18)]


class _Strict(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    pass


class Consistency(_Strict, frozen=True):
    """Another tree of the log, and the RFC 6962 consistency proof between it and the checkpoint's tree.

    The proof leads from the smaller tree to the larger, whichever that is. It is empty if they are equal.
    """

    size: Size
    root: Hash
    path: Hashes


class ProvedReceipt(_Strict, frozen=True):
    """A receipt as it is stored, and the consistency proof between its tree and the checkpoint's."""

    note: str
    path: Hashes


class PartProof(_Strict, frozen=True):
    """The proof of one part of an entry: its salt, or the digest that its erasure left.

    The actor's text is rebuilt from the line.
    """

    salt: Salt | None = None
    text: str | None = None
    erased: Hash | None = None


class EntryProof(_Strict, frozen=True, kw_only=True):
    v: Literal[1]
    number: Size
    timestamp: str
    seq: str | None = None
    actor: PartProof | None = None
    changes: PartProof | None = None
    metadata: PartProof | None = None
    path: Hashes
    receipt: ProvedReceipt | None = None
    # An archive has no header, so each of its lines holds these two.
    checkpoint: str | None = None
    consistency: tuple[Consistency, ...] = ()


class Header(_Strict, frozen=True):
    v: Literal[1]
    checkpoint: str
    consistency: tuple[Consistency, ...] = ()


class End(_Strict, frozen=True):
    entries: Count
    unsealed: Count


class ProvedEntry(msgspec.Struct, frozen=True):
    """What a line claims that the log stored, and its proof."""

    row: EntryRow
    proof: EntryProof


def header_line(checkpoint: str, consistency: Sequence[Consistency] = ()) -> str:
    """The first line of an export. `checkpoint` is the note as it is stored, with its signature."""
    return format_line(Header(1, checkpoint, tuple(consistency)))


def end_line(*, entries: int, unsealed: int) -> str:
    """The last line of an export: how many entries it holds, and how many it left out as not yet sealed."""
    return format_line(End(entries, unsealed))


def entry_line(
    row: EntryRow,
    *,
    position: int,
    seq: str | None,
    openings: Parts,
    path: Sequence[bytes],
    receipt: ProvedReceipt | None = None,
    checkpoint: str | None = None,
) -> str:
    """An entry with its inclusion proof, whose `path` begins at the leaf.

    An entry with an erased part needs `receipt`. A line of an archive needs `checkpoint`.
    """
    proof = EntryProof(
        v=1,
        number=position,
        timestamp=row.timestamp,
        seq=seq,
        actor=_part_proof(openings.actor, None),
        changes=_part_proof(openings.changes, row.changes),
        metadata=_part_proof(openings.metadata, row.metadata),
        path=tuple(path),
        receipt=receipt,
        checkpoint=checkpoint,
    )
    return format_line(ProvedEntry(row, proof))


def _part_proof(opening: bytes | None, text: str | None) -> PartProof | None:
    if opening is None:
        return None
    return PartProof(erased=opening) if len(opening) == HASH_BYTES else PartProof(salt=opening, text=text)


def format_line(line: Header | ProvedEntry | End) -> str:
    """The line in ASCII, without a line end."""
    if isinstance(line, ProvedEntry):
        return to_line(from_row(line.row), **{PROOF_KEY: msgspec.to_builtins(line.proof)})
    key = HEADER_KEY if isinstance(line, Header) else END_KEY
    return json.dumps({key: msgspec.to_builtins(line)}, separators=(",", ":"))


def parse_record(record: dict[str, Any]) -> Header | ProvedEntry | End:
    """Read what is hashed or signed from a line's JSON. Raises ValueError with the cause.

    The line may show more than that, or something else. Compare it with `format_line` of the result.
    """
    try:
        if HEADER_KEY in record:
            return msgspec.convert(record[HEADER_KEY], Header)
        if END_KEY in record:
            return msgspec.convert(record[END_KEY], End)
        if not isinstance(record.get(PROOF_KEY), dict):
            raise ValueError("it has no proof")
        proof = msgspec.convert(record[PROOF_KEY], EntryProof)
    except msgspec.ValidationError as error:
        raise ValueError(f"its proof cannot be read: {error}") from error
    columns = {name: record.get(name) for name in EntryRow._fields} | {
        "timestamp": proof.timestamp,
        "changes": proof.changes.text if proof.changes else None,
        "metadata": proof.metadata.text if proof.metadata else None,
    }
    for name, value in columns.items():
        if not isinstance(value, str | None):
            raise ValueError(f"its {name} is not text")
    return ProvedEntry(EntryRow._make(columns.values()), proof)
