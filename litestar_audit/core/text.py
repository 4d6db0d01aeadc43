"""Text that every store can hold, and text that is safe to show."""

import re
import unicodedata
from functools import cache

CUT_PREFIX = "…[cut from "
CUT_SUFFIX = " characters]"
# This many characters are reserved for the mark, so that cut text fits its limit and is not cut again.
CUT_ROOM = 36

_CUT = re.compile(re.escape(CUT_PREFIX) + r"\d+" + re.escape(CUT_SUFFIX) + r"\Z")
_INVISIBLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff\ud800-\udfff]"
)


def storable(text: str, limit: int) -> str:
    """Escape NUL and lone surrogates, which PostgreSQL refuses, and cut to `limit` with a mark."""
    length = len(text)
    if length > limit:
        text = text[: limit + 1]
    if "\0" in text:
        text = text.replace("\0", "\\x00")
    if not text.isascii():
        text = text.encode("utf-8", "backslashreplace").decode()
    return text if len(text) <= limit else cut(text, limit, length)


def cut(text: str, limit: int, length: int) -> str:
    """Shorten `text` to fit `limit`, and end it with a mark that gives its original `length`."""
    return f"{text[: limit - CUT_ROOM]}{CUT_PREFIX}{length}{CUT_SUFFIX}"


def is_cut(text: str) -> bool:
    """Whether `text` ends with the mark that `cut` adds."""
    return text.endswith(CUT_SUFFIX) and _CUT.search(text[-CUT_ROOM:]) is not None


def visible(text: str) -> str:
    """Escape control and direction characters, which could disguise text. Tabs and newlines stay."""
    if text.isprintable():
        return text
    return _INVISIBLE.sub(lambda match: ascii(match[0])[1:-1], text.replace("\r\n", "\n"))


def one_line(text: str) -> str:
    """Escape what `visible` does, and also tabs and newlines."""
    return text if text.isprintable() else visible(text).replace("\n", "\\n").replace("\t", "\\t")


def quantity(count: int, one: str = "entry", many: str = "entries") -> str:
    """Write a count with its noun, as in "1 entry" and "1,200 entries"."""
    return f"{count:,} {one if count == 1 else many}"


@cache
def plain_letters() -> dict[int, str]:
    """The ASCII character that people type for each Latin letter with an accent, and for each apostrophe."""
    latin = (*range(0xC0, 0x250), *range(0x1E00, 0x1F00))
    bases = {code: unicodedata.normalize("NFD", chr(code))[0] for code in latin}
    others = str.maketrans("ØøŁłĐđ\u0131\u2018\u2019\u02bc", "oollddi'''")
    return {code: base.lower() for code, base in bases.items() if base.isascii()} | {
        code: chr(plain) for code, plain in others.items()
    }


def unaccented(text: str) -> str:
    """Return `text` in the form in which names are searched, where `José` and `jose` are equal."""
    return text.translate(plain_letters()).casefold()


def squashed_name(name: str) -> str:
    """Return a name in the form used for comparing, in which `order_item` and `OrderItem` are equal."""
    return name.casefold().replace("_", "").replace("-", "")
