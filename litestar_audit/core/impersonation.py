"""Who was really acting, when an entry's actor is someone whom they were logged in as."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.json_values import format_value
from litestar_audit.core.masking import MASK

# The key in `metadata`, which `audit_context(impersonator=...)` sets.
IMPERSONATOR = "impersonator"
# As the text of the term `impersonator:`, this stands for every impersonator.
ANYONE = "*"


class Impersonator(NamedTuple):
    """What is known of an impersonator. A value that names nobody, such as True, gives neither field."""

    id: str | None = None
    email: str | None = None

    @property
    def name(self) -> str:
        """What to call them."""
        if self.email is not None:
            return self.email
        if self.id is None:
            return "Someone else"
        return actor_label(self.id)


def actor_label(actor_id: str) -> str:
    """What to call an actor who has only an id. An id such as `job:nightly` is a name already."""
    return f"User {actor_id}" if re.fullmatch(r"\d+|[0-9a-fA-F-]{24,}", actor_id.strip()) else actor_id


def impersonator_in(metadata: Mapping[str, Any] | None) -> Impersonator | None:
    """Read the impersonator of a stored entry: an id, an address, a pair of the two, or a user's fields."""
    value = (metadata or {}).get(IMPERSONATOR)
    if value is False or value in (None, "", [], {}):
        return None
    if isinstance(value, Mapping):
        return Impersonator(_text(value.get("id")), _text(value.get("email")) or _text(value.get("username")))
    if isinstance(value, list):
        return Impersonator(*map(_text, value)) if len(value) == 2 else Impersonator()
    text = _text(value)
    return Impersonator(text, text if text and "@" in text else None)


def credit(entry: AuditEntry) -> str | None:
    """Who did it, in plain text: "B", or "A, acting as B"."""
    actor, person = entry.actor_email or entry.actor_id, impersonator_in(entry.metadata)
    return actor if person is None else f"{person.name}, acting as {'no user' if actor is None else actor}"


def _text(value: Any) -> str | None:
    return (
        None if isinstance(value, bool | Mapping | list) or value in (None, "", MASK) else format_value(value)
    )
