"""The default rule for a SQLAlchemy user whose session has closed."""

import pytest
from sqlalchemy import ForeignKey, create_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column, relationship

from tests.web.harness import client_for, read


class Base(DeclarativeBase): ...


class Role(Base):
    __tablename__ = "role"
    name: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("account.id"))


class User(Base):
    __tablename__ = "account"
    id: Mapped[int] = mapped_column(primary_key=True)
    is_superuser: Mapped[bool]
    roles: Mapped[list[Role]] = relationship()


def detached_user(*, is_superuser, is_expired):
    engine = create_engine("sqlite://")
    Base.metadata.create_all(engine)
    with Session(engine, expire_on_commit=is_expired) as session:
        session.add(user := User(id=7, is_superuser=is_superuser))
        session.commit()
    engine.dispose()
    return user


async def test_a_superuser_gets_in_though_their_roles_are_not_loaded(memory_repository):
    page = await read(client_for(memory_repository, user=detached_user(is_superuser=True, is_expired=False)))
    assert page.one(".viewer").text == "7"


@pytest.mark.parametrize(("is_expired", "attribute"), [(False, "roles"), (True, "is_superuser")])
async def test_what_is_not_loaded_gives_403_and_is_named(memory_repository, caplog, is_expired, attribute):
    user = detached_user(is_superuser=False, is_expired=is_expired)
    await read(client_for(memory_repository, user=user), status=403)
    assert f"`{attribute}` raised DetachedInstanceError" in caplog.text
    assert [(entry.actor_id, entry.outcome) for entry in memory_repository.entries] == [("7", "denied")]
