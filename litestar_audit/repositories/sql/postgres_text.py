"""How PostgreSQL passes over the rows that cannot hold a needle, whatever the database's locale."""

from collections.abc import Sequence

from litestar_audit.repositories.sql.database import Params
from litestar_audit.repositories.sql.needle import SHORT_ESCAPES, Letter, Needle

# NUL and lone surrogates are spelled out when they are read. A pair of surrogates may be any rare letter.
_ODD_ESCAPE = r"\\u(?:0000|[dD][89a-fA-F])"
# A number that Python writes differently: it has an exponent, gets one, or has more digits than a float.
_ODD_NUMBER = r"[:,\[][ \t\r\n]*-?(?:[0-9.]+[eE]|[0-9.]{17}|0\.0000)"


def may_hold(params: Params, needle: Needle, columns: Sequence[str], documents: Sequence[str]) -> str:
    text = _joined([*columns, *documents])
    pattern = "".join(map(_letter_pattern, needle.letters)) + f"|{_ODD_ESCAPE}"
    if needle.may_be_number:
        return f"{text} ~ {params(f'{pattern}|{_ODD_NUMBER}')}"
    # The regular expression costs several times as much as these tests, which most rows fail.
    if like := needle.like_pattern():
        quick = f"lower({text}) LIKE {params(like)}"
    elif any(not letter.folded.isascii() for letter in needle.letters):
        quick = f"octet_length({text}) > length({text})"
    else:
        return f"{text} ~ {params(pattern)}"
    escape = params(r"%\\u%")
    escaped = " OR ".join(f'l.{name}::text COLLATE "C" LIKE {escape}' for name in documents)
    return f"CASE WHEN {quick} OR {escaped} THEN {text} ~ {params(pattern)} ELSE FALSE END"


def _joined(columns: Sequence[str]) -> str:
    return f'(concat({", ".join(f"l.{name}" for name in columns)}) COLLATE "C")'


def _letter_pattern(letter: Letter) -> str:
    characters = letter.cases + letter.ligatures
    spellings = [f"[{''.join(map(_literal, characters))}]"]
    for code in (f"{ord(character):04x}" for character in characters if ord(character) <= 0xFFFF):
        spellings.append(r"\\u" + "".join(f"[{d}{d.upper()}]" if d.isalpha() else d for d in code))
    if letter.folded in SHORT_ESCAPES:
        spellings.append(r"\\" + _literal(SHORT_ESCAPES[letter.folded]))
    return f"(?:{'|'.join(spellings)}){'?' * letter.optional}"


def _literal(character: str) -> str:
    return f"\\U{ord(character):08x}"
