from tests.support.tracked_shop import bounced, doc, product, shop

__all__ = ["bounced", "doc", "product", "shop"]
