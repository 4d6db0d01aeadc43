"""The test vectors that docs/formats.md publishes."""

import json

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from litestar_audit.sealing.signing import SigningKey
from tests.support.databases import ROOT


def _read(name):
    return (ROOT / "docs" / "vectors" / name).read_text(encoding="utf-8")


VECTORS = json.loads(_read("vectors.json"))
EXPORT = _read("export.jsonl")
ARCHIVE = _read("archive.jsonl")
SAVED = _read("checkpoint.txt")
KEY = SigningKey("sample", Ed25519PrivateKey.from_private_bytes(bytes.fromhex(VECTORS["seed"])))
