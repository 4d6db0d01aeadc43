"""A viewer's scope as SQL."""

from litestar_audit.core.columns import FILTER_COLUMNS
from litestar_audit.core.scope import LOG_ACTIONS, Scope
from litestar_audit.db.database import Database, Params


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
