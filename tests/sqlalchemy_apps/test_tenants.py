"""Tenants in an app that uses SQLAlchemy: from a column, also an inherited one, and from the request."""

from uuid import UUID

import pytest
import sqlalchemy as sa
from litestar import Litestar, Request, post
from litestar.di import NamedDependency, Provide
from sqlalchemy.ext.asyncio import AsyncSession
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditEntry,
    AuditMiddlewareConfig,
    AuditPlugin,
    Track,
    sync_tracking,
    tenant_context,
)
from litestar_audit.repository.database import internals
from litestar_audit.sqlalchemy import AuditLog, SQLAlchemyAuditRepository
from tests.support.apps import running
from tests.support.tracked_models import tracked_models

NORTH, SOUTH = (UUID(f"0a0b0c0d-0000-4000-8000-00000000000{last}") for last in "ef")


class Base(DeclarativeBase):
    pass


class Employee(Base):
    __tablename__ = "employee"
    id: Mapped[int] = mapped_column(primary_key=True)
    type: Mapped[str]
    org: Mapped[UUID] = mapped_column("org_id")
    __mapper_args__ = {"polymorphic_on": "type", "polymorphic_identity": "employee"}


class Manager(Employee):
    __tablename__ = "manager"
    id: Mapped[int] = mapped_column("employee_id", sa.ForeignKey("employee.id"), primary_key=True)
    budget: Mapped[int]
    __mapper_args__ = {"polymorphic_identity": "manager"}


class Director(Manager):
    __tablename__ = "director"
    id: Mapped[int] = mapped_column("manager_id", sa.ForeignKey("manager.employee_id"), primary_key=True)
    __mapper_args__ = {"polymorphic_identity": "director"}


class Note(Base):
    __tablename__ = "note"
    id: Mapped[int] = mapped_column(primary_key=True)


async def tenants(repository):
    entries = reversed(await repository.query())
    return [(e.model_name, e.action, e.tenant_id) for e in entries if not e.action.startswith("audit.")]


async def test_the_tables_of_subclasses_inherit_the_tenant_and_do_not_hinder_a_migration(database):
    north, south = str(NORTH), str(SOUTH)
    async with tracked_models(database) as models:
        await models.track(Base.metadata, Track(Employee, tenant=Employee.org))
        assert not await sync_tracking([Track(Director, tenant=Director.org)], repository=models.repository)
        with pytest.raises(AuditConfigError, match="Move the column to the base class"):
            await sync_tracking([Track(Manager, tenant=Manager.budget)], repository=models.repository)
        models.session.add(Director(id=1, org=NORTH, budget=1))
        models.session.commit()
        models.session.get(Director, 1).org = SOUTH
        models.session.commit()
        database.outside("UPDATE manager SET budget = 2; DELETE FROM director")
        await internals(models.repository).backend.engine.dispose()
        for change in ("ADD city text", "DROP org_id"):
            async with internals(models.repository).backend.engine.begin() as connection:
                await connection.execute(sa.text(f"ALTER TABLE employee {change}"))
            database.outside("UPDATE manager SET budget = budget + 1")

        assert await tenants(models.repository) == [
            ("Employee", "create", north),
            ("Manager", "create", north),
            ("Director", "create", north),
            ("Employee", "update", None),
            ("Employee", "moved_out", north),
            ("Employee", "moved_in", south),
            ("Manager", "update", south),
            ("Director", "delete", south),
            ("Manager", "update", south),
            ("Manager", "update", None),
        ]
        assert models.session.query(AuditLog).filter(AuditLog.tenant_id == north).count() == 4


async def test_a_request_gives_its_tenant_to_triggers_to_log_and_to_its_own_entry(async_engine):
    repository = SQLAlchemyAuditRepository(async_engine)
    async with async_engine.begin() as connection:
        await connection.run_sync(Base.metadata.create_all)

    async def chosen_tenant(request: Request):
        if "as" not in request.headers:
            yield
            return
        with tenant_context(request.headers["as"]):
            yield

    @post("/notes", dependencies={"chosen": Provide(chosen_tenant)}, opt={"audit_action": "note.sent"})
    async def add_note(chosen: NamedDependency[None]) -> None:
        async with AsyncSession(async_engine) as session, session.begin():
            session.add(Note())
        await repository.log(AuditEntry("note.checked"))

    settings = AuditMiddlewareConfig(
        log_all_writes=True, get_tenant=lambda request: int(request.headers["org"])
    )
    config = AuditConfig(repository=repository, track=[Note], middleware=settings)
    async with running(Litestar([add_note], plugins=[AuditPlugin(config)])) as client:
        for headers in ({"org": "0"}, {"org": "0", "as": "b"}, {}):
            assert (await client.post("/notes", headers=headers)).status_code == 201
        assert [entry[1:] for entry in await tenants(repository)] == [
            (action, tenant)
            for tenant in ("0", "b", None)
            for action in ("create", "note.checked", "note.sent")
        ]
        assert {entry.metadata["tenant_error"] for entry in (await repository.query())[:3]} == {"KeyError"}
