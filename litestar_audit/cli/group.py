"""The entry point by which Litestar finds the commands."""

import click

from litestar_audit.cli import (
    export_import,
    list_tail,
    migrate_sync_check,
    purge_erase,
    routes,
    seal_verify,
    undo,
)


@click.group()
def audit() -> None:
    """Read, check, seal and trim the audit log, and undo changes."""


for command in (
    migrate_sync_check.migrate,
    migrate_sync_check.check,
    migrate_sync_check.sync,
    routes.routes,
    list_tail.list_entries,
    list_tail.tail,
    export_import.export,
    export_import.import_file,
    seal_verify.keygen,
    seal_verify.show_public_key,
    seal_verify.retire_key,
    seal_verify.seal,
    seal_verify.checkpoint,
    seal_verify.verify,
    purge_erase.purge,
    purge_erase.erase,
    undo.undo,
):
    audit.add_command(command)
