"""The entries in which a sync says how a model's tracking has changed, and what it may have missed."""

from collections.abc import Mapping
from typing import Any

from litestar_audit.capture.installer import InstalledTriggers, TriggerInstaller, WantedTriggers
from litestar_audit.capture.plan import Plan
from litestar_audit.core.entry import (
    TRACKING_CHANGED,
    TRACKING_STARTED,
    TRACKING_STOPPED,
    TRIGGERS_WERE_WORKING,
    WRITES_MAY_BE_MISSING,
    AuditEntry,
)

OUTDATED = "from an earlier version"


class SyncEntries:
    """Makes the entries of a sync's steps. Ask for them in the order in which the steps are taken."""

    def __init__(self, installer: TriggerInstaller, installed: Mapping[str, InstalledTriggers]) -> None:
        self._installer = installer
        self._models = {table: old.plan.model for table, old in installed.items() if old.plan}

    def for_installing(
        self, wanted: WantedTriggers, old: InstalledTriggers | None, state: str
    ) -> list[AuditEntry]:
        """The entries for putting the `wanted` triggers in place of the `old`, which were in `state`."""
        model = wanted.plan.model
        details: dict[str, Any] = {"table": wanted.table, **wanted.plan.fields()}
        if wanted.plan.tenant_field:
            details["tenant"] = wanted.plan.tenant_field
        if old is None or (old.plan and old.plan.model != model):
            ended = [self.for_removing(old)] if old else []
            self._models[wanted.table] = model
            return [*ended, AuditEntry(TRACKING_STARTED, model_name=model, metadata=details)]
        self._models[wanted.table] = model
        details["triggers_were"] = state
        if state not in ("stale", OUTDATED) or old.plan is None or _has_other_key(old.plan, wanted.plan):
            details[WRITES_MAY_BE_MISSING] = True
        elif self._has_other_fields(old.plan, wanted.plan):
            details |= {WRITES_MAY_BE_MISSING: True, TRIGGERS_WERE_WORKING: True}
        if old.plan and (replaced := wanted.plan.replaced_fields(old.plan)):
            details["replaced"] = replaced
        return [AuditEntry(TRACKING_CHANGED, model_name=model, metadata=details)]

    def for_removing(self, old: InstalledTriggers) -> AuditEntry:
        """The entry for taking the `old` triggers from their model."""
        model = self._models.pop(old.table, None)
        if model in self._models.values():
            # The model goes on in another table. Its entries so far may be about the rows of either.
            details = {"former_table": old.table, WRITES_MAY_BE_MISSING: True, TRIGGERS_WERE_WORKING: True}
            return AuditEntry(TRACKING_CHANGED, model_name=model, metadata=details)
        was_working = old.plan and not old.disabled and len(old.definitions) == self._installer.trigger_count
        gap = {} if was_working else {WRITES_MAY_BE_MISSING: True}
        return AuditEntry(TRACKING_STOPPED, model_name=model, metadata={"table": old.table, **gap})

    def _has_other_fields(self, old: Plan, new: Plan) -> bool:
        """Whether one of the plans gives no entry for a write that the other records."""
        unknown = {rule.column for rule in new.rules} - {rule.column for rule in old.rules}
        if unknown and not self._installer.notices_new_columns:
            return True
        return set(old.fields()["ignored"]) != set(new.fields()["ignored"])


def _has_other_key(old: Plan, new: Plan) -> bool:
    """Whether triggers with the `old` plan logged writes under other record ids."""
    if (old.key_columns, old.key_is_secret) != (new.key_columns, new.key_is_secret):
        return True
    before = {rule.column: rule.identity for rule in old.rules}
    for rule in new.rules:
        earlier = before.get(rule.column)
        is_key = rule.column in new.key_columns
        if is_key and rule.identity and earlier and not rule.identity.continues(earlier):
            return True
    return False
