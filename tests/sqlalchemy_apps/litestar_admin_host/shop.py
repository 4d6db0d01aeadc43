"""What the manual's litestar-admin app imports. It runs in litestar-admin's own environment."""

import os
from decimal import Decimal
from types import SimpleNamespace

from advanced_alchemy.extensions.litestar import AsyncSessionConfig, SQLAlchemyAsyncConfig
from litestar_admin import AdminConfig, ModelView
from litestar_admin.auth import JWTAuthBackend, JWTConfig
from sqlalchemy import Numeric
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column


class Base(DeclarativeBase):
    pass


class Product(Base):
    __tablename__ = "product"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    price: Mapped[Decimal] = mapped_column(Numeric(10, 2), default=0)


class Customer(Base):
    __tablename__ = "customer"
    id: Mapped[int] = mapped_column(primary_key=True)
    iban: Mapped[str]


class Webhook(Base):
    """This model is not tracked."""

    __tablename__ = "webhook"
    id: Mapped[int] = mapped_column(primary_key=True)
    url: Mapped[str]
    passphrase: Mapped[str]


class ProductAdmin(ModelView, model=Product):
    pass


class CustomerAdmin(ModelView, model=Customer):
    name = "Valued clients"


class WebhookAdmin(ModelView, model=Webhook):
    pass


async def load_admin(_):
    return SimpleNamespace(id=7, email="admin@example.com", roles=["admin"], permissions=[])


alchemy = SQLAlchemyAsyncConfig(
    connection_string=os.environ["DATABASE_URL"],
    session_config=AsyncSessionConfig(expire_on_commit=False),
    metadata=Base.metadata,
    create_all=True,
)
admin_config = AdminConfig(
    base_url=os.environ["ADMIN_PATH"],
    views=[ProductAdmin, CustomerAdmin, WebhookAdmin],
    auth_backend=JWTAuthBackend(JWTConfig(secret_key="sample-key-" * 4), user_loader=load_admin),
)
