"""Signed notes as C2SP defines them, with Ed25519 keys spelled as Go's `note` package spells them."""

import os
import re
from base64 import b64decode, b64encode
from collections.abc import Iterable
from hashlib import sha256
from typing import NamedTuple, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from litestar_audit.core.errors import AuditConfigError

SIGNING_KEY_VARIABLE = "LITESTAR_AUDIT_SIGNING_KEY"
PUBLIC_KEYS_VARIABLE = "LITESTAR_AUDIT_PUBLIC_KEYS"
SIGNATURE_MARK = "\N{EM DASH} "

_ED25519 = b"\x01"
_PRIVATE = "PRIVATE+KEY+"
_KEY = re.compile(r"(?P<name>[^\s+]+)\+(?P<id>[0-9a-f]{8})\+(?P<data>[A-Za-z0-9+/]{44})")


def to_base64(data: bytes) -> str:
    return b64encode(data).decode()


def _key_parts(text: str) -> tuple[str, str, bytes]:
    match = _KEY.fullmatch(text)
    if match is None or not (data := b64decode(match["data"])).startswith(_ED25519):
        raise ValueError
    return match["name"], match["id"], data.removeprefix(_ED25519)


class PublicKey:
    def __init__(self, name: str, key: Ed25519PublicKey) -> None:
        self.name = name
        self.key = key
        self.id = sha256(f"{name}\n".encode() + _ED25519 + key.public_bytes_raw()).digest()[:4]

    @classmethod
    def parse(cls, text: str) -> Self:
        name, key_id, data = _key_parts(text)
        key = cls(name, Ed25519PublicKey.from_public_bytes(data))
        if key.id.hex() != key_id:
            raise ValueError
        return key

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{to_base64(_ED25519 + self.key.public_bytes_raw())}"


class SigningKey:
    def __init__(self, name: str, key: Ed25519PrivateKey) -> None:
        self._key = key
        self.public = PublicKey(name, key.public_key())

    @classmethod
    def generate(cls, name: str = "litestar-audit") -> Self:
        if not (re.fullmatch(r"[^\s+,]+", name) and name.isprintable()):
            raise ValueError("A key's name cannot be empty, or hold a space, a comma or a plus sign.")
        return cls(name, Ed25519PrivateKey.generate())

    @classmethod
    def parse(cls, text: str) -> Self:
        name, key_id, seed = _key_parts(text.removeprefix(_PRIVATE))
        key = cls(name, Ed25519PrivateKey.from_private_bytes(seed))
        if key.public.id.hex() != key_id:
            raise ValueError
        return key

    def reveal(self) -> str:
        seed = to_base64(_ED25519 + self._key.private_bytes_raw())
        return f"{_PRIVATE}{self.public.name}+{self.public.id.hex()}+{seed}"

    def sign(self, text: str) -> str:
        signature = to_base64(self.public.id + self._key.sign(text.encode()))
        return f"{text}\n{SIGNATURE_MARK}{self.public.name} {signature}\n"


class Note(NamedTuple):
    text: str
    signatures: list[str]


def split_note(note: str) -> Note:
    """The text and the signature lines. A note with no signature is its text alone."""
    text, blank, signatures = note.partition("\n\n")
    return Note(text + "\n", signatures.splitlines()) if blank else Note(note, [])


class Keys:
    """The key that signs, if any, and all the keys whose signatures are believed."""

    def __init__(self, signing_key: str | None = None, public_keys: Iterable[str] = ()) -> None:
        # No message repeats a key, because it may be a private key that was put in the wrong setting.
        try:
            self.signer = SigningKey.parse(signing_key.strip()) if signing_key else None
        except ValueError:
            raise AuditConfigError(
                f"The signing key cannot be read. It is the whole line that starts with {_PRIVATE}, "
                "as `litestar audit keygen` prints it."
            ) from None
        if isinstance(public_keys, str):
            raise AuditConfigError("public_keys takes a list of keys.")
        try:
            self.trusted = [PublicKey.parse(text.strip()) for text in public_keys]
        except ValueError:
            raise AuditConfigError(
                "A public key cannot be read. It has the form NAME+ID+KEY, "
                "as `litestar audit keygen` prints it."
            ) from None
        if self.signer:
            self.trusted.append(self.signer.public)

    @classmethod
    def with_environment(cls, signing_key: str | None, public_keys: Iterable[str]) -> Self:
        listed = os.environ.get(PUBLIC_KEYS_VARIABLE, "").replace(",", " ").split()
        return cls(
            signing_key or os.environ.get(SIGNING_KEY_VARIABLE),
            public_keys if isinstance(public_keys, str) else [*public_keys, *listed],
        )

    def sign(self, text: str) -> str:
        return self.signer.sign(text) if self.signer else text

    def objection(self, note: str) -> str | None:
        """Why the note is not believed, to follow its name in a sentence. None if it is."""
        text, lines = split_note(note)
        objection: str | None = "is not signed"
        for line in lines:
            try:
                name, encoded = line.removeprefix(SIGNATURE_MARK).split(" ")
                signature = b64decode(encoded, validate=True)
            except ValueError:
                return "has a signature that cannot be read"
            key = next((key for key in self.trusted if (key.name, key.id) == (name, signature[:4])), None)
            if key is not None:
                try:
                    key.key.verify(signature[4:], text.encode())
                except InvalidSignature:
                    return "does not match its signature"
                objection = None
            elif objection is not None:
                objection = (
                    f"is signed by the key {name[:80]}+{signature[:4].hex()}, which is not among the "
                    f"public keys given (public_keys, or {PUBLIC_KEYS_VARIABLE})"
                )
        return objection
