"""A database for one test, with ways to reach it as the app, as its owner and as another process."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from litestar_audit.engines import AuditedPostgresEngine, AuditedSQLiteEngine
from tests.support.cluster import Cluster

ROOT = Path(__file__).resolve().parents[2]
MIGRATIONS = ["2026-12-21T00:00:00:000000", "2026-12-22T00:00:00:000000"]


def engine_for(url):
    if url.startswith("postgresql:"):
        return AuditedPostgresEngine(config={"dsn": url}, extensions=())
    return AuditedSQLiteEngine(url)


@dataclass
class Database:
    """`name` is the file's path on SQLite."""

    name: str
    cluster: Cluster | None = None

    @property
    def kind(self):
        return "postgres" if self.cluster else "sqlite"

    @property
    def url(self):
        return self.cluster.url(self.name) if self.cluster else self.name

    def outside(self, sql):
        """Run a script as the owner, with no engine involved. Answers as `psql -At` does."""
        if self.cluster:
            return self.cluster.psql(sql, self.name)
        with closing(sqlite3.connect(self.name, timeout=30, isolation_level=None)) as connection:
            connection.execute("PRAGMA foreign_keys = 1")
            if not sql.lstrip().upper().startswith("SELECT"):
                connection.executescript(sql)
                return ""
            rows = connection.execute(sql).fetchall()
            return "\n".join("|".join("" if value is None else str(value) for value in row) for row in rows)

    def environment(self, **more):
        settings = {"PICCOLO_CONF": "tests.support.piccolo_conf", "DATABASE_URL": self.url}
        return {**os.environ, "PYTHONPATH": str(ROOT), **settings, **more}

    def command(self, program, *arguments, input=None, cwd=ROOT, **environment):
        """Run `piccolo` or `litestar` against this database."""
        return subprocess.run(
            [Path(sys.executable).with_name(program), *map(str, arguments)],
            env=self.environment(**environment),
            cwd=cwd,
            input=input,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def migrate(self, app="all"):
        done = self.command("piccolo", "migrations", "forwards", app)
        assert done.returncode == 0, done.stdout + done.stderr
        assert "The command failed" not in done.stdout, done.stdout
