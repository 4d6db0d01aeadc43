"""Signed notes as C2SP defines them, with Ed25519 keys in the format of Go's `note` package."""

import os
import re
from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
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
_RETIRED = re.compile(r"(?P<key>\S+)\+retired\+(?P<size>0|[1-9][0-9]{0,17})\+(?P<digest>[0-9a-f]{64})")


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

    @property
    def label(self) -> str:
        """The key's name in a message."""
        return f"{self.name}+{self.id.hex()}"

    def __str__(self) -> str:
        return f"{self.label}+{to_base64(_ED25519 + self.key.public_bytes_raw())}"


class RetiredKey(NamedTuple):
    """A public key that vouches only for the checkpoints up to `size`, whose texts hash to `digest`."""

    public: PublicKey
    size: int
    digest: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        if (match := _RETIRED.fullmatch(text)) is None:
            raise ValueError
        return cls(PublicKey.parse(match["key"]), int(match["size"]), bytes.fromhex(match["digest"]))

    def __str__(self) -> str:
        return f"{self.public}+retired+{self.size}+{self.digest.hex()}"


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


def listed_keys(public_keys: Iterable[str]) -> Sequence[str]:
    """The keys in a form that can be read more than once. A lone text is left for `Keys` to refuse."""
    return public_keys if isinstance(public_keys, Sequence) else tuple(public_keys or ())


class Keys:
    """The key that signs, if any, and all the keys whose signatures are believed.

    A key that is listed as retired is retired, even if it is listed in its plain form too.
    """

    # Where public keys are given, for a message. A command that reads no settings has nothing to add.
    _settings = ""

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
        texts = [text.strip() for text in public_keys]
        try:
            self.retired = [RetiredKey.parse(text) for text in texts if _RETIRED.fullmatch(text)]
            self.trusted = [PublicKey.parse(text) for text in texts if not _RETIRED.fullmatch(text)]
        except ValueError:
            raise AuditConfigError(
                "A public key cannot be read. It has the form NAME+ID+KEY, as `litestar audit keygen` prints "
                "it, or is the whole line that `litestar audit retire-key` prints."
            ) from None
        self.trusted += [retired.public for retired in self.retired]
        if self.signer:
            if self.retired_at(self.signer.public) is not None:
                raise AuditConfigError(
                    "The signing key is listed as retired. Make a new one with `litestar audit keygen`."
                )
            self.trusted.append(self.signer.public)

    @classmethod
    def with_environment(cls, signing_key: str | None, public_keys: Iterable[str]) -> Self:
        listed = os.environ.get(PUBLIC_KEYS_VARIABLE, "").replace(",", " ").split()
        keys = cls(
            signing_key or os.environ.get(SIGNING_KEY_VARIABLE),
            public_keys if isinstance(public_keys, str) else [*public_keys, *listed],
        )
        keys._settings = f" (public_keys, or {PUBLIC_KEYS_VARIABLE})"
        return keys

    def sign(self, text: str) -> str:
        return self.signer.sign(text) if self.signer else text

    def retired_at(self, key: PublicKey) -> int | None:
        """The size of the log when the key was retired, or None if it is not."""
        return min((retired.size for retired in self.retired if retired.public.key == key.key), default=None)

    def signature_error(self, note: str, *, in_tree_at: int | None = None) -> str | None:
        """Why the note is not believed, to follow its name in a sentence. None if it is.

        A thief can backdate any note, so a retired key's signature proves nothing by itself. It counts only
        on a checkpoint of the size `in_tree_at`, which the caller also compares with a believed tree.
        """
        text, lines = split_note(note)
        error: str | None = "is not signed"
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
                retired_at = self.retired_at(key)
                if retired_at is None or (in_tree_at is not None and in_tree_at <= retired_at):
                    error = None
                elif error is not None:
                    error = f"is signed by the key {key.label}, which is retired"
            elif error is not None:
                error = (
                    f"is signed by the key {name[:80]}+{signature[:4].hex()}, which is not among the "
                    f"public keys given{self._settings}"
                )
        return error
