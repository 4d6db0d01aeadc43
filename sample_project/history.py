"""Invents five weeks in the life of the shops: routine work, and a few events to ask the log about."""

import random
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from invented_log import InventedLog
from piccolo.apps.user.tables import BaseUser

from shop.tables import BankAccount, Customer, Order, OrderLine, Product, ProductTag, Shop, Tag

DAYS = 35
GOODS = ("Teapot", "Kettle", "Mug", "Green tea", "Black tea", "Strainer", "Tray", "Tea caddy")
# With these, a change to every price is large enough to take one line of the list.
SAMPLERS = tuple(f"Sampler no. {number}" for number in range(1, 45))
TAGS = ("Bestseller", "Fragile", "Organic")
CUSTOMERS = ("Acme Café", "Bolt Bakery", "Corner Deli", "Dockside Diner", "Elm Hotel", "Ferry Kiosk")
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday")
RARE = ("password_change", "password_reset_request", "password_reset_complete", "bulk_action", "read")


class History:
    def __init__(self, staff: list[BaseUser], managers: list[BaseUser]) -> None:
        self.log = InventedLog(staff[0], datetime.now(UTC) - timedelta(days=DAYS + 1))
        self._random = random.Random(1)
        self._users = {user.username: user for user in staff}
        self._managers = dict(enumerate(managers, 1))
        self._open_shops()
        for day in range(DAYS, 0, -1):
            self.log.now = datetime.now(UTC) - timedelta(days=day - 1, hours=10)
            self._shift(day)
            self._managers_visit(day)
            self._events(day)

    def _open_shops(self) -> None:
        log = self.log
        for manager in self._managers.values():
            log.create(Shop, name=f"{manager.username.title()} shop", manager=manager.id)
        for name in (*GOODS, *SAMPLERS):
            log.create(
                Product,
                name=name,
                price=Decimal(self._random.randint(400, 4000)).scaleb(-2),
                stock=40,
                description=f"A sample {name.lower()}. It ships in 3 days, in a paper box.",
                attributes={"colour": "white", "gift_wrap": False},
                is_deleted=False,
            )
        for name in TAGS:
            log.create(Tag, name=name)
        for product, tag in ((1, 1), (1, 2), (2, 1), (3, 2), (4, 3), (5, 3)):
            log.create(ProductTag, product=product, tag=tag)
        for key, name in enumerate(CUSTOMERS, 1):
            shop, email = 2 - key % 2, f"customer{key}@example.com"
            company, _, _ = name.partition(" ")
            account = log.create(BankAccount, shop=shop, holder=f"{company} Ltd", iban=f"XX00SAMPLE{key:010}")
            log.create(Customer, shop=shop, name=name, email=email, bank_account=account, notes="")
        self._place_order(customer=1, products=[1, 3, 4])
        self._place_order(customer=2, products=[2, 7])
        self._place_order(customer=3, products=[5])

    def _place_order(self, customer: int, products: list[int]) -> int:
        log = self.log
        shop, number = log.rows[Customer][customer]["shop"], f"SO-{1001 + len(log.rows[Order])}"
        with log.one_request():
            order = log.create(
                Order, shop=shop, number=number, customer=customer, status="placed", delivery=1
            )
            for product in products:
                log.create(OrderLine, shop=shop, order=order, product=product, quantity=2)
        return order

    def _shift(self, day: int) -> None:
        log, choose, between = self.log, self._random.choice, self._random.randint
        log.user = choose(list(self._users.values()))
        if day % 7 == 3:
            stranger = {"actor_id": None, "actor_email": None, "ip_address": "203.0.113.9"}
            log.add("login", outcome="denied", metadata={"username_tried": "root"}, **stranger)
        log.add("login")
        for _ in range(between(0, 2)):
            order = self._place_order(between(2, 6), self._random.sample(range(1, 9), between(1, 2)))
            log.update(Order, order, status="shipped")
        key = between(1, 8)
        edits: list[dict[str, Any]] = [
            {"stock": between(0, 60)},
            {"description": re.sub("[0-9]", str(between(2, 9)), log.rows[Product][key]["description"])},
            {"attributes": {"colour": choose(["white", "blue", "green"]), "gift_wrap": between(0, 1) == 1}},
        ]
        log.update(Product, key, **choose(edits))
        if day % 9 == 0:
            log.add("export", "Customer")
            log.add("bulk_delete", "Product", outcome="denied")
        if day <= len(RARE):
            log.add(RARE[day - 1], "User", log.user.id)
        log.add("logout")

    def _managers_visit(self, day: int) -> None:
        if day % 4 != 3:
            return
        log, shop = self.log, 1 + day // 4 % 2
        log.user = self._managers[shop]
        log.add("login", tenant_id=shop)
        log.update(Customer, 2 + shop, notes=f"Delivers on {self._random.choice(WEEKDAYS)}s.")

    def _events(self, day: int) -> None:
        log = self.log
        log.user = self._users["warehouse" if day in (33, 30, 6) else "admin" if day in (4, 1) else "support"]
        match day:
            case 34:
                log.update(Order, 1, delivery=2)
            case 33:
                log.update(OrderLine, 2, quantity=6)
                log.delete(OrderLine, 5)
            case 30:
                log.update(Order, 1, status="shipped")
                log.update(Order, 2, status="shipped")
            case 12:
                log.update(BankAccount, 5, iban="XX00SAMPLE9999999999")
                log.update(Customer, 5, notes="Changed banks.")
            case 8:
                log.user, log.impersonator = self._managers[2], log.user
                log.update(Customer, 6, email="orders.ferry@example.com")
                log.impersonator = None
            case 6:
                log.delete(ProductTag, 2)
            case 4:
                with log.one_request():
                    log.delete(OrderLine, 6)
                    log.delete(Order, 3)
            case 2:
                with log.one_request():
                    log.update(Order, 1, status="refunded")
                    log.add("order.refunded", "Order", 1, tenant_id=1, metadata={"reason": "Arrived broken"})
            case 1:
                with log.one_request():
                    for key, product in list(log.rows[Product].items()):
                        log.update(Product, key, price=product["price"] + Decimal("0.50"))
