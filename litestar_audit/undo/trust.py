"""The one place that decides whether an entry may be believed, and so written back into a table."""

from collections import defaultdict
from collections.abc import Sequence

from litestar_audit.core.entry import KEY_CHANGE
from litestar_audit.core.text import quantity
from litestar_audit.undo.findings import Findings
from litestar_audit.undo.log_reader import Client, Write

WHY_UNMARKED = (
    "An entry without the triggers' mark comes from log(), annotate_entry, an import or the triggers of an "
    "earlier version, and can say anything."
)


def is_trusted(write: Write) -> bool:
    """Whether `write` is known to say what happened to its row."""
    return write.is_marked


def believed(writes: Sequence[Write], findings: Findings) -> list[Write]:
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
        findings.note(f"The plan leaves out {quantity(len(remarks))} that the app logged about these writes.")
    by_model = defaultdict(list)
    for write in doubtful:
        if write.id not in remarks:
            by_model[write.model_name].append(write)
    for model_name, (first, *others) in by_model.items():
        message = f"No trigger has marked {quantity(1 + len(others))} of {model_name}. {WHY_UNMARKED}"
        record_id = None if others else first.record_id
        findings.add("unmarked", message, model_name, record_id, entry_id=first.id, option="any_origin")
    return [write for write in writes if write.id not in remarks]


def check_one_client(clients: Sequence[Client], findings: Findings) -> None:
    """An app may take a request's id from a header, and a client can then put its writes among another's."""
    actors = {(client.actor_id, client.actor_email) for client in clients} - {(None, None)}
    places = {(client.ip_address, client.user_agent) for client in clients} - {(None, None)}
    if len(actors) > 1 or len(places) > 1:
        message = (
            "The writes under this request id come from more than one actor or client, "
            "so the id may have been used again."
        )
        findings.add("mixed_request", message, option="any_origin")
