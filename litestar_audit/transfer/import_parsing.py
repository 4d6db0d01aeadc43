"""Reads JSON records from a file as people really save it, one at a time."""

import codecs
import io
import json
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any, BinaryIO, NamedTuple, TextIO, cast

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.json_lines import load_json

LONGEST_RECORD = 64_000_000
_CHUNK = 1 << 16
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each format's first bytes, and its module. Some builds of Python lack one, so it is imported when needed.
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma", b"]\0\0": "lzma"}
_PACKED = {b"PK\3\4": "zip", b"\x28\xb5\x2f\xfd": "Zstandard"}
_OTHER_DUMP = re.compile(
    r"\s*(?:(?P<XML><\?xml|<django-objects)|(?P<YAML>(?:---\s+)?-\s+\{?(?:model|fields|pk):))"
)
# An array, or one object that is laid out over several lines.
_NOT_BY_LINES = re.compile(r"\s*(?:\[\s*(?:\{|\]\s*\Z|\Z)|\{[ \t]*\n)")
_BETWEEN_ITEMS = re.compile(r"[\s,\[\]\ufeff]*")
_UNDECODED = re.compile("[\udc80-\udcff]")
_ENTRY_START = '{"id":'
_LOGGED_UNDER = ("message", "msg", "event", "log", "MESSAGE")


class Record(NamedTuple):
    line: int
    value: Any = None
    problem: str | None = None


def read_records(file: BinaryIO) -> Generator[Record, None, None]:
    line = 0
    try:
        with as_text(file) as text:
            start = text.read(_CHUNK).removeprefix("\ufeff")
            if other := _OTHER_DUMP.match(start):
                yield Record(1, problem=f"this is {other.lastgroup}. Dump it again with --format json")
                return
            for record in (_items if _NOT_BY_LINES.match(start) else _lines)(start, text):
                line = record.line
                yield record
    except AuditConfigError as error:
        yield Record(1, problem=str(error))
    except (EOFError, OSError, zlib.error, UnicodeError) as error:
        yield Record(line + 1, problem=f"the file is damaged or cut short after this point ({error})")


@contextmanager
def as_text(file: BinaryIO) -> Iterator[TextIO]:
    """The file's text, compressed or not, in UTF-8, UTF-16 or UTF-32. A byte order mark may remain."""
    with ExitStack() as wrappers:
        stream = io.BufferedReader(cast(Any, file))
        # Closing a wrapper would close the file too, and that belongs to the caller.
        wrappers.callback(stream.detach)
        stream = wrappers.enter_context(_decompressed(stream))
        head = stream.peek(4)[:4]
        encoding = next((name for bom, name in _BOMS if head.startswith(bom)), None)
        if encoding is None and head[:2].count(0) == 1:
            encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
        text = io.TextIOWrapper(stream, encoding or "utf-8", "strict" if encoding else "surrogateescape")
        wrappers.callback(text.detach)
        yield text


@contextmanager
def _decompressed(stream: Any) -> Iterator[Any]:
    head = stream.peek(5)
    name = next((name for start, name in (_COMPRESSED | _PACKED).items() if head.startswith(start)), None)
    if name is None:
        yield stream
        return
    if name in _PACKED.values() or (name != "gzip" and find_spec(f"_{name}") is None):
        raise AuditConfigError(f"this file is compressed with {name}. Unpack it first")
    module = import_module(name)
    try:
        with io.BufferedReader(module.open(stream)) as unpacked:
            yield unpacked
    except getattr(module, "LZMAError", ()) as error:
        raise OSError(str(error)) from error


def _lines(start: str, text: TextIO) -> Iterator[Record]:
    first = io.StringIO(start + text.readline(LONGEST_RECORD), newline="\n")
    number = 0
    for source in (first, text):
        while line := source.readline(LONGEST_RECORD):
            number += 1
            if len(line) >= LONGEST_RECORD:
                yield Record(number, problem="the line is too long to be an entry. The rest was not read")
                return
            if line := line.strip().strip("\ufeff\x1a\x1e"):
                try:
                    yield Record(number, _parse_line(line))
                except ValueError as error:
                    yield Record(number, problem=str(error))


def _parse_line(line: str) -> Any:
    _require_decoded(line)
    if line.startswith("id,timestamp,"):
        raise ValueError("this is a CSV export. Import reads JSON Lines: export with --format jsonl")
    # Python's logging may have put a prefix before a fallback line, or wrapped it in JSON of its own.
    value = load_json(line if line.startswith("{") else line[max(0, line.find(_ENTRY_START)) :])
    if isinstance(value, dict) and "action" not in value:
        for message in map(value.get, _LOGGED_UNDER):
            if isinstance(message, str) and _ENTRY_START in message:
                return load_json(message[message.find(_ENTRY_START) :])
    return value


def _require_decoded(text: str) -> None:
    if not text.isascii() and _UNDECODED.search(text):
        raise ValueError("not UTF-8. Save the file as UTF-8 or UTF-16")


def _items(buffer: str, text: TextIO) -> Iterator[Record]:
    decode = json.JSONDecoder().raw_decode
    line, at, is_open = 1, 0, False
    while True:
        gap = cast(re.Match[str], _BETWEEN_ITEMS.match(buffer, at))[0]
        line, at = line + gap.count("\n"), at + len(gap)
        is_open = gap.rfind("[") > gap.rfind("]") if "[" in gap or "]" in gap else is_open
        try:
            value, end = decode(buffer, at)
        except (ValueError, RecursionError) as error:
            more = text.read(max(_CHUNK, len(buffer) - at)) if len(buffer) - at < LONGEST_RECORD else ""
            if more:
                buffer, at = buffer[at:] + more, 0
                continue
            if at < len(buffer):
                cause = getattr(error, "msg", "nested too deeply")
                yield Record(line, problem=f"not valid JSON ({cause}). The rest was not read")
            elif is_open:
                yield Record(line, problem="the file ends before its closing ], so it was cut short")
            return
        try:
            _require_decoded(buffer[at:end])
        except ValueError as error:
            yield Record(line, problem=str(error))
        else:
            yield Record(line, value)
        line, at = line + buffer.count("\n", at, end), end
