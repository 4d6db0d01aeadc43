"""How SQLite passes over the rows that cannot hold a needle."""

from collections.abc import Sequence

from litestar_audit.repositories.sql.database import Params
from litestar_audit.repositories.sql.needle import Needle


def may_hold(params: Params, needle: Needle, columns: Sequence[str], documents: Sequence[str]) -> str:
    run, like = needle.longest_run(), needle.like_pattern()
    if run and not all(letter.folded.isascii() for letter in run):
        # LIKE knows the cases of ASCII letters only. A "]" or "^" would end or turn round its class.
        classes = ("?" if letter.folded in "]^" else f"[{letter.cases}]" for letter in run)
        test, tests = f"GLOB {params('*' + ''.join(classes) + '*')}", []
    elif like:
        # An app can make LIKE heed letter case on its connections, and then it rules out nothing.
        test, tests = f"LIKE {params(like)} ESCAPE '\\'", ["'A' NOT LIKE 'a'"]
    else:
        return "TRUE"
    tests += [f"l.{name} {test}" for name in (*columns, *documents)]
    tests += [f"l.{name} GLOB '*\\u*'" for name in documents]
    if needle.may_be_number:
        tests += [
            f"""CASE WHEN json_valid(l.{name})
                THEN EXISTS (SELECT 1 FROM json_tree(l.{name}) WHERE type = 'real')
                ELSE l.{name} IS NOT NULL END"""
            for name in documents
        ]
    return f"({' OR '.join(tests)})"
