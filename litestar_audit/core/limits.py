"""Size limits, in characters unless named otherwise. docs/reference/entries.md explains them to users."""

ID = 36
ACTION = 50
ADDRESS = 45
REQUEST_ID = 64
# Two such names of four-byte characters still fit in one PostgreSQL index key.
NAME = 255
USER_AGENT = 1024
PATH = 2048
VALUE = 65_536
DOCUMENT = 2_000_000
DEPTH = 64
PAGE = 1000
OFFSET = 2**31 - 1
