"""Turns the filters and terms that are about one column into the values which that column may have."""

from collections.abc import Iterable

from litestar_audit.core.conditions import Actor, Equals, Named
from litestar_audit.core.filters import Criteria
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.repositories.sql.distinct_values import distinct, tenant_actions, tenant_models
from litestar_audit.repositories.sql.email_search import EmailMatches, EmailSearch


class ColumnFilters:
    """Names are matched in Python, so that letter case means the same in every locale."""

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
            elif isinstance(condition, Actor):
                await self._resolve_actor(condition)

    @property
    def tenant(self) -> str | None:
        """The one tenant whose entries can match, if there is such a filter."""
        return next(iter(self.allowed.get("tenant_id", ())), None)

    async def distinct(self, column: str) -> list[str]:
        """Values among which are all that the matching entries have."""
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

    async def _resolve_actor(self, actor: Actor) -> None:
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
