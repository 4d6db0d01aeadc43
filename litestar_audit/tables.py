"""The log as a Piccolo table, for direct queries."""

from piccolo.columns import JSON, Text, Timestamptz, Varchar
from piccolo.table import Table

from litestar_audit.core.ids import new_id

__all__ = ["AuditLog"]


class AuditLog(Table, tablename="admin_audit_log"):
    """Read it freely, but write through a repository, which masks secrets. Updates and deletes are refused.

    The migration creates it, with the composite and partial indexes that Piccolo cannot declare.
    """

    id = Varchar(length=36, primary_key=True, default=new_id)
    timestamp = Timestamptz()
    action = Varchar(length=50)
    actor_id = Varchar(null=True, default=None)
    actor_email = Varchar(null=True, default=None)
    model_name = Varchar(null=True, default=None)
    record_id = Varchar(null=True, default=None)
    changes = JSON(null=True, default=None)
    metadata = JSON(null=True, default=None)
    ip_address = Varchar(length=45, null=True, default=None)
    user_agent = Text(null=True, default=None)
    outcome = Varchar(length=16, default="success")
    request_id = Varchar(length=64, null=True, default=None)
