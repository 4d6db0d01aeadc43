from datetime import UTC, datetime

import pytest
from sqlalchemy import ForeignKey
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import AuditQueryFilters, sync_tracking
from litestar_audit.testing import clear_log
from tests.support.tracked_models import tracked_models

TWO_CARTS = "INSERT INTO cart (id, code) VALUES (1, 'A'), (2, 'B')"


def line(number, cart):
    return f"INSERT INTO line (id, cart, amount) VALUES ({number}, {cart}, 0)"


def touch(table, number):
    return f"UPDATE {table} SET amount = amount + 1 WHERE id = {number}"


async def test_a_row_shows_for_the_time_that_it_belonged_to_the_record(carts):
    carts.run(f"{TWO_CARTS}; {line(5, 1)}; {line(6, 1)}")
    await carts.track()
    carts.run(f"""{touch("line", 5)}; {touch("line", 6)}; UPDATE line SET id = 7 WHERE id = 6;
        UPDATE line SET cart = 2 WHERE id = 5; {touch("line", 5)}; UPDATE line SET cart = 1 WHERE id = 5;
        DELETE FROM line WHERE id = 5; {line(5, 2)}; DELETE FROM cart WHERE id = 2""")
    for _ in ("before sealing", "after sealing"):
        assert await carts.related("cart", 1) == [
            *("line 5 update", "line 6 update", "line 7 update"),
            *("line 5 update moved_out", "line 5 update moved_in", "line 5 delete removed"),
        ]
        assert await carts.related("cart", 2) == [
            *("line 5 update moved_in", "line 5 update", "line 5 update moved_out"),
            *("line 5 create added", "line 5 delete removed"),
        ]
        await carts.repository.seal()
    with pytest.raises(ValueError, match="only limit and cursor"):
        await carts.repository.related_entries(AuditQueryFilters(model_name="cart", record_id=1, actor_id=7))


@pytest.mark.only("postgres")
async def test_rows_that_exchange_their_keys_keep_their_own_records(carts):
    carts.run("ALTER TABLE parcel DROP CONSTRAINT parcel_pkey, ADD PRIMARY KEY (id) DEFERRABLE")
    await carts.track()
    carts.run(f"{TWO_CARTS}; INSERT INTO parcel VALUES (1, 'A', 0), (2, 'B', 0)")
    carts.run(f"UPDATE parcel SET id = 3 - id; {touch('parcel', 2)}; DELETE FROM parcel WHERE id = 1")
    assert await carts.related("cart", 1) == ["parcel 1 create added", "parcel 2 update", "parcel 2 update"]
    assert await carts.related("cart", 2) == [
        "parcel 2 create added",
        "parcel 1 update",
        "parcel 1 delete removed",
    ]


async def test_two_keys_a_self_reference_a_joining_table_and_a_composite_key(carts):
    await carts.track()
    carts.run(f"""{TWO_CARTS};
        INSERT INTO line (id, cart, gift_for, parent) VALUES (1, 1, 1, 1), (2, 2, 1, 1);
        INSERT INTO tag VALUES (8, 'Urgent'); INSERT INTO cart_tag VALUES (1, 8), (2, 8);
        INSERT INTO sticker VALUES (3, 1, 8, 0); {touch("sticker", 3)}; UPDATE sticker SET cart = 2;
        {touch("sticker", 3)}; DELETE FROM cart_tag WHERE cart = 1""")
    await carts.repository.seal()
    found = await carts.repository.related_entries(AuditQueryFilters(model_name="cart", record_id=1))
    assert [(item.relation, sorted(item.fields), item.movement, item.other_side) for item in found] == [
        ("link", ["cart"], "removed", {"tag": 8}),
        ("link", ["cart"], "added", {"tag": 8}),
        ("child", ["gift_for"], "added", {}),
        ("child", ["cart", "gift_for"], "added", {}),
    ]
    assert await carts.related("line", 1) == ["line 2 create added"]
    assert await carts.related("cart_tag", "1,8") == [
        *("sticker 3 create added", "sticker 3 update", "sticker 3 update moved_out")
    ]


async def test_a_unique_value_leads_to_the_record_that_held_it_at_the_time(carts):
    carts.run(f"{TWO_CARTS}; INSERT INTO parcel VALUES (1, 'A', 0)")
    await carts.track()
    carts.run(f"""{touch("parcel", 1)}; UPDATE cart SET code = 'C' WHERE id = 1;
        UPDATE cart SET code = 'A' WHERE id = 2; INSERT INTO parcel VALUES (2, 'A', 0); {touch("parcel", 1)};
        DELETE FROM parcel WHERE id = 2; DELETE FROM cart WHERE id = 1""")
    assert await carts.related("cart", 1) == [*["parcel 1 update"] * 3, "parcel 1 delete removed"]
    assert await carts.related("cart", 2) == ["parcel 2 create added", "parcel 2 delete removed"]


async def test_nothing_is_carried_across_a_gap_and_a_masked_key_leads_nowhere(carts):
    await carts.track()
    carts.run(f"{TWO_CARTS}; {line(5, 1)}")
    await carts.track(line={"exclude": ["cart"]})
    carts.run(f"{touch('line', 5)}; UPDATE line SET cart = 2")
    await carts.track()
    carts.run(touch("line", 5))
    assert await carts.related("cart", 1) == ["line 5 create added"]
    assert await carts.related("cart", 2) == ["line 5 update"]

    await sync_tracking([], prune=True, repository=carts.repository)
    carts.run("UPDATE line SET cart = 1")
    await carts.track()
    assert await carts.related("cart", 1) == ["line 5 create added"]
    assert await carts.related("cart", 2) == []

    await carts.track(line={"mask": ["cart"]})
    assert await carts.related("cart", 1) == []


async def test_erasing_purging_and_clearing_empty_the_index(carts, database):
    def indexed():
        return int(database.outside("SELECT count(*) FROM admin_audit_reference"))

    repository = carts.repository
    await carts.track()
    carts.run(f"""{TWO_CARTS}; {line(5, 1)}; {line(6, 1)}; {touch("line", 5)};
        UPDATE line SET cart = 2 WHERE id = 6; {touch("line", 6)}; DELETE FROM line WHERE id = 6""")
    await repository.seal()
    assert indexed() == 5

    await repository.erase_record("line", 5)
    assert indexed() == 4
    assert await carts.related("cart", 1) == ["line 6 create added", "line 6 update moved_out"]

    # An older version's sealer leaves no bookmark, so the index is made again from the first entry on.
    database.outside("DELETE FROM admin_audit_reference; DELETE FROM admin_audit_bookmark")
    await repository.seal()
    assert indexed() == 4

    await repository.purge(before=datetime.now(UTC), action="update")
    assert indexed() == 2
    assert await carts.related("cart", 1) == ["line 6 create added"]
    assert (await repository.verify()).ok
    await clear_log(repository)
    assert indexed() == 0


async def test_a_read_adds_what_is_sealed_but_not_yet_indexed(carts, database):
    await carts.track()
    carts.run(f"{TWO_CARTS}; {line(5, 1)}; DELETE FROM line")
    await carts.repository.seal()
    database.outside("DELETE FROM admin_audit_reference; UPDATE admin_audit_bookmark SET position = 1")
    assert await carts.related("cart", 1) == ["line 5 create added", "line 5 delete removed"]


class Base(DeclarativeBase):
    pass


class Employee(Base):
    __tablename__ = "employee"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]


class Manager(Employee):
    __tablename__ = "manager"
    id: Mapped[int] = mapped_column(ForeignKey("employee.id"), primary_key=True)
    budget: Mapped[int]


class Badge(Base):
    __tablename__ = "badge"
    id: Mapped[int] = mapped_column(primary_key=True)
    holder: Mapped[int] = mapped_column(ForeignKey("employee.id"))


async def test_a_record_of_joined_tables_has_one_history_from_either_side(database):
    async with tracked_models(database) as models:
        await models.track(Base.metadata, Manager, Badge)
        for row in (Manager(id=7, name="Ann", budget=1), Employee(id=8, name="Bo"), Badge(id=1, holder=7)):
            models.session.add(row)
            models.session.commit()

        async def history(model_name, record_id):
            filters = AuditQueryFilters(model_name=model_name, record_id=record_id)
            found = await models.repository.related_entries(filters, with_own=True)
            return [f"{item.entry.model_name} {item.relation}" for item in found]

        assert await history("Manager", 7) == ["Badge child", "Manager own", "Employee same_record"]
        assert await history("Employee", 7) == ["Badge child", "Manager same_record", "Employee own"]
        assert await history("Manager", 8) == []
