"""The SQL that hands a `TriggerContext` to PostgreSQL's triggers, for any driver."""

from litestar_audit.tracking.postgres.trigger_sql import CONTEXT_SETTING
from litestar_audit.tracking.statements import Statement
from litestar_audit.tracking.trigger_context import TriggerContext

# No such setting exists. Its name is what the server's log shows when `with_context` stops a statement.
RESEND_SIGNAL = "litestar_audit.resending_because_log_statement_is_mod"

CLEAR_FOR_SESSION = f"SELECT set_config('{CONTEXT_SETTING}', '', false)"


def set_for_transaction(value: str) -> str:
    """A statement that sets the context until the transaction ends. `value` is SQL, such as `$1`."""
    return f"SELECT set_config('{CONTEXT_SETTING}', {value}, true)"


def set_for_direct_session(value: str, process_id: str) -> str:
    """A statement that sets the context for the session, unless it is a pooler's. Both arguments are SQL.

    A pooler gives its clients a made-up process id, so the ids agree only on a direct connection.
    """
    return f"SELECT set_config('{CONTEXT_SETTING}', {value}, false) WHERE pg_backend_pid() = {process_id}"


def with_context(sql: str, statement: Statement, value: str) -> str:
    """One statement that sets the context to `value` and then writes, which saves three round trips.

    The statement is a SELECT, which a server with `log_statement = mod` would not log. On such a server it
    therefore fails before it writes, with an error that names `RESEND_SIGNAL`.
    """
    set_context = set_for_transaction(
        f"CASE current_setting('log_statement') WHEN 'mod' THEN current_setting('{RESEND_SIGNAL}') "
        f"ELSE {value} END"
    )
    if statement.returns_rows:
        return f"WITH written AS ({sql}\n) SELECT * FROM written WHERE ({set_context}) IS NOT NULL"
    return f"WITH written AS ({sql}\n) SELECT WHERE ({set_context}) IS NULL"


def setting_value(context: TriggerContext) -> str:
    """`context` as the array literal that the setting holds."""
    items = (
        "NULL" if t is None else '"' + t.replace("\\", "\\\\").replace('"', '\\"') + '"' for t in context
    )
    return "{" + ",".join(items) + "}"
