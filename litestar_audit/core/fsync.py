"""Durability for files."""

import os
from pathlib import Path


def sync_folder(folder: Path) -> None:
    """Sync a folder to disk, so that a new file in it survives a power cut. On Windows it does nothing."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
