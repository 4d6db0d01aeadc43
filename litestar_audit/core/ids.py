"""Time-ordered ids, which keep new index entries together."""

import os
import time


def new_id() -> str:
    """A version 7 UUID whose first random bits hold the fraction of the millisecond (RFC 9562, 6.2)."""
    millisecond, rest = divmod(time.time_ns(), 1_000_000)
    clock = f"{millisecond:012x}"
    noise = os.urandom(8).hex()
    variant = "89ab"[int(noise[0], 16) & 3]
    return f"{clock[:8]}-{clock[8:]}-7{rest * 4096 // 1_000_000:03x}-{variant}{noise[1:4]}-{noise[4:]}"
