"""Keeps a primary key that is a secret out of a request's stored path."""

from collections.abc import Iterable
from typing import Any

from litestar_audit.core.masking import MASK
from litestar_audit.core.text import squashed_name


def mask_keys(path: str, keys: Iterable[Any]) -> str:
    """Return `path` with the mask in place of each segment that holds one of `keys`."""
    segments = path.split("/")
    for part in dict.fromkeys(part for key in keys for part in str(key).split("/") if part):
        # The path may spell a number or a UUID differently from the converted parameter.
        found = {segment for segment in segments if segment and _plain(segment) == _plain(part)}
        # A path pattern can also take a key from within a segment, as in `invitation-KEY.pdf`.
        found = found or {segment for segment in segments if _plain(part) in _plain(segment) and segment}
        segments = [MASK if segment in found else segment for segment in segments]
    return "/".join(segments)


def _plain(text: str) -> str:
    return squashed_name(text).lstrip("0")
