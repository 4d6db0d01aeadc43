"""Time-ordered ids, which keep new index entries together."""

import os
import random
import time

# Ids must be unique but need not be secret, and the system's randomness would be the slowest part of making
# one. The generator is separate from the `random` module's, so the app's `random.seed` cannot affect it.
_random = random.Random()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_random.seed)


def new_id() -> str:
    """Return a new version 7 UUID as text. Ids sort by the time at which they were made.

    The first random bits hold the fraction of the millisecond, as RFC 9562, section 6.2, allows.
    """
    millisecond, rest = divmod(time.time_ns(), 1_000_000)
    clock = millisecond << 16 | 0x7000 | rest * 4096 // 1_000_000
    text = (clock << 64 | 2 << 62 | _random.getrandbits(62)).to_bytes(16).hex()
    return f"{text[:8]}-{text[8:12]}-{text[12:16]}-{text[16:20]}-{text[20:]}"
