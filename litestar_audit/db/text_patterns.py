"""All the ways in which a piece of text can stand in a stored row, in any letter case and with any escapes.

A database uses them to pass over the rows that cannot match. It may let too many through, but never too few.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby

from litestar_audit.core.text import plain_letters

# A longer substring is cut, since its beginning already rules out nearly all rows.
_LONGEST = 40
# No character above this one has a letter case.
_LAST_CASED = 0x1FFFF
SHORT_ESCAPES = {'"': '"', "\\": "\\", "/": "/", "\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t"}


@cache
def _unfolded() -> dict[str, str]:
    """For each result of `casefold`, the other characters that give it: "ss" comes from "ßẞ"."""
    sources: dict[str, str] = defaultdict(str)
    for character in map(chr, range(_LAST_CASED + 1)):
        if (folded := character.casefold()) != character:
            sources[folded] += character
    return dict(sources)


@dataclass(frozen=True)
class Letter:
    """One character of a substring."""

    folded: str
    # The characters that fold to just this one.
    cases: str
    # The characters that fold to several, starting with this one, as "ß" is in "strasse".
    ligatures: str
    # Whether a ligature that began earlier in the substring may stand for this character too.
    optional: bool

    @property
    def stands_alone(self) -> bool:
        """Whether a row without `\\u` escapes must hold one of `cases` here."""
        return not (self.ligatures or self.optional or self.folded in SHORT_ESCAPES)

    @property
    def is_plain_ascii(self) -> bool:
        return self.stands_alone and self.cases.isascii()


class Substring:
    """A piece of text to look for in stored rows, in any letter case."""

    def __init__(self, text: str, *, is_key: bool = False, any_accent: bool = False) -> None:
        # Whether it is looked for among the keys of a document, and not only among the values.
        self.is_key = is_key
        self._accents = plain_letters() if any_accent else {}
        self._folded = text.casefold()[:_LONGEST]

    @property
    def may_be_number(self) -> bool:
        """Whether it can be part of a number. `1e2` is read as `100.0`, so the stored text may lack it."""
        if self.is_key:
            return False
        is_numeric = re.fullmatch(r"-?[0-9]*\.?[0-9]*(e[-+]?[0-9]*)?|\+[0-9]*", self._folded) is not None
        return is_numeric or self._folded in "-infinity"

    @cached_property
    def letters(self) -> list[Letter]:
        text, ligatures, optional = self._folded, defaultdict[int, str](str), set[int]()
        for folded, sources in _unfolded().items():
            if len(folded) == 1:
                continue
            # A ligature may reach over either end of the substring.
            for start in range(1 - len(folded), len(text)):
                first, end = max(start, 0), min(start + len(folded), len(text))
                if text[first:end] == folded[first - start : end - start]:
                    ligatures[first] += sources
                    optional.update(range(first + 1, end))
        return [
            Letter(letter, self._cases(letter), ligatures[n], n in optional) for n, letter in enumerate(text)
        ]

    def _cases(self, letter: str) -> str:
        accented = (chr(code) for code, plain in self._accents.items() if plain == letter)
        return letter + _unfolded().get(letter, "") + "".join(accented)

    def longest_run(self) -> list[Letter]:
        """The most letters in a row that stand alone."""
        runs = groupby(self.letters, lambda letter: letter.stands_alone)
        return max((list(run) for is_usable, run in runs if is_usable), key=len, default=[])

    def like_patterns(self) -> list[str]:
        """LIKE patterns, one of which a row without `\\u` escapes fits once its ASCII is in lower case."""
        if known := [n for n, letter in enumerate(self.letters) if letter.is_plain_ascii]:
            pattern = ""
            for n in known:
                pattern += "%" * (n - 1 not in known) + re.sub("[%_]", r"\\\g<0>", self.letters[n].folded)
            return [f"{pattern}%"]
        alone = [letter.cases for letter in self.letters if letter.stands_alone]
        return [f"%{case}%" for case in min(alone, key=len, default="")]
