"""A record of joined inheritance is restored in all of its tables."""

from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import AuditQueryFilters, AuditUndoError, Track
from tests.support.tracked_models import tracked_models
from tests.support.undoing import moment
from tests.undo.conftest import sqlalchemy_tables


class Base(DeclarativeBase):
    pass


class Person(Base):
    __tablename__ = "person"
    id: Mapped[int] = mapped_column(primary_key=True)
    type: Mapped[str]
    name: Mapped[str]
    has_left: Mapped[bool] = mapped_column(server_default=sa.false())
    __mapper_args__ = {"polymorphic_on": "type", "polymorphic_identity": "person"}


class Manager(Person):
    __tablename__ = "manager"
    id: Mapped[int] = mapped_column(sa.ForeignKey("person.id"), primary_key=True)
    budget: Mapped[int]
    __mapper_args__ = {"polymorphic_identity": "manager"}


class Director(Manager):
    __tablename__ = "director"
    id: Mapped[int] = mapped_column(sa.ForeignKey("manager.id"), primary_key=True)
    seats: Mapped[int]
    __mapper_args__ = {"polymorphic_identity": "director"}


class Clerk(Person):
    __tablename__ = "clerk"
    id: Mapped[int] = mapped_column(sa.ForeignKey("person.id"), primary_key=True)
    __mapper_args__ = {"polymorphic_identity": "clerk"}


class Profile(Base):
    """It shares the key, and is another record all the same."""

    __tablename__ = "profile"
    id: Mapped[int] = mapped_column(sa.ForeignKey("person.id"), primary_key=True)


MODELS = ["Person", "Manager", "Director"]


@pytest.fixture
async def staff(database):
    """Director 1 was made as Ann, and then changed in each table."""
    async with tracked_models(database) as models:
        await models.track(Base.metadata, Person, Profile)
        models.session.add(ann := Director(id=1, name="Ann", budget=1, seats=1))
        models.session.commit()
        ann.name, ann.budget, ann.seats = "Anna", 2, 2
        models.session.commit()

        async def entry(model_name, action):
            [found] = await models.repository.query(AuditQueryFilters(model_name=model_name, action=action))
            return found

        models.ann, models.entry, models.restore = ann, entry, models.repository.restore
        models.row = lambda: database.outside(
            "SELECT name, budget, seats FROM person NATURAL LEFT JOIN manager NATURAL LEFT JOIN director"
        )
        yield models


async def test_restoring_to_an_entry_takes_each_table_to_the_end_of_that_save(staff):
    entries = [(await staff.entry(name, "create"), await staff.entry(name, "update")) for name in MODELS]
    for name, (created, updated) in zip(MODELS, entries, strict=True):
        await staff.restore(name, 1, at=created)
        assert staff.row() == "Ann|1|1", name
        await staff.restore(name, 1, at=updated)
        assert staff.row() == "Anna|2|2", name


@pytest.mark.parametrize("name", ["Person", "Director"])
async def test_a_deleted_record_comes_back_whole(staff, name):
    staff.session.delete(staff.ann)
    staff.session.commit()
    await staff.restore(name, 1, at=(await staff.entry(name, "delete")).timestamp - timedelta(microseconds=1))
    assert staff.row() == "Anna|2|2"


async def test_a_record_that_did_not_exist_yet_goes_whole(staff):
    created = await staff.entry("Director", "create")
    await staff.restore("Director", 1, at=created.timestamp - timedelta(microseconds=1))
    assert staff.row() == ""


async def test_a_change_of_another_table_alone_is_put_back(staff, database):
    earlier = await moment()
    staff.ann.seats = 3
    staff.session.add(Profile(id=1))
    staff.session.commit()
    await staff.restore("Person", 1, at=earlier)
    assert (staff.row(), database.outside("SELECT id FROM profile")) == ("Anna|2|2", "1")


async def test_a_part_whose_entries_were_purged_is_reported(staff):
    earlier = await moment()
    staff.session.delete(staff.ann)
    staff.session.commit()
    await staff.repository.purge(before=datetime.now(UTC), model_name="Director")
    with pytest.raises(AuditUndoError, match="Director"):
        await staff.restore("Person", 1, at=earlier)


@pytest.mark.parametrize("name", ["Person", "Director"])
@pytest.mark.only("sqlite")
async def test_related_rows_are_found_through_any_table_of_the_record(staff, name, database):
    staff.session.add(profile := Profile(id=1))
    staff.session.commit()
    staff.session.delete(profile)
    staff.session.flush()
    staff.session.delete(staff.ann)
    staff.session.commit()
    await staff.restore(name, 1, at=await staff.entry(name, "delete"), with_related=True)
    assert (staff.row(), database.outside("SELECT id FROM profile")) == ("Anna|2|2", "1")


@pytest.mark.only("sqlite")
async def test_a_partial_undo_brings_back_no_half_of_a_record(database):
    async with sqlalchemy_tables(database, Base.metadata, [Person]) as tables:
        await tables.run("""
            INSERT INTO person (id, type, name) VALUES (1, 'director', 'Ann'), (2, 'manager', 'Bob');
            INSERT INTO manager VALUES (1, 10), (2, 20); INSERT INTO director VALUES (1, 3)""")
        request = await tables.run("DELETE FROM director; DELETE FROM manager; DELETE FROM person")
        await tables.repository.erase_record("Director", 1)
        await tables.undo(request_id=request, partial=True)
        assert await tables.rows("SELECT id, budget FROM person NATURAL LEFT JOIN manager") == [(2, 20)]


@pytest.mark.only("sqlite")
async def test_a_soft_delete_is_one_save_with_the_updates_of_the_other_tables(staff):
    await staff.track(Base.metadata, Track(Person, soft_delete=Person.has_left))
    staff.ann.has_left, staff.ann.budget = True, 0
    staff.session.commit()
    left = await staff.entry("Person", "soft_delete")
    staff.ann.name = "Annie"
    staff.session.commit()
    await staff.restore("Person", 1, at=left)
    assert staff.row() == "Anna|0|2"
