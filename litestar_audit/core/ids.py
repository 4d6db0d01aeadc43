"""Time-ordered ids, which keep new index entries together."""

import os
import random
import time

# Ids must be unique, not secret, and asking the system for randomness costs more than all the rest.
# A generator of our own is not affected by the app's `random.seed`.
_random = random.Random()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_random.seed)


def new_id() -> str:
    """A version 7 UUID whose first random bits hold the fraction of the millisecond (RFC 9562, 6.2)."""
    millisecond, rest = divmod(time.time_ns(), 1_000_000)
    clock = millisecond << 16 | 0x7000 | rest * 4096 // 1_000_000
    text = (clock << 64 | 2 << 62 | _random.getrandbits(62)).to_bytes(16).hex()
    return f"{text[:8]}-{text[8:12]}-{text[12:16]}-{text[16:20]}-{text[20:]}"
