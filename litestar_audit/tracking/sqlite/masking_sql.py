"""SQL that masks the secret keys of a JSON document on SQLite, as `core.masking` does."""

import json

from litestar_audit.core.masking import HARMLESS, SEPARATORS, STEMS, WORDS
from litestar_audit.tracking.shared_sql import either_case
from litestar_audit.tracking.trigger_spec import TriggerSpec

MASKED = """'"***"'"""
_MOST_SECRETS = 99
_STEM, _WORD, _ADDED = range(3)
# The four ways in which a word stands by itself in a name: pin, Pin, PIN and PINCode.
_WORD_PATTERNS = (
    "'*[^A-Za-z]' || w.key || '[^a-z]*'",
    "'*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*'",
    "'*[^A-Z]' || upper(w.key) || '[^A-Z]*'",
    "'*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*'",
)


def masked_document(text: str, spec: TriggerSpec) -> str:
    """SQL for the valid document `text` with its secrets masked.

    Each step of the recursive query masks the first secret that is left, until a step finds none. If there
    are too many, or no path leads to one of them, the whole document is masked.
    """
    # BETWEEN only spares most keys the slower search of the list.
    return f"""(SELECT iif(secrets IS NULL, json({text}), (
        WITH RECURSIVE step(document, n) AS (
            SELECT json({text}), 0
            UNION ALL
            SELECT (SELECT iif(n = {_MOST_SECRETS} OR instr(fullkey, '\\"') OR instr(fullkey, '""'),
                               {MASKED}, json_replace(document, fullkey, '***'))
                    FROM json_tree(document)
                    WHERE key BETWEEN lowest AND highest AND atom IS NOT '***'
                      AND instr(secrets, char(10) || json_quote(key))), n + 1
            FROM step WHERE document NOTNULL)
        SELECT document FROM step WHERE document NOTNULL ORDER BY n DESC))
        FROM ({_secret_keys(text, spec)}))"""


def _secret_keys(text: str, spec: TriggerSpec) -> str:
    """A query for the document's secret keys: `lowest`, `highest`, and all of them as lines of `secrets`.

    Each secret name is first looked for in one list of all the keys. Only a name that occurs there, as
    few do, is then tried on the keys one by one.
    """
    names = dict.fromkeys(STEMS, _STEM) | dict.fromkeys(WORDS, _WORD)
    names |= dict.fromkeys(map(_glob, spec.added_names), _ADDED)
    occurs = "instr(squashed, w.key)"
    if spec.added_names:
        # The list of keys is JSON, which may write a name with escapes.
        has_escapes = "\\" in json.dumps(spec.added_names, ensure_ascii=False)
        added_occurs = "1" if has_escapes else "squashed GLOB '*' || w.key || '*'"
        occurs = f"iif(w.atom = {_ADDED}, {added_occurs}, {occurs})"
    keys = "json_group_array(DISTINCT key)"
    return f"""SELECT group_concat(char(10) || json_quote(k.atom)) AS secrets,
                min(k.atom) AS lowest, max(k.atom) AS highest
            FROM (SELECT {keys} AS keys, {_squashed(keys)} AS squashed FROM json_tree({text}))
                CROSS JOIN {_rows(names)} AS w CROSS JOIN json_each(keys) AS k
            WHERE {occurs} AND k.type = 'text' AND {_is_secret("k.atom", spec)}"""


def _is_secret(key: str, spec: TriggerSpec) -> str:
    """SQL that is true if the name `w.key`, whose kind is `w.atom`, makes `key` secret."""
    squashed = plain = _squashed(key)
    for word in HARMLESS:
        plain = f"replace({plain}, '{word}', ' ')"
    is_word = " OR ".join(f"' ' || {key} || ' ' GLOB {pattern}" for pattern in _WORD_PATTERNS)
    is_added = f"WHEN w.atom = {_ADDED} THEN {squashed} GLOB '*' || w.key || '*'" if spec.added_names else ""
    # Most keys lack a letter of the name, which ltrim() shows sooner than the full test. It stops at a NUL.
    test = f"""CASE {is_added} WHEN ltrim(w.key, lower({key})) <> '' AND NOT instr({key}, char(0)) THEN 0
                WHEN w.atom = {_STEM} THEN instr({plain}, w.key) ELSE {is_word} END"""
    if not spec.exempt_names:
        return test
    exempt = _rows([_glob(name) for name in spec.exempt_names])
    return f"{test} AND NOT EXISTS (SELECT 1 FROM {exempt} AS e WHERE {squashed} GLOB e.atom)"


def _squashed(key: str) -> str:
    squashed = f"lower({key})"
    for separator in SEPARATORS:
        squashed = f"replace({squashed}, '{separator}', '')"
    return squashed


def _rows(items: list[str] | dict[str, int]) -> str:
    listed = json.dumps(items, separators=(",", ":")).replace("'", "''")
    return f"json_each('{listed}')"


def _glob(name: str) -> str:
    return "".join(either_case(letter) or (f"[{letter}]" if letter in "*?[" else letter) for letter in name)
