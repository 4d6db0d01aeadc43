"""Watches the memory of a process on Linux."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def peak_megabytes(process: int | str) -> Iterator[Callable[[], float]]:
    """Gives a function for the most private memory so far. The kernel's own peak includes shared buffers."""
    status = Path(f"/proc/{process}/status")

    def now() -> float:
        return int(re.search(r"RssAnon:\s*(\d+)", status.read_text())[1]) / 1024

    def watch() -> None:
        while not has_ended.wait(0.02):
            samples.append(now())

    samples, has_ended = [now()], threading.Event()
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield lambda: max(*samples, now())
    finally:
        has_ended.set()
        watcher.join()
