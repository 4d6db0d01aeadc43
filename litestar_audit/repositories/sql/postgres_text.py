"""How PostgreSQL passes over the rows that cannot hold a needle, whatever the database's locale."""

import re
from collections.abc import Sequence

from litestar_audit.repositories.sql.database import Params
from litestar_audit.repositories.sql.needle import SHORT_ESCAPES, Letter, Needle

# NUL and lone surrogates are spelled out when they are read. A pair of surrogates may be any rare letter.
_ODD_ESCAPE = r"\\u(?:0000|d[89a-f])"
# A number that Python writes differently: it has an exponent, gets one, or has more digits than a float.
_ODD_NUMBER = r"(?:^|[:,\[])[ \t\r\n]*-?(?:[0-9.]+[eE]|[0-9.]{17}|0\.0000)"
# What follows a place in a value, up to the value's end. After a key comes a colon instead.
_REST_OF_VALUE = r"""(?:[^"\\]|\\.)*(?:"[ \t\r\n]*)?(?:[,}\]]|$)"""


def contains(params: Params, expression: str, text: str) -> str:
    # On short values LIKE is quicker than strpos, which first builds a table for each.
    escaped = re.sub(r"[%_\\]", r"\\\g<0>", text)
    return f"({expression} LIKE {params(f'%{escaped}%')})"


def may_hold(params: Params, needle: Needle, columns: Sequence[str], documents: Sequence[str]) -> str:
    spelled = "".join(map(_letter_pattern, needle.letters))
    in_json = [spelled if needle.is_key else spelled + _REST_OF_VALUE, _ODD_ESCAPE]
    if needle.may_be_number:
        in_json.append(_ODD_NUMBER)
    tests = [f"{_lowered(documents)} ~ {params('|'.join(in_json))}"]
    if columns:
        tests.append(f"{_lowered(columns)} ~ {params(spelled)}")
    thorough = f"({' OR '.join(tests)})"
    if not (likes := needle.like_patterns()):
        return thorough
    # The thorough test costs several times as much as the quick ones, which most rows fail.
    everything = _lowered([*columns, *documents], "")
    # PostgreSQL refuses a parameter that the query does not use.
    escape = params("\\u") if documents else None
    quick = [f"{everything} LIKE ANY({params(likes)}::text[])"]
    quick += [f'strpos(l.{name}::text COLLATE "C", {escape}) > 0' for name in documents]
    if needle.may_be_number:
        quick.append(f"{_joined(documents)} ~ {params(_ODD_NUMBER)}")
    return f"CASE WHEN {' OR '.join(quick)} THEN {thorough} ELSE FALSE END"


def _joined(columns: Sequence[str], separator: str = ",") -> str:
    between = f", '{separator}', " if separator else ", "
    listed = between.join(f"l.{name}" for name in columns) or "''"
    return f'(concat({listed}) COLLATE "C")'


def _lowered(columns: Sequence[str], separator: str = ",") -> str:
    """In the C collation, `lower` changes only ASCII letters, and is quick."""
    return f"lower({_joined(columns, separator)})"


def _letter_pattern(letter: Letter) -> str:
    characters = letter.cases + letter.ligatures
    spellings = [f"[{''.join(map(_literal, characters))}]"]
    spellings += [rf"\\u{ord(character):04x}" for character in characters if ord(character) <= 0xFFFF]
    if letter.folded in SHORT_ESCAPES:
        spellings.append(r"\\" + _literal(SHORT_ESCAPES[letter.folded]))
    return f"(?:{'|'.join(spellings)}){'?' * letter.optional}"


def _literal(character: str) -> str:
    return f"\\U{ord(character):08x}"
