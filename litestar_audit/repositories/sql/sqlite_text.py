"""How SQLite passes over the rows that cannot hold a needle."""

from collections.abc import Sequence

from litestar_audit.repositories.sql.database import Params
from litestar_audit.repositories.sql.needle import Needle

# The text of a row of `json_tree`, which gives true and false as 1 and 0.
_VALUE = "CASE WHEN type IN ('true', 'false', 'null') THEN type ELSE atom END"


def may_hold(params: Params, needle: Needle, columns: Sequence[str], documents: Sequence[str]) -> str:
    run = needle.longest_run()
    if not run:
        return "TRUE"
    if all(letter.is_plain_ascii for letter in run):
        # An app can make LIKE heed letter case on its connections, and then it rules out nothing.
        fits, tests = f"LIKE {params(needle.like_patterns()[0])} ESCAPE '\\'", ["'A' NOT LIKE 'a'"]
    else:
        # LIKE knows the cases of ASCII letters only. A "]" or "^" would end or turn round its class.
        classes = ("?" if letter.folded in "]^" else f"[{letter.cases}]" for letter in run)
        fits, tests = f"GLOB {params('*' + ''.join(classes) + '*')}", []
    tests += [f"l.{name} {fits}" for name in columns]
    for name in documents:
        tests.append(f"l.{name} GLOB '*\\u*'")
        in_value = "TRUE" if needle.is_key else _has_node(name, f"{_VALUE} {fits}")
        tests.append(f"(l.{name} {fits} AND {in_value})")
        if needle.may_be_number:
            tests.append(_has_node(name, "type = 'real'"))
    return f"({' OR '.join(tests)})"


def _has_node(document: str, condition: str) -> str:
    return f"""CASE WHEN json_valid(l.{document})
        THEN EXISTS (SELECT 1 FROM json_tree(l.{document}) WHERE {condition})
        ELSE l.{document} IS NOT NULL END"""
