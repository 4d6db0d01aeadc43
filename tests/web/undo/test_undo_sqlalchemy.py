import sqlalchemy as sa
from litestar import Litestar
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import AuditConfig, AuditPlugin, AuditQueryFilters
from tests.support.apps import logged_in_as, running
from tests.support.tracked_models import tracked_models
from tests.support.undoing import OWNER, submit, superusers_only
from tests.web.harness import BASE, read


class Base(DeclarativeBase):
    pass


class Team(Base):
    __tablename__ = "team"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]


async def test_the_pages_undo_in_an_sqlalchemy_app(database):
    async with tracked_models(database) as models:
        session, repository = models.session, models.repository
        await models.track(Base.metadata, Team)
        session.add(Team(name="Red"))
        session.commit()
        session.execute(sa.delete(Team))
        session.commit()
        [deleted] = await repository.query(AuditQueryFilters(action="delete"))
        config = AuditConfig(repository=repository, track=[Team], undo_guards=[superusers_only])
        async with running(
            Litestar(plugins=[AuditPlugin(config)], middleware=[logged_in_as(OWNER)])
        ) as client:
            entry = await read(client, f"{BASE}/entries/{deleted.id}")
            done = await submit(client, await read(client, entry.link("Undo this change")))
            result = await read(client, done.headers["location"])
        assert session.execute(sa.select(Team.id, Team.name)).all() == [(1, "Red")]
        assert result.texts(".entry .who") == ["owner@example.com"] * 2
