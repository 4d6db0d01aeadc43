"""The one place that decides whether an entry may be believed, and so written back into a table."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from litestar_audit.core.entry import KEY_CHANGE
from litestar_audit.core.text import quantity
from litestar_audit.db.database import Database, Session
from litestar_audit.sealing.entry_checks import check_seals
from litestar_audit.sealing.signing import Keys
from litestar_audit.undo.log_reader import Client, Write
from litestar_audit.undo.plan import PlanFindings

WHY_UNMARKED = (
    "An entry without the triggers' mark comes from log(), annotate_entry, an import or the triggers of an "
    "earlier version, and can say anything."
)


def is_trusted(write: Write) -> bool:
    """Whether `write` is known to say what happened to its row."""
    return write.is_marked


def believed(writes: Sequence[Write], findings: PlanFindings) -> list[Write]:
    """Those of one request's writes to tracked tables that the plan is made from. Reports the doubtful."""
    doubtful = [write for write in writes if not is_trusted(write)]
    if not doubtful:
        return list(writes)
    seen = {(write.model_name, write.record_id) for write in writes if is_trusted(write)}
    # Where the triggers have recorded a request, what the app or the middleware says of it adds no write.
    remarks = {
        write.id
        for write in doubtful
        if (write.model_name, write.record_id) in seen
        or (len(writes) > 1 and not write.changes and write.action != KEY_CHANGE and not write.record_id)
    }
    if remarks:
        findings.remark(
            f"The plan leaves out {quantity(len(remarks))} that the app logged about these writes."
        )
    by_model = defaultdict(list)
    for write in doubtful:
        if write.id not in remarks:
            by_model[write.model_name].append(write)
    for model_name, (first, *others) in by_model.items():
        message = f"No trigger has marked {quantity(1 + len(others))} of {model_name}. {WHY_UNMARKED}"
        record_id = None if others else first.record_id
        findings.add("unmarked", message, model_name, record_id, entry_id=first.id, option="any_origin")
    return [write for write in writes if write.id not in remarks]


async def check_unaltered(
    database: Database, session: Session, keys: Keys, entry_ids: Iterable[str], findings: PlanFindings
) -> None:
    """Report the entries that differ from their seals. No option lifts that. Unsealed entries pass."""
    # Reading seals steers PostgreSQL's planner, which rolling back undoes for the rest of the undo.
    await session.fetch("SAVEPOINT admin_audit_seals")
    doubt = None
    async for row, check in check_seals(database, session, keys, list(dict.fromkeys(entry_ids))):
        if check.shows_tampering:
            was = "was" if check.verdict == "altered" else "may have been"
            message = f"Entry {row.entry_id} {was} altered after it was sealed. {check.cause}"
            model_name, record_id = (row.entry.model_name, row.entry.record_id) if row.entry else (None, None)
            findings.add("altered", message, model_name, record_id, entry_id=row.entry_id)
        elif check.verdict == "distrusted":
            doubt = check.cause
    if doubt:
        findings.add("unchecked", f"The entries' seals cannot be checked. {doubt}", option="any_origin")
    await session.fetch("ROLLBACK TO admin_audit_seals")
    await session.fetch("RELEASE admin_audit_seals")


def check_one_client(clients: Sequence[Client], findings: PlanFindings) -> None:
    """Report a request with several clients. Where a header sets the id, one client can reuse another's."""
    actors = {(client.actor_id, client.actor_email) for client in clients} - {(None, None)}
    places = {(client.ip_address, client.user_agent) for client in clients} - {(None, None)}
    if len(actors) > 1 or len(places) > 1:
        message = (
            "The writes under this request id come from more than one actor or client, "
            "so the id may have been used again."
        )
        findings.add("mixed_request", message, option="any_origin")
