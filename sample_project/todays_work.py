"""Real writes, made once tracking has started, so that the newest sample entries are the triggers' own."""

from collections.abc import Mapping
from contextlib import AbstractContextManager

from piccolo.apps.user.tables import BaseUser

from litestar_audit import audit_context
from shop.tables import Customer, Delivery, Order, OrderLine, Product


def working_as(user: BaseUser, **more: str) -> AbstractContextManager[None]:
    return audit_context(actor_id=user.id, actor_email=user.email, sample_data=True, **more)


async def do_todays_work(users: Mapping[str, BaseUser]) -> None:
    with working_as(users["warehouse"]):
        for product, stock in ((1, 75), (3, 120), (6, 90)):
            await Product.update({Product.stock: stock}).where(Product.id == product)
    with working_as(users["south"]):
        await place_order(shop=2, customer=4, products=[2, 4])
    with working_as(users["north"]):
        order = await place_order(shop=1, customer=5, products=[3, 8])
    with working_as(users["north"], impersonator=users["support"].email):
        await Order.update({Order.delivery: Delivery.collection.value.value}).where(Order.id == order)
    with working_as(users["south"]):
        await Customer.update({Customer.notes: "Ring the back door."}).where(Customer.id == 2)


async def place_order(shop: int, customer: int, products: list[int]) -> int:
    last = await Order.objects().order_by(Order.id, ascending=False).first()
    order = Order(shop=shop, number=f"SO-{1001 + (last.id if last else 0)}", customer=customer)
    await order.save()
    await OrderLine.insert(*(OrderLine(shop=shop, order=order.id, product=key) for key in products))
    return order.id
