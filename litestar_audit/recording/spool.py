"""Files of entries that wait for the store. Any number of processes may share the folder.

Writers append to one file. A replay first renames it, so it reads a file that no longer grows, and
deletes it only once every line is stored. Storing a line twice does no harm.
"""

import fcntl
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.ids import new_id
from litestar_audit.core.json_lines import sync_folder

SET_ASIDE = "set-aside.jsonl"
_WAITING = "waiting.jsonl"
_REPLAYING = "replaying-"


class _SpoolFile(NamedTuple):
    name: str
    inode: int
    size: int


class _LineCount(NamedTuple):
    """How far a file has been read, and how many lines were found."""

    offset: int = 0
    lines: int = 0


def _open_owner_only(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW, 0o600)


class Spool:
    """The files in `folder`. No entry is added once they would exceed `max_bytes` together."""

    def __init__(self, folder: str | Path, max_bytes: int) -> None:
        self.folder = Path(folder).absolute()
        self.set_aside_path = self.folder / SET_ASIDE
        self._max_bytes = max_bytes
        # The key is a file's name and inode, because a new file takes the name of one that was replayed.
        self._counted: dict[tuple[str, int], _LineCount] = {}

    def prepare(self) -> None:
        """Create the folder. Raises AuditConfigError if it is unusable, or if others can write to it."""
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            if self.folder.stat().st_mode & 0o022:
                raise PermissionError("others can write to it, and so could forge entries")
            with self._lock("append.lock"):
                sync_folder(self.folder.parent)
        except OSError as error:
            raise AuditConfigError(
                f"spool_dir {self.folder} cannot be used: {error}. "
                "Give the app a folder of its own, with mode 700."
            ) from error

    def append(self, lines: Sequence[bytes]) -> int:
        """Sync to disk as many of `lines` as there is room for, and return how many."""
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        with self._lock("append.lock"):
            room = self._max_bytes - sum(file.size for file in self._files())
            fitting = 0
            for line in lines:
                if (room := room - len(line) - 1) < 0:
                    break
                fitting += 1
            self._write(_WAITING, lines[:fitting])
        return fitting

    def set_aside(self, lines: Sequence[bytes]) -> None:
        """Keep lines that can never be stored in a file of their own, which is not replayed."""
        with self._lock("append.lock"):
            self._write(SET_ASIDE, lines)

    @contextmanager
    def replaying(self) -> Iterator[list[Path]]:
        """The files to replay, oldest first. There are none while another process is replaying."""
        with open(self.folder / "replay.lock", "ab", opener=_open_owner_only) as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                yield []
                return
            # No new file is split off while an older one waits. Otherwise each attempt during an outage would
            # leave one more file.
            if not any(self.folder.glob(f"{_REPLAYING}*")):
                with self._lock("append.lock"):
                    if (self.folder / _WAITING).exists():
                        (self.folder / _WAITING).rename(self.folder / f"{_REPLAYING}{new_id()}.jsonl")
            yield sorted(self.folder.glob(f"{_REPLAYING}*"))

    def has_backlog(self) -> bool:
        """Whether a file is waiting to be replayed."""
        return any(file.name != SET_ASIDE for file in self._files())

    def line_counts(self) -> tuple[int, int]:
        """Return how many lines wait and how many are set aside. Only newly appended bytes are read."""
        counted = {}
        for file in self._files():
            earlier = self._counted.get((file.name, file.inode), _LineCount())
            offset, lines = earlier if earlier.offset <= file.size else _LineCount()
            try:
                with open(self.folder / file.name, "rb") as stream:
                    stream.seek(offset)
                    while chunk := stream.read(1 << 20):
                        offset, lines = offset + len(chunk), lines + chunk.count(b"\n")
            except FileNotFoundError:
                # The file was replayed and deleted after it was listed.
                continue
            counted[file.name, file.inode] = _LineCount(offset, lines)
        self._counted = counted
        aside = sum(count.lines for (name, _), count in counted.items() if name == SET_ASIDE)
        return sum(count.lines for count in counted.values()) - aside, aside

    def _files(self) -> Iterator[_SpoolFile]:
        for path in self.folder.glob("*.jsonl"):
            if path.name in (_WAITING, SET_ASIDE) or path.name.startswith(_REPLAYING):
                try:
                    status = path.stat()
                except FileNotFoundError:
                    continue
                yield _SpoolFile(path.name, inode=status.st_ino, size=status.st_size)

    @contextmanager
    def _lock(self, name: str) -> Iterator[BinaryIO]:
        with open(self.folder / name, "ab", opener=_open_owner_only) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield file

    def _write(self, name: str, lines: Sequence[bytes]) -> None:
        if not lines:
            return
        with open(self.folder / name, "a+b", opener=_open_owner_only) as file:
            size = file.tell()
            file.seek(max(0, size - 1))
            # A process that was killed may have left half a line, which must not spoil the next.
            start = b"" if file.read(1) in (b"", b"\n") else b"\n"
            file.write(start + b"\n".join(lines) + b"\n")
            file.flush()
            os.fsync(file.fileno())
        if not size:
            sync_folder(self.folder)
