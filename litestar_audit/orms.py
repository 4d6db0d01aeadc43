"""The one place that chooses between ORMs, so that the rest of the package need not know either.

SQLAlchemy is optional. Its folder is imported only once the host has imported SQLAlchemy itself.
"""

import json
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol

from piccolo.columns import Column

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.db.backend import Backend
from litestar_audit.piccolo.adapter import piccolo_adapters
from litestar_audit.piccolo.backend import backend_of, default_engine
from litestar_audit.piccolo.column_types import stored_json
from litestar_audit.tracking.adapter import ModelAdapter
from litestar_audit.tracking.named_table import NamedTable
from litestar_audit.tracking.trigger_spec import ColumnRule


class SQLAlchemyTable(Protocol):
    """A Core `Table`, as a type checker can know it without SQLAlchemy being installed."""

    def to_metadata(self, metadata: Any) -> Any: ...


class SQLAlchemyColumn(Protocol):
    """A mapped attribute or a Core `Column`, as a type checker can know it without SQLAlchemy."""

    def is_distinct_from(self, other: Any) -> Any: ...


# SQLAlchemy can map any class, so there is no base class to ask for.
Model = type[Any] | SQLAlchemyTable | str | NamedTable
AnyColumn = Column | SQLAlchemyColumn | str


def adapter_for(model: object) -> ModelAdapter:
    """The adapter for `model`'s own table.

    Raises:
        AuditConfigError: `model` is not a model of a supported ORM.
    """
    return next(iter(adapters_for(model).values()))


def adapters_for(model: object) -> dict[Model, ModelAdapter]:
    """An adapter for each table that holds a part of `model`'s records, by its owner, with its own first."""
    if isinstance(model, str | NamedTable):
        return {model: NamedTable(model) if isinstance(model, str) else model}
    if adapters := piccolo_adapters(model):
        return adapters
    if "sqlalchemy" in sys.modules:
        from litestar_audit.sqlalchemy.adapter import sqlalchemy_adapters

        if adapters := sqlalchemy_adapters(model):
            return adapters
    raise AuditConfigError(
        f"Track takes a Piccolo table class, SQLAlchemy's mapped class or Table, or a name, not {model!r}."
    )


def default_backend() -> Backend:
    """The log's database when no repository or model names one: that of piccolo_conf.py."""
    return backend_of(default_engine())


def json_serializer(rule: ColumnRule) -> Callable[[Any], str]:
    """The function with which the ORM of the rule's column turns a document into text."""
    # Only SQLAlchemy's columns have a `storage`.
    return json.dumps if rule.storage else stored_json


def watch_commits(began: Callable[[object], None], succeeded: Callable[[object], None]) -> None:
    """Report the commits of the host's SQLAlchemy sessions, if it has imported SQLAlchemy's ORM."""
    if "sqlalchemy.orm" in sys.modules:
        from litestar_audit.sqlalchemy import hooks

        hooks.watch_commits(began, succeeded)


def intercepting_litestar_admin_rows(
    plugins: Iterable[object], take: Callable[[Any, list[Any]], bool]
) -> AbstractContextManager[None]:
    """Offer `take` each row that litestar-admin adds to the log, with the admins among `plugins`, if any."""
    package = sys.modules.get("litestar_admin")
    admins = [plugin for plugin in plugins if package and isinstance(plugin, package.AdminPlugin)]
    if not admins:
        return nullcontext()
    from litestar_audit.sqlalchemy import hooks

    return hooks.intercepting_litestar_admin_rows(lambda row: take(row, admins))


def loaded_attribute(row: Any, name: str) -> Any:
    """Read `name` from a SQLAlchemy row without a query."""
    from litestar_audit.sqlalchemy import hooks

    return hooks.loaded_attribute(row, name)
