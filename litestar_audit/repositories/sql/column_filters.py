"""Turns the filters and terms that are about one column into the values which that column may have."""

from collections.abc import Iterable

from litestar_audit.core.conditions import Actor, Equals, Named
from litestar_audit.core.filters import Criteria
from litestar_audit.repositories.sql.database import LOG, Database, Params, Session

_LEADING = {"action": "action", "model_name": "model", "actor_email": "email"}


async def distinct(database: Database, session: Session, column: str) -> list[str]:
    """The values of a column, found by skipping through its index from each one to the next."""
    first = f"SELECT l.{column} FROM {LOG} l {database.using(_LEADING[column])} WHERE l.{column}"
    return await session.column(f"""
        WITH RECURSIVE walk(found) AS (
            SELECT ({first} IS NOT NULL ORDER BY l.{column} LIMIT 1)
            UNION ALL
            SELECT ({first} > walk.found ORDER BY l.{column} LIMIT 1) FROM walk WHERE found IS NOT NULL
        )
        SELECT found FROM walk WHERE found IS NOT NULL""")


async def tenant_actions(database: Database, session: Session, tenant: str) -> list[str]:
    """The actions of one tenant's entries."""
    sql = f"WITH RECURSIVE {_walk_actions(database)} SELECT action FROM actions WHERE action IS NOT NULL"
    return await session.column(sql, tenant)


async def tenant_models(database: Database, session: Session, tenant: str) -> dict[str, list[str]]:
    """For each action of one tenant's entries, their models."""
    first = _next_of_tenant(database, "model_name", "l.action = actions.action AND l.model_name IS NOT NULL")
    following = _next_of_tenant(database, "model_name", "l.action = kinds.action AND l.model_name > model")
    rows = await session.fetch(
        f"""WITH RECURSIVE {_walk_actions(database)}, kinds(action, model) AS (
                SELECT action, {first} FROM actions WHERE action IS NOT NULL
                UNION ALL
                SELECT action, {following} FROM kinds WHERE model IS NOT NULL
            )
            SELECT action, model FROM kinds""",
        tenant,
    )
    models: dict[str, list[str]] = {action: [] for action, _ in rows}
    for action, model in rows:
        if model is not None:
            models[action].append(model)
    return models


def _walk_actions(database: Database) -> str:
    return f"""actions(action) AS (
        SELECT {_next_of_tenant(database, "action", "TRUE")}
        UNION ALL
        SELECT {_next_of_tenant(database, "action", "l.action > actions.action")}
        FROM actions WHERE action IS NOT NULL)"""


def _next_of_tenant(database: Database, column: str, where: str) -> str:
    return f"""(SELECT l.{column} FROM {LOG} l {database.using("tenant_action")}
        WHERE {database.leading("tenant_id", "$1")} AND {where} ORDER BY l.tenant_id, l.{column} LIMIT 1)"""


class ColumnFilters:
    """Names and emails are matched in Python, so that letter case means the same in every locale."""

    def __init__(self, database: Database, session: Session, criteria: Criteria) -> None:
        self._database = database
        self._session = session
        self._criteria = criteria
        self.allowed: dict[str, list[str]] = {column: [text] for column, text in criteria.exact.items()}
        self._refused: list[tuple[str, list[str]]] = []
        # The id and the emails of each actor who is found under both, so that no one index has them all.
        self._actors: list[tuple[str, list[str]]] = []
        self._distinct: dict[str, list[str]] = {}

    async def resolve(self) -> None:
        criteria = self._criteria
        if criteria.email_part is not None:
            self._limit("actor_email", filter(criteria.matches_email, await self.distinct("actor_email")))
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
        return conditions + [
            f"(l.actor_id = {params(id)} OR l.actor_email {among(params, emails)})"
            for id, emails in self._actors
        ]

    async def _resolve_actor(self, actor: Actor) -> None:
        emails = list(filter(actor.accepts_email, await self.distinct("actor_email")))
        has_id = f"SELECT 1 FROM {LOG} l WHERE l.actor_id = $1 ORDER BY l.actor_id, l.action LIMIT 1"
        if actor.negated:
            self._refused += [("actor_id", [actor.text]), ("actor_email", emails)]
        elif not emails:
            self._limit("actor_id", [actor.text])
        elif await self._session.value(has_id, actor.text):
            self._actors.append((actor.text, emails))
        else:
            self._limit("actor_email", emails)

    def _limit(self, column: str, texts: Iterable[str], *, negated: bool = False) -> None:
        if negated:
            self._refused.append((column, list(texts)))
        elif column in self.allowed:
            self.allowed[column] = sorted(set(self.allowed[column]).intersection(texts))
        else:
            self.allowed[column] = list(texts)
