"""Which names hold secrets."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

MASK = "***"

# A name is secret if it contains one of these, ignoring letter case and separators.
STEMS = (
    "accesskey",
    "apikey",
    "authorization",
    "cardnum",
    "ccnum",
    "cookie",
    "credential",
    "creditcard",
    "encryptionkey",
    "mfacode",
    "passcode",
    "passphrase",
    "passwd",
    "password",
    "privatekey",
    "recoverycode",
    "secret",
    "securitycode",
    "sessionid",
    "sessionkey",
    "signingkey",
    "token",
)
# These count only as whole words, because they occur inside harmless ones: "pin" is in "shipping".
WORDS = ("cvc", "cvv", "jwt", "otp", "pass", "pin", "pwd", "ssn", "totp")
# Everyday words that happen to contain a stem.
HARMLESS = ("secretary", "secretari", "tokenize", "tokeniza")
SEPARATORS = "_-. "

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# This finds the "PIN" in "PINs", which `_WORD` splits into "PI" and "Ns".
_CAPITALS = re.compile(r"[A-Z]+")
_NO_SEPARATORS = str.maketrans("", "", SEPARATORS)
_REMEMBERED_NAMES = 4096
_REMEMBERED_LENGTH = 100


def _squash(name: str) -> str:
    return name.lower().translate(_NO_SEPARATORS)


@dataclass(frozen=True)
class Masking:
    """Adjusts the built-in list of names whose values are stored as `***`, such as `password` and `token`.

    Pass it as `AuditConfig(masking=...)`, or to a repository. Letter case and the separators `_`, `-`, `.`
    and space never matter.

    Raises:
        TypeError: `add` or `exempt` is a single string, or holds something that is not a name.
    """

    add: Collection[str] = ()
    """More names to mask. Each also matches inside longer names, so `iban` masks `payee_iban`."""
    exempt: Collection[str] = ()
    """Names never to mask, such as `token_count`. Each must match a whole name, and overrides `add`."""
    _answers: dict[str, bool] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        for setting in ("add", "exempt"):
            given = getattr(self, setting)
            names = list(given)
            if isinstance(given, str) or not all(isinstance(name, str) and _squash(name) for name in names):
                raise TypeError(f"Masking({setting}=...) takes a list of names, such as ['iban'].")
            object.__setattr__(self, setting, tuple(sorted({_squash(name) for name in names})))

    def hides(self, name: str) -> bool:
        """Whether the value of a field or key called `name` is masked."""
        answer = self._answers.get(name)
        if answer is None:
            answer = self._decide(name)
            if len(self._answers) < _REMEMBERED_NAMES and len(name) <= _REMEMBERED_LENGTH:
                self._answers[name] = answer
        return answer

    def _decide(self, name: str) -> bool:
        squashed = _squash(name)
        if squashed in self.exempt:
            return False
        if any(added in squashed for added in self.add):
            return True
        for word in HARMLESS:
            squashed = squashed.replace(word, " ")
        return any(stem in squashed for stem in STEMS) or any(
            word.lower() in WORDS for word in (*_WORD.findall(name), *_CAPITALS.findall(name))
        )


DEFAULT_MASKING = Masking()
