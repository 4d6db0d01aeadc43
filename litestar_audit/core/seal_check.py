"""What checking one entry against the last checkpoint has found."""

from typing import Literal, NamedTuple

Verdict = Literal[
    # The entry is in the tree of a checkpoint that a trusted key has signed.
    "signed",
    # It is in the tree of a checkpoint without a signature, in a log for which no key is set.
    "unsigned",
    # It has no seal yet.
    "pending",
    # It differs from its seal, or lacks a part that no valid receipt accounts for.
    "altered",
    # It matches its seal, but the seals around it do not match the checkpoint.
    "unproved",
    # The checkpoint cannot be read, or the trusted keys do not vouch for it.
    "distrusted",
    # Nothing is known against it, but the check could not be made.
    "unchecked",
]


class SealCheck(NamedTuple):
    """`cause` is a sentence about what is wrong. `is_erased` is true only under a valid receipt."""

    verdict: Verdict
    position: int | None = None
    cause: str = ""
    is_erased: bool = False

    @property
    def is_sound(self) -> bool:
        return self.verdict in ("signed", "unsigned")

    @property
    def shows_tampering(self) -> bool:
        return self.verdict in ("altered", "unproved")
