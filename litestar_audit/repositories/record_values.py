"""Concludes from the evidence around a moment whether a record existed, and what its fields held."""

from typing import Any

from litestar_audit.core.entry import AuditAction
from litestar_audit.core.masking import MASK
from litestar_audit.repositories.field_values import FieldValues, differ
from litestar_audit.repositories.record_entries import ENDINGS, begins_record, changes_in
from litestar_audit.repositories.record_evidence import Evidence
from litestar_audit.repositories.tracking_history import LATEST


def existed(evidence: Evidence) -> bool | None:
    """Whether the record existed. None if nothing shows it, or if what came before and after disagree."""
    before = evidence.last.action not in ENDINGS if evidence.last else False if evidence.was_emptied else None
    after = _existed_by_what_followed(evidence)
    if before is None:
        return after
    is_contradicted = evidence.is_watched and after is not None and after != before
    return None if is_contradicted and not evidence.is_at_last else before


def known_values(evidence: Evidence) -> dict[str, Any]:
    """The values of a record that existed: the new ones of its last changes, and the old ones of its next."""
    fields = evidence.fields or {}
    forwards, backwards = _forwards(evidence), _backwards(evidence)
    # A recorded column is masked from a change of the schema until the next sync.
    last, following = (
        {name: value for name, value in side.known().items() if name not in fields or value != MASK}
        for side in (forwards, backwards)
    )
    disputed = {name for name in last.keys() & following.keys() if differ(last[name], following[name])}
    is_row_gone = evidence.live is not None and not evidence.live.exists
    if fields and (disputed or backwards.contradicted or is_row_gone):
        # A write went unseen, or an entry is false. Only what both sides or the entry itself say is kept.
        written = changes_in(evidence.last) if evidence.last and evidence.is_at_last else {}
        agreed = (following.keys() | written.keys()) - disputed
        return {name: value for name, value in last.items() if name in agreed}
    values = following | last
    changed = {name for entry in (*evidence.behind, *evidence.ahead) for name in changes_in(entry)}
    return values | {name: MASK for name in fields if fields[name] and (evidence.live or name in changed)}


def _existed_by_what_followed(evidence: Evidence) -> bool | None:
    if evidence.next is None:
        return evidence.live.exists if evidence.live else None
    if begins_record(evidence.next):
        return False
    # Without triggers, a first entry that is an update says nothing of when the record came to be.
    if not evidence.is_watched or not evidence.ahead:
        return None
    # An update that somebody logged by hand can be about a row that there never was.
    return None if evidence.live and not evidence.live.exists else True


def _forwards(evidence: Evidence) -> FieldValues:
    values = FieldValues({})
    for entry in reversed(evidence.behind):
        for name, change in changes_in(entry).items():
            if entry.id not in evidence.outdated.get(name, ()):
                values.change(name, change["old"], change["new"])
    return values


def _backwards(evidence: Evidence) -> FieldValues:
    endings = evidence.tracking.endings()
    row = evidence.live.values if evidence.live else {}
    values = FieldValues({name: value for name, value in row.items() if name not in endings})
    for entry in reversed(evidence.ahead):
        for name, change in changes_in(entry).items():
            if entry.timestamp < endings.get(name, LATEST):
                values.change(
                    name, MASK if entry.action == AuditAction.DELETE else change["new"], change["old"]
                )
    return values
