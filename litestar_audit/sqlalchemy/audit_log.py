"""The log as a SQLAlchemy model, for direct queries."""

from datetime import UTC, date, datetime, time
from typing import Any

from sqlalchemy import JSON, DateTime, Dialect, String, TypeDecorator
from sqlalchemy.orm import Mapped, mapped_column, registry
from sqlalchemy.types import TypeEngine

from litestar_audit.core.json_values import as_utc
from litestar_audit.db.database import LOG


class _Instant(TypeDecorator[datetime]):
    """A time in UTC. SQLite compares times as text, so there it has exactly the log's format."""

    impl = DateTime(timezone=True)
    cache_ok = True

    @property
    def python_type(self) -> type[datetime]:
        return datetime

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return String() if dialect.name == "sqlite" else self.impl_instance

    def coerce_compared_value(self, op: Any, value: Any) -> Any:
        return self if isinstance(value, date) else self.impl_instance.coerce_compared_value(op, value)

    def process_bind_param(self, value: date | None, dialect: Dialect) -> datetime | str | None:
        if value is None:
            return None
        moment = as_utc(value if isinstance(value, datetime) else datetime.combine(value, time(), UTC))
        return str(moment) if dialect.name == "sqlite" else moment

    def process_result_value(self, value: Any, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return as_utc(datetime.fromisoformat(value) if isinstance(value, str) else value)


# A registry of its own keeps the log out of the app's metadata, and so out of `create_all` and Alembic.
# It has no declarative base, because litestar-admin offers the models of every such base for editing.
@registry().mapped
class AuditLog:
    """Read it freely, but write through a repository, which masks secrets. Updates and deletes are refused.

    `timestamp` is in UTC, and a date or a time without a zone that is compared with it is taken as UTC.
    The column `metadata` is the attribute `metadata_`, because SQLAlchemy reserves the other name.
    """

    __tablename__ = LOG

    id: Mapped[str] = mapped_column(primary_key=True)
    timestamp: Mapped[datetime] = mapped_column(_Instant)
    action: Mapped[str]
    actor_id: Mapped[str | None]
    actor_email: Mapped[str | None]
    model_name: Mapped[str | None]
    record_id: Mapped[str | None]
    changes: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    metadata_: Mapped[dict[str, Any] | None] = mapped_column("metadata", JSON(none_as_null=True))
    ip_address: Mapped[str | None]
    user_agent: Mapped[str | None]
    outcome: Mapped[str]
    request_id: Mapped[str | None]
    tenant_id: Mapped[str | None]
