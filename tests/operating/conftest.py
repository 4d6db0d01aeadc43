import json

import pytest

from tests.support.server import Server


@pytest.fixture
def serve():
    def serve(database, workers=1, environment=None, **settings):
        variables = database.environment(
            AUDIT_SETTINGS=json.dumps(settings, default=str), **(environment or {})
        )
        return Server("tests.support.served:app", variables, "--workers", str(workers))

    return serve
