import inspect
import re
import subprocess
import sys
from dataclasses import replace

import pytest

from litestar_audit import InMemoryAuditRepository
from litestar_audit.testing import RepositoryContract, SearchContract
from tests.support.databases import ROOT

CHECKS = [name for name, _ in inspect.getmembers(RepositoryContract) if name.startswith("test_")]


class TestOurStores(RepositoryContract):
    pass


class TestOurSearches(SearchContract):
    pass


class ThreeMethods:
    def __init__(self, inner):
        self.log, self.query, self.count = inner.log, inner.query, inner.count


class Forgetful(InMemoryAuditRepository):
    """A store whose author overlooked one filter."""

    def __init__(self, overlooked):
        super().__init__()
        self.overlooked = overlooked

    async def query(self, filters):
        return await super().query(replace(filters, **self.overlooked))


async def failures(make_store):
    found = []
    for name in CHECKS:
        try:
            await getattr(RepositoryContract(), name)(make_store())
        except AssertionError as error:
            found.append(str(error))
    return found


async def test_the_contract_needs_only_three_methods():
    assert await failures(lambda: ThreeMethods(InMemoryAuditRepository())) == []


@pytest.mark.parametrize(
    "name",
    "action actor_id actor_email model_name record_id start_date end_date ip_address outcome request_id "  # noqa: SIM905
    "entry_id cursor limit offset".split(),
)
async def test_the_contract_names_a_filter_that_a_store_ignores(name):
    found = await failures(lambda: Forgetful({name: {"limit": 100, "offset": 0}.get(name)}))
    assert any(name in message for message in found)


def test_the_store_in_the_manual_passes_the_contract_in_a_project_of_its_own(tmp_path):
    manual = (ROOT / "docs/how-to/custom-repository.md").read_text()
    (tmp_path / "test_store.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "pytest_asyncio.plugin"],
        cwd=tmp_path,
        env={"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert f"{len(CHECKS)} passed in" in done.stdout, done.stdout
