"""What `check` says about an Alembic that cannot load our plugin."""

import re
from collections.abc import AsyncIterator
from importlib.metadata import distributions

from litestar_audit.cli.findings import Finding, warning
from litestar_audit.wiring import Wiring

_FIRST_WITH_PLUGINS = (1, 18)


async def old_alembic(wiring: Wiring) -> AsyncIterator[Finding]:
    alembic = next(iter(distributions(name="alembic")), None)
    if alembic and tuple(map(int, re.findall(r"\d+", alembic.version))) < _FIRST_WITH_PLUGINS:
        yield warning(
            f"Alembic {alembic.version} loads no plugins, so `alembic revision --autogenerate` would drop "
            "the log. Upgrade to 1.18, or make sure that env.py has `import litestar_audit_alembic.install`."
        )
