from tests.support.tracked_shop import bounced, product, shop

__all__ = ["bounced", "product", "shop"]
