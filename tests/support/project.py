"""A folder in which a test types what a tutorial of the manual shows."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support.manual import section
from tests.support.server import Server
from tests.support.sqlalchemy_engines import url_for


class Project:
    """The files of the section "From an empty folder" of `page`, and a shell beside them."""

    def __init__(self, folder, page, programs=None):
        self.folder = folder
        self.tutorial = section(page, "## From an empty folder")
        self.environment = {**os.environ, "PYTHONPATH": "", "no_proxy": "127.0.0.1"}
        self.activate(programs or Path(sys.executable).parent)
        folder.mkdir(exist_ok=True)
        files = re.findall(
            r"^```py(?:thon)?\n# (\S+\.py)\n(.*?)^```", self.tutorial, re.DOTALL | re.MULTILINE
        )
        for name, code in files:
            (folder / name).write_text(code)

    def activate(self, programs):
        """Use the virtual environment whose `bin` folder is `programs`."""
        self.python = programs / "python"
        self.environment["PATH"] = f"{programs}{os.pathsep}{os.environ['PATH']}"

    def run(self, script):
        done = subprocess.run(
            ["sh", "-ec", script], cwd=self.folder, env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def edit(self, name, changes):
        """Replace each pattern in the file. Each must be there."""
        code = (self.folder / name).read_text()
        for pattern, replacement in changes.items():
            code, count = re.subn(pattern, replacement, code)
            assert count, (name, pattern)
        (self.folder / name).write_text(code)

    def set_up(self):
        """Run the tutorial's commands that come before `litestar run`."""
        *commands, last = re.findall(r"^\$ (litestar .*)", self.tutorial, re.MULTILINE)
        assert last == "litestar run"
        self.run("\n".join(commands))

    def server(self):
        return Server("app:app", self.environment, cwd=self.folder, python=self.python)

    def send_requests(self, server):
        """Run the tutorial's `curl` lines, and fail if one of them is answered with an error."""
        [requests] = re.findall(r"^```sh\n(.*?)^```", self.tutorial, re.DOTALL | re.MULTILINE)
        self.run(requests.replace("http://127.0.0.1:8000", server.url).replace("curl -s", "curl -sS --fail"))


def sqlalchemy_tutorial(folder, database):
    project = Project(folder, "docs/start/sqlalchemy.md")
    if database.kind == "postgres":
        url = url_for(database, "asyncpg")
        project.environment["DATABASE_URL"] = url.render_as_string(hide_password=False)
    return project


def piccolo_tutorial(folder, database):
    project = Project(folder, "docs/start/piccolo.md")
    if database.kind == "postgres":
        settings = f'config={{"dsn": "{database.url}"}}, extensions=()'
        project.edit("piccolo_conf.py", {"SQLiteEngine": "PostgresEngine", '"app.sqlite"': settings})
    return project
