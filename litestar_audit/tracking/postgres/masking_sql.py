"""The bodies of the functions that mask a JSON document on PostgreSQL, by the rules of `core.masking`.

Judging one key costs as much as scanning a kilobyte. So a scan of the text finds the few keys that may be
secret, and only those are judged. A document that is unusual in some way is walked key by key.
"""

import re
from collections.abc import Iterable
from itertools import groupby

from litestar_audit.core.masking import HARMLESS, SEPARATORS, STEMS, WORDS
from litestar_audit.tracking.shared_sql import either_case

# Valid JSON holds no such control characters, so they can stand for other things while it is searched.
_BACKSLASH, _QUOTE, _SECRET, _HARMLESS, BETWEEN_DOCUMENTS = (rf"E'\x0{code}'" for code in range(1, 6))
_ESCAPED_BACKSLASH, _ESCAPED_QUOTE = r"E'\\\\'", r"""E'\\"'"""
_ANY_SEPARATORS = f"[{''.join(sorted(SEPARATORS, key=lambda character: character != '-'))}]*"
# A shorter pattern scans more quickly, so a stem that contains one of these is searched for by that part.
_STEM_PARTS = (
    "itcard",
    "key",
    "mfac",
    "overyc",
    "pass",
    "rdnum",
    "reden",
    "rityc",
    "secr",
    "sessi",
    "thoriz",
)
# Each suspect key costs a pass over the text, so with more of them the walk is quicker.
_MOST_SUSPECTS = 32
# The levels of objects and arrays in a secret value that a regular expression is written out for.
_DEEPEST_SECRET = 6


def name_pattern(name: str) -> str:
    """A pattern for a name of `Masking`, in any letter case and with any separators."""
    return f"(?:{_ANY_SEPARATORS.join(map(_letter_pattern, name))})"


def walking_body(schema: str) -> str:
    """Masks the jsonb `document` by judging every key."""
    return f"""
            BEGIN
                IF jsonb_typeof(document) = 'array' THEN
                    RETURN (SELECT coalesce(jsonb_agg({schema}.admin_audit_mask(item, added, exempt)), '[]')
                            FROM jsonb_array_elements(document) AS item);
                ELSIF jsonb_typeof(document) <> 'object' THEN
                    RETURN document;
                END IF;
                RETURN (
                    SELECT coalesce(jsonb_object_agg(key, CASE
                        WHEN {_is_secret()}
                        THEN '"***"'
                        WHEN jsonb_typeof(value) IN ('object', 'array')
                        THEN {schema}.admin_audit_mask(value, added, exempt)
                        ELSE value
                    END), '{{}}')
                    FROM jsonb_each(document), {_squashed()} AS squashed);
            END"""


def scanning_body() -> str:
    """Masks the text `documents`, or gives NULL if they must be walked.

    The text is valid JSON, or several such texts with `BETWEEN_DOCUMENTS` between them.
    """
    suspect = rf"""E'(?:{_built_in_suspect()}|(?:[\\\\\x01\x02]' || added_names || E')[^"]*)"\\s*:'"""
    return rf"""
            DECLARE
                has_escapes boolean := strpos(documents, E'\\') > 0;
                added_names text := array_to_string(ARRAY[''] || added, '|');
                suspect text := {suspect};
                plain text COLLATE "C" := documents;
                has_secrets boolean := false;
                ending text; beginning text; key text; squashed text; mark text;
            BEGIN
                IF added[1] NOT LIKE '(%' THEN
                    -- The triggers of version 1 give patterns that match only a squashed key.
                    RETURN NULL;
                ELSIF has_escapes THEN
                    -- Afterwards every quote begins or ends a string.
                    plain := replace(plain, {_ESCAPED_BACKSLASH}, {_BACKSLASH});
                    plain := replace(plain, {_ESCAPED_QUOTE}, {_QUOTE});
                END IF;
                FOR judged IN 0..{_MOST_SUSPECTS} LOOP
                    -- A pattern for the whole key, from its opening quote, would be far slower.
                    ending := regexp_substr(plain, suspect);
                    EXIT WHEN ending IS NULL;
                    beginning := split_part(split_part(plain, ending, 1), '"', -1);
                    key := beginning || split_part(ending, '"', 1);
                    -- The key must be decoded, or it may be no key but the text between two strings.
                    IF judged = {_MOST_SUSPECTS} OR ending LIKE '%"%"%'
                        OR key COLLATE "C" ~ E'^[]}},: ]|[\\\\\x01-\x1f]'
                    THEN
                        RETURN NULL;
                    END IF;
                    squashed := {_squashed()};
                    -- A mark takes the place of the colon, so that the next scan passes this key by.
                    mark := CASE WHEN {_is_secret()} THEN {_SECRET} ELSE {_HARMLESS} END;
                    has_secrets := has_secrets OR mark = {_SECRET};
                    ending := '"' || beginning || ending;
                    plain := replace(plain, ending, left(ending, -1) || mark);
                END LOOP;
                IF NOT has_secrets THEN
                    RETURN documents;
                END IF;
                plain := regexp_replace(plain, E'\x03\\s*(?:{_any_value()})', ': "***"', 'g');
                IF strpos(plain, {_SECRET}) > 0 THEN
                    RETURN NULL;
                ELSIF has_escapes THEN
                    plain := replace(plain, {_QUOTE}, {_ESCAPED_QUOTE});
                    plain := replace(plain, {_BACKSLASH}, {_ESCAPED_BACKSLASH});
                END IF;
                RETURN replace(plain, {_HARMLESS}, ':');
            END"""


def without_nul(document: str) -> str:
    """SQL for the JSON text `document` with each NUL, which jsonb cannot hold, formatted as `\\x00`."""
    plain = f"replace({document}, {_ESCAPED_BACKSLASH}, {_BACKSLASH})"
    return rf"replace(replace({plain}, E'\\u0000', E'\\\\x00'), {_BACKSLASH}, {_ESCAPED_BACKSLASH})"


def _squashed() -> str:
    return f"""translate(lower(key COLLATE "C"), '{SEPARATORS}', '')"""


def _is_secret() -> str:
    """SQL for `Masking.hides`, in terms of `key`, `squashed`, `added` and `exempt`."""
    words = "|".join(
        f"(^|[^A-Za-z]){word}(?![a-z])|{word.title()}(?![a-z])|(^|[^A-Z]){word.upper()}(?=[A-Z][a-z]|[^A-Z]|$)"
        for word in WORDS
    )
    return f"""NOT squashed COLLATE "C" ~ ANY (exempt) AND (
                            regexp_replace(squashed COLLATE "C", '{"|".join(HARMLESS)}', ' ', 'g')
                                ~ '{"|".join(STEMS)}'
                            OR key COLLATE "C" ~ '{words}'
                            OR squashed COLLATE "C" ~ ANY (added))"""


def _letter_pattern(letter: str) -> str:
    if letter.isascii() and letter.isalpha():
        return f"[{letter}{letter.upper()}]"
    return either_case(letter) or re.escape(letter)


def _built_in_suspect() -> str:
    """A pattern for the rest of a string, from a place where a built-in rule may apply."""
    parts = {next((part for part in _STEM_PARTS if part in stem), stem) for stem in STEMS}
    stems = _tree(list(map(_letter_pattern, part)) for part in parts)
    words = [word for word in WORDS if not any(part in word for part in parts)]
    upper = _tree((list(word.upper()) for word in words), "")
    lower = _tree(([_letter_pattern(word[0]), *word[1:]] for word in words), "")
    return f'(?:{stems}|{upper})[^"]*|{lower}(?:[^"a-z][^"]*)?'


def _tree(names: Iterable[list[str]], between: str = _ANY_SEPARATORS) -> str:
    """A pattern for any of `names`, each a list of its letters' patterns, with their beginnings shared."""
    branches = []
    for first, group in groupby(sorted(names), key=lambda name: name[0]):
        rests = [rest for _, *rest in group]
        ending = f"{between}{_tree(filter(None, rests), between)}" if any(rests) else ""
        branches.append(first + (ending if all(rests) or not ending else f"(?:{ending})?"))
    return f"(?:{'|'.join(branches)})" if len(branches) > 1 else "".join(branches)


def _any_value() -> str:
    string, nested = '"[^"]*"', ""
    for _ in range(_DEEPEST_SECRET):
        nested = f'|[[{{](?:[^][{{}}"]|{string}{nested})*[]}}]'
    return f"{string}|[-+.0-9A-Za-z]+{nested}"
