import asyncio
from pathlib import Path

import pytest
from click.testing import CliRunner
from litestar import Litestar
from litestar.cli._utils import LitestarEnv
from litestar.cli.main import litestar_group

from litestar_audit import AuditConfig, AuditPlugin


@pytest.fixture
def audit(engine):
    """Runs `litestar audit ...` in a thread, checks its exit code, and returns the result."""

    async def audit(*arguments, exits=0, input=None, **settings):
        app = Litestar(plugins=[AuditPlugin(AuditConfig(**settings))], logging_config=None)
        environment = LitestarEnv(app_path="app:app", app=app, cwd=Path.cwd())
        words = ["audit", *map(str, arguments)]
        result = await asyncio.to_thread(
            CliRunner().invoke, litestar_group, words, input=input, obj=environment, catch_exceptions=False
        )
        assert result.exit_code == exits, result.output
        return result

    return audit
