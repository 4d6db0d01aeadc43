"""The entry point by which Litestar finds the commands."""

import click

from litestar_audit.cli import health, reading, removing, sealing, transfer


@click.group()
def audit() -> None:
    """Read, check, seal and trim the audit log."""


for command in (
    health.check,
    health.sync,
    reading.list_entries,
    reading.tail,
    transfer.export,
    transfer.import_file,
    sealing.keygen,
    sealing.seal,
    sealing.checkpoint,
    sealing.verify,
    removing.purge,
    removing.erase,
):
    audit.add_command(command)
