"""PgBouncer in transaction mode, with two server connections, in front of the test's cluster."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from tests.support.cluster import free_port, private_folder, unprivileged

PGBOUNCER = """
[databases]
* = host=127.0.0.1 port={server_port} user=postgres
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
log_connections = 0
log_disconnections = 0
"""


@contextmanager
def pgbouncer(database):
    """Yields the database's URL through it."""
    program = shutil.which("pgbouncer", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if program is None and not os.environ.get("CI"):
        pytest.skip("PgBouncer is not installed.")
    folder, port = private_folder(), free_port()
    (folder / "pgbouncer.ini").write_text(PGBOUNCER.format(server_port=database.cluster.port, port=port))
    command = [program or "pgbouncer", "pgbouncer.ini"]
    with subprocess.Popen(
        command, cwd=folder, stderr=subprocess.PIPE, text=True, **unprivileged()
    ) as process:
        try:
            assert any("process up" in line for line in process.stderr)
            yield f"postgresql://postgres@127.0.0.1:{port}/{database.name}"
        finally:
            process.kill()
            shutil.rmtree(folder)
