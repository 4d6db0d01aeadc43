"""Tracking a class covers every table that its records, and those of its subclasses, are written to."""

import pytest
import sqlalchemy as sa
from litestar import Litestar, delete, patch
from sqlalchemy.ext.declarative import AbstractConcreteBase
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    Track,
)
from litestar_audit.tracking.track import as_tracks, describe
from tests.support.apps import running
from tests.support.tracked_models import tracked_models

HIDDEN = ("***", "***")


class Base(DeclarativeBase):
    pass


class Employee(Base):
    __tablename__ = "employee"
    id: Mapped[int] = mapped_column(primary_key=True)
    type: Mapped[str]
    iban: Mapped[str | None]
    __mapper_args__ = {"polymorphic_on": "type", "polymorphic_identity": "employee"}


class Manager(Employee):
    __tablename__ = "manager"
    id: Mapped[int] = mapped_column("employee_id", sa.ForeignKey("employee.id"), primary_key=True)
    budget: Mapped[int]
    __mapper_args__ = {"polymorphic_identity": "manager"}


class Intern(Employee):
    notes: Mapped[str | None] = mapped_column("intern_notes")
    school: Mapped[str | None] = mapped_column("intern_school")
    __mapper_args__ = {"polymorphic_identity": "intern"}


class Trainee(Employee):
    notes: Mapped[str | None] = mapped_column("trainee_notes")
    __mapper_args__ = {"polymorphic_identity": "trainee"}


class Contractor(Employee):
    __tablename__ = "contractor"
    id: Mapped[int] = mapped_column(primary_key=True)
    iban: Mapped[str] = mapped_column("account")
    __mapper_args__ = {"concrete": True, "polymorphic_identity": "contractor"}


class Other(DeclarativeBase):
    pass


# SQLAlchemy calls this class whenever it configures any mapper, so it must outlive the test that uses it.
class Abstract(AbstractConcreteBase, Other):
    strict_attrs = True


class Concrete(Abstract):
    __tablename__ = "concrete"
    __mapper_args__ = {"polymorphic_identity": "concrete", "concrete": True}
    id: Mapped[int] = mapped_column(primary_key=True)


def fields(listed, having):
    """For each model in the log, its fields that are masked or ignored."""
    tables = map(describe, as_tracks(listed))
    return {t.model_name: [field.name for field in t.fields if getattr(field, having)] for t in tables}


async def test_a_write_to_any_table_of_a_hierarchy_is_logged_under_the_same_id(database):
    async with tracked_models(database) as models:
        await models.track(Base.metadata, Track(Employee, mask=[Employee.iban]))
        staff = manager, intern, contractor = (
            Manager(id=7, budget=1),
            Intern(id=8),
            Contractor(id=9, iban="a"),
        )
        models.session.add_all(staff)
        assert len(await models.writes()) == 4

        manager.iban, manager.budget = "XX00", 2
        intern.school, intern.notes = "Sample School", "keen"
        contractor.iban = "b"

        assert sorted(await models.writes()) == [
            ("Contractor", "update", "9", {"iban": HIDDEN}),
            ("Employee", "update", "7", {"iban": HIDDEN}),
            ("Employee", "update", "8", {"school": (None, "Sample School"), "Intern.notes": (None, "keen")}),
            ("Manager", "update", "7", {"budget": (1, 2)}),
        ]


@pytest.mark.parametrize(
    ("listed", "masked"),
    [
        ([Track(Manager, mask=[Manager.iban])], {"Manager": [], "Employee": ["iban"]}),
        ([Track(Manager, mask=["iban"], name="Boss")], {"Boss": [], "Employee": ["iban"]}),
        ([Track(Manager, mask=[Manager.id])], {"Manager": ["id"], "Employee": ["id"]}),
        ([Track(Contractor, mask=[Contractor.iban])], {"Contractor": ["iban"]}),
        ([Track(Intern, mask=[Intern.notes]), Trainee], {"Employee": ["Intern.notes"]}),
        (
            [Track(Employee, mask=[Manager.budget]), Track(Manager, mask=[Manager.iban])],
            {"Employee": ["iban"], "Manager": ["budget"], "Contractor": []},
        ),
    ],
)
def test_a_mask_reaches_the_table_that_holds_the_column(listed, masked):
    assert fields(listed, "masked") == masked


@pytest.mark.only("sqlite")
async def test_a_request_about_a_subclass_hides_the_masked_columns_that_it_inherits(database):
    @patch("/managers/{id:int}", audit_model=Manager)
    async def manager() -> None: ...

    @patch("/interns/{id:int}", audit_model=Intern)
    async def intern() -> None: ...

    async with tracked_models(database) as models:
        Base.metadata.create_all(models.session.bind)
        config = AuditConfig(
            repository=models.repository,
            track=[Track(Employee, mask=[Employee.iban, Intern.notes])],
            middleware=AuditMiddlewareConfig(include_request_body=True),
            seal_interval=None,
        )
        async with running(Litestar([manager, intern], plugins=[AuditPlugin(config)])) as client:
            await client.patch("/managers/7", json={"iban": "XX00", "budget": 2})
            await client.patch("/interns/8", json={"iban": "XX00", "notes": "keen"})
            entries = await models.repository.query(AuditQueryFilters(action="update"))

    assert {entry.model_name: entry.metadata["request_body"] for entry in entries} == {
        "Manager": {"iban": "***", "budget": 2},
        "Employee": {"iban": "***", "notes": "***"},
    }


@pytest.mark.only("sqlite")
async def test_a_subclass_that_is_imported_after_the_app_is_made_is_tracked_too(database):
    class Late(DeclarativeBase):
        pass

    class Animal(Late):
        __tablename__ = "animal"
        id: Mapped[int] = mapped_column(primary_key=True)

    async with tracked_models(database) as models:
        config = AuditConfig(repository=models.repository, track=[Animal], seal_interval=None)
        app = Litestar(plugins=[AuditPlugin(config)])

        class Cat(Animal):
            __tablename__ = "cat"
            id: Mapped[int] = mapped_column(sa.ForeignKey("animal.id"), primary_key=True)

        Late.metadata.create_all(models.session.bind)
        async with running(app):
            models.session.add(Cat(id=1))
            created = [model for model, action, *_ in await models.writes() if action == "create"]

    assert created == ["Animal", "Cat"]


async def test_a_soft_delete_of_a_subclass_is_one_entry_of_the_table_that_has_the_column(database):
    class Soft(DeclarativeBase):
        pass

    class Page(Soft):
        __tablename__ = "page"
        id: Mapped[int] = mapped_column(primary_key=True)
        is_deleted: Mapped[bool] = mapped_column("gone", default=False)

    class Post(Page):
        __tablename__ = "post"
        id: Mapped[int] = mapped_column(sa.ForeignKey("page.id"), primary_key=True)

    async with tracked_models(database) as models:

        @delete("/posts/{id:int}", audit_model=Post)
        async def remove() -> None:
            async with models.repository.engine.begin() as connection:
                await connection.execute(sa.update(Page).values(is_deleted=True))

        track = Track(Post, soft_delete=Post.is_deleted)
        await models.track(Soft.metadata, track)
        models.session.add(post := Post(id=1))
        await models.writes()
        config = AuditConfig(repository=models.repository, track=[track], seal_interval=None)
        async with running(Litestar([remove], plugins=[AuditPlugin(config)])) as client:
            await client.delete("/posts/1")
        models.session.refresh(post)
        post.is_deleted = False

        assert await models.writes() == [
            ("Page", "soft_delete", "1", {"is_deleted": (False, True)}),
            ("Page", "undelete", "1", {"is_deleted": (True, False)}),
        ]


def test_a_table_follows_the_include_of_its_own_class_before_that_of_a_relative():
    only_budget = Track(Manager, include=[Manager.budget, Manager.iban])
    assert "iban" not in fields([only_budget], "ignored")["Employee"]
    assert "type" in fields([only_budget], "ignored")["Employee"]
    assert fields([only_budget, Employee], "ignored") == {"Manager": ["id"], "Employee": [], "Contractor": []}


def test_a_shared_table_has_one_name_and_a_class_needs_a_table():
    with pytest.raises(AuditConfigError, match="only one name"):
        as_tracks([Track(Intern, name="A"), Track(Trainee, name="B")])

    class Joined:
        pass

    sa.orm.registry().map_imperatively(Joined, Employee.__table__.join(Manager.__table__))
    with pytest.raises(AuditConfigError, match="Joined is mapped to a join"):
        Track(Joined)

    # The class is mapped to a query once any mapper has been configured, and to nothing before that.
    with pytest.raises(AuditConfigError, match=r"track its subclasses|Track the classes"):
        Track(Abstract)
