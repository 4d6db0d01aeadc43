"""Turns filters, search terms and a viewer's scope into conditions of SQL."""

from collections.abc import Iterable, Sequence

from litestar_audit.core.columns import FILTER_COLUMNS
from litestar_audit.core.filters import Criteria
from litestar_audit.core.impersonation import ANYONE, IMPERSONATOR
from litestar_audit.core.matching import (
    WORD_COLUMNS,
    ByActor,
    Condition,
    Equals,
    FieldChanged,
    ImpersonatedBy,
    Named,
    Words,
)
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.text_patterns import Substring
from litestar_audit.repository.scope import LOG_ACTIONS, Scope
from litestar_audit.search.distinct_values import (
    EmailMatches,
    EmailSearch,
    distinct,
    tenant_actions,
    tenant_models,
)


def in_scope(database: Database, params: Params, scope: Scope | None) -> str:
    """The same test as `Scope.allows`, of the entry `l`. Without a scope, every entry passes."""
    if scope is None:
        return "TRUE"
    tests = [f"l.{FILTER_COLUMNS[name]} = {params(text)}" for name, text in scope.exact.items()]
    bounds = ((">=", scope.start), ("<=", scope.end))
    tests += [f"l.timestamp {sign} {database.instant(params, at)}" for sign, at in bounds if at]
    if not scope.shows_log_entries:
        tests.append(f"lower(substr(l.action, 1, {len(LOG_ACTIONS)})) <> '{LOG_ACTIONS}'")
    return " AND ".join(tests)


class ColumnFilters:
    """Turns the filters and terms about single columns into the values that each column may have.

    Names are matched in Python, so that letter case means the same in every locale.
    """

    def __init__(
        self, database: Database, session: Session, criteria: Criteria, *, use_derived: bool
    ) -> None:
        self._database = database
        self._session = session
        self._criteria = criteria
        self.allowed: dict[str, list[str]] = {column: [text] for column, text in criteria.exact.items()}
        self._refused: list[tuple[str, list[str]]] = []
        # Actors whose entries no one index has: the id, if there is one, and the emails.
        self._actors: list[tuple[str | None, EmailMatches]] = []
        self._refused_emails: list[EmailMatches] = []
        self._emails = EmailSearch(database, session, use_table=use_derived)
        self._distinct: dict[str, list[str]] = {}

    async def resolve(self) -> None:
        criteria = self._criteria
        if criteria.email_part is not None:
            self._limit_emails(await self._emails.holding(criteria.email_part))
        for condition in criteria.conditions:
            if isinstance(condition, Equals):
                self._limit(condition.column, [condition.text], negated=condition.negated)
            elif isinstance(condition, Named):
                names = filter(condition.accepts, await self.distinct(condition.column))
                self._limit(condition.column, names, negated=condition.negated)
            elif isinstance(condition, ByActor):
                await self._resolve_actor(condition)

    @property
    def tenant(self) -> str | None:
        """The one tenant whose entries can match, if there is such a filter."""
        return next(iter(self.allowed.get("tenant_id", ())), None)

    async def distinct(self, column: str) -> list[str]:
        """The values that `column` may have in a matching entry. Some may be in no such entry."""
        if column not in self._distinct:
            self._distinct[column] = await self._read_distinct(column)
        return self._distinct[column]

    async def _read_distinct(self, column: str) -> list[str]:
        if self.tenant is not None and column == "action":
            return await tenant_actions(self._database, self._session, self.tenant)
        if self.tenant is not None and column == "model_name":
            by_action = await tenant_models(self._database, self._session, self.tenant)
            return sorted({model for models in by_action.values() for model in models})
        return await distinct(self._database, self._session, column)

    def where(self, params: Params, besides: Iterable[str]) -> list[str]:
        """The SQL conditions, without those for the values that a scan of `besides` has fixed."""
        among = self._database.among
        conditions = [
            f"l.{name} = {params(texts[0])}" if len(texts) == 1 else f"l.{name} {among(params, texts)}"
            for name, texts in self.allowed.items()
            if name not in besides
        ]
        conditions += [
            f"(l.{name} IS NULL OR NOT (l.{name} {among(params, texts)}))" for name, texts in self._refused
        ]
        conditions += [
            f"(l.actor_email IS NULL OR NOT {emails.sql(self._database, params)})"
            for emails in self._refused_emails
        ]
        for actor_id, emails in self._actors:
            has_email = emails.sql(self._database, params)
            conditions.append(
                has_email if actor_id is None else f"(l.actor_id = {params(actor_id)} OR {has_email})"
            )
        return conditions

    async def _resolve_actor(self, actor: ByActor) -> None:
        may_be_email = actor.accepts_email(actor.text)
        emails = await self._emails.holding(actor.text.casefold()) if may_be_email else EmailMatches([])
        has_id = f"SELECT 1 FROM {LOG} l WHERE l.actor_id = $1 ORDER BY l.actor_id, l.action LIMIT 1"
        if actor.negated:
            self._refused.append(("actor_id", [actor.text]))
            self._refused_emails.append(emails)
        elif emails == EmailMatches([]):
            self._limit("actor_id", [actor.text])
        elif await self._session.value(has_id, actor.text):
            self._actors.append((actor.text, emails))
        else:
            self._limit_emails(emails)

    def _limit_emails(self, emails: EmailMatches) -> None:
        if emails.wide_part is None:
            self._limit("actor_email", emails.listed)
        else:
            self._actors.append((None, emails))

    def _limit(self, column: str, texts: Iterable[str], *, negated: bool = False) -> None:
        if negated:
            self._refused.append((column, list(texts)))
        elif column in self.allowed:
            self.allowed[column] = sorted(set(self.allowed[column]).intersection(texts))
        else:
            self.allowed[column] = list(texts)


# Reading makes up these fields for `changes` that are not a JSON object, so the stored text lacks them.
_MADE_UP_FIELDS = {"value", "unreadable"}

_InDocuments = Words | FieldChanged | ImpersonatedBy


class Prefilter:
    """Rules out, in SQL, most of the rows that fail the conditions on words, changes and the impersonator."""

    def __init__(self, database: Database, conditions: Sequence[Condition]) -> None:
        self._database = database
        self.conditions = [condition for condition in conditions if isinstance(condition, _InDocuments)]
        self._substrings = {condition: _substrings(condition) for condition in self.conditions}

    @property
    def only_excludes(self) -> bool:
        return all(condition.negated for condition in self.conditions)

    def may_match(self, params: Params) -> list[str]:
        """Tests that every matching row passes."""
        return [self._may_hold(params, each) for each in self.conditions if not each.negated]

    def may_be_excluded(self, params: Params) -> str:
        """A test that every row passes which a negated condition excludes."""
        return f"({' OR '.join(self._may_hold(params, each) for each in self.conditions if each.negated)})"

    def _may_hold(self, params: Params, condition: _InDocuments) -> str:
        substrings = self._substrings[condition]
        if isinstance(condition, Words):
            tests = [
                self._database.may_hold(params, it, WORD_COLUMNS, condition.documents) for it in substrings
            ]
        else:
            document = "changes" if isinstance(condition, FieldChanged) else "metadata"
            tests = [f"l.{document} IS NOT NULL"]
            tests += [self._database.may_hold(params, substring, (), (document,)) for substring in substrings]
        return f"({' AND '.join(tests)})"


def _substrings(condition: _InDocuments) -> list[Substring]:
    if isinstance(condition, Words):
        return [Substring(condition.folded)]
    if isinstance(condition, ImpersonatedBy):
        names = [] if condition.text in ("", ANYONE) else [Substring(condition.text)]
        return [Substring(IMPERSONATOR, is_key=True), *names]
    # A document can be spaced and ordered in many ways, so its text says nothing about the stored one.
    texts = [text for text in condition.values.values() if not text.startswith(("{", "["))]
    keys = set(condition.fields) - _MADE_UP_FIELDS if len(condition.fields) == 1 else ()
    return [Substring(text) for text in texts if text] + [Substring(key, is_key=True) for key in keys if key]
