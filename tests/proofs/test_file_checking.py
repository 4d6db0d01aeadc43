"""Fuzzes the reader of provable files. `make test-proofs` runs it for longer."""

import gzip
import io
import json
import os
import random

import pytest
from click.testing import CliRunner

from litestar_audit.cli.verify_file import main
from litestar_audit.proofs import file_checking
from litestar_audit.proofs.file_checking import check_file
from litestar_audit.sealing.signing import Keys
from tests.support.vectors import ARCHIVE, EXPORT, KEY

ROUNDS = int(os.environ.get("PROOF_ROUNDS", "500"))
KEYS = Keys(None, [str(KEY.public)])
ODD_VALUES = [
    None,
    True,
    0,
    1,
    -1,
    1.0,
    10**30,
    float("nan"),
    "",
    "\ud800",
    "\0",
    "A" * 43 + "=",
    [],
    {},
    [[]],
]
ODD_BYTES = [b"\n", b"\r", b"\0", b"\xff", b'"', b"\\", b"\\ud800", b"[" * 3000, b"9" * 5000, b"1e999", b" "]


def check(text):
    return check_file(io.StringIO(text), KEYS)


def meaning(lines):
    """The lines' JSON, without the count of unsealed entries, which nothing proves."""
    records = [json.loads(line) for line in lines if line.strip()]
    for record in records:
        record.get("proof_export_end", {}).pop("unsealed", None)
        # A header that offers no consistency proof claims less, and nothing false.
        record.get("proof_export", {}).pop("consistency", None)
    return {json.dumps(record, sort_keys=True) for record in records}


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def with_changed_value(text, rng):
    records = [json.loads(line) for line in text.splitlines()]
    everywhere = list(places(records))
    (holder, key), (source, source_key) = rng.choices(everywhere, k=2)
    value = rng.choice([rng.choice(ODD_VALUES), json.loads(json.dumps(source[source_key]))])
    match rng.randrange(4):
        case 0:
            del holder[key]
        case 1 if isinstance(holder, dict):
            holder[rng.choice([str(source_key), "\ud800"])] = value
        case _:
            holder[key] = value
    return "".join(f"{json.dumps(record)}\n" for record in records).encode()


def with_changed_bytes(data, rng):
    at = rng.randrange(len(data))
    put = rng.choice(
        [b"", rng.choice(ODD_BYTES), rng.randbytes(1), bytes([data[at] ^ 1 << rng.randrange(7)])]
    )
    return data[:at] + put + data[at + rng.choice([0, 1, 1, 1, 40, len(data)]) :]


@pytest.mark.timeout(180 + ROUNDS // 50)
def test_no_damage_gives_a_traceback_or_passes_with_another_meaning():
    rng, runner, failures = random.Random(6962), CliRunner(), 0
    for _ in range(ROUNDS):
        original = rng.choice([EXPORT, EXPORT, ARCHIVE])
        encoding, packed = "utf-8", False
        match rng.randrange(10):
            case 0:
                data, packed = with_changed_bytes(gzip.compress(original.encode(), mtime=0), rng), True
            case 1:
                encoding = "utf-16"
                data = with_changed_bytes(original.encode(encoding), rng)
            case 2 | 3 | 4:
                data = with_changed_bytes(original.encode(), rng)
            case _:
                data = with_changed_value(original, rng)
        result = runner.invoke(main, ["-", f"--public-key={KEY.public}"], input=data, catch_exceptions=False)
        if result.exit_code == 0:
            text = (gzip.decompress(data) if packed else data).decode(encoding)
            shown, proved = meaning(text.replace("\x1a", "").splitlines()), meaning(original.splitlines())
            assert shown == proved if original == EXPORT else shown <= proved, data
        else:
            assert result.exit_code == 1
            assert "Line " in result.output, data
            failures += 1
    assert failures > ROUNDS * 0.8


def test_reading_stops_at_each_limit(monkeypatch):
    assert len(check("x\n\n" * 100).problems) == file_checking.MOST_PROBLEMS
    monkeypatch.setattr(file_checking, "MOST_TOKENS", 200)
    assert check(EXPORT).ok
    assert "more than 200 strings" in str(*check('{"a":[' + "{}," * 100).problems)
    monkeypatch.setattr(file_checking, "LONGEST_NOTE", 50)
    assert "checkpoint is longer than 50" in str(*check(EXPORT).problems)
    monkeypatch.setattr(file_checking, "LONGEST_LINE", 100)
    assert str(*check(EXPORT).problems) == "Line 1: it is longer than 100 bytes."
    monkeypatch.setattr(file_checking, "LONGEST_LINE", 100)
    assert "longer than 100 bytes" in str(*check('{"a":"' + "é" * 50).problems)
