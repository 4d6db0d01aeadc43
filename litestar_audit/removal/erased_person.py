"""The person whom an erasure is about, and where other people's entries still name them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

from litestar_audit.core import limits
from litestar_audit.core.columns import EntryRow
from litestar_audit.core.entry import LOG_MODEL, LOGIN_NAME, AuditAction, as_text
from litestar_audit.core.errors import SearchError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.impersonation import ANYONE, IMPERSONATOR, Impersonator, impersonator_in
from litestar_audit.core.masking import MASK
from litestar_audit.core.search_language import parse_search
from litestar_audit.db.database import Database, Params
from litestar_audit.db.entry_rows import read_document
from litestar_audit.derived.mentions import find_impersonations
from litestar_audit.removal.batches import selected
from litestar_audit.removal.selection import SearchCache, Selection, of_actor, of_logins

# A shorter id or login name, such as 7 or "admin", also occurs in text that is not about the person.
_DISTINCTIVE_LENGTH = 16
_LOOSE_TERM = re.compile(r'-?(?:([A-Za-z]+):)?"?([^\s"]+)')
_IMPERSONATIONS = AuditQueryFilters(search=f"{IMPERSONATOR}:{ANYONE}")


class ReasonNamesPersonError(ValueError):
    def __init__(self) -> None:
        super().__init__(
            "The reason names the person who is to be erased, and would stay in the log with the erasure's "
            "own entry. Nothing was erased. Give a reason such as a ticket number."
        )


class ErasedPerson:
    """The person to be erased, with all the `ids` and `emails` that they are known by.

    `entries` selects what they did, and `impersonations` what anyone did in another's name.
    """

    def __init__(
        self,
        database: Database,
        entries: Sequence[Selection],
        impersonations: Selection,
        ids: set[str],
        emails: set[str],
    ) -> None:
        self._database = database
        self._mentions = SearchCache(database)
        self._impersonations = impersonations
        self._entries = entries
        self._ids = ids
        self._emails = {email.casefold() for email in emails}
        names = {name.casefold() for name in (*ids, *emails)}
        self._in_any_text = _any_of(name for name in names if "@" in name or len(name) >= _DISTINCTIVE_LENGTH)
        self._in_a_reason = _any_of(name for name in names if not name.isdigit())

    @classmethod
    async def find(
        cls, database: Database, actor_id: Any, actor_email: str | None, login_name: str | None
    ) -> Self:
        """Learn from the person's entries which ids, addresses and login names go with those given."""
        own = of_actor(actor_id, actor_email)
        entries = [replace(selection, cache=SearchCache(database)) for selection in own]
        one_of_each = partial(find_impersonations, database)
        impersonations = Selection(_IMPERSONATIONS, cache=SearchCache(database), look_up=one_of_each)
        given_id, given_email = as_text(actor_id, limits.NAME), (actor_email or "").casefold()
        ids, emails, names = {given_id}, {actor_email}, {login_name}

        def learn(known_id: str | None, known_email: str | None) -> None:
            if given_id is not None and known_id == given_id:
                emails.add(known_email)
            elif given_email and (known_email or "").casefold() == given_email:
                ids.add(known_id)

        async for selection, rows in selected(database, [*entries, impersonations]):
            for row in rows:
                if selection is not impersonations and row.action == AuditAction.LOGIN:
                    names.add((read_document(row.metadata) or {}).get(LOGIN_NAME))
                learn(row.actor_id, row.actor_email)
                learn(*_impersonator_of(row))
        known_ids, known_emails = set(filter(None, ids)), set(filter(None, emails))
        tried = _folded([*names, *emails]) | await _recorded_usernames(database, known_ids, _folded(emails))
        tried |= await _admin_usernames(database, _folded(emails))
        entries = [*of_logins(database, tried, own), *entries]
        return cls(database, entries, impersonations, known_ids, known_emails)

    @property
    def selections(self) -> list[Selection]:
        mentions = Selection(
            AuditQueryFilters(model_name=LOG_MODEL), self._is_mention, self._parts_of, self._mentions
        )
        impersonations = replace(
            self._impersonations,
            wanted=self._is_impersonation,
            parts_of=self._parts_of,
            look_up=partial(find_impersonations, self._database, partial(self.is_named_by, IMPERSONATOR)),
        )
        # The person's own entries are erased last, so that a run after an interrupted one can still learn
        # the person's other ids and addresses from them.
        return [mentions, impersonations, *self._entries]

    def is_actor_of(self, row: EntryRow) -> bool:
        return row.actor_id in self._ids or (row.actor_email or "").casefold() in self._emails

    def require_unnamed_in(self, reason: Any) -> None:
        if reason is not None and self._in_a_reason.search(str(reason).casefold()):
            raise ReasonNamesPersonError

    def is_named_by(self, key: str, value: Any) -> bool:
        """Whether a value of `metadata`, or anything inside it, holds the person's id or address."""
        if key == IMPERSONATOR and self._is(impersonator_in({key: value})):
            return True
        if isinstance(value, Mapping):
            return any(self.is_named_by(*item) for item in value.items())
        if isinstance(value, list):
            return any(self.is_named_by(key, item) for item in value)
        if value is None:
            return False
        text = str(value).strip()
        if key in ("actor_id", IMPERSONATOR) and text in self._ids:
            return True
        if key in ("actor_email", "old_value", "new_value") and self._has_address(text):
            return True
        if key in ("q", "search") and self._is_searched_for(text):
            return True
        return self._in_any_text.search(text.casefold()) is not None

    def _has_address(self, searched: str) -> bool:
        return any(_singles_out(searched.casefold(), email) for email in self._emails)

    def _is_searched_for(self, search: str) -> bool:
        try:
            terms = [(term.name, term.text) for term in parse_search(search)]
        except SearchError:
            # A refused request is recorded with whatever it asked, even a search that cannot be read.
            terms = [(name.lower() or None, text) for name, text in _LOOSE_TERM.findall(search)]
        return any(
            (name in ("actor", IMPERSONATOR) and text in self._ids)
            or (name in (None, "actor", IMPERSONATOR, "old", "new") and self._has_address(text))
            for name, text in terms
        )

    def _parts_of(self, row: EntryRow) -> tuple[str, ...]:
        """What to erase from an entry whose actor is someone else.

        An impersonator's address and browser are sealed in one part with that actor, who goes with them.
        """
        value = (read_document(row.metadata) or {}).get(IMPERSONATOR)
        has_device = (row.ip_address or row.user_agent) and self.is_named_by(IMPERSONATOR, value)
        return ("actor", "metadata") if has_device else ("metadata",)

    def _is_mention(self, row: EntryRow) -> bool:
        is_named = self.is_named_by("", read_document(row.metadata))
        return is_named and not self._is_own(row)

    def _is_impersonation(self, row: EntryRow) -> bool:
        value = (read_document(row.metadata) or {}).get(IMPERSONATOR)
        # An entry about the log that names the person is among the mentions.
        return row.model_name != LOG_MODEL and self.is_named_by(IMPERSONATOR, value) and not self._is_own(row)

    def _is_own(self, row: EntryRow) -> bool:
        return any(selection.includes(row) for selection in self._entries)

    def _is(self, person: Impersonator | None) -> bool:
        if person is None:
            return False
        return person.id in self._ids or (person.email or person.id or "").casefold() in self._emails


async def _admin_usernames(database: Database, emails: set[str]) -> set[str]:
    """The login names of piccolo-admin's users with one of these emails, if the log's database has them."""
    async with database.read(None) as session:
        if not emails or not await session.value(database.may_read, "piccolo_user"):
            return set()
        params = Params()
        sql = f"SELECT username FROM piccolo_user WHERE lower(email) {database.among(params, emails)}"
        return _folded(await session.column(sql, *params.values))


async def _recorded_usernames(database: Database, ids: set[str], emails: set[str]) -> set[str]:
    """Each `username` of the records that have one of the person's ids, and had one of their addresses."""
    names: dict[tuple[str | None, str | None], set[str]] = {}
    own = set()
    records = [Selection(AuditQueryFilters(record_id=record_id)) for record_id in ids if emails]
    async for _, rows in selected(database, records):
        for row in rows:
            changes, record = read_document(row.changes) or {}, (row.model_name, row.record_id)
            names.setdefault(record, set()).update(_sides(changes.get("username")))
            if emails & _sides(changes.get("email")):
                own.add(record)
    return {name for record in own for name in names[record]}


def _sides(change: Any) -> set[str]:
    return _folded(change.values()) if isinstance(change, dict) else set()


def _folded(names: Iterable[Any]) -> set[str]:
    return {name.strip().casefold() for name in names if isinstance(name, str)} - {"", MASK}


def _impersonator_of(row: EntryRow) -> Impersonator:
    return impersonator_in(read_document(row.metadata)) or Impersonator()


def _singles_out(searched: str, email: str) -> bool:
    """Whether a searched part of an address names the person, as it does if it has all before the @."""
    mailbox, _, _ = email.partition("@")
    return email.startswith(searched) and searched.startswith(mailbox)


def _any_of(names: Iterable[str]) -> re.Pattern[str]:
    """Finds a name only where it stands whole: joann@example.com does not name ann@example.com."""
    choices = "|".join(map(re.escape, names)) or "(?!)"
    return re.compile(rf"(?<![^\W_])(?<!\w\.)(?:{choices})(?![^\W_])")
