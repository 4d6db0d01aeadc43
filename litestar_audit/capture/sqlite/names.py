"""Reads the name of a table out of a statement, in any of SQLite's ways of quoting."""

NAME = r"""(?:"(?:[^"]|"")*"|'(?:[^']|'')*'|`[^`]*`|\[[^\]]*\]|[\w$]+)"""


def unquoted(name: str) -> str:
    """The name that a match of `NAME` stands for."""
    quote = name[0]
    return name[1:-1].replace(quote * 2, quote) if quote in "\"'`[" else name
