"""The values that a column of the log has, found by skipping through an index from each one to the next."""

from litestar_audit.db.database import LOG, Database, Session

_LEADING = {"action": "action", "model_name": "model", "actor_email": "email"}


async def distinct(database: Database, session: Session, column: str, *, most: int = 2**62) -> list[str]:
    """The column's values in order, or the first `most` of them."""
    first = f"SELECT l.{column} FROM {LOG} l {database.using(_LEADING[column])} WHERE l.{column}"
    return await session.column(
        f"""WITH RECURSIVE walk(found, steps) AS (
                SELECT ({first} IS NOT NULL ORDER BY l.{column} LIMIT 1), 1
                UNION ALL
                SELECT ({first} > walk.found ORDER BY l.{column} LIMIT 1), steps + 1
                FROM walk WHERE found IS NOT NULL AND steps < CAST($1 AS BIGINT)
            )
            SELECT found FROM walk WHERE found IS NOT NULL""",
        most,
    )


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
