"""Durability for files."""

import os
from pathlib import Path


def sync_folder(folder: Path) -> None:
    """A new file survives a power cut only once its folder is synced. Windows has no such call."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
