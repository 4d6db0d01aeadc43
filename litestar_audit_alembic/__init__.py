"""Makes Alembic leave the audit log alone, and lets it alter tracked tables on SQLite.

Alembic 1.18 and later load this through an entry point, halfway through their own import. It stands beside
`litestar_audit`, which is slow to import and may itself be what is importing Alembic.
"""

from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from alembic.runtime.plugins import Plugin


class _EntryPoint(ModuleType):
    """Alembic 1.18.0 to 1.20.0 expect a collection of modules, and later versions expect one module."""

    def __iter__(self) -> Iterator[ModuleType]:
        yield self

    def setup(self, plugin: "Plugin") -> None:
        from alembic.util import DispatchPriority

        from litestar_audit_alembic.autogenerate import compare_without_log

        plugin.add_autogenerate_comparator(
            compare_without_log, "autogenerate", priority=DispatchPriority.FIRST
        )
        import_module("litestar_audit_alembic.sqlite")


PLUGIN = _EntryPoint(__name__)
