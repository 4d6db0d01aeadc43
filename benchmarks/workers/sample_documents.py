"""JSON documents shaped like an order that a shop would keep. Standard library only."""

import json
import random
from typing import Any

_WORDS = """amber basket candle desk enamel flask garden handle ink jug kettle linen mug napkin oak
    pitcher quilt rug saucer teapot urn vase walnut yarn zinc Blue Green Large Small Striped""".split()  # noqa: SIM905


def order(size: int, revision: int, *, secret: bool) -> str:
    """A document of about `size` bytes. Two revisions differ in that one value."""
    chance = random.Random(0)

    def words(count: int) -> str:
        return " ".join(chance.choices(_WORDS, k=count))

    payment: dict[str, Any] = {"provider": "sample-pay", "currency": "EUR", "captured": True}
    document: dict[str, Any] = {
        "revision": revision,
        "customer": {"name": "Sample Customer", "email": "customer@example.com", "locale": "en-GB"},
        "shipping": {"street": "1 Sample Street", "city": "Sampleton", "postcode": "AB1 2CD", "days": 3},
        "payment": payment | ({"api_token": f"{chance.getrandbits(128):032x}"} if secret else {}),
        "flags": {"gift": False, "newsletter": True, "coupon": None},
        "note": words(12),
        "lines": [],
    }
    length = len(json.dumps(document))
    while length < size:
        line = {
            "sku": f"SKU-{chance.randrange(10**6):06}",
            "title": words(4),
            "quantity": chance.randrange(1, 9),
            "price": chance.randrange(100, 9999) / 100,
            "tags": chance.choices(_WORDS, k=2),
            "size": {"width": chance.randrange(99), "height": chance.randrange(99)},
        }
        document["lines"].append(line)
        length += len(json.dumps(line)) + 2
    return json.dumps(document)
