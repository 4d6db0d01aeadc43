"""A throw-away PostgreSQL cluster on loopback."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from functools import cache
from pathlib import Path

DEBIAN_FOLDER = Path("/usr/lib/postgresql")
NO_POSTGRES = (
    f"The suite needs PostgreSQL 15 or later, and found no `initdb` on PATH or in {DEBIAN_FOLDER}. "
    "Install your system's package, as with `apt-get install postgresql`. Or run "
    "`micromamba create -p FOLDER -c conda-forge postgresql`, and put FOLDER/bin on PATH."
)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def unprivileged():
    """Arguments for `subprocess`. PostgreSQL and PgBouncer refuse to run as root."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def private_folder():
    folder = Path(tempfile.mkdtemp(prefix="audit-pg-"))
    if owner := unprivileged():
        os.chown(folder, owner["user"], owner["group"])
    return folder


@cache
def postgres_binaries():
    """The folder of the `initdb` on PATH, or else of Debian's newest, which is not on PATH."""
    found = sorted(DEBIAN_FOLDER.glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = shutil.which("initdb") or (found and found[-1])
    if not initdb:
        raise RuntimeError(NO_POSTGRES)
    return Path(initdb).resolve().parent


class Cluster:
    def __init__(self, *, durable=False, primary=None):
        self.binaries = postgres_binaries()
        self.folder = private_folder()
        self.data = self.folder / "data"
        self.port = free_port()
        if primary:
            self.run("pg_basebackup", "-d", primary.url(), "-D", self.data, "-R", "-N", "-c", "fast")
        else:
            self.run(
                "initdb", "-D", self.data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"
            )
        with (self.data / "postgresql.conf").open("a") as settings:
            settings.write(
                f"port = {self.port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n"
                f"fsync = {'on' if durable else 'off'}\nmax_connections = 200\n"
                "max_prepared_transactions = 4\n"
            )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        if (self.data / "postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self.folder)

    def run(self, program, *arguments, input=None):
        command = [self.binaries / program, *map(str, arguments)]
        # Changing the user takes a whole fork of this large process, and the client does not need it.
        user = {} if program == "psql" else unprivileged()
        done = subprocess.run(command, input=input, capture_output=True, text=True, cwd=self.folder, **user)
        if done.returncode:
            raise RuntimeError(f"{program} failed: {done.stderr}{done.stdout}")
        return done.stdout

    def start(self):
        self.run("pg_ctl", "-D", self.data, "-l", self.folder / "log", "-w", "start")

    def stop(self, mode="immediate"):
        self.run("pg_ctl", "-D", self.data, "-m", mode, "-w", "stop")

    def url(self, database="postgres", user="postgres"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def psql(self, sql, database="postgres"):
        return self.run("psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-d", self.url(database), input=sql).strip()
