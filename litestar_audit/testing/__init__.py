"""Help for the tests of an app, and of a repository of your own."""

from litestar_audit.testing.clearing import clear_log
from litestar_audit.testing.contract import RepositoryContract
from litestar_audit.testing.search_contract import SearchContract

__all__ = ["RepositoryContract", "SearchContract", "clear_log"]
