"""Reads the label of a Piccolo table from its `get_readable`. It is a part of the adapter."""

import logging
import re

from piccolo.columns import Column
from piccolo.table import Table

from litestar_audit.tracking.table_description import Label

logger = logging.getLogger("litestar_audit")

# A placeholder of PostgreSQL's format() or of SQLite's printf(), which Piccolo hands the template to.
_PLACEHOLDER = re.compile(r"%(?:(?P<position>[1-9]\d*)\$)?[-+ #0-9]*(?:\.\d+)?(?P<type>[A-Za-z%])")


def path_of(column: Column) -> tuple[str, ...]:
    """The field names that lead to `column`: those of the foreign keys on the way, and then its own."""
    return tuple(step._meta.name for step in (*column._meta.call_chain, column))


def readable_label(table: type[Table]) -> Label | None:
    """The table's label, or None if it has only Piccolo's default, or one that is not made of columns."""
    try:
        readable = table.get_readable()
        label = _parse(readable.template, [path_of(column) for column in readable.columns])
    except Exception as error:
        # The method is the app's own code, and tracking must not depend on it.
        logger.warning("%s.get_readable() cannot name records in the log: %r", table.__name__, error)
        return None
    return None if label == Label.of([path_of(table._meta.primary_key)]) else label


def _parse(template: str, paths: list[tuple[str, ...]]) -> Label:
    # Piccolo puts the template between SQL's quotes as it is.
    template = template.replace("''", "'")
    used, texts, position, end = [], [""], 0, 0
    for match in _PLACEHOLDER.finditer(template):
        texts[-1] += template[end : match.start()]
        end = match.end()
        if match["type"] == "%":
            texts[-1] += "%"
            continue
        position = int(match["position"] or position + 1)
        used.append(paths[position - 1])
        texts.append("")
    texts[-1] += template[end:]
    return Label(tuple(used), tuple(texts))
