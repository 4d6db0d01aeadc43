"""A folder made by `alembic init`, whose env.py knows nothing of the log."""

import io
import re

from alembic import command
from alembic.config import Config

from tests.support.sqlalchemy_engines import url_for


def plain_url(database):
    url = url_for(database, "pysqlite" if database.kind == "sqlite" else "psycopg")
    return url.render_as_string(hide_password=False).replace("%", "%%")


class AlembicProject:
    """`options` go to `context.configure`. With several databases, it uses Alembic's multidb template."""

    def __init__(self, folder, *databases, **options):
        scripts = folder / "migrations"
        template = "multidb" if len(databases) > 1 else "generic"
        command.init(Config(folder / "alembic.ini", stdout=io.StringIO()), str(scripts), template)
        env = (scripts / "env.py").read_text()
        env = re.sub(r"(?m)^target_metadata = .*", 'target_metadata = config.attributes["metadata"]', env)
        env = env.replace("target_metadata=", '**config.attributes["options"], target_metadata=')
        (scripts / "env.py").write_text(env)
        # Without a file, env.py leaves the suite's logging alone.
        self.config = Config(stdout=io.StringIO(), attributes={"options": options})
        self.config.set_main_option("script_location", str(scripts))
        self.config.set_main_option("sqlalchemy.url", plain_url(databases[0]))
        names = [f"engine{number}" for number in range(1, len(databases) + 1)]
        self.config.set_main_option("databases", ", ".join(names))
        for name, database in zip(names, databases, strict=True):
            self.config.set_section_option(name, "sqlalchemy.url", plain_url(database))

    def autogenerate(self, metadata):
        """Generate a revision, run it, see that `alembic check` passes, and return the revision's text."""
        self.config.attributes["metadata"] = metadata
        script = command.revision(self.config, autogenerate=True)
        command.upgrade(self.config, "head")
        command.check(self.config)
        with open(script.path) as file:
            return file.read()

    def upgrade(self, *lines, downgrade="pass"):
        """Write a revision by hand, and run it."""
        self.config.attributes["metadata"] = None
        script = command.revision(self.config)
        with open(script.path, "a") as file:
            file.write("\n    ".join(["\ndef upgrade():", *lines]) + f"\ndef downgrade():\n    {downgrade}\n")
        command.upgrade(self.config, "head")

    def downgrade(self):
        command.downgrade(self.config, "-1")
