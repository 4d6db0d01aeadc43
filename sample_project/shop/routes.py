"""The shop's JSON API. Its writes need no audit code: the tables are tracked."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from litestar import Request, Router, delete, get, patch, post
from litestar.di import NamedDependency
from litestar.exceptions import NotFoundException
from litestar.params import FromPath

from litestar_audit import AuditRepository, audit_admin_action
from shop.auth import staff_only
from shop.tables import Customer, Order, Product


@dataclass
class Price:
    price: Decimal


@get("/products")
async def list_products() -> list[dict[str, Any]]:
    products = Product.select(Product.id, Product.name, Product.price, Product.stock)
    return await products.where(Product.is_deleted.eq(False)).order_by(Product.id)


@patch("/products/{product_id:int}", audit_model=Product)
async def set_price(product_id: FromPath[int], data: Price) -> dict[str, Any]:
    changed = Product.update({Product.price: data.price}).where(Product.id == product_id)
    rows = await changed.returning(Product.id, Product.price)
    if not rows:
        raise NotFoundException("There is no such product.")
    return dict(rows[0])


@delete("/products/{product_id:int}", audit_model=Product)
async def delete_product(product_id: FromPath[int]) -> None:
    marked = Product.update({Product.is_deleted: True}).where(
        Product.id == product_id, Product.is_deleted.eq(False)
    )
    if not await marked.returning(Product.id):
        raise NotFoundException("There is no such product.")


@get("/customers/export", audit_action="export", audit_model=Customer)
async def export_customers() -> list[dict[str, Any]]:
    return await Customer.select(Customer.name, Customer.email)


@post("/orders/{order_id:int}/refund", status_code=200)
async def refund(
    request: Request[Any, Any, Any], order_id: FromPath[int], audit_logger: NamedDependency[AuditRepository]
) -> dict[str, str]:
    """A manual entry, for what a row's diff cannot say. It is stored with the change, or not at all."""
    async with Order._meta.db.transaction():
        refunded = Order.update({Order.status: "refunded"}).where(Order.id == order_id)
        rows = await refunded.returning(Order.number, Order.shop)
        if not rows:
            raise NotFoundException("There is no such order.")
        details = {"number": rows[0]["number"]}
        entry = await audit_admin_action(request, "order.refunded", "Order", order_id, metadata=details)
        # Staff belong to no shop, so the entry is told whose order it is about.
        entry.tenant_id = rows[0]["shop"]
        await audit_logger.log(entry)
    return {"status": "refunded"}


api = Router(
    "/api",
    route_handlers=[list_products, set_price, delete_product, export_customers, refund],
    guards=[staff_only],
)
