"""Importing this in env.py does the plugin's work, where Alembic is too old or was told to leave it out."""

from importlib import import_module

from alembic import util
from alembic.autogenerate import comparators

from litestar_audit_alembic.autogenerate import compare_without_log, remove_log_operations

if hasattr(util, "DispatchPriority"):
    comparators.dispatch_for("autogenerate", priority=util.DispatchPriority.FIRST)(compare_without_log)
else:
    comparators.dispatch_for("schema")(remove_log_operations)
import_module("litestar_audit_alembic.sqlite")
